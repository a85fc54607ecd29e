"""What the two sources of stays, habits and logs, have in common."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agents.drivers.distributions import Distribution
from agents.numerics.arrays import Floats, Ints
from agents.numerics.draws import Stream, quantiles, stream_key
from agents.stays import Stays

# Stays are handled in blocks that are small enough for the processor's cache and large enough to hide
# the cost of calling compiled code.
BLOCK = 8192
# The lower end for a distribution whose tail crosses zero.
_MIN_STIFFNESS = 1e-6


@dataclass(frozen=True)
class Change:
    """From `day` on (counted from 0), on top of earlier changes."""

    day: int
    shift_h: float = 0.0
    size_factor: float = 1.0
    energy_factor: float = 1.0


def changes_until(changes: tuple[Change, ...], day: int) -> Change:
    """Join all the changes that are in force on a day into one."""
    past = [change for change in changes if change.day <= day]
    return Change(
        day,
        sum(change.shift_h for change in past),
        math.prod(change.size_factor for change in past),
        math.prod(change.energy_factor for change in past),
    )


@dataclass(frozen=True)
class Day:
    """One day of one replicate. Days of history have draws of their own and know no changes."""

    index: int
    date: dt.date
    replicate: int = 0
    history: bool = False

    def key(self, seed: int, stream: Stream, group: int) -> np.uint64:
        """Return the key of one fleet group's random stream on this day."""
        return stream_key(seed, stream, group, self.replicate, int(self.history), self.index)

    def change(self, changes: tuple[Change, ...]) -> Change:
        """Return what those changes come to on this day."""
        return changes_until(() if self.history else changes, self.index)


class Population(Protocol):
    """The rows of one group that live in one shard."""

    evs: Ints
    """Each row's number in the whole group."""
    usual: Stays
    """Each row's stay on a weekday, or in the log."""

    @property
    def customers(self) -> Ints:
        """Each row's number among the operator's customers, which decides its price group."""

    @property
    def meters(self) -> Ints:
        """Each row's meter, by a number that no other of the whole fleet has. One user's sessions share theirs."""

    @property
    def original_meters(self) -> Ints:
        """The meters that lasting traits are drawn for. They differ from `meters` only for copies of a customer."""

    def arrivals(self, day: Day, row: int | None = None) -> Iterator[Stays]:
        """Yield the day's new stays, in blocks and in the order of their rows, or those of one row."""

    def average_day(self) -> tuple[Stays, Floats]:
        """Return the stays of a day before any change, and how often each happens per day."""


def meters_of_their_own(group: int, members: Ints) -> Ints:
    """Number the meters of a fleet group whose members each have one. Those of logs are negative."""
    return group * 2**40 + members


def draw_stiffness(spread: Distribution, seed: int, group: int, evs: Ints) -> Floats:
    """Draw how much each driver minds charging fast."""
    return np.maximum(spread.at(quantiles(stream_key(seed, Stream.STIFFNESS, group), evs)), _MIN_STIFFNESS)


def blocks(first: int, end: int, row: int | None) -> list[slice]:
    """Cut the rows from `first` to `end` into blocks, or pick just `row` from among them."""
    if row is not None:
        return [slice(row, row + 1)] if first <= row < end else []
    return [slice(start, min(start + BLOCK, end)) for start in range(first, end, BLOCK)]
