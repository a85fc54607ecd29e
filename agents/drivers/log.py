"""Logged charging sessions, replayed on their own dates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agents.drivers.distributions import Distribution
from agents.drivers.population import Change, Day, Population, blocks, draw_stiffness, meters_of_their_own
from agents.numerics.arrays import Floats, Ints
from agents.stays import Stays


@dataclass(frozen=True)
class Log:
    """A group of logged charging sessions in order of arrival. Each is an EV that comes once."""

    evs: Ints
    customers: Ints
    day: Ints
    arrival_h: Floats
    departure_h: Floats
    energy_kwh: Floats
    power_kw: Floats
    stiffness: Distribution
    days: int
    changes: tuple[Change, ...] = ()
    meters: Ints | None = None
    """Each session's meter, where a charge per kW makes that matter. A shard then has all sessions of its meters."""

    @property
    def rows(self) -> int:
        return len(self.evs)

    @property
    def longest_stay_h(self) -> float:
        return float(np.max(self.departure_h - self.arrival_h, initial=0))

    def shard(self, index: int, count: int) -> "Log":
        """Return the sessions of shard number `index` of `count`."""
        rows = slice(index, None, count) if self.meters is None else self.meters % count == index
        columns = {name: column[rows].copy() for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    def populate(self, seed: int, group: int) -> Population:
        """Make the sessions into stays, each with a stiffness drawn for it."""
        return _Sessions(self, seed, group)


class _Sessions:
    def __init__(self, log: Log, seed: int, group: int) -> None:
        self._log = log
        self.evs = log.evs
        self.customers = log.customers
        self.meters = meters_of_their_own(group, log.evs) if log.meters is None else log.meters
        self.original_meters = self.meters
        stiffness = draw_stiffness(log.stiffness, seed, group, log.evs)
        rows = np.arange(log.rows)
        self.usual = Stays(rows, log.arrival_h, log.departure_h, log.energy_kwh, log.power_kw, stiffness)

    def arrivals(self, day: Day, row: int | None = None) -> Iterator[Stays]:
        first, end = np.searchsorted(self._log.day, [day.index, day.index + 1])
        change = day.change(self._log.changes)
        for rows in blocks(int(first), int(end), row):
            logged = self.usual.take(rows)
            moved = np.maximum(change.shift_h, -logged.arrival_h)
            yield logged._replace(
                arrival_h=logged.arrival_h + moved,
                departure_h=logged.departure_h + moved,
                energy_kwh=logged.energy_kwh * change.energy_factor,
            )

    def average_day(self) -> tuple[Stays, Floats]:
        return self.usual, np.full(self.usual.size, 1 / self._log.days)
