"""How each kind of stay answers the prices of a run of days."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dso.learning import kernels
from dso.learning.kernels import Ints
from dso.learning.kinds import CARS, Kinds, all_kinds, kinds_with_limits
from dso.signals import Floats, PostedPrices, first_slot_after
from dso.stagger import Stagger

DAY = dt.timedelta(days=1)
# The fit works on half hours, which halves its time and memory and loses little.
_MOST_PERIODS = 48
# Added to the price for each slot of waiting, so that of equal slots the earliest is taken whatever the sort.
_IMPATIENCE = 1.0e-12
_RULE_NUMBERS = {"slots": kernels.SLOTS, "block": kernels.BLOCK, "smooth": kernels.SMOOTH, "limit": kernels.LIMIT}


def total_price(posted: PostedPrices) -> Floats:
    """Return what a customer pays in each slot, before the wave of its price group."""
    return posted.with_spot(posted.price)


def coarse(values: Floats, periods: int) -> Floats:
    """Return the means over `periods` equal parts of the last axis."""
    each = values.shape[-1] // periods
    return sum((values[..., part::each] for part in range(1, each)), values[..., ::each]) / each


def _publish_slot(publish_h: float | None, slots: int) -> int:
    return slots if publish_h is None else first_slot_after(publish_h, slots)


def _fingerprint(days: tuple[PostedPrices, ...]) -> tuple[tuple[bytes, float], ...]:
    return tuple((total_price(day).tobytes(), day.wave_size) for day in days)


class Cars:
    """The cars of some kinds, ready to answer the prices of two days.

    Args:
        kinds: Their places in the catalogue.
        slots: The number of slots in a day.
        publish_h: The hour at which tomorrow's prices go out. None means midnight.
        every: For each kind, one car in so many stands for all. By default all are worked out.
        catalogue: Other kinds than `kinds_with_limits()`.
    """

    def __init__(
        self,
        kinds: Ints,
        slots: int,
        publish_h: float | None,
        every: Ints | None = None,
        *,
        catalogue: Kinds | None = None,
    ) -> None:
        catalogue = kinds_with_limits() if catalogue is None else catalogue
        self._every = np.ones(len(kinds), np.int64) if every is None else every
        self._slots = slots
        self._rules = np.array([_RULE_NUMBERS[rule] for rule in catalogue.rule[kinds].tolist()], dtype=np.int64)
        self._widths = catalogue.price_width[kinds]
        limits = catalogue.price_limits
        self._limits = np.full((len(kinds), CARS), np.inf) if limits is None else limits[kinds]
        self._stays = catalogue.cars_h[kinds] * (slots / 24)
        self._known_from = float(_publish_slot(publish_h, slots))
        plans_twice = (self._stays[..., 0] < self._known_from) & (self._stays[..., 1] > slots)
        self._plans_twice = bool(plans_twice.any())

    def answer(self, price: Floats, waves: Floats, blur: float = 0.0) -> tuple[Floats, Floats]:
        """Return each kind's load for 1 kW of chargers, and with a `blur` its price sensitivity."""
        return self.answer_in_full(price, waves, blur)[:2]

    def answer_in_full(self, price: Floats, waves: Floats, blur: float) -> tuple[Floats, Floats, Floats]:
        """Return what `answer` does, and the slots to which each kind moves the load that it gives up.

        Args:
            price: The total price in each slot of the day on which the stays begin, and of the next.
            waves: What each of a kind's cars pays on top of that.
            blur: The distance in price over which the sensitivity fades.
        """
        slots = self._slots
        lists = np.empty((2, CARS, 2 * slots))
        orders = np.empty(lists.shape, np.int64)
        lists[0] = waves + (price + _IMPATIENCE * np.arange(2 * slots))
        orders[0] = np.argsort(lists[0] if waves.any() else lists[0, 0])
        if self._plans_twice:
            lists[1, :, :slots] = lists[1, :, slots:] = lists[0, :, :slots]
            orders[1, :, ::2] = orders[0][orders[0] < slots].reshape(CARS, slots)
            orders[1, :, 1::2] = orders[1, :, ::2] + slots
        return kernels.answer(
            self._rules, self._widths, self._limits, self._stays, self._every, lists, orders, self._known_from, blur
        )


