"""What the day loop needs from an engine."""

import datetime as dt
import os
from collections.abc import Sequence
from typing import Protocol

from agents.fleet import Episode, Fleet, FleetSpec
from agents.ledger import Totals
from dso.agent import OperatorSpec
from dso.controllers.base import State
from dso.signals import FeederReading, Floats, History


class Operator(Protocol):
    def warm_start(self, history: History) -> None: ...
    def publish(self, date: dt.date, reference_price: Floats) -> Floats: ...
    def observe(self, reading: FeederReading) -> bool: ...
    def save(self) -> State: ...
    def restore(self, state: State) -> None: ...


class Engine(Protocol):
    def begin(self, episode: Episode, past: Sequence[Floats], remembers: bool) -> None:
        """Bring the fleet to where it stood after the `past` prices of `episode`."""

    def answer(self, price: Floats) -> Totals: ...

    def operator(self, spec: OperatorSpec) -> Operator:
        """A new operator, in place of the last one."""


def days_to_replay(fleet: FleetSpec, past: Sequence[Floats], remembers: bool) -> tuple[int, list[Floats]]:
    """The first day and the prices that restore a shard.

    A shard's state follows from the prices, so none is ever saved or sent. Only EVs that are still plugged in
    need their days again, unless a behaviour keeps a memory.
    """
    first = 0 if remembers else max(len(past) - fleet.reach_days, 0)
    return first, list(past[first:])


def replay(shard: Fleet, episode: Episode, first: int, prices: list[Floats]) -> None:
    shard.begin(episode, first)
    for price in prices:
        shard.answer(price)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
