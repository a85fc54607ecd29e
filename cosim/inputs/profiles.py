"""Folds a series into days of equal slots on the wall clock.

An hour that the clock repeats gives the mean of both passes. One that it skips is bridged by a straight line.
"""

import calendar
import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY
from cosim.inputs.layouts.intervals import HOUR, in_clock_change
from cosim.inputs.series import Series
from cosim.system.arrays import Floats

EPOCH = dt.date(1970, 1, 1)


@dataclass(frozen=True)
class Days:
    """A series as days of equal slots, with the name of its files for messages."""

    first: dt.date | None
    """None for a typical day."""
    values: Floats
    """Days by slots; NaN where the series has a gap."""
    name: str
    is_typical_year: bool = False

    def on(self, date: dt.date) -> Floats:
        """Give the values of a date, which are NaN if the series lacks it. A typical day or year stands for any."""
        if self.first and self.is_typical_year:
            # In another zone, the year's first or last hours fall into the year beside it.
            years = range(self.first.year, (self.first + dt.timedelta(len(self.values))).year + 1)
            alike = np.array([self._on(_same_day_in(year, date)) for year in years])
            return np.asarray(alike[np.isfinite(alike).argmax(axis=0), np.arange(alike.shape[1])])
        return self._on(date)

    def _on(self, date: dt.date) -> Floats:
        index = 0 if self.first is None else (date - self.first).days
        return self.values[index] if 0 <= index < len(self.values) else np.full(self.values.shape[1], np.nan)

    def dates(self) -> list[dt.date]:
        """List the dates that the series spans. A typical day has none."""
        return [self.first + dt.timedelta(day) for day in range(len(self.values))] if self.first else []

    def mean_day(self) -> Floats:
        """Give each slot's mean over the days, and refuse a series that lacks some time of day."""
        missing = np.isfinite(self.values).sum(axis=0) == 0
        if missing.any():
            raise InputError(
                f"{self.name} does not cover a whole day: it has no value for {spans(missing)}. "
                "Add those times, or use a file that covers 00:00 to 24:00."
            )
        return np.nanmean(self.values, axis=0).round(12)

    def whole_day(self, date: dt.date, advice: str) -> Floats:
        """Give the values of a date, or refuse with that advice if any is missing."""
        values = self.on(date)
        if np.isnan(values).any():
            raise InputError(f"{self.name} has no value on {date} for {spans(np.isnan(values))}. {advice}")
        return values


def _same_day_in(year: int, date: dt.date) -> dt.date:
    """Give the same date in another year. The 28th stands in for a 29 February that it lacks."""
    return dt.date(year, date.month, min(date.day, calendar.monthrange(year, date.month)[1]))


def clock_time(slot: int, slots: int) -> str:
    """Write the start of a slot as HH:MM."""
    return "{:02}:{:02}".format(*divmod(slot * 1440 // slots, 60))


def spans(marked: NDArray[np.bool_]) -> str:
    """Write the marked slots of a day as clock times, such as `00:00–10:00, 21:45–24:00`."""
    edges = np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)
    listed = ["–".join(clock_time(int(edge), len(marked)) for edge in pair) for pair in edges]
    return ", ".join(listed[:6]) + (" and more" if len(listed) > 6 else "")


def spread(start: Floats, length_s: Floats, value: Floats, slots: int, size: int) -> tuple[Floats, Floats]:
    """Give each slot's mean value, and how many times over the intervals cover it. Slots wrap around at `size`."""
    begin = start * slots / DAY
    end = (start + length_s) * slots / DAY
    first = np.floor(begin).astype(np.int64)
    count = np.ceil(end).astype(np.int64) - first
    owner = np.repeat(np.arange(len(first)), count)
    slot = np.arange(count.sum()) + (first - np.cumsum(count) + count)[owner]
    share = np.minimum(end[owner], slot + 1) - np.maximum(begin[owner], slot)
    cover = np.bincount(slot % size, share, size).astype(np.float64)
    total = np.bincount(slot % size, share * value[owner], size)
    return np.round(np.divide(total, cover, out=np.full(size, np.nan), where=cover > 1 - 1e-6), 12), cover


def fold(series: Series, slots: int) -> Days:
    """Fold a series into days of that many slots."""
    name = series.summary.names()
    if not series.dated:
        return Days(None, spread(series.start, series.length_s, series.value, slots, slots)[0][None], name)
    origin = series.start.min() // DAY * DAY
    days = int(np.ceil(((series.start + series.length_s).max() - origin) / DAY))
    values, _ = spread(series.start - origin, series.length_s, series.value, slots, days * slots)
    ends = (series.start + series.length_s)[:-1]
    jump = np.diff(series.offset)
    skipped = np.where(np.isnan(jump), in_clock_change(ends, (3, 4, 9, 10)), jump == HOUR)
    for before in np.flatnonzero(skipped & (series.start[1:] - ends == HOUR)):
        first, end = (int((at - origin) * slots / DAY) for at in (ends[before], series.start[before + 1]))
        values[first:end] = np.linspace(series.value[before], series.value[before + 1], end - first + 2)[1:-1]
    return Days(EPOCH + dt.timedelta(seconds=origin), values.reshape(days, slots), name, series.is_typical_year)
