"""The day loop: prices go out, the feeder's total comes back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from agents.fleet import Episode
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT
from agents.terms import Terms, cost
from cosim.engines.base import Engine
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.terms_of_supply import TermsOfSupply
from cosim.results.group_days import group_day
from cosim.results.tables import DECIMALS
from cosim.results.trace import Trace
from cosim.simulation.dimming import answer_with_dimming, days_that_heat, overloads
from cosim.simulation.grid_days import GridDays
from cosim.simulation.meter import Meter
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, Meters, PostedPrices


def one_for_each_slot(given: Any, slots: int, name: str = "prices") -> Floats:
    """Check that there is one finite number for each slot, and return a copy."""
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} should be {slots} numbers, not {given!r:.60}.") from None
    if values.shape != (slots,) or not np.isfinite(values).all():
        got = "NaN or infinity" if values.shape == (slots,) else f"the shape {values.shape}"
        raise InputError(f"The {name} should be {slots} finite numbers, one for each slot, but have {got}.")
    return values


@dataclass
class DayLoop:
    """Takes one operator and the fleet through the days. It goes on from the last day of `trace`."""

    experiment: Experiment
    episode: Episode
    engine: Engine
    operator: DSOAgent
    trace: Trace
    supply: TermsOfSupply
    public_day: Callable[[int], PostedPrices]
    """Gives what is known a day ahead about each day."""
    grid: GridDays | None = None
    _published: dict[int, PostedPrices] = field(default_factory=dict)
    """The prices that are out, of the days that have not ended."""

    def __post_init__(self) -> None:
        trace = self.trace
        if trace.operator is not None:
            self.operator.restore(trace.operator)
        if self.publishes_ahead and self.operator.posted:
            # The next day's prices went out before a stop, or on the last day of a lead-in.
            self._published[len(trace)] = self.operator.posted
            trace.add_prediction(len(trace), self.operator.prediction)
        past = [trace.posted(day, self.public_day(day)) for day in range(len(trace))]
        next_days = [*past[1:], self._published.get(len(trace))] if self.publishes_ahead else [None] * len(past)
        days = range(len(past))
        terms = map(self.supply.terms, days, past, next_days, map(trace.dimmed_slots, days))
        self.engine.begin(self.episode, list(terms), trace.remembers)

    def step(self) -> FeederReading | None:
        """Simulate the next day, and return the reading that reached the operator on it, if any did."""
        day = len(self.trace)
        posted = self.prices_of(day)
        # Tomorrow's prices go out while today is still running, so before the operator has read it.
        terms = self.supply.terms(day, posted, self.prices_of(day + 1) if self.publishes_ahead else None)
        totals = self._answer(day, terms)
        self._record(day, posted, terms, totals)
        of_grid = self._power_flow(day, terms, totals)
        metered = day - self.experiment.scenario.meter.delay_days
        reading = self.reading(metered, of_grid) if metered >= 0 else None
        if reading:
            self.operator.observe(reading)
        return reading

    @property
    def publishes_ahead(self) -> bool:
        """Whether a day's prices go out in the course of the day before."""
        return self.supply.publish_slot is not None

    def is_out(self, day: int) -> bool:
        """Return whether a day's prices have been published."""
        return day < len(self.trace) or day in self._published

    def prices_of(self, day: int) -> PostedPrices:
        """Return the prices of a day that has not ended. The operator is asked for them once."""
        if day not in self._published:
            public = self.public_day(day)
            date = self.episode.day(day).date
            self.operator.publish(
                date, public.reference_price, public.spot_price, public.forecasts, public.same_bill_price
            )
            assert self.operator.posted
            self._published[day] = self.operator.posted
            self.trace.add_prediction(day, self.operator.prediction)
        return self._published[day]

    def overrule(self, price: Floats) -> None:
        """Give everyone this list on the next day to be simulated."""
        day = len(self.trace)
        self._published[day] = replace(self.prices_of(day), price=price, wave_size=0.0, group_offsets=None)
        self.operator.overrule(self.episode.day(day).date, self._published[day])

    def _answer(self, day: int, terms: Terms) -> Totals:
        if not self.supply.on_overload:
            return self.engine.answer(terms)
        dimmed = answer_with_dimming(self.engine, terms, self.supply.on_overload, partial(self._overloads, day))
        self.trace.dimmed_days.append(dimmed.of_one_feeder())
        return dimmed.totals

    def _overloads(self, day: int, tried: Totals) -> np.ndarray:
        """Mark the slots in which the feeder would pass a limit, if the day went as it was tried."""
        load_kw = [*map(self.feeder_kw, days_that_heat(day)[:-1]), tried.load_kw + self._base_kw(day)]
        rating_kva = self.experiment.scenario.rating_kva
        return overloads(self.experiment, day, np.array([load_kw]), np.array([rating_kva]) if rating_kva else None)

    def _record(self, day: int, posted: PostedPrices, terms: Terms, totals: Totals) -> None:
        case = self.experiment.grid
        base_kw = case.base_kw(day % self.experiment.days) if case and self.supply.zones > 1 else self._base_kw(day)
        bill = terms.bill(totals.by_list_kw, base_kw, totals.fee_free_kw, totals.per_kw, totals.takers_own_kw)
        if self.experiment.fleet.households:
            self.trace.homes_per_kw_bill.append(totals.homes_per_kw_bill / FIXED_POINT)
            bill = bill.with_homes_per_kw(self.trace.homes_per_kw_bill[-1])
        self.trace.add(posted, self.supply.zones, totals.load_kw, totals.energy_kwh, bill)
        if self.experiment.fleet.has_devices:
            self.trace.group_days.append(group_day(terms, totals, self._base_kw(day)))
        for name, total in totals.measures.items():
            self.trace.measures.setdefault(name, {})[day] = total / FIXED_POINT
        self.trace.remembers |= totals.remembers
        del self._published[day]

    def _power_flow(self, day: int, terms: Terms, totals: Totals) -> list[Meters]:
        """Solve the day's power flow, and return what the grid's meters tell today. They may be days late."""
        if not self.grid or not self.trace.grid or totals.by_bus is None or totals.by_zone is None:
            return []
        unread = self.trace.grid.unread
        read = self.grid.add(day, totals.by_bus / FIXED_POINT, terms, totals.by_zone / FIXED_POINT, totals.per_kw)
        unread.append([vars(meters) for meters in read])
        return [Meters(**kept) for kept in unread.pop(0)] if day >= self.experiment.scenario.meter.delay_days else []

    def _base_kw(self, day: int) -> Floats:
        # A history that is longer than the run goes round its calendar again.
        return self.experiment.base_kw[day % self.experiment.days]

    def feeder_kw(self, day: int) -> Floats:
        """Return the feeder's true total on a day that has ended."""
        return self.trace.fleet_kw[day] + self._base_kw(day)

    def billed(self, day: int) -> float:
        """Return the part of a day's bill that the revenue target is about, rounded as the tables are.

        A charge per kW counts towards the target unless the reference tariff has it too. The target is a price on the
        meter's net load, so what homes fed in is taken off at the reference tariff, though it earns them no fee.
        """
        billed = self.trace.drivers_bill[day] + self.trace.others_bill[day]
        if self.experiment.scenario.tariff.per_kw:
            billed -= self.trace.per_kw_bill[day]
        if self.trace.group_days:
            billed += float(cost(self.trace.group_days[day]["fee_free_kw"], self.public_day(day).reference_price))
        return float(np.round(billed, DECIMALS))

    def reading(self, day: int, of_grid: Sequence[Meters] = ()) -> FeederReading | None:
        """Return what the meters make of a day, or None if they lose it."""
        meter = Meter(self.experiment.scenario.meter, self.experiment.scenario.seed)
        reading = meter.read(self.episode.day(day), self.feeder_kw(day), self.billed(day), of_grid)
        if reading and self.supply.per_kw and not self.experiment.scenario.tariff.per_kw:
            return replace(reading, billed_per_kw=round(self.trace.per_kw_bill[day], DECIMALS))
        return reading
