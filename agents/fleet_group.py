"""The EVs of one shard that share a source of stays and a behaviour."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from agents.authored.decorator import as_kernel
from agents.authored.measures import Measures
from agents.authored.memories import Memories
from agents.behaviours.base import Behaviour
from agents.customers import Customers, Places
from agents.drivers.habits import Habits
from agents.drivers.log import Log
from agents.drivers.population import Day
from agents.ledger import Totals, admit
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.draws import Stream
from agents.outlook import Outlook
from agents.per_kw import BehindTheMeter, MonthlyPeaks, MonthSoFar, who_heeds
from agents.planning import DayPlanner, PluggedIn
from agents.stays import Stays
from agents.terms import PriceLists


@dataclass(frozen=True)
class FleetGroupSpec:
    """All that a shard needs to build one fleet group."""

    name: str
    source: Habits | Log
    make_behaviour: Callable[[], Behaviour]
    """Called where the shard lives, since a class from an author's file cannot travel as an object."""
    places: Places | None = None
    heeds_per_kw: float = 1.0
    """The share of its customers who answer a charge per kW. The others only pay it."""
    min_power_kw: float = 0.0
    """The lowest cap that a driver can set."""
    holds_devices: ClassVar[bool] = False
    """Whether its members are devices, which have no stays."""

    def shard(self, index: int, count: int) -> "FleetGroupSpec":
        """Return the group's part in shard number `index` of `count`."""
        return replace(self, source=self.source.shard(index, count))

    def with_members(self, members: Ints) -> "FleetGroupSpec":
        """Return the part of the group that consists of those members."""
        assert not isinstance(self.source, Log)
        return replace(self, source=replace(self.source, members=members))

    def numbered(self, members: Ints) -> "FleetGroupSpec":
        """Return the group with members of any numbers, whatever its size. Those with one number are alike."""
        assert not isinstance(self.source, Log)
        return replace(self, source=replace(self.source, members=members, size=int(members.max(initial=0)) + 1))

    def driven_like(self, other: "FleetGroupSpec") -> "FleetGroupSpec":
        """Return the group with the drivers of another: their behaviour, stiffness, caps and short stays.

        Devices take over only how many heed a charge per kW.
        """
        heeding = replace(self, heeds_per_kw=other.heeds_per_kw)
        if self.holds_devices:
            return heeding
        source = replace(self.source, stiffness=other.source.stiffness)
        if isinstance(source, Habits) and isinstance(other.source, Habits):
            source = replace(source, short_stays=other.source.short_stays)
        return replace(heeding, source=source, make_behaviour=other.make_behaviour, min_power_kw=other.min_power_kw)


