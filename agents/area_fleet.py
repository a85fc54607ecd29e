"""The homes behind several transformers in several years, as one shard.

Each year replays the same days. So a home that stays as it is has the same load in each of them, and is simulated once.
A *spell* is such a run of years of one home. A *feeder* is one transformer in one year.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.customers import Customers
from agents.drivers.population import Day
from agents.fleet import Episode, Fleet, FleetSpec
from agents.fleet_group import FleetGroupSpec
from agents.home_loads import keys_of, made_up_kw
from agents.households import Placement
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.terms import Levies, Terms


@dataclass(frozen=True)
class Streets:
    """The made-up homes behind each of some transformers."""

    seed: int
    first: dt.date
    first_home: Ints
    """For each transformer, the number of its first home in the whole area."""
    homes: Ints
    mean_kw: Floats
    """Days × transformers × slots: what is expected of its average home."""
    is_metered: np.ndarray
    """For each transformer, whether its homes are scaled in each slot to just that mean."""

    def on(self, day: int) -> Floats:
        """Return the own load of all homes, transformer after transformer, as homes × slots."""
        keys = keys_of(self.seed, self.first + dt.timedelta(day))
        return _own_kw(*keys, self.first_home, self.homes, self.mean_kw[day], self.is_metered)

    def total_kw(self) -> Floats:
        """Return the sum of each transformer's homes, as transformers × days × slots."""
        total_kw = np.zeros((len(self.homes), *self.mean_kw.shape[::2]))
        inhabited = np.flatnonzero(self.homes)
        starts = (np.cumsum(self.homes) - self.homes)[inhabited]
        for day in range(len(self.mean_kw) if len(inhabited) else 0):
            total_kw[inhabited, day] = np.add.reduceat(self.on(day), starts)
        return total_kw


class Spells(NamedTuple):
    """The rows of an area's shard. Feeders are numbered so that a transformer's years follow each other."""

    home: Ints
    """Its row in `Streets.on`."""
    customer: Ints
    """The home's number among the operator's customers, which decides its price list."""
    factor: Floats
    """On the home's own load."""
    first_feeder: Ints
    end_feeder: Ints
    """The one after its last."""
    members: list[Ints]
    """For each fleet group, the spell of each of its rows."""
    feeders: int
    """How many there are."""

    def by_feeder(self, values: Floats) -> Floats:
        """Add up a value of each spell for each feeder, always in the same order."""
        lengths = self.end_feeder - self.first_feeder
        spell = np.repeat(np.arange(len(lengths)), lengths)
        feeder = np.arange(len(spell)) + (self.first_feeder - np.cumsum(lengths) + lengths)[spell]
        return np.bincount(feeder, values[spell], self.feeders).astype(np.float64)


class _AreaHomes:
    """Gives a shard its spells as if they were homes."""

    def __init__(self, streets: Streets, spells: Spells) -> None:
        self._streets = streets
        self._spells = spells
        self._filled: int | None = None

    def placement(self, groups: Sequence[FleetGroupSpec], seed: int) -> Placement:
        spells = self._spells
        customers = Customers(spells.customer, np.arange(len(spells.home)), None)
        return Placement(customers, spells.members, spells.first_feeder)

    def fill(self, day: Day, load: Ints) -> None:
        # A day that is tried out again finds its load still there.
        if day.index != self._filled:
            _scale(self._streets.on(day.index), self._spells.home, self._spells.factor * FIXED_POINT, load)
            self._filled = day.index


