"""What the day loop needs from an engine."""

import os
from collections.abc import Sequence
from typing import Protocol

from agents.fleet import Episode, Fleet, FleetSpec
from agents.ledger import Totals
from agents.terms import Terms


class Engine(Protocol):
    """Holds the fleet's shards, wherever they run."""

    def begin(self, episode: Episode, past: Sequence[Terms], remembers: bool) -> None:
        """Bring the fleet to where it stood after the `past` prices of `episode`."""

    def answer(self, terms: Terms) -> Totals:
        """Simulate the next day, and return the sums over all shards."""

    def try_out(self, terms: Terms) -> Totals:
        """Return the load and the energy that the next day would have, and stay at its start."""


def days_to_replay(fleet: FleetSpec, past: Sequence[Terms], remembers: bool) -> tuple[int, list[Terms]]:
    """Return the first day and the terms that restore a shard.

    A shard's state follows from the prices, so none is ever saved or sent. Only EVs that are still plugged in
    need their days again, unless a behaviour keeps a memory.
    """
    first = 0 if remembers else max(len(past) - fleet.reach_days, 0)
    return first, list(past[first:])


def replay(shard: Fleet, episode: Episode, first: int, past: list[Terms]) -> None:
    """Start a shard on day `first`, and take it through the days of `past`."""
    shard.begin(episode, first)
    for terms in past:
        shard.answer(terms)


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
