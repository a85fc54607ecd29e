"""Synthetic drivers: each has a usual stay, drawn once, that varies from day to day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agents.drivers.distributions import Distribution
from agents.drivers.population import (
    Change,
    Day,
    Population,
    blocks,
    changes_until,
    draw_stiffness,
    meters_of_their_own,
)
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import Stream, bell, bits, quantiles, stream_key, uniform
from agents.stays import Stays

_ONE_MINUTE_H = 1 / 60
_LAST_ARRIVAL_H = 24 - _ONE_MINUTE_H
# The lower end for a distribution whose tail crosses zero.
_MIN_POWER_KW = 0.1
# In a log, a stay counts as short if it needs from three quarters to all of the power. This is the middle of that.
_SHORT_STAY_FILL = 0.875


@dataclass(frozen=True)
class Routine:
    """The habits of one kind of day."""

    arrival_h: Distribution
    stay_h: Distribution
    energy_kwh: Distribution
    attendance: float


@dataclass(frozen=True)
class Habits:
    """A synthetic group. It is small at any size: a shard draws its own EVs from it."""

    size: int
    weekday: Routine
    weekend: Routine
    power_kw: Distribution
    stiffness: Distribution
    energy_variation: float
    arrival_variation_h: float
    latest_departure_h: float
    max_fill: float
    changes: tuple[Change, ...] = ()
    first_customer: int = 0
    part: tuple[int, int] = (0, 1)
    attendance_variation: float = 0.0
    short_stays: float = 0.0
    """The chance that a stay ends so early that its energy needs most of the charger's power."""
    members: Ints | None = None
    """In place of `part`: the shard's members, where their homes decide that."""

    @property
    def rows(self) -> int:
        """The most EVs that the group has on any day."""
        factors = [changes_until(self.changes, change.day).size_factor for change in self.changes]
        return round(self.size * max([1.0, *factors]))

    @property
    def longest_stay_h(self) -> float:
        return 24.0

    def shard(self, index: int, count: int) -> "Habits":
        """Return the group with every `count`-th EV, from number `index` on."""
        return replace(self, part=(index, count))

    def populate(self, seed: int, group: int) -> Population:
        """Draw the drivers. `group` is its number in the fleet, which gives it draws of its own."""
        return _Drivers(self, seed, group)


@compiled
def _vary(
    usual: Stays,
    evs: Ints,
    key: np.uint64,
    attendance: float,
    shift_h: float,
    arrival_sd_h: float,
    energy_factor: float,
    energy_sd: float,
) -> Stays:
    """Return today's stays of drivers with the `usual` ones. Nobody asks for more than fits."""
    row = np.empty(len(evs), np.int64)
    out = np.empty((5, len(evs)))
    n = 0
    for i in range(len(evs)):
        if attendance < 1 and uniform(bits(key, 3 * evs[i])) >= attendance:
            continue
        moved = shift_h + (arrival_sd_h * bell(bits(key, 3 * evs[i] + 1)) if arrival_sd_h else 0.0)
        moved = max(moved, -usual.arrival_h[i])
        factor = energy_factor * max(1 + energy_sd * bell(bits(key, 3 * evs[i] + 2)), 0.0)
        arrival = usual.arrival_h[i] + moved
        departure = usual.departure_h[i] + moved
        row[n] = usual.row[i]
        out[0, n] = arrival
        out[1, n] = departure
        out[2, n] = min(usual.energy_kwh[i] * factor, usual.power_kw[i] * (departure - arrival))
        out[3, n] = usual.power_kw[i]
        out[4, n] = usual.stiffness[i]
        n += 1
    return Stays(row[:n], out[0, :n], out[1, :n], out[2, :n], out[3, :n], out[4, :n])


def _cut_short(stays: Stays, is_short: np.ndarray | bool = True) -> Stays:
    """Return the stays with an early departure for the short ones. None gets longer, and all keep their energy."""
    hours = np.maximum(stays.energy_kwh / (_SHORT_STAY_FILL * stays.power_kw), _ONE_MINUTE_H)
    early_h = np.minimum(stays.arrival_h + hours, stays.departure_h)
    return stays._replace(departure_h=np.where(is_short, early_h, stays.departure_h))


