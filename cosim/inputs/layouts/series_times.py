"""Finds the intervals of one table of prices or load."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells.numbers import read_numbers
from cosim.inputs.cells.swapped_dates import unswapped
from cosim.inputs.cells.time_zones import Clock, in_time_zone, localised
from cosim.inputs.cells.times import DAY, TimeReader, Times, as_datetime
from cosim.inputs.layouts import intervals
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.names import mentions
from cosim.inputs.options import LoadOptions, SeriesOptions
from cosim.system.arrays import Floats, Ints


@dataclass(frozen=True)
class Stamps:
    """The times of a channel's rows, as the file gives them."""

    times: Times
    length_s: Floats
    """NaN unless it gives each interval's end too."""
    marks: str | None
    """Whether they mark each interval's `start` or `end`. None if nothing tells."""
    clock: Clock
    columns: list[int]
    dated: bool
    marks_are_assumed: bool = False
    """Whether neither the user, nor a header, nor a column of ends says what the stamps mark."""

    def order(self) -> Ints:
        """List the rows that have a time, in the order of time."""
        known = np.flatnonzero(np.isfinite(self.times.wall))
        moments = self.times.instant[known]
        if np.isnan(moments).any():
            # The second pass of an autumn hour follows the whole of the first.
            again = intervals.second_pass(self.times.wall)[known]
            moments = np.where(again, self.times.wall[known] // 3600 * 3600 + 3599, self.times.wall[known])
        backwards = len(known) > 1 and moments[0] > moments[-1]
        return known[np.lexsort((-known if backwards else known, moments))]


@dataclass(frozen=True)
class Intervals:
    """The start and the length of each row's interval."""

    start: Times
    """On the site's clock."""
    length_s: Floats
    repeated: NDArray[np.bool_]
    """Marks the second pass through an hour that the clock repeats, where no offset tells."""
    marks: str | None
    """What the stamps mark. None if nothing tells, and they are taken as starts."""


def rank_start(header: str) -> float:
    """Rank a header as that of the intervals' starts. 0 rules it out."""
    if mentions(header, f"{names.NOT_WHAT_HAPPENED} created woz.") or (
        mentions(header, names.END) and not mentions(header, names.START)
    ):
        return 0
    return 1 + mentions(header, names.START)


def rank_end(header: str) -> float:
    """Rank a header as that of the intervals' ends. 0 rules it out."""
    return mentions(header, names.END) and not mentions(header, f"{names.START} {names.NOT_WHAT_HAPPENED}")


def _numbered(columns: Columns, dates: Times, clock: Clock) -> tuple[Times, int] | None:
    """Find the starts, and the column, of periods that are numbered within bare dates, as settlement periods are."""
    numbers = period_columns(columns)
    if len(numbers) != 1 or np.nansum(dates.wall % DAY):
        return None
    period = read_numbers(columns.table, numbers[0], ".", columns.section).values
    if not 0 <= np.nanmin(period) <= np.nanmax(period) <= 300:
        return None
    passed_s, clocks_change = intervals.since_midnight(period, dates.wall)
    if clocks_change and not clock.written:
        raise InputError(
            f"{columns.table.name} numbers its periods, and has a day of 23 or 25 hours. "
            f"State its zone, such as: {columns.setting('timezone', 'Europe/London')}"
        )
    midnight = localised(dates, clock.written)
    starts = in_time_zone(Times(midnight.wall + passed_s, midnight.offset), clock.written)
    return replace(starts, utc=midnight.utc), numbers[0]


def period_columns(columns: Columns) -> list[int]:
    """List the columns that may number a day's periods."""
    headers = columns.table.headers
    named = [column for column in columns.numeric if mentions(headers[column], names.PERIOD)]
    return named or [column for column in columns.numeric if headers[column] == "H"]


def time_columns(columns: Columns, options: SeriesOptions) -> tuple[list[int], list[int], str | None]:
    """Choose the columns of the starts and of the ends, and say what the former mark if that is known."""
    headers = columns.table.headers
    if options.time_column:
        starts = columns.stated(options.time_column, "time_column")
        ends = []
        if rank_end(headers[starts[-1]]):
            return starts, [], options.stamps or "end"
    else:
        starts = columns.times(rank_start, "the time", "time_column")
        ends = columns.times(rank_end, "the end", "time_column")
    if ends and (not starts or starts == ends[:1]):
        return ends, [], options.stamps or "end"
    if not starts:
        raise columns.missing("the time", "time_column")
    plain = names.squashed(headers[starts[-1]]) == "time" and not options.time_column
    return starts, ends, options.stamps or ("start" if plain or mentions(headers[starts[-1]], names.START) else None)


def read_stamps(columns: Columns, options: SeriesOptions, site: str | None, warnings: list[str]) -> Stamps:
    """Read each row's time, and its length if the file gives an end."""
    table = columns.table
    section = columns.section
    starts, ends, marks = time_columns(columns, options)
    reader = TimeReader(table, starts + ends, options.date_order, section, daily=True)
    start = reader.read(starts)
    end = reader.read(ends) if ends else reader.read(starts, second=True)
    if np.isnan(start.wall).all():
        raise InputError(
            f"{table.at(0)}: {table.columns[starts[0]][0].as_py()!r} under {columns.title(starts)} is not a time."
        )
    start, end = unswapped([start, end], options.swapped_dates, table.name, section, warnings)
    snapped = intervals.on_the_grid(start.wall)
    if not np.array_equal(snapped, start.wall, equal_nan=True):
        table.notes.append("stamps that are some seconds off are put on the minute")
    start = replace(start, wall=snapped)
    end = replace(end, wall=intervals.on_the_grid(end.wall))
    dated = bool(np.nanmax(start.wall) > DAY)
    clock = Clock.of(table, starts, options.timezone, site, section) if dated else Clock(None, None)
    if numbered := _numbered(columns, start, clock):
        # An end beside numbered periods is that of their day.
        return Stamps(numbered[0], np.full(len(table), np.nan), "start", clock, [*starts, numbered[1]], dated)
    length_s = intervals.stated_lengths(start, end)
    if not np.isnan(length_s).all():
        return Stamps(start, length_s, "start", clock, starts, dated)
    is_plain = names.squashed(table.headers[starts[-1]]) == "time" and marks == "start" and not options.stamps
    return Stamps(start, length_s, marks, clock, starts, dated, marks_are_assumed=marks is None or is_plain)


def read_intervals(columns: Columns, stamps: Stamps, filled: NDArray[np.bool_], warnings: list[str]) -> Intervals:
    """Turn stamps into intervals on the site's clock. `filled` marks the rows that have a value."""
    start = stamps.times
    length_s = stamps.length_s
    marks = stamps.marks
    if marks != "start":
        closed = intervals.midnights_put_last(start.wall)
        valued = closed[filled & np.isfinite(closed)]
        if marks == "end" or intervals.run_to_midnight(closed) or intervals.run_to_midnight(valued):
            start = replace(start, wall=closed)
            marks = "end"
    repeated = intervals.second_pass(start.wall)
    start = localised(start, stamps.clock.written, repeated)
    absolute = np.isfinite(start.offset[np.isfinite(start.wall)]).all()
    if np.isnan(length_s).all():
        moments = start.instant if absolute else start.wall
        length_s = intervals.lengths_between(moments, not stamps.dated, marks == "end")
        length_s = np.maximum(length_s, intervals.spacing_of(moments, filled) or 0)
        if marks == "end":
            start = replace(start, wall=start.wall - length_s)
    else:
        length_s = np.where(np.isnan(length_s), np.nanmedian(length_s), length_s)
    columns.table.notes.append(f"time from {columns.title(stamps.columns)}, as each interval's {marks or 'start'}")
    if stamps.dated:
        stamps.clock.describe(start, columns.table, warnings)
    return Intervals(in_time_zone(start, stamps.clock.wanted), length_s, repeated & ~absolute, marks)


def doubts_about_stamps(columns: Columns, stamps: Stamps, found: Intervals, options: SeriesOptions) -> list[str]:
    """Warn where nothing shows whether the stamps mark starts or ends.

    An export that begins at midnight is taken to have starts. Prices nearly always have.
    """
    firsts = [np.nanmin(times.wall) for times in (stamps.times, found.start)]
    step_late = firsts[1] % DAY == np.nanmin(found.length_s)
    if found.marks or not stamps.dated or min(first % DAY for first in firsts) == 0:
        return []
    if not isinstance(options, LoadOptions) and not step_late:
        return []
    return [
        f"{columns.table.name}: cannot tell whether the times mark each interval's start or its end. The first is "
        f"{as_datetime(firsts[1])}. They are taken as starts; if they are ends, all is one interval late. "
        f"State which: {columns.setting('stamps', 'end')} or {columns.setting('stamps', 'start')}"
    ]
