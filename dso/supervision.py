"""One controller at work: its limits, the record of what it published, and its safeguard."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from dso import limits
from dso.controller import Controller, State
from dso.faults import fault
from dso.fixed import FixedTariff
from dso.levelling.levelling import Levelling
from dso.levelling.zonal import Zonal
from dso.safeguard import Safeguard
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, History, PostedPrices, PricingDay, frozen

# A reading that is later than this many priced days is no longer waited for.
_LONGEST_WAIT = 60
# A day with more gaps than this share of its slots is not learnt from.
_MOST_GAPS = 0.25


def _without_gaps(reading: FeederReading) -> FeederReading | None:
    known = np.isfinite(reading.load_kw)
    if known.all():
        return reading
    if known.mean() < 1 - _MOST_GAPS:
        return None
    slots = np.arange(len(known))
    return replace(reading, load_kw=np.interp(slots, slots[known], reading.load_kw[known]))


@contextmanager
def _blaming(controller: Controller, date: dt.date | None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise fault(controller, date, error) from None


class SupervisedController:
    def __init__(
        self, controller: Controller, settings: OperatorSettings, slots: int, seed: int, replicate: int
    ) -> None:
        self.controller, self._settings = controller, settings
        with _blaming(controller, None):
            controller.attach(settings, slots, seed, replicate)
        self.safeguard = Safeguard()
        self._unread: dict[dt.date, PostedPrices] = {}
        self._suspended: list[dt.date] = []
        self.fallback_days = 0

    def warm_start(self, history: History) -> None:
        filled = [(whole, posted) for reading, posted in history if (whole := _without_gaps(reading))]
        with _blaming(self.controller, None):
            self.controller.warm_start(filled)
        # History runs within noise of the reference tariff, and is a far better baseline than one day.
        for reading, _ in filled:
            self.safeguard.observe(reading.load_kw, under_reference=True)

    def publish(
        self, date: dt.date, reference_price: Floats, yesterday: PostedPrices | None, wave: float
    ) -> PostedPrices:
        """`wave` is the size that the price groups' wave should have."""
        reference_price, fixed = frozen(reference_price), isinstance(self.controller, FixedTariff)
        before = yesterday or PostedPrices(reference_price, reference_price)
        resting = self.safeguard.falling_back or (
            isinstance(self.controller, Levelling | Zonal) and self.controller.shape is None
        )
        if not fixed:
            wave = limits.wave_size(self._settings, reference_price, 0.0 if resting else wave, before.wave_size)
        lowest, highest = limits.price_range(self._settings, reference_price, before.price, wave, before.wave_size)
        day = PricingDay(date, reference_price, frozen(lowest), frozen(highest), sum(d < date for d in self._unread))
        if self.safeguard.falling_back:
            price = day.reference_price
            self.fallback_days += 1
            self._suspended = [*self._suspended, date][-_LONGEST_WAIT:]
        else:
            with _blaming(self.controller, date):
                price = np.asarray(self.controller.publish(day), dtype=np.float64)
            shape = price.shape[-1:] if isinstance(self.controller, Zonal) else price.shape
            if shape != day.reference_price.shape or not np.isfinite(price).all():
                wanted = f"{len(reference_price)} finite prices"
                got = f"the shape {price.shape}" if np.isfinite(price).all() else "None, NaN or infinity"
                raise fault(self.controller, date, f"publish must return {wanted}, but returned {got}.")
        if not fixed:
            price = np.clip(price, day.lowest, day.highest)
        elif wave:
            low, high = self._settings.price_bounds(np.r_[price, reference_price])
            wave = min(wave, (high - low) / 2)
            price = np.clip(price, low + wave / 2, high - wave / 2)
        self.post(date, posted := PostedPrices(price, reference_price, wave))
        return posted

    def post(self, date: dt.date, posted: PostedPrices) -> None:
        self._unread = dict([*self._unread.items(), (date, posted)][-_LONGEST_WAIT:])

    def observe(self, reading: FeederReading) -> bool:
        """Whether it was learnt from, which takes a known price for its day and few gaps."""
        posted, whole = self._unread.get(reading.date), _without_gaps(reading)
        if posted is None or whole is None:
            return False
        self._unread = {date: prices for date, prices in self._unread.items() if date > reading.date}
        suspended = reading.date in self._suspended
        if not suspended:
            with _blaming(self.controller, reading.date):
                self.controller.observe(whole, posted)
        if self._settings.fall_back and not isinstance(self.controller, FixedTariff):
            judged = self.controller.worst_stress(whole) if isinstance(self.controller, Zonal) else whole.load_kw
            self.safeguard.observe(judged, suspended or posted.is_reference)
        return True

    def save(self) -> State:
        return {
            "controller": self.controller.save(),
            "safeguard": asdict(self.safeguard),
            "unread": {date: asdict(posted) for date, posted in self._unread.items()},
            "suspended": list(self._suspended),
            "fallback_days": self.fallback_days,
        }

    def restore(self, state: State) -> None:
        self.controller.restore(state["controller"])
        self.safeguard = Safeguard(**state["safeguard"])
        self._unread = {date: PostedPrices(**posted) for date, posted in state["unread"].items()}
        self._suspended, self.fallback_days = list(state["suspended"]), state["fallback_days"]