class _Drivers:
    def __init__(self, habits: Habits, seed: int, group: int) -> None:
        self._habits = habits
        self._seed = seed
        self._group = group
        self.evs = np.arange(habits.part[0], habits.rows, habits.part[1], dtype=np.int64)
        if habits.members is not None:
            self.evs = habits.members
        self._power_kw = np.maximum(self._draw(habits.power_kw, Stream.POWER), _MIN_POWER_KW)
        self._stiffness = draw_stiffness(habits.stiffness, seed, group, self.evs)
        self.usual = self._usual(habits.weekday)
        alike = replace(habits.weekend, attendance=habits.weekday.attendance) == habits.weekday
        self._weekend = self.usual if alike else self._usual(habits.weekend)

    @property
    def customers(self) -> Ints:
        return self.evs + self._habits.first_customer

    @property
    def meters(self) -> Ints:
        return meters_of_their_own(self._group, self.evs)

    @property
    def original_meters(self) -> Ints:
        return self.meters

    def _draw(self, spread: Distribution, stream: Stream) -> Floats:
        return spread.at(quantiles(stream_key(self._seed, stream, self._group), self.evs))

    def _usual(self, routine: Routine) -> Stays:
        latest = self._habits.latest_departure_h
        last_arrival = min(_LAST_ARRIVAL_H, latest - _ONE_MINUTE_H)
        arrival = np.clip(self._draw(routine.arrival_h, Stream.ARRIVAL), 0, last_arrival)
        stay = np.clip(self._draw(routine.stay_h, Stream.STAY), _ONE_MINUTE_H, self._habits.longest_stay_h)
        departure = np.minimum(arrival + stay, latest)
        most = self._habits.max_fill * self._power_kw * (departure - arrival)
        energy = np.clip(self._draw(routine.energy_kwh, Stream.ENERGY), 0, most)
        return Stays(np.arange(len(self.evs)), arrival, departure, energy, self._power_kw, self._stiffness)

    def arrivals(self, day: Day, row: int | None = None) -> Iterator[Stays]:
        habits = self._habits
        weekend = day.date.weekday() >= 5
        usual, routine = (self._weekend, habits.weekend) if weekend else (self.usual, habits.weekday)
        change = day.change(habits.changes)
        present = int(np.searchsorted(self.evs, round(habits.size * change.size_factor)))
        key = day.key(self._seed, Stream.DAILY, self._group)
        attendance = routine.attendance
        if habits.attendance_variation:
            # All groups share this draw, as they share the weather and the holidays.
            attendance *= 1 + habits.attendance_variation * bell(day.key(self._seed, Stream.TURNOUT, 0))
        window = (float(attendance), float(change.shift_h), float(habits.arrival_variation_h))
        energy = (float(change.energy_factor), float(habits.energy_variation))
        for rows in blocks(0, present, row):
            stays = _vary(usual.take(rows), self.evs[rows], key, *window, *energy)
            if habits.short_stays:
                draws = quantiles(day.key(self._seed, Stream.SHORT_STAY, self._group), self.evs[stays.row])
                stays = _cut_short(stays, draws < habits.short_stays)
            yield stays

    def average_day(self) -> tuple[Stays, Floats]:
        stays, often = self._usual_week()
        if short := self._habits.short_stays:
            return Stays.join([stays, _cut_short(stays)]), np.concatenate([often * (1 - short), often * short])
        return stays, often

    def _usual_week(self) -> tuple[Stays, Floats]:
        rows = slice(int(np.searchsorted(self.evs, self._habits.size)))
        weekday = self.usual.take(rows)
        weekend = self._weekend.take(rows)
        often = [self._habits.weekday.attendance * 5 / 7, self._habits.weekend.attendance * 2 / 7]
        if self._weekend is self.usual:
            return weekday, np.full(weekday.size, sum(often))
        return Stays.join([weekday, weekend]), np.repeat(often, weekday.size)