class FleetGroup:
    """One fleet group in one shard. Each of its EVs is a row of its arrays."""

    def __init__(self, spec: FleetGroupSpec, seed: int, index: int) -> None:
        self.name = spec.name
        self.population = spec.source.populate(seed, index)
        self.make_behaviour = spec.make_behaviour
        self._seed = seed
        self._index = index
        self.customers = Customers(self.population.customers, self.population.meters, spec.places)
        self._heeds = who_heeds(spec.heeds_per_kw, seed, self.population.original_meters)
        self._min_power_kw = spec.min_power_kw
        self.load_kw: Floats | None = None
        """Each row's load today, kept only once somebody has put an array here."""
        self.snapshot_at_day_start = False
        """Whether it keeps how each day began, so that single EVs can solve that day again."""
        self.peaks: MonthlyPeaks | None = None
        """The shard's account of the charge per kW, while there is one."""
        self.home: BehindTheMeter | None = None
        self.taken_names: frozenset[str] = frozenset()
        """What an author's measure may not be called."""
        self.restart(self.make_behaviour())

    def _standing(self, rows: Ints) -> MonthSoFar:
        assert self.peaks
        return self.peaks.standing.take(self.peaks.places[self._index][rows])

    def restart(self, behaviour: Behaviour) -> None:
        """Begin again with that behaviour, with nobody plugged in and nothing remembered."""
        self.behaviour = behaviour
        kernel = as_kernel(behaviour)
        self.memories = Memories(len(self.population.evs), kernel.memory_size if kernel else 0)
        self._overnight: list[PluggedIn] = []
        self._begin_day()

    def _begin_day(self) -> None:
        self._at_day_start = list(self._overnight) if self.snapshot_at_day_start else []
        self.answers: dict[int, Floats] = {}
        """The loads of the rows that have solved today again."""

    def _lists(self, prices: PriceLists) -> Ints | None:
        """Return each row's price list, or None if there is only one, which is quicker to plan."""
        return None if prices.list_count == 1 else self.customers.lists(prices)

    def charge(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Plan the stays that go on from yesterday, then today's new ones, and add them to `totals`."""
        self._begin_day()
        if self.snapshot_at_day_start:
            self.memories.keep_this_morning()
        today = outlook.terms.today
        lists = self._lists(today)
        planner = DayPlanner(
            self.behaviour,
            day,
            outlook,
            self.memories,
            Measures(self.taken_names),
            self.population.evs,
            day.key(self._seed, Stream.BEHAVIOUR, self._index),
            lists,
            totals.load[self._index],
            totals.energy,
            self._heeds,
            self._min_power_kw,
            self._standing if self.peaks else None,
        )
        if self.home:
            planner.home = self.home
            planner.further_sums.append((self.home.homes, self.home.meter))
        elif self.peaks:
            planner.further_sums.append((self.peaks.places[self._index], self.peaks.load))
        if (places := self.customers.places) and totals.by_bus is not None and totals.by_zone is not None:
            planner.further_sums.append((places.bus, totals.by_bus))
            by_zone = totals.by_zone.reshape(-1, today.slots)
            planner.further_sums.append((self.customers.zones_and_groups(today), by_zone))
        if self.load_kw is not None:
            by_row = np.zeros(self.load_kw.shape, np.int64)
            planner.further_sums.append((np.arange(len(by_row)), by_row))

        # Each block is let go once it is planned, so that a large fleet never holds two nights' stays.
        while self._overnight:
            planner.plan(self._overnight.pop(0))
        for stays in self.population.arrivals(day):
            if stays.size:
                admit(stays, totals.energy)
                planner.plan(PluggedIn(stays))

        self._overnight = planner.overnight
        if self.load_kw is not None:
            self.load_kw = by_row / FIXED_POINT
        planner.measures.add_to(totals.measures)
        totals.remembers |= bool(self.memories)

    def try_out(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Add to `totals` what `charge` would, and stay at the start of the day."""
        kept = self.memories, self._overnight
        self.memories, self._overnight = self.memories.copy(), list(self._overnight)
        self.charge(day, outlook, totals)
        self.memories, self._overnight = kept

    def stays_of(self, row: int, day: Day) -> PluggedIn:
        """Return one row's stays on the day that was charged last, or before any on the first."""
        found = [
            block.take(slice(*np.searchsorted(block.stays.row, [row, row + 1])))
            for block in self._at_day_start
            if block.stays.row[0] <= row <= block.stays.row[-1]
        ]
        for stays in self.population.arrivals(day, row):
            found.append(PluggedIn(stays._replace(energy_kwh=stays.fitting_kwh()), np.zeros(stays.size, bool)))
        under_way = np.concatenate([np.zeros(0, bool), *(part.under_way for part in found)])
        return PluggedIn(Stays.join([part.stays for part in found]), under_way)

    def solve_alone(self, row: int, day: Day, outlook: Outlook) -> Floats:
        """Return one EV's load on that day. It leaves no mark on its memory or on tomorrow."""
        today = outlook.terms.today
        lists = self._lists(today)
        unbooked = Totals.empty(1, today)
        planner = DayPlanner(
            self.behaviour,
            day,
            outlook,
            self.memories.this_morning(row),
            Measures(self.taken_names),
            self.population.evs[row : row + 1],
            day.key(self._seed, Stream.BEHAVIOUR, self._index),
            None if lists is None else lists[row : row + 1],
            unbooked.load[0],
            unbooked.energy,
            self._heeds[row : row + 1],
            self._min_power_kw,
            (lambda rows: self._standing(rows + row)) if self.peaks else None,
        )
        planner.home = self.home.take(slice(row, row + 1)) if self.home else None
        plugged_in = self.stays_of(row, day)
        for index in range(plugged_in.stays.size):
            stay, under_way = plugged_in.take(slice(index, index + 1))
            planner.plan(PluggedIn(stay._replace(row=np.zeros(1, np.int64)), under_way))
        return unbooked.load_kw
