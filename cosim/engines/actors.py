"""Shards as Ray actors. One that dies or hangs is replaced and brought up to date."""

import itertools
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import add
from typing import Any

from agents.faults import BehaviourError
from agents.fleet import Episode, Fleet, FleetSpec
from agents.ledger import Totals
from agents.terms import Terms
from cosim.engines.base import days_to_replay, replay
from cosim.engines.cluster import Cluster
from cosim.engines.local import fleet_bytes, require_memory
from cosim.engines.ray_session import ray_session
from cosim.errors import RunError
from cosim.system import memory

log = logging.getLogger("cosim")

_TRIES = 4
# What a cluster without workers is asked for, unless the shards are stated.
_EVS_PER_CPU = 250_000
# An actor counts as hung after ten times its slowest answer so far, and no sooner than this.
_LEAST_PATIENCE_S = 20.0
_FIRST_PATIENCE_S = 600.0

_Call = tuple[str, tuple[Any, ...]]


class ShardActor:
    """One shard of the fleet, on a worker."""

    def build(self, spec: FleetSpec) -> None:
        self._fleet = Fleet(spec)

    def begin(self, episode: Episode, first: int, past: list[Terms]) -> None:
        replay(self._fleet, episode, first, past)

    def answer(self, terms: Terms) -> Totals:
        return self._fleet.answer(terms)

    def try_out(self, terms: Terms) -> Totals:
        return self._fleet.try_out(terms)


class _Seat:
    """An actor's place. `recipe` gives the calls that bring a new actor to where the last one was."""

    def __init__(self, cluster: Cluster, name: str, recipe: Callable[[], list[_Call]]) -> None:
        self._cluster = cluster
        self._name = name
        self._recipe = recipe
        self._actor = cluster.start(ShardActor)

    def send(self, call: _Call) -> Any:
        return getattr(self._actor, call[0]).remote(*call[1])

    def collect(self, pending: Any, call: _Call, patience_s: float) -> Any:
        """Wait for the answer to a call. An actor that dies or hangs is replaced, and asked again."""
        ray = self._cluster.ray
        catching_up = list[Any]()
        for attempt in range(_TRIES):
            try:
                for step in catching_up:
                    ray.get(step, timeout=max(_FIRST_PATIENCE_S, patience_s) * 2**attempt)
                return ray.get(pending, timeout=patience_s * 2**attempt)
            except ray.exceptions.RayTaskError as error:
                if isinstance(error.cause, BehaviourError):
                    raise error.cause from None
                raise RunError(f"{self._name} failed on its worker: {error.cause!r}") from error
            except ray.exceptions.GetTimeoutError:
                cause = f"did not answer within {patience_s * 2**attempt:.0f} s"
            except ray.exceptions.RayError:
                cause = "died"
            if attempt < _TRIES - 1:
                log.warning("%s %s; starting it again.", self._name, cause)
                self.close()
                self._actor = self._cluster.start(ShardActor)
                catching_up = [self.send(step) for step in self._recipe()]
                pending = self.send(call)
        raise RunError(
            f"{self._name} {cause}, {_TRIES} times in a row. Check the workers' memory and logs, or raise "
            "ray.timeout_s if a day really takes that long. Then go on with --resume."
        )

    def close(self) -> None:
        self._cluster.ray.kill(self._actor)


class _Patience:
    """Decides how long to wait for an actor, from how long such calls have taken."""

    def __init__(self, stated_s: float | None) -> None:
        self._stated_s = stated_s
        self._slowest_s: dict[str, float] = {}

    def ask(self, seats: list[_Seat], call: _Call) -> list[Any]:
        """Make the same call to all seats at once, and return their answers."""
        kind = call[0]
        known = kind in self._slowest_s
        patience_s = max(_LEAST_PATIENCE_S, 10 * self._slowest_s[kind]) if known else _FIRST_PATIENCE_S
        if self._stated_s:
            patience_s = self._stated_s if known else max(self._stated_s, patience_s)
        began = time.monotonic()
        pending = [seat.send(call) for seat in seats]
        answers = [seat.collect(ref, call, patience_s) for seat, ref in zip(seats, pending, strict=True)]
        self._slowest_s[kind] = max(self._slowest_s.get(kind, 0), min(time.monotonic() - began, patience_s))
        return answers


