"""One controller at work: its limits, the record of what it published, and its safeguard."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from dso import price_limits
from dso.built_in import BuiltInController
from dso.controller import State
from dso.faults import fault
from dso.readings import without_gaps
from dso.safeguard import Safeguard
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, Prediction, PricingDay, frozen

# A reading that is later than this many priced days is no longer waited for.
_LONGEST_WAIT = 60


def _without_gaps(reading: FeederReading) -> FeederReading | None:
    load_kw = without_gaps(reading.load_kw)
    if load_kw is reading.load_kw:
        return reading
    return None if load_kw is None else replace(reading, load_kw=load_kw)


def _bridged_days(days: MeteredDays) -> MeteredDays:
    return [(whole, posted) for reading, posted in days if (whole := _without_gaps(reading))]


@contextmanager
def _blaming(controller: BuiltInController, date: dt.date | None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise fault(controller, date, error) from None


class SupervisedController:
    """Keeps one controller within the operator's limits, and pairs each reading with the prices of its day."""

    def __init__(
        self,
        controller: BuiltInController,
        settings: OperatorSettings,
        slots: int,
        seed: int,
        replicate: int,
        lists: int = 1,
    ) -> None:
        self.controller = controller
        self._settings = settings
        self._lists = lists
        with _blaming(controller, None):
            controller.attach(settings, slots, seed, replicate)
        self.safeguard = Safeguard()
        self._unread: dict[dt.date, PostedPrices] = {}
        self._suspended: list[dt.date] = []
        self.fallback_days = 0
        self.prediction: Prediction | None = None
        """The load that the controller expects on the day that was priced last."""

    def start_from(self, to_learn_from: MeteredDays, baseline: MeteredDays) -> None:
        """Show the controller and the safeguard the days before the first one that it prices."""
        if to_learn_from := _bridged_days(to_learn_from):
            with _blaming(self.controller, None):
                self.controller.warm_start(to_learn_from)
        # Those run within noise of the reference tariff, and are a far better baseline than one day.
        for reading, posted in to_learn_from or _bridged_days(baseline):
            self.safeguard.observe(self.controller.load_for_the_safeguard(reading), True, posted.spot_price)

    def publish(self, date: dt.date, public: PostedPrices, yesterday: PostedPrices | None, wave: float) -> PostedPrices:
        """Price one day within the operator's limits.

        `public` is the day as it would be under the reference tariff, and `wave` the usual size of the groups' wave.
        """
        reference_price = public.reference_price
        before = yesterday or public
        if not self.controller.is_fixed_tariff:
            wanted = 0.0 if self.safeguard.falling_back else self.controller.wave_size_wanted(wave)
            wave = price_limits.wave_size(self._settings, reference_price, wanted, before.wave_size)
        lowest, highest = price_limits.price_range(
            self._settings, reference_price, before.price, wave, before.wave_size
        )
        unread_days = sum(priced < date for priced in self._unread)
        day = PricingDay(
            date,
            reference_price,
            frozen(lowest),
            frozen(highest),
            unread_days,
            public.spot_price,
            public.forecasts,
            public.same_bill_price,
            public.bills_imports_only,
            self._lists,
        )
        price = self._fall_back(day) if self.safeguard.falling_back else self._ask_controller(day)
        if price.ndim == 2 and not self.controller.prices_each_zone:
            return self._post_each_list(date, public, self._each_list(public, before, price))
        if before.group_offsets is not None and self._settings.max_daily_move is not None:
            # Each list must come to the one price from where it was, and any wave begins only then.
            joined = self._each_list(public, before, np.tile(price, (len(before.group_offsets), 1)))
            if np.ptp(joined, axis=0).any():
                return self._post_each_list(date, public, joined)
            posted = replace(public, price=joined[0])
            self.post(date, posted)
            return posted
        if not self.controller.is_fixed_tariff:
            price = np.clip(price, day.lowest, day.highest)
        elif wave:
            low, high = self._settings.price_bounds(np.r_[price, reference_price])
            wave = min(wave, (high - low) / 2)
            price = np.clip(price, low + wave / 2, high - wave / 2)
        posted = replace(public, price=price, wave_size=wave)
        self.post(date, posted)
        return posted

    def _each_list(self, public: PostedPrices, before: PostedPrices, lists: Floats) -> Floats:
        """Return the price groups' lists, with each within the operator's limits."""
        yesterday = before.price + (np.zeros_like(lists) if before.group_offsets is None else before.group_offsets)
        ranges = [
            price_limits.price_range(self._settings, public.reference_price, row, 0.0, before.wave_size)
            for row in yesterday
        ]
        return np.clip(lists, *np.swapaxes(ranges, 0, 1))

    def _post_each_list(self, date: dt.date, public: PostedPrices, lists: Floats) -> PostedPrices:
        """Post a list for each price group in place of the wave."""
        price = lists.mean(axis=0)
        posted = replace(public, price=price, group_offsets=lists - price)
        self.post(date, posted)
        return posted

    def _fall_back(self, day: PricingDay) -> Floats:
        self.fallback_days += 1
        self._suspended = [*self._suspended, day.date][-_LONGEST_WAIT:]
        self.prediction = None
        return day.reference_price

    def _ask_controller(self, day: PricingDay) -> Floats:
        with _blaming(self.controller, day.date):
            price = np.asarray(self.controller.publish(day), dtype=np.float64)
            self.prediction = self.controller.report_prediction()
        has_rows = self.controller.prices_each_zone or (self._lists > 1 and price.shape[:-1] == (self._lists,))
        shape = price.shape[-1:] if has_rows else price.shape
        if shape != day.reference_price.shape or not np.isfinite(price).all():
            wanted = f"{len(day.reference_price)} finite prices"
            if self._lists > 1:
                wanted += f", or a row of them for each of the {self._lists} price groups"
            got = f"the shape {price.shape}" if np.isfinite(price).all() else "None, NaN or infinity"
            raise fault(self.controller, day.date, f"publish must return {wanted}, but returned {got}.")
        return price

    def post(self, date: dt.date, posted: PostedPrices) -> None:
        """Record the prices that went out for a day."""
        self._unread = dict([*self._unread.items(), (date, posted)][-_LONGEST_WAIT:])
        self.controller.note_posted_prices(date, posted)

    def correct_spot_price(self, date: dt.date, spot_price: Floats) -> None:
        """Record that a day which is priced but not read has another spot price than it was priced on."""
        if date in self._unread:
            self.post(date, replace(self._unread[date], spot_price=spot_price))

    def amend_unread_days(self, amended: Callable[[PostedPrices], PostedPrices]) -> None:
        """Replace the record of each day that has been priced but not read."""
        self._unread = {date: amended(posted) for date, posted in self._unread.items()}

    def observe(self, reading: FeederReading, has_night_before: bool = True) -> bool:
        """Learn from one day, and return whether that could be done. It takes the day's prices, and few gaps."""
        posted = self._unread.get(reading.date)
        whole = _without_gaps(reading)
        if posted is None or whole is None:
            return False
        self._unread = {date: prices for date, prices in self._unread.items() if date > reading.date}
        suspended = reading.date in self._suspended
        if not suspended:
            with _blaming(self.controller, reading.date):
                self.controller.observe(whole, posted)
        if self._settings.fall_back and not self.controller.is_fixed_tariff and has_night_before:
            judged_kw = self.controller.load_for_the_safeguard(whole)
            self.safeguard.observe(judged_kw, suspended or posted.is_reference, posted.spot_price)
        return True

    def take_over_from(self, previous: "SupervisedController") -> None:
        """Go on where another controller stopped: with its unread days, its safeguard, and what it hands over."""
        self._restore_supervision(previous.save())
        self.controller.take_over(previous.controller.hand_over())

    def save(self) -> State:
        """Return its own state and the controller's, as plain data."""
        return {
            "controller": self.controller.save(),
            "safeguard": self.safeguard.save(),
            "unread": {date: asdict(posted) for date, posted in self._unread.items()},
            "suspended": list(self._suspended),
            "fallback_days": self.fallback_days,
        }

    def restore(self, state: State) -> None:
        """Go on from what `save` returned."""
        self.controller.restore(state["controller"])
        self._restore_supervision(state)

    def _restore_supervision(self, state: State) -> None:
        self.safeguard = Safeguard(**state["safeguard"])
        self._unread = {date: PostedPrices(**posted) for date, posted in state["unread"].items()}
        self._suspended = list(state["suspended"])
        self.fallback_days = state["fallback_days"]