class Answers:
    """The answers of all kinds to the prices of a run of days, each worked out once.

    A day's load comes from the stays that begin on it and on the day before. Where the prices of a neighbouring day
    are not given, the day's own stand in.

    Args:
        prices: What was published for each day. Days may be added and removed later.
        slots: The number of slots in a day.
        publish_h: The hour at which tomorrow's prices go out. None means midnight.
        stagger: The price groups, if any day had a wave.
    """

    def __init__(
        self,
        prices: Mapping[dt.date, PostedPrices],
        slots: int,
        publish_h: float | None,
        stagger: Stagger | None = None,
    ) -> None:
        self.prices = prices
        self.slots = slots
        self.publish_h = None if publish_h == 24 else publish_h
        self.publish_slot = _publish_slot(publish_h, slots)
        """The first slot of a day in which the next day's prices are known, or the number of slots."""
        self.periods = max(count for count in range(1, _MOST_PERIODS + 1) if slots % count == 0)
        """Into how many parts the fit divides a day."""
        offsets = stagger.offsets(slots, 1.0) if stagger else None
        if offsets is None:
            self._wave = np.zeros((CARS, slots))
        else:
            self._wave = offsets[np.arange(CARS) * len(offsets) // CARS]
        self._all_cars = Cars(np.arange(len(all_kinds())), slots, self.publish_h)
        self._limited_cars = Cars(np.arange(len(all_kinds()), len(kinds_with_limits())), slots, self.publish_h)
        self._known: dict[dt.date, tuple[tuple[PostedPrices, PostedPrices], NDArray[np.float32]]] = {}

    def waves(self, first_size: float, second_size: float) -> Floats:
        """Return the wave that each of a kind's cars meets on two days in a row."""
        return np.hstack([first_size * self._wave, second_size * self._wave])

    def _two_days(self, date: dt.date) -> tuple[PostedPrices, PostedPrices]:
        first = self.prices.get(date) or self.prices[date + DAY]
        return first, self.prices.get(date + DAY, first)

    def _answer(self, cars: Cars, date: dt.date) -> Floats:
        first, second = self._two_days(date)
        price = np.concatenate([total_price(first), total_price(second)])
        return cars.answer(price, self.waves(first.wave_size, second.wave_size))[0]

    def _by_periods(self, cars: Cars, date: dt.date) -> NDArray[np.float32]:
        return coarse(self._answer(cars, date), 2 * self.periods).astype(np.float32)

    def of_all_kinds(self, date: dt.date, with_limits: bool = False) -> NDArray[np.float32]:
        """Return kinds × the periods of two days: the load of the stays that begin on `date`, for 1 kW of chargers.

        The kinds are `all_kinds()`, or `with_limits` those of `kinds_with_limits()`.
        """
        two_days = self._two_days(date)
        if date not in self._known or self._known[date][0] != two_days:
            self._known[date] = (two_days, self._by_periods(self._all_cars, date))
        load = self._known[date][1]
        if len(load) > len(all_kinds()):
            return load if with_limits else load[: len(all_kinds())]
        if with_limits:
            load = np.vstack([load, self._by_periods(self._limited_cars, date)])
            self._known[date] = (two_days, load)
        return load

    def reuse(self, other: "Answers") -> None:
        """Take what `other`, with the same slots and groups, has worked out for the same prices on any dates."""
        by_prices = {_fingerprint(two_days): load for two_days, load in other._known.values()}
        for date in self.prices:
            two_days = self._two_days(date)
            if (load := by_prices.get(_fingerprint(two_days))) is not None:
                self._known[date] = (two_days, load)

    def of_fleet(self, date: dt.date, power_kw: Floats) -> Floats:
        """Return the load in each slot of two days, of the stays that begin on `date` with each kind's power."""
        kinds = np.flatnonzero(power_kw)
        return power_kw[kinds] @ self._answer(Cars(kinds, self.slots, self.publish_h), date)

    def rebate_of_fleet(self, date: dt.date, power_kw: Floats) -> Floats:
        """Return, in each slot of two days, by how much the stays that begin on `date` pay less than the mean prices.

        Each price group is taken to have an equal part of every kind. Times a slot's hours, it is money.
        """
        kinds = np.flatnonzero(power_kw)
        cars = Cars(kinds, self.slots, self.publish_h)
        first, second = self._two_days(date)
        price = np.concatenate([total_price(first), total_price(second)])
        waves = self.waves(first.wave_size, second.wave_size)
        paid = [wave * (power_kw[kinds] @ cars.answer(price + wave, np.zeros_like(waves))[0]) for wave in waves]
        return -np.mean(paid, axis=0)

    def forget_before(self, date: dt.date) -> None:
        """Free the memory of earlier days."""
        self._known = {day: known for day, known in self._known.items() if day >= date}
