"""Reads price lists that give one day's prices with the dates from and until which they hold."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells.time_zones import Clock
from cosim.inputs.cells.times import DAY, TimeReader, Times
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.layouts.intervals import since_midnight, stated_lengths
from cosim.inputs.layouts.series_times import Stamps, period_columns, rank_end, rank_start
from cosim.inputs.limits import MAX_ROWS
from cosim.inputs.options import SeriesOptions
from cosim.system.arrays import Floats

# An end that is further off than this, such as in 2099, means "until further notice".
_LONGEST_DAYS = 10 * 366
# How long such prices are taken to hold, from the latest change in the list.
_OPEN_DAYS = 366


@dataclass(frozen=True)
class Validity:
    """The columns of such a list. The lists hold one column, or none."""

    first: int
    until: list[int]
    time_of_day: int
    end_of_time: list[int]
    options: SeriesOptions

    @classmethod
    def find(cls, columns: Columns, options: SeriesOptions) -> "Validity | None":
        """Find the columns, if the table has dates that span several days beside times of day."""
        headers = columns.table.headers
        dates = [column for column, kind in columns.time_kinds.items() if kind != "clock"]
        clocks = [column for column, kind in columns.time_kinds.items() if kind == "clock"]
        firsts = columns.top(dates, lambda header: rank_start(header) > 1)
        times = columns.top(clocks, rank_start) or clocks or period_columns(columns)
        if len(firsts) != 1 or len(times) != 1:
            return None
        blank = [column for column in range(len(headers)) if not len(columns.table.sample(column))]
        until = (columns.top(dates, rank_end) or columns.top(blank, rank_end))[:1]
        if not until and not names.mentions(headers[firsts[0]], names.VALID):
            return None
        ends = [column for column in columns.top(clocks, rank_end) if column not in times]
        found = cls(firsts[0], until, times[0], ends[:1], options)
        first_day, end_day = found._days(columns)
        times_of_day = pd.Series(columns.table.columns[times[0]].to_pandas()).groupby(first_day).nunique()
        is_open = np.isnan(end_day) & names.mentions(headers[firsts[0]], names.VALID)
        spans_days = is_open | (end_day - first_day > 1)
        return found if spans_days.mean() > 0.5 and times_of_day.max() > 1 else None

    def _days(self, columns: Columns) -> tuple[Floats, Floats]:
        """Give each row's first day and the day after its last, in days since 1970. An open end is NaN."""
        # Its notes are not wanted if the table turns out to be of another kind.
        table = replace(columns.table, notes=[])
        until = [column for column in self.until if column in columns.time_kinds]
        reader = TimeReader(table, [self.first, *until], self.options.date_order, columns.section, daily=True)
        # Rounded, since an end may be at 23:59, and a midnight may be written in UTC.
        first_day = np.rint(reader.read([self.first]).wall / DAY)
        starts = np.unique(first_day[np.isfinite(first_day)])
        if not self.until:
            return first_day, np.r_[starts, np.nan, np.nan][np.searchsorted(starts, first_day) + 1]
        end_day = np.rint(reader.read(until).wall / DAY) if until else np.full(len(table), np.nan)
        return first_day, np.where(end_day - first_day > _LONGEST_DAYS, np.nan, end_day)

    def _times_of_day(self, columns: Columns, first_day: Floats) -> tuple[Floats, Floats]:
        """Give each row's start in seconds since midnight, and its length. Without an end it lasts until the next."""
        if self.time_of_day in columns.time_kinds:
            reader = TimeReader(columns.table, [self.time_of_day, *self.end_of_time], None, columns.section, daily=True)
            start = reader.read([self.time_of_day])
            end = reader.read(self.end_of_time) if self.end_of_time else reader.read([self.time_of_day], second=True)
            start_s = start.wall
            if np.isfinite(end.wall).any():
                return start_s, stated_lengths(start, end)
        else:
            start_s = since_midnight(columns.numbers(self.time_of_day).values, first_day)[0]
        rows = pd.DataFrame({"day": first_day, "start_s": start_s})
        times = rows.drop_duplicates().sort_values("start_s")
        by_day = times.groupby("day").start_s
        times["length_s"] = by_day.shift(-1).fillna(by_day.transform("min") + DAY) - times.start_s
        length_s = rows.merge(times, "left").length_s.to_numpy()
        is_clock = self.time_of_day in columns.time_kinds
        marks_ends = names.mentions(columns.table.headers[self.time_of_day], names.END) or np.nanmax(start_s) == DAY
        if is_clock and (self.options.stamps or ("end" if marks_ends else "start")) == "end":
            times["length_s"] = times.start_s - by_day.shift().fillna(by_day.transform("max") - DAY)
            length_s = rows.merge(times, "left").length_s.to_numpy()
            return (start_s - length_s) % DAY, length_s
        return start_s, length_s

    def repeated(self, columns: Columns) -> tuple[Columns, Stamps]:
        """Repeat each row on every day on which it holds. One list with no end is a typical day."""
        table = columns.table
        first_day, end_day = self._days(columns)
        start_s, length_s = self._times_of_day(columns, first_day)
        dated = bool(np.isfinite(end_day).any() or len(np.unique(first_day)) > 1)
        table.notes.append(f"each day's prices hold from {columns.title([self.first])}")
        if dated:
            end_day = end_day + _names_the_last_day(first_day, end_day)
            if np.isnan(end_day).any():
                table.notes.append(f"those with no end are taken to hold for {_OPEN_DAYS} days after the last change")
            end_day = np.where(np.isnan(end_day), np.nanmax(first_day) + _OPEN_DAYS, end_day)
            days = np.nan_to_num(end_day - first_day, nan=1).clip(0).astype(np.int64)
            if not 0 < days.sum() <= MAX_ROWS:
                raise InputError(
                    f"{table.name}: its periods of validity give {days.sum():,} prices, where 1 to {MAX_ROWS:,} can be "
                    f"read. Check the dates, or keep the rows of one tariff with {columns.section}.where."
                )
            rows = np.repeat(np.arange(len(table)), days)
            days_passed = np.arange(len(rows)) - (np.cumsum(days) - days)[rows]
            start_s = (first_day[rows] + days_passed) * DAY + start_s[rows]
            length_s = length_s[rows]
            columns = replace(columns, table=table.take(rows))
        start = Times(start_s, np.full(len(start_s), np.nan))
        return columns, Stamps(start, length_s, "start", Clock(None, None), [self.first, self.time_of_day], dated)


def _names_the_last_day(first_day: Floats, end_day: Floats) -> bool:
    """Tell whether an end is the last day on which prices hold, like 30 September, or the day after it."""
    ends = np.unique(end_day[np.isfinite(end_day)])
    if np.isin(ends, first_day).any():
        return False
    next_day = (ends + 1).astype("datetime64[D]")
    return bool(np.isin(ends + 1, first_day).any() or (next_day == next_day.astype("datetime64[M]")).all())
