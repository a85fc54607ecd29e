"""What the day loop needs from an engine."""

import os
from collections.abc import Sequence
from typing import Protocol

from agents.fleet import Episode, Fleet, FleetSpec
from agents.ledger import Totals
from agents.price_lists import PriceLists


class Engine(Protocol):
    def begin(self, episode: Episode, past: Sequence[PriceLists], remembers: bool) -> None:
        """Bring the fleet to where it stood after the `past` prices of `episode`."""

    def answer(self, price: PriceLists) -> Totals: ...


def days_to_replay(fleet: FleetSpec, past: Sequence[PriceLists], remembers: bool) -> tuple[int, list[PriceLists]]:
    """The first day and the prices that restore a shard.

    A shard's state follows from the prices, so none is ever saved or sent. Only EVs that are still plugged in
    need their days again, unless a behaviour keeps a memory.
    """
    first = 0 if remembers else max(len(past) - fleet.reach_days, 0)
    return first, list(past[first:])


def replay(shard: Fleet, episode: Episode, first: int, prices: list[PriceLists]) -> None:
    shard.begin(episode, first)
    for price in prices:
        shard.answer(price)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
