"""The Mesa model of one shard of the fleet."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import mesa
import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.convex import FollowPricesWithCvxpy
from agents.behaviours.followers import FollowPrices
from agents.device import DeviceAgent
from agents.device_group import DeviceGroup, DeviceGroupSpec
from agents.drivers.population import Day
from agents.ev import EVAgent
from agents.fleet_group import FleetGroup, FleetGroupSpec
from agents.home_meters import HomeMeters
from agents.households import HomeSource, Households
from agents.ledger import Totals
from agents.numerics.arrays import Floats
from agents.outlook import Outlook
from agents.per_kw import MonthlyPeaks
from agents.terms import PerKwCharge, PriceLists, Terms


@dataclass(frozen=True)
class FleetSpec:
    """All that a shard needs to build its part of the fleet."""

    groups: tuple[FleetGroupSpec, ...]
    seed: int
    slots: int
    buses: int = 0
    """With a grid: how many of its buses have a load."""
    zones: int = 0
    billed_per_kw: bool = False
    """Whether a charge per kW may come, for which each customer's load of the day is held."""
    taken_names: frozenset[str] = frozenset()
    """What an author's measure may not be called."""
    households: Households | None = None
    """The homes behind whose meters the groups' members are, if the base load is known home by home."""

    @property
    def rows(self) -> int:
        """How many agents it has: its EVs, the sessions of its logs, and its devices."""
        return sum(group.source.rows for group in self.groups)

    @property
    def has_devices(self) -> bool:
        """Whether any group consists of devices."""
        return any(group.holds_devices for group in self.groups)

    @property
    def reach_days(self) -> int:
        """How many days back a stay can have begun. A shift and daily variation may delay it by a day."""
        longest_h = max((group.source.longest_stay_h for group in self.groups if not group.holds_devices), default=0)
        return 2 + int(np.ceil(longest_h / 24))

    def shard(self, index: int, count: int) -> "FleetSpec":
        """Return shard number `index` of `count`."""
        if self.households:
            homes = zip(self.groups, self.households.homes_of(self.groups, self.seed), strict=True)
            groups = tuple(group.with_members(np.flatnonzero(its % count == index)) for group, its in homes)
            return replace(self, groups=groups, households=self.households.shard(index, count))
        return replace(self, groups=tuple(group.shard(index, count) for group in self.groups))


@dataclass(frozen=True)
class Episode:
    """One pass of the fleet through the calendar."""

    start: dt.date
    replicate: int = 0
    history: bool = False
    everyone: Behaviour | None = None
    """Replaces the behaviour of every group of EVs."""
    followers: Behaviour | None = None
    """Replaces the behaviour of the groups that solve the paper's QP."""

    def day(self, index: int) -> Day:
        """Return one of its days, counted from 0."""
        return Day(index, self.start + dt.timedelta(index), self.replicate, self.history)

    def behaviour_for(self, stated: Behaviour) -> Behaviour:
        """Return how EVs with the `stated` behaviour behave in this episode."""
        if self.everyone:
            return self.everyone
        return self.followers if self.followers and solves_the_qp(stated) else stated


def solves_the_qp(behaviour: Behaviour) -> bool:
    """Say whether the behaviour is the paper's QP, whichever solver it uses."""
    return type(behaviour) in (FollowPrices, FollowPricesWithCvxpy)


