"""What one strategy did in one replicate, day by day. It holds sums only, never one EV's data."""

from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from agents.terms import Bill
from cosim.results.grid_tally import GridTally
from cosim.results.group_days import GroupDay
from dso.controller import State
from dso.signals import Floats, PostedPrices, Prediction


class DimmedDay(TypedDict):
    """What dimming on overload did on one day, against the same day without it. A checkpoint can hold it."""

    slots: list[int]
    put_off_kwh: float
    """By how much the fleet drew less in those slots, without what is lost."""
    lost_kwh: float
    """By how much more of the cars' energy is unmet."""


@dataclass
class Trace:
    """The days so far. Each list has one item for each day, and money is in francs."""

    price: list[Floats] = field(default_factory=list)
    """The operator's price, as the mean over the price groups and zones."""
    fleet_kw: list[Floats] = field(default_factory=list)
    energy_kwh: list[Floats] = field(default_factory=list)
    """As in `Totals.energy_kwh`."""
    wave_size: list[float] = field(default_factory=list)
    drivers_bill: list[float] = field(default_factory=list)
    others_bill: list[float] = field(default_factory=list)
    per_kw_bill: list[float] = field(default_factory=list)
    """The part of both bills that is for peaks."""
    homes_per_kw_bill: list[float] = field(default_factory=list)
    """Only with homes: the part of that which is in `others_bill`."""
    takers_kwh: list[float] = field(default_factory=list)
    """Only where the tariff is a choice: the energy that paid it."""
    dimmed_days: list[DimmedDay] = field(default_factory=list)
    """Only with dimming on overload."""
    zone_price: list[Floats] = field(default_factory=list)
    """Only where zones have prices of their own."""
    group_offsets: dict[int, Floats] = field(default_factory=dict)
    """By day, where the controller set each price group's list itself."""
    accounts: Floats | None = None
    """The sum of `Bill.accounts` over all days. None if some days are not in it."""
    group_days: list[GroupDay] = field(default_factory=list)
    """Only where the fleet has devices."""
    measures: dict[str, dict[int, float]] = field(default_factory=dict)
    """The fleet's sums of what authors' code reported, by name and day."""
    predictions: dict[int, Floats] = field(default_factory=dict)
    """By day, where the controller made one: the predicted load, and the low and the high end of its band."""
    days_not_held: list[int] = field(default_factory=list)
    """Those on which the controller did not expect to hold the limit."""
    days_not_levelled: list[int] = field(default_factory=list)
    """Those on which its fee could not fill a trough of the spot price."""
    counts_before: dict[str, int] = field(default_factory=dict)
    """The days that the operator had counted in a lead-in, which are in no result."""
    remembers: bool = False
    operator: State | None = None
    """The operator's state after the last of these days."""
    details: dict[str, Any] = field(default_factory=dict)
    grid: GridTally | None = None

    def __len__(self) -> int:
        return len(self.price)

    def add(self, posted: PostedPrices, zones: int, fleet_kw: Floats, energy_kwh: Floats, bill: Bill) -> None:
        """Record a day. `zones` is how many have prices of their own."""
        if not len(self):
            self.accounts = bill.accounts
        elif self.accounts is not None:
            self.accounts = self.accounts + bill.accounts
        if posted.group_offsets is not None:
            self.group_offsets[len(self)] = np.array(posted.group_offsets)
        self.price.append(posted.price if posted.price.ndim == 1 else posted.price.mean(axis=0))
        if zones > 1:
            self.zone_price.append(np.array(np.broadcast_to(posted.price, (zones, len(fleet_kw)))))
        self.wave_size.append(posted.wave_size)
        self.fleet_kw.append(fleet_kw)
        self.energy_kwh.append(energy_kwh)
        self.drivers_bill.append(bill.drivers)
        self.others_bill.append(bill.others)
        self.per_kw_bill.append(bill.per_kw or 0.0)
        if bill.takers_kwh is not None:
            self.takers_kwh.append(bill.takers_kwh)

    def dimmed_slots(self, day: int) -> list[int]:
        """Return the slots of a day that were dimmed on overload."""
        return self.dimmed_days[day]["slots"] if self.dimmed_days else []

    def add_prediction(self, day: int, prediction: Prediction | None) -> None:
        """Record what the controller expects of a day, if anything."""
        if prediction is not None:
            self.predictions[day] = np.array([prediction.load_kw, prediction.low_kw, prediction.high_kw])
            if prediction.holds_limit is False:
                self.days_not_held.append(day)
            if prediction.trough_slot is not None:
                self.days_not_levelled.append(day)

    def take_details(self, of_the_operator: dict[str, Any]) -> None:
        """Keep what the operator says about itself, with its counts of days cut to those of the run."""
        self.details |= of_the_operator | {
            key: of_the_operator[key] - count for key, count in self.counts_before.items()
        }
        if "goal" in of_the_operator:
            # The prices of the day after the last may be out too.
            self.details["limit_not_held_days"] = sum(day < len(self) for day in self.days_not_held)
            self.details["not_levelled_days"] = sum(day < len(self) for day in self.days_not_levelled)
            self.details["priced_days"] = sum(day < len(self) for day in self.predictions)

    def posted(self, day: int, public: PostedPrices) -> PostedPrices:
        """Return the prices of one of its days, beside what was `public` about that day."""
        return replace(
            public,
            price=(self.zone_price or self.price)[day],
            wave_size=self.wave_size[day],
            group_offsets=self.group_offsets.get(day),
        )

    def bills(self) -> Floats:
        """Return each day's bill for the whole feeder."""
        return np.add(self.drivers_bill, self.others_bill)


# By strategy, one for each replicate.
Traces = dict[str, list[Trace]]
