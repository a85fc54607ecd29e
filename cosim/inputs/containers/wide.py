"""Turns a table with a day in each row, or in each column, into one with a row for each value."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.cells.stamps import read_fields
from cosim.inputs.cells.times import time_kind
from cosim.inputs.table import Table, check_rows

_CLOCK = r"(\d\d?)[:h](\d\d)(?::\d\d)?(?: ?([ap])m)?"
_CLOCKS = re.compile(rf"(?i)\D{{0,20}}?({_CLOCK}(?: ?(?:-|–|to|bis) ?{_CLOCK})?)\D{{0,20}}(?:#\d)?")
_NUMBER = re.compile(r"(?:[^\W\d]+[ _.]?){0,2}(\d{1,3})[ABab]?(?: ?- ?\d\d?)?(?: ?h)?(?: ?\(\D{1,12}\))?")
# The periods of a day, also when the clocks change.
_PERIODS = {*range(23, 26), 46, 48, 50, 92, 96, 100, 288}
_SHORTEST_PERIOD_S = 300
_LONGEST_TITLE = 60
_ABOVE_TIMES = ("", "time", "hour", "zeit", "uhrzeit", "heure", "stunde", "interval")


class Run(NamedTuple):
    """The columns whose headers are times, with the title and the cells of the column that they become."""

    title: str
    columns: list[int]
    cells: list[str]


def _minute(clock: re.Match[str]) -> int:
    """Give the minutes since midnight of a time in a header."""
    hour = int(clock[2]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[2])
    return 60 * hour + int(clock[3])


def run_of_times(headers: Sequence[str]) -> Run | None:
    """Find the columns whose headers are a day's times or periods, or else days."""
    short = {at: cell.strip() for at, cell in enumerate(headers) if 0 < len(cell) < _LONGEST_TITLE}
    clocks = {at: match for at, cell in short.items() if (match := _CLOCKS.fullmatch(cell))}
    if len(clocks) >= min(_PERIODS):
        steps = np.diff([_minute(clock) for clock in clocks.values()]) % 1440
        if 0 < np.median(steps) <= 60 and (steps == np.median(steps)).mean() > 0.85:
            return Run("clock", list(clocks), [clock[1] for clock in clocks.values()])
    numbers = {at: int(match[1]) for at, cell in short.items() if (match := _NUMBER.fullmatch(cell))}
    # Sums such as `Offpeak 1` may follow the hours.
    kinds = {at: re.split(r"\d", short[at])[0] for at in numbers}
    usual = statistics.mode(kinds.values() or [""])
    numbers = {at: number for at, number in numbers.items() if kinds[at] == usual}
    counted = list(numbers.values())
    if len(counted) == 25 and np.array_equal(np.unique(counted), np.arange(1, 25)) and counted == sorted(counted):
        # The hour that the clock repeats has two columns, as 3A and 3B.
        return Run("clock", list(numbers), [f"{number - 1:02}:00" for number in counted])
    # A row of data may count up too, but it would begin with a date.
    is_dated = any(re.fullmatch(r"[\d./ :T-]{8,}", cell) for cell in short.values())
    if len(counted) in _PERIODS and counted[0] < 2 and (np.diff(counted) == 1).all() and not is_dated:
        return Run("period", list(numbers), [str(number + 1 - counted[0]) for number in counted])
    dates = _bare_dates(short)
    if len(dates) > 1 and dates.keys() == short.keys() - {0} and names.squashed(headers[0]) in _ABOVE_TIMES:
        return Run("date", list(dates), list(dates.values()))
    return None


def _bare_dates(cells: dict[int, str]) -> dict[int, str]:
    """Keep the cells that are dates with no time of day."""
    fields = read_fields(pa.array(list(cells.values()), pa.string()))[0]
    bare = fields.dated & (fields.seconds <= 0)
    return {at: cell for (at, cell), is_date in zip(cells.items(), bare, strict=True) if is_date}


def _with_flat_days_filled(table: Table, run: Run) -> Table:
    """Repeat a price that a price list gives only in its first column, because it holds all day."""
    first, *later = run.columns
    is_flat = table.filled(first) & ~np.any([table.filled(column) for column in later], axis=0)
    columns = list(table.columns)
    for column in later:
        columns[column] = pc.if_else(is_flat, columns[first], columns[column])
    return replace(table, columns=columns)


def _has_a_row_for_each_interval(table: Table, run: Run) -> bool:
    """Tell whether the rows go through the day. Numbered columns are then meters, such as T1 to T24, and no periods."""
    for column in set(range(len(table.headers))) - set(run.columns):
        if time_kind(table, column) in ("stamp", "clock"):
            seconds = read_fields(table.columns[column][: 2 * max(_PERIODS)])[0].seconds
            if len(np.unique(seconds[seconds % _SHORTEST_PERIOD_S == 0])) >= min(_PERIODS):
                return True
    return False


def lengthened(table: Table, title_cells: Sequence[str]) -> Table:
    """Give a row to each value under a run of times. `title_cells` stand above the table, and may hold its date."""
    if not len(table) or not (run := run_of_times(table.headers)):
        return table
    if run.title == "period" and _has_a_row_for_each_interval(table, run):
        return table
    check_rows(table.name, len(table) * len(run.columns))
    if run.title == "period" and any(names.mentions(header, names.VALID) for header in table.headers):
        table = _with_flat_days_filled(table, run)
    filled = np.array([table.filled(column) for column in run.columns]).T
    # A day of 24 hours leaves the columns for a 25th empty.
    up_to_the_last = np.cumsum(filled[:, ::-1], axis=1)[:, ::-1] > 0
    wanted = filled if run.title == "clock" else up_to_the_last
    if run.title == "date":
        place, row = np.nonzero(wanted.T)
    else:
        row, place = np.nonzero(wanted)
    others = [at for at in range(len(table.headers)) if at not in run.columns and table.filled(at).any()]
    headers = [table.headers[at] or f"column {at + 1}" for at in others]
    columns = [table.columns[at].take(row) for at in others]
    cells = pa.array(run.cells, pa.string())
    has_date = run.title == "date" or any(time_kind(table, at) in ("date", "stamp") for at in others)
    if not has_date and len(dates := set(_bare_dates(dict(enumerate(title_cells))).values())) == 1:
        headers = [*headers, "date"]
        columns = [*columns, pa.repeat(dates.pop(), len(row))]
    elif not has_date and run.title == "period" and 1440 % len(run.cells) == 0:
        minutes = range(0, 1440, 1440 // len(run.cells))
        run = run._replace(title="time")
        cells = pa.array([f"{at // 60:02}:{at % 60:02}" for at in minutes])
    values = pa.concat_arrays([table.columns[at] for at in run.columns]).take(place * len(table) + row)
    first = table.headers[run.columns[0]]
    unit = re.sub(r"[\d:#-]+", " ", first).strip() if units.LOAD.find(first) or names.mentions(first, "price") else ""
    return replace(
        table,
        headers=[*headers, run.title, f"value {unit}".strip()],
        columns=[*columns, cells.take(place), values],
        lines=table.lines[row],
        remarks=f"{table.remarks} {table.headers[0]}",
        notes=[*table.notes, f"the columns {first!r} to {table.headers[run.columns[-1]]!r} are read as rows"],
        value=len(columns) + 1,
    )
