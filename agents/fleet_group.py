"""The EVs of one shard that share a source of stays and a behaviour."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from agents.authored.decorator import as_kernel
from agents.authored.memories import Memories
from agents.authored.one_by_one import plan_one_by_one
from agents.behaviours.base import Behaviour, takes_many_lists
from agents.behaviours.followers import FollowWithPenalties
from agents.drivers.habits import Habits
from agents.drivers.log import Log
from agents.drivers.places import Places
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.ledger import Totals, admit, book_by_bus, settle
from agents.numerics.arrays import Floats, Ints
from agents.numerics.draws import Stream
from agents.price_lists import DaysPrices, PriceLists, price_group_of
from agents.stays import Batch, Stays, Windows, flat_limits


@dataclass(frozen=True)
class FleetGroupSpec:
    name: str
    source: Habits | Log
    make_behaviour: Callable[[], Behaviour]
    """Called where the shard lives, since a class from an author's file cannot travel as an object."""
    places: Places | None = None

    def shard(self, index: int, count: int) -> "FleetGroupSpec":
        return replace(self, source=self.source.shard(index, count))


def _batch(
    stays: Stays, prices: DaysPrices, evs: Ints, key: np.uint64, lists: Ints | None, under_way: np.ndarray | None
) -> Batch:
    windows = Windows.of(stays, prices.slots)
    return Batch(stays, windows, *prices.repeated(-(-windows.horizon // prices.slots)), evs, key, lists, under_way)


def _add_today(load_kw: Floats, batch: Batch, schedule: Floats) -> None:
    slot = batch.windows.slot()
    today = slot < load_kw.shape[1]
    np.add.at(load_kw, (batch.stays.row[batch.windows.owner()][today], slot[today]), schedule[today])


class FleetGroup:
    def __init__(self, spec: FleetGroupSpec, seed: int, index: int) -> None:
        self.name = spec.name
        self.population = spec.source.populate(seed, index)
        self.make_behaviour = spec.make_behaviour
        self._seed, self._index = seed, index
        self.places = spec.places.of(self.population.customers) if spec.places else None
        self._lists: tuple[tuple[int, int], Ints | None] = (1, 1), None
        self.load_kw: Floats | None = None
        """Each row's load today, kept only once somebody has put an array here."""
        self.keeps_mornings = False
        """Whether single EVs may solve their day again."""
        self.restart(self.make_behaviour())

    def restart(self, behaviour: Behaviour) -> None:
        self.behaviour, self._kernel = behaviour, as_kernel(behaviour)
        self.memories = Memories(len(self.population.evs), self._kernel.memory_size if self._kernel else 0)
        self._overnight: list[tuple[Stays, np.ndarray]] = []
        self._wake()

    def _wake(self) -> None:
        self._morning = list(self._overnight) if self.keeps_mornings else []
        self.answers: dict[int, Floats] = {}
        """The loads of the rows that have solved today again."""

    def lists(self, prices: PriceLists) -> Ints | None:
        """Each row's price list, or None if there is only one."""
        zones, groups = kind = len(prices.by_zone), prices.price_groups
        if kind == (1, 1):
            return None
        if self._lists[0] != kind and self.places and zones > 1:
            self._lists = kind, self.places.zone * groups + price_group_of(self.places.turn, groups)
        elif self._lists[0] != kind:
            self._lists = kind, price_group_of(self.population.customers, groups)
        return self._lists[1]

    def charge(self, day: Day, prices: DaysPrices, totals: Totals) -> None:
        """Plan the stays that go on from yesterday, then today's new ones, and add them to `totals`."""
        key, lists = day.key(self._seed, Stream.BEHAVIOUR, self._index), self.lists(prices.today)

        def plan(stays: Stays, under_way: np.ndarray | None) -> None:
            own = None if lists is None else lists[stays.row]
            self._book(_batch(stays, prices, self.population.evs, key, own, under_way), day, totals)

        self._wake()
        if self.keeps_mornings:
            self.memories.keep_this_morning()
        if self.load_kw is not None:
            self.load_kw.fill(0)
        plugged_in, self._overnight = self._overnight, []
        while plugged_in:
            plan(*plugged_in.pop(0))
        for stays in self.population.arrivals(day):
            if stays.size:
                admit(stays, totals.energy)
                plan(stays, None)
        totals.remembers |= bool(self.memories)

    def stays_of(self, row: int, day: Day) -> tuple[Stays, np.ndarray]:
        """On the day that was charged last, or before any on the first. Also which were charging at midnight."""
        found = [
            (stays.take(own := slice(*np.searchsorted(stays.row, [row, row + 1]))), under_way[own])
            for stays, under_way in self._morning
            if stays.row[0] <= row <= stays.row[-1]
        ]
        for stays in self.population.arrivals(day, row):
            found.append((stays._replace(energy_kwh=stays.fitting_kwh()), np.zeros(stays.size, bool)))
        return Stays.join([own for own, _ in found]), np.concatenate([np.zeros(0, bool), *(own for _, own in found)])

    def solve_alone(self, row: int, day: Day, prices: DaysPrices) -> Floats:
        """One EV's load on that day. It leaves no mark on its memory or on tomorrow."""
        (stays, under_way), lists = self.stays_of(row, day), self.lists(prices.today)
        load_kw, memories = np.zeros((1, prices.slots)), self.memories.this_morning(row)
        evs, key = self.population.evs[row : row + 1], day.key(self._seed, Stream.BEHAVIOUR, self._index)
        for at in range(stays.size):
            stay = stays.take(slice(at, at + 1))._replace(row=np.zeros(1, np.int64))
            own = None if lists is None else lists[row : row + 1]
            batch = _batch(stay, prices, evs, key, own, under_way[at : at + 1])
            unbooked = np.zeros((prices.count, prices.slots), np.int64), np.zeros(4, np.int64)
            _add_today(load_kw, batch, self._plan(batch, day, memories, *unbooked)[0])
        return load_kw[0]

    def _book(self, batch: Batch, day: Day, totals: Totals) -> None:
        schedule, overnight, under_way = self._plan(batch, day, self.memories, totals.load[self._index], totals.energy)
        if self.places and totals.by_bus is not None:
            bus = self.places.bus[batch.stays.row]
            book_by_bus(batch.windows, schedule, batch.prices.ravel(), batch.first_price, bus, totals.by_bus)
        if overnight.size:
            self._overnight.append((overnight, under_way))
        if self.load_kw is not None:
            _add_today(self.load_kw, batch, schedule)

    def _plan(
        self, batch: Batch, day: Day, memories: Memories, by_list: Ints, energy: Ints
    ) -> tuple[Floats, Stays, np.ndarray]:
        """The checked schedule, and what `settle` leaves for tomorrow."""
        behaviour, stays, windows = self.behaviour, batch.stays, batch.windows
        schedule, efficiency = self._schedule(batch, day, memories), float(behaviour.discharge_efficiency())
        lists = np.zeros(stays.size, np.int64) if batch.lists is None else batch.lists
        overnight, under_way, faulty = settle(stays, windows, schedule, efficiency, by_list, lists, energy)
        # Missing a constraint by a little is what the penalty form is defined to do.
        if faulty >= 0 and not isinstance(behaviour, FollowWithPenalties):
            own = slice(windows.offset[faulty], windows.offset[faulty + 1])
            lead = (windows.first[faulty], 0)
            planned, limit = np.pad(schedule[own], lead), np.pad(flat_limits(stays, windows)[own], lead)
            cause = diagnose(planned, limit, stays.energy_kwh[faulty], windows.slot_hours, efficiency)
            raise fault(behaviour, day, cause)
        return schedule, overnight, under_way

    def _schedule(self, batch: Batch, day: Day, memories: Memories) -> Floats:
        if self._kernel:
            return self._kernel.plan_all(batch, day, memories)
        if not self.behaviour.is_batched():
            return plan_one_by_one(self.behaviour, batch, day, memories)
        if batch.lists is None or takes_many_lists(self.behaviour):
            return self._plan_batch(batch, day)
        schedule = np.empty(batch.windows.offset[-1])
        for row in np.unique(batch.lists):
            own, part = batch.on_list(row)
            schedule[np.repeat(own, np.diff(batch.windows.offset))] = self._plan_batch(part, day)
        return schedule

    def _plan_batch(self, batch: Batch, day: Day) -> Floats:
        try:
            schedule = np.ascontiguousarray(self.behaviour.plan_batch(batch), dtype=np.float64)
        except Exception as error:
            raise fault(self.behaviour, day, error) from None
        if schedule.shape != (length := int(batch.windows.offset[-1]),):
            raise fault(self.behaviour, day, f"plan_batch returned the shape {schedule.shape}, not ({length},).")
        return schedule
