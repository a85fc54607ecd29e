"""Shards in this process. Threads run side by side because the kernels release the interpreter's lock."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import reduce
from operator import add
from typing import TypeVar

from agents.fleet import Episode, Fleet, FleetSpec
from agents.ledger import Totals
from agents.terms import Terms
from cosim.engines.base import cores, days_to_replay, replay
from cosim.system import memory

# Below this many EVs a thread costs more than it saves.
_EVS_PER_THREAD = 10_000
# A home's own load, its meter, and the copies that a day makes of them.
_BYTES_PER_HOME_SLOT = 48

_Answer = TypeVar("_Answer")


class LocalEngine:
    """Runs the shards in this process, on the threads of `pool` if there is one."""

    def __init__(self, fleet: FleetSpec, shards: list[Fleet], pool: ThreadPoolExecutor | None = None) -> None:
        self._fleet = fleet
        self._shards = shards
        self._pool = pool

    def _each(self, call: Callable[[Fleet], _Answer]) -> list[_Answer]:
        return list(self._pool.map(call, self._shards) if self._pool else map(call, self._shards))

    def begin(self, episode: Episode, past: Sequence[Terms], remembers: bool) -> None:
        first, replayed = days_to_replay(self._fleet, past, remembers)
        self._each(lambda shard: replay(shard, episode, first, replayed))

    def answer(self, terms: Terms) -> Totals:
        return reduce(add, self._each(lambda shard: shard.answer(terms)))

    def try_out(self, terms: Terms) -> Totals:
        return reduce(add, self._each(lambda shard: shard.try_out(terms)))


def fleet_bytes(fleet: FleetSpec) -> int:
    """Return about how much memory the fleet needs."""
    for_meter = fleet.slots * memory.BYTES_PER_METERED_SLOT if fleet.billed_per_kw else 0
    for_homes = fleet.households.count * fleet.slots * _BYTES_PER_HOME_SLOT if fleet.households else 0
    return fleet.rows * (memory.BYTES_PER_EV + for_meter) + for_homes


def require_memory(fleet: FleetSpec) -> None:
    """Refuse a fleet that would not fit into the free memory."""
    advice = "Use a smaller fleet, or a cluster with --ray-address."
    memory.require(fleet_bytes(fleet), memory.free_bytes(), f"{fleet.rows:,} EVs", advice)


def usual_threads(fleet: FleetSpec) -> int:
    """Return over how many threads a fleet is split unless the user says otherwise."""
    return max(min(cores(), fleet.rows // _EVS_PER_THREAD), 1)


@contextmanager
def local_engine(fleet: FleetSpec, shards: int | None) -> Iterator[LocalEngine]:
    """Build the fleet's shards in this process."""
    require_memory(fleet)
    count = max(min(shards or usual_threads(fleet), fleet.rows), 1)
    models = [Fleet(fleet.shard(index, count)) for index in range(count)]
    with ThreadPoolExecutor(min(count, cores())) as pool:
        yield LocalEngine(fleet, models, pool if count > 1 else None)
