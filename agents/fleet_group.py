"""The EVs of one shard that share a source of stays and a behaviour."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from agents.behaviours.base import Behaviour, Memory
from agents.behaviours.followers import FollowWithPenalties
from agents.draws import Stream
from agents.faults import diagnose, fault
from agents.habits import Habits
from agents.ledger import Totals, admit, settle
from agents.log import Log
from agents.one_by_one import plan_one_by_one
from agents.population import Day
from agents.stays import Batch, Stays, Windows, flat_limits


@dataclass(frozen=True)
class FleetGroupSpec:
    name: str
    source: Habits | Log
    make_behaviour: Callable[[], Behaviour]
    """Called where the shard lives, since a class from an author's file cannot travel as an object."""

    def shard(self, index: int, count: int) -> "FleetGroupSpec":
        return replace(self, source=self.source.shard(index, count))


class FleetGroup:
    def __init__(self, spec: FleetGroupSpec, seed: int, index: int) -> None:
        self.name = spec.name
        self.population = spec.source.populate(seed, index)
        self.make_behaviour = spec.make_behaviour
        self._seed, self._index = seed, index
        self.load_kw: Floats | None = None
        """Each row's load today, kept only once somebody has put an array here."""
        self.restart(self.make_behaviour())

    def restart(self, behaviour: Behaviour) -> None:
        self.behaviour = behaviour
        self.memories: dict[int, Memory] = {}
        self._overnight: list[Stays] = []

    def charge(self, day: Day, prices: Floats, previous_prices: Floats, totals: Totals) -> None:
        """Plan the stays that go on from yesterday, then today's new ones, and add them to `totals`."""
        key = day.key(self._seed, Stream.BEHAVIOUR, self._index)
        repeated: dict[int, tuple[Floats, Floats]] = {}

        def plan(stays: Stays) -> None:
            windows = Windows.of(stays, len(prices))
            days = -(-windows.horizon // len(prices))
            if days not in repeated:
                repeated[days] = np.tile(prices, days), np.tile(previous_prices, days)
            self._plan(Batch(stays, windows, *repeated[days], self.population.evs, key), day, totals)

        if self.load_kw is not None:
            self.load_kw.fill(0)
        plugged_in, self._overnight = self._overnight, []
        while plugged_in:
            plan(plugged_in.pop(0))
        for stays in self.population.arrivals(day):
            if stays.size:
                admit(stays, totals.energy)
                plan(stays)
        totals.remembers |= bool(self.memories)

    def _plan(self, batch: Batch, day: Day, totals: Totals) -> None:
        behaviour, stays, windows = self.behaviour, batch.stays, batch.windows
        if behaviour.is_batched():
            schedule = self._plan_batch(batch, day)
        else:
            schedule = plan_one_by_one(behaviour, batch, day, self.memories)
        efficiency = float(behaviour.discharge_efficiency())
        overnight, faulty = settle(stays, windows, schedule, efficiency, totals.load, totals.energy)
        # Missing a constraint by a little is what the penalty form is defined to do.
        if faulty >= 0 and not isinstance(behaviour, FollowWithPenalties):
            own = slice(windows.offset[faulty], windows.offset[faulty + 1])
            lead = (windows.first[faulty], 0)
            planned, limit = np.pad(schedule[own], lead), np.pad(flat_limits(stays, windows)[own], lead)
            cause = diagnose(planned, limit, stays.energy_kwh[faulty], windows.slot_hours, efficiency)
            raise fault(behaviour, day, cause)
        if overnight.size:
            self._overnight.append(overnight)
        if self.load_kw is not None:
            slot = windows.slot()
            today = slot < len(totals.load)
            np.add.at(self.load_kw, (stays.row[windows.owner()][today], slot[today]), schedule[today])

    def _plan_batch(self, batch: Batch, day: Day) -> Floats:
        try:
            schedule = np.ascontiguousarray(self.behaviour.plan_batch(batch), dtype=np.float64)
        except Exception as error:
            raise fault(self.behaviour, day, error) from None
        if schedule.shape != (length := int(batch.windows.offset[-1]),):
            raise fault(self.behaviour, day, f"plan_batch returned the shape {schedule.shape}, not ({length},).")
        return schedule