class Fleet(mesa.Model):
    """The EVs and devices of one shard. A call of `answer` takes them through one day.

    `homes` takes the place of the spec's households.
    """

    currency_scale = 1.0

    def __init__(self, spec: FleetSpec, per_agent: bool = False, homes: HomeSource | None = None) -> None:
        super().__init__(rng=spec.seed)
        self._groups: list[FleetGroup | DeviceGroup] = []
        for index, group_spec in enumerate(spec.groups):
            group, rows = self._populate(group_spec, spec.seed, index)
            group.taken_names = spec.taken_names
            if per_agent:
                group.load_kw = np.zeros((rows, spec.slots))
            self._groups.append(group)
        # Mesa 3.3 keeps a counter for each model for ever, and with it the model and all its agents.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._buses = spec.buses
        self._zones = spec.zones
        self._home_meters: HomeMeters | None = None
        if homes := homes or spec.households:
            self._home_meters = HomeMeters(homes, spec.groups, self._groups, spec.seed, spec.slots)

    def _populate(self, spec: FleetGroupSpec, seed: int, index: int) -> tuple[FleetGroup | DeviceGroup, int]:
        """Make a group, and an agent for each of its rows. Return it with the number of rows."""
        if isinstance(spec, DeviceGroupSpec):
            devices = DeviceGroup(spec, seed, index)
            for row in range(len(devices.numbers)):
                DeviceAgent(self, devices, row)
            return devices, len(devices.numbers)
        evs = FleetGroup(spec, seed, index)
        for row in range(len(evs.population.evs)):
            EVAgent(self, evs, row)
        return evs, len(evs.population.evs)

    def begin(self, episode: Episode, day: int = 0) -> None:
        """Start `episode` on `day`, with nobody plugged in and nothing remembered."""
        self._episode = episode
        self._day = day
        self._yesterday: PriceLists | None = None
        self._peaks: MonthlyPeaks | None = None
        if self._home_meters:
            self._home_meters.begin()
        for group in self._groups:
            group.peaks = None
            if isinstance(group, DeviceGroup):
                group.restart()
            else:
                group.restart(episode.behaviour_for(group.make_behaviour()))

    def in_force(self) -> tuple[Day, Outlook]:
        """Return the day that single agents solve, and its prices."""
        return self._episode.day(self._day - 1), self._answered

    def solve_alone(self, group: Any, row: int) -> Floats:
        """Return one agent's load on the day in force."""
        return group.solve_alone(row, *self.in_force())

    def _begin_day(self, terms: Terms) -> tuple[Day, Totals]:
        """Put the terms in force for the next day, and return that day with its empty sums. It can be called again."""
        self._answered = Outlook(terms, self._yesterday or terms.today)
        totals = Totals.empty(len(self._groups), terms.today, self._buses, self._zones)
        day = self._episode.day(self._day)
        if terms.per_kw:
            self._peaks = self._peaks or self._open_accounts(terms.per_kw, terms.today)
            if not self._home_meters:
                self._peaks.begin_day(day.date)
                self._peaks.load.fill(0)
        return day, totals

    def try_out(self, terms: Terms) -> Totals:
        """Return the load and the energy that the next day would have. Nothing is billed, and the day does not pass."""
        day, totals = self._begin_day(terms)
        if self._home_meters:
            self._home_meters.try_out(day, self._answered, totals)
        else:
            for group in self._groups:
                group.try_out(day, self._answered, totals)
        return totals

    def answer(self, terms: Terms) -> Totals:
        """Simulate the next day, and return its sums."""
        day, totals = self._begin_day(terms)
        if self._home_meters:
            self._home_meters.take_through(day, self._answered, totals)
        else:
            for group in self._groups:
                group.charge(day, self._answered, totals)
            if self._peaks:
                self._peaks.end_day(totals)
        self._day += 1
        self._yesterday = terms.today
        return totals

    def _open_accounts(self, charge: PerKwCharge, prices: PriceLists) -> MonthlyPeaks:
        """Begin to keep each customer's monthly peaks."""
        customers = [group.customers for group in self._groups] + (
            [self._home_meters.customers] if self._home_meters else []
        )
        peaks = MonthlyPeaks(charge, customers, prices, self._zones)
        if self._home_meters:
            self._home_meters.charge_per_kw(peaks, MonthlyPeaks(charge, customers, prices, self._zones))
        for group in self._groups:
            group.peaks = peaks
        return peaks
