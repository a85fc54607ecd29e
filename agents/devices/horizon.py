"""What devices know when they plan, and the homes that plan together."""

from typing import Any, NamedTuple

import numpy as np

from agents.numerics.arrays import NOT_GIVEN, Floats, Ints
from agents.numerics.compiling import compiled, inlined
from agents.numerics.draws import quantiles

# Each home has this many numbers of its own in the group's random stream.
_TRAITS = 8


class Horizon(NamedTuple):
    """What a group's devices know at one hour. Its arrays run by slot from that hour to the end of tomorrow.

    Until tomorrow's prices are out, today stands in for tomorrow, with its prices and its weather.
    """

    slots: int
    """How many slots are decided now. The rest are only looked at."""
    slot_hours: float
    hours: Floats
    """When each slot starts, counted from today's midnight."""
    prices: Floats
    """Price lists by slots: what a kWh from the grid costs."""
    export_prices: Floats
    """What a kWh into the grid earns."""
    limit_kw: Floats
    """The most that the operator lets a device draw. It is infinite outside the hours of dimming."""
    temperature_c: Floats
    past_day_temperature_c: Floats
    """The mean of the 24 hours up to each slot."""
    solar_share: Floats
    """The output of solar panels as a share of their rating."""
    household_kw: Floats
    """Daily routines by slots: the other load of an average home."""
    has_base_load: bool
    """Whether the feeder has a base load, of which the homes' other load is then a part."""
    day: int
    """Counted from 1."""
    weekday: int
    peak_weight: Floats
    """The share with which each slot's load counts for a charge per kW."""
    fees: Floats = NOT_GIVEN
    """The operator's part of `prices`."""
    reference_fees: Floats = NOT_GIVEN

    def from_slot(self, first: int, end: int, cap_kw: float) -> "Horizon":
        """Return a horizon from midnight as it is in slot `first`, which has that cap, to decide up to `end`."""
        fields: list[Any] = [known[..., first:].copy() if isinstance(known, np.ndarray) else known for known in self]
        later = Horizon(*fields)
        later.limit_kw[0] = min(later.limit_kw[0], cap_kw)
        return later._replace(slots=end - first)


class HomeBatch(NamedTuple):
    """Homes that are planned in one call, as columns."""

    numbers: Ints
    """Each home's number in its whole group."""
    lists: Ints
    """Each home's row of the prices."""
    routine: Ints
    """Each home's row of the horizon's `household_kw`."""
    household_factor: Floats
    """Each home's other load over that of an average home."""
    cap_kw: Floats
    """The peak that a built-in device has chosen to stay under. It is infinite without a charge per kW."""
    per_kw_price: Floats
    """What one kW more of monthly peak would cost each home, or 0."""
    month_peak_kw: Floats
    """The power that each home is already billed for this month, or 0."""
    state: Floats
    """Homes by numbers: what the device carries from one plan to the next. Planning moves it on."""
    traits_key: np.uint64
    """The key of the draws that make homes differ, which is the same on every day."""
    daily_key: np.uint64
    """The key of this plan's random streams."""
    sudden_cap_kw: Floats
    """Homes by the slots that are decided, or by none: caps of which a built-in device learns only as they begin."""

    def take(self, rows: Ints) -> "HomeBatch":
        """Return a copy of some of the homes."""
        return HomeBatch._make(column[rows] if isinstance(column, np.ndarray) else column for column in self)


class Plans(NamedTuple):
    """What a batch of devices does in the slots that were decided. Arrays are homes by slots."""

    load_kw: Floats
    """What each adds to the feeder."""
    meter_kw: Floats | None = None
    """What each home's meter sees, if the device works behind it with the home's other load."""
    cold_degree_hours: Floats | None = None
    """For each home: how far and how long it was below its comfort band."""
    peak_is_the_meters: bool = False
    """Whether a charge per kW is on the home's whole meter, and not on the device's own load."""

    @property
    def counted_kw(self) -> Floats:
        """The load whose peaks pay a charge per kW."""
        return self.meter_kw if self.peak_is_the_meters and self.meter_kw is not None else self.load_kw

    @classmethod
    def joined(cls, parts: list["Plans"]) -> "Plans":
        """Put the plans of consecutive stretches of a day together."""
        if len(parts) == 1:
            return parts[0]
        meters_kw = [part.meter_kw for part in parts if part.meter_kw is not None]
        cold = [part.cold_degree_hours for part in parts if part.cold_degree_hours is not None]
        return cls(
            np.hstack([part.load_kw for part in parts]),
            np.hstack(meters_kw) if meters_kw else None,
            np.sum(cold, axis=0) if cold else None,
            parts[0].peak_is_the_meters,
        )


@compiled
def trait(key: np.uint64, numbers: Ints, index: int) -> Floats:
    """Draw each home's trait number `index`, evenly between -1 and 1, whichever shard the home lives in."""
    return 2 * quantiles(key, numbers * _TRAITS + index) - 1


@compiled
def grades(key: np.uint64, numbers: Ints, index: int, count: int) -> Ints:
    """Deal the homes to `count` grades by their trait number `index`."""
    return np.minimum(((trait(key, numbers, index) + 1) * (count / 2)).astype(np.int64), count - 1)


# The traits that all devices of a home share, and the first that is left to the device.
ROUTINE_TRAIT, HOUSEHOLD_TRAIT, GRADE_TRAIT, FIRST_FREE_TRAIT = range(4)
# Devices of one price list come in this many grades of efficiency. Those of one grade share a merit order.
GRADES = 4


@inlined
def limits_met_kw(limit_kw: float, homes: HomeBatch, rows: Ints, slot: int, is_met: bool, limits_kw: Floats) -> None:
    """Write the most that those homes' devices may draw in a slot: as it is met, or as they expect it before."""
    for home in range(len(rows)):
        limits_kw[home] = limit_kw
    if is_met and slot < homes.sudden_cap_kw.shape[1]:
        for home, row in enumerate(rows):
            limits_kw[home] = min(limit_kw, homes.sudden_cap_kw[row, slot])


def rankings(homes: HomeBatch) -> tuple[Ints, Floats, Ints]:
    """Find the merit orders that a batch needs.

    Return each one's price list, its grade as a number between -1 and 1, and each home's merit order.
    """
    kind = homes.lists * GRADES + grades(homes.traits_key, homes.numbers, GRADE_TRAIT, GRADES)
    is_there = np.bincount(kind) > 0
    kinds = is_there.nonzero()[0]
    return kinds // GRADES, (2 * (kinds % GRADES) + 1) / GRADES - 1, (is_there.cumsum() - 1)[kind]