class RayEngine:
    """Runs each shard as a Ray actor, and keeps the terms from which a lost one is rebuilt."""

    def __init__(self, cluster: Cluster, fleet: FleetSpec, shards: int, timeout_s: float | None) -> None:
        self._fleet = fleet
        self._timeout_s = timeout_s
        self._episode: Episode | None = None
        self._past: list[Terms] = []
        self._remembers = False

        def seat(index: int) -> _Seat:
            return _Seat(cluster, f"Shard {index}", lambda: self._recipe(index, shards))

        self._shards = [seat(index) for index in range(shards)]

    def build(self) -> None:
        """Have every actor build its shard."""
        calls = [self._recipe(index, len(self._shards))[0] for index in range(len(self._shards))]
        pending = list(itertools.starmap(_Seat.send, zip(self._shards, calls, strict=True)))
        for seat, ref, call in zip(self._shards, pending, calls, strict=True):
            seat.collect(ref, call, _FIRST_PATIENCE_S)

    def _recipe(self, index: int, count: int) -> list[_Call]:
        build: _Call = ("build", (self._fleet.shard(index, count),))
        return [build, self._begin_call()] if self._episode else [build]

    def _begin_call(self) -> _Call:
        return "begin", (self._episode, *days_to_replay(self._fleet, self._past, self._remembers))

    def begin(self, episode: Episode, past: Sequence[Terms], remembers: bool) -> None:
        self._episode = episode
        self._past = list(past)
        self._remembers = remembers
        # Another strategy may be far slower than the last, so what was measured no longer counts.
        self._patience = _Patience(self._timeout_s)
        self._patience.ask(self._shards, self._begin_call())

    def answer(self, terms: Terms) -> Totals:
        totals: Totals = reduce(add, self._patience.ask(self._shards, ("answer", (terms,))))
        self._past.append(terms)
        self._remembers |= totals.remembers
        return totals

    def try_out(self, terms: Terms) -> Totals:
        totals: Totals = reduce(add, self._patience.ask(self._shards, ("try_out", (terms,))))
        return totals

    def close(self) -> None:
        for seat in self._shards:
            seat.close()


def _require_room(fleet: FleetSpec, shards: int, free: float) -> None:
    for_evs = fleet_bytes(fleet)
    most = int((free - for_evs) // memory.BYTES_PER_ACTOR)
    advice = f"Use --shards {most} or fewer, or add nodes." if most > 0 else "Use a smaller fleet, or add nodes."
    needed = for_evs + shards * memory.BYTES_PER_ACTOR
    memory.require(needed, free, f"{fleet.rows:,} EVs on {shards:,} actors", advice)


@contextmanager
def ray_engine(
    fleet: FleetSpec, address: str | None, shards: int | None, timeout_s: float | None, wait_s: float | None
) -> Iterator[RayEngine]:
    """Build the fleet's shards as actors, on the cluster at `address` or on a Ray that is started for this run."""
    if address is None:
        require_memory(fleet)
        _require_room(fleet, min(shards or 1, fleet.rows), memory.free_bytes())
    with ray_session(address, max(min(shards or fleet.rows // _EVS_PER_CPU, fleet.rows), 1), wait_s) as cluster:
        count = max(min(shards or cluster.cpus(), fleet.rows), 1)
        if address is not None:
            _require_room(fleet, count, cluster.memory())
        engine = RayEngine(cluster, fleet, count, timeout_s)
        try:
            engine.build()
            yield engine
        finally:
            engine.close()