class AreaFleet(Fleet):
    """A shard whose sums have a row for each feeder. Only spells of one year can be dimmed on overload.

    With `levies` it keeps each spell's bills.
    """

    def __init__(self, spec: FleetSpec, streets: Streets, spells: Spells, levies: Levies | None) -> None:
        super().__init__(spec, homes=_AreaHomes(streets, spells))
        assert self._home_meters
        self.meters = self._home_meters
        self._spells = spells
        self._equipped = np.flatnonzero(self.meters.equipment.any(axis=1))
        if levies is not None:
            self.meters.keep_bills(levies)

    def begin(self, episode: Episode, day: int = 0) -> None:
        super().begin(episode, day)
        self.unmet_kwh, self.cold_degree_hours = np.zeros((2, len(self._spells.home)))
        """Of each spell, over the days so far."""
        self._tried: tuple[Floats | float, Ints] | None = None
        """The caps and the loads of today's last trial."""

    def try_out(self, terms: Terms) -> Totals:
        """Return each feeder's load. After a day's first trial, only those with new caps are planned again."""
        day, totals = self._begin_day(terms)
        cap_kw = np.inf if terms.sudden_cap_kw is None else terms.sudden_cap_kw
        if self._tried is None:
            self.meters.try_out(day, self._answered, totals)
            by_feeder = self._by_feeder(self._equipped)
        else:
            last_cap_kw, by_feeder = self._tried
            has_changed = np.asarray(np.broadcast_to(cap_kw != last_cap_kw, by_feeder.shape).any(axis=1))
            only = has_changed[self._spells.first_feeder]
            self.meters.try_out(day, self._answered, totals, only)
            by_feeder = np.where(has_changed[..., None], self._by_feeder(np.flatnonzero(only)), by_feeder)
        self._tried = cap_kw, by_feeder
        return Totals(by_feeder.sum(axis=0)[None, None], by_feeder=by_feeder)

    def answer(self, terms: Terms) -> Totals:
        totals = super().answer(terms)
        totals.by_feeder = self._by_feeder(self._equipped)
        self.unmet_kwh += self.meters.unmet / FIXED_POINT
        self.cold_degree_hours += self.meters.cold / FIXED_POINT
        self._tried = None
        return totals

    def _by_feeder(self, rows: Ints) -> Ints:
        spells = self._spells
        return _added_load(
            self.meters.meter, self.meters.own, rows, spells.first_feeder, spells.end_feeder, spells.feeders
        )


@compiled
def _own_kw(
    sizes_key: np.uint64, day_key: np.uint64, first_home: Ints, homes: Ints, mean_kw: Floats, is_metered: np.ndarray
) -> Floats:
    load_kw = np.empty((homes.sum(), mean_kw.shape[1]))
    row = 0
    for street, count in enumerate(homes):
        drawn_kw = made_up_kw(sizes_key, day_key, first_home[street] + np.arange(count), mean_kw[street])
        factor = np.ones(mean_kw.shape[1])
        if is_metered[street]:
            total_kw = np.zeros(mean_kw.shape[1])
            for home in range(count):
                for slot in range(len(total_kw)):
                    total_kw[slot] += drawn_kw[home, slot]
            factor = np.where(total_kw > 0, count * mean_kw[street] / total_kw, 0.0)
        for home in range(count):
            for slot in range(len(factor)):
                load_kw[row + home, slot] = drawn_kw[home, slot] * factor[slot]
        row += count
    return load_kw


@compiled
def _scale(load_kw: Floats, homes: Ints, factor: Floats, load: Ints) -> None:
    for spell in range(len(load)):
        home = np.uint64(homes[spell])
        for slot in range(load.shape[1]):
            load[spell, slot] = np.int64(np.rint(load_kw[home, slot] * factor[spell]))


@compiled
def _added_load(meter: Ints, own: Ints, spells: Ints, first_feeder: Ints, end_feeder: Ints, feeders: int) -> Ints:
    """Return what the equipment of those spells adds to each feeder. It sums the changes from one to the next."""
    load = np.zeros((feeders + 1, meter.shape[1]), np.int64)
    for spell in spells:
        row, first, end = np.uint64(spell), np.uint64(first_feeder[spell]), np.uint64(end_feeder[spell])
        for slot in range(meter.shape[1]):
            load[first, slot] += meter[row, slot] - own[row, slot]
        for slot in range(meter.shape[1]):
            load[end, slot] -= meter[row, slot] - own[row, slot]
    for feeder in range(1, feeders):
        for slot in range(meter.shape[1]):
            load[feeder, slot] += load[feeder - 1, slot]
    return load[:feeders]
