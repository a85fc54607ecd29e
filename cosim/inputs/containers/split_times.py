"""Joins times that are spread over columns of numbers: year, month and day, or hour and minute."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.inputs import names
from cosim.inputs.cells.times import time_kind
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

_DATE = (
    ("year jahr annee", 1970, 2200),
    ("month monat mois", 1, 12),
    ("day tag jour", 1, 31),
)
_HOUR = ("hour stunde heure", 0, 24)
_MINUTE = ("minute min", 0, 59)
_PART_OF_HOUR = ("interval quarter", 1, 12)
# Times with a dot are told from numbers by so many rows, at least and at most.
_FEWEST_DOTTED = 12
_DOTTED_ROWS = 100
_NO_MOMENT = f"week wochen duration dauer duree length stay park {names.END} {names.PLUG_OUT} {names.LOAD}"


def _without_point(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, r"[.,]0+$", "")


def _whole_numbers(cells: pa.Array) -> Floats:
    """Read cells as whole numbers of up to four digits. Others are NaN."""
    cells = _without_point(cells)
    return np.asarray(pc.if_else(pc.match_substring_regex(cells, r"^\d{1,4}$"), cells, None).cast("float64"))


def _find(table: Table, terms: str, low: int, high: int, place: int | None = None) -> int | None:
    """Find the one column with such a header, or in a table with no header the one at `place`, if its numbers fit."""
    found = []
    for column, header in enumerate(table.headers):
        is_named = bool(set(names.words(header)) & set(terms.split()))
        is_in_place = column == place and header == f"column {column + 1}"
        if (is_named or is_in_place) and not names.mentions(header, _NO_MOMENT):
            numbers = _whole_numbers(table.sample(column))
            if ((numbers >= low) & (numbers <= high)).sum() > 0.95 * len(numbers):
                found.append(column)
    return found[0] if len(found) == 1 else None


def _in_their_place(table: Table, parts: list[int], title: str, cells: list[pa.Array], mark: str) -> Table:
    """Replace the columns `parts` by one, whose cells are those of `cells` joined by `mark`."""
    kept = [at for at in range(len(table.headers)) if at not in parts]
    padded = [pc.utf8_lpad(pc.if_else(pc.equal(part, ""), "?", _without_point(part)), 2, "0") for part in cells]
    return replace(
        table,
        headers=[title, *(table.headers[at] for at in kept)],
        columns=[pc.binary_join_element_wise(*padded, mark), *(table.columns[at] for at in kept)],
        notes=[*table.notes, f"{title!r} is made of {', '.join(repr(table.headers[at]) for at in parts)}"],
        value=None if table.value is None else kept.index(table.value) + 1,
    )


def _has(table: Table, *kinds: str) -> bool:
    """Tell whether the table already has a column with one of those kinds of time."""
    return any(time_kind(table, at) in kinds for at in range(len(table.headers)))


def _with_date(table: Table) -> Table:
    """Join the columns of year, month and day, if the table has them and no date."""
    parts = [at for place, spec in enumerate(_DATE) if (at := _find(table, *spec, place)) is not None]
    if len(set(parts)) < len(_DATE) or _has(table, "date", "stamp"):
        return table
    if table.headers[3:4] == ["column 4"] and _find(table, "", 0, 100, 3):
        table = replace(table, headers=[*table.headers[:3], "period", *table.headers[4:]])
    return _in_their_place(table, parts, "date", [table.columns[at] for at in parts], "-")


def _with_clock(table: Table) -> Table:
    """Join the column of the hour with that of the minute, or of the hour's numbered parts."""
    if (hour := _find(table, *_HOUR)) is None or _has(table, "clock", "stamp"):
        return table
    if (minute := _find(table, *_MINUTE)) not in (None, hour):
        return _in_their_place(table, [hour, minute], "clock", [table.columns[hour], table.columns[minute]], ":")
    if (part := _find(table, *_PART_OF_HOUR)) is None or part == hour:
        return table
    hours = _whole_numbers(table.columns[hour])
    parts = _whole_numbers(table.columns[part])
    if np.nanmax(parts) not in (2, 4, 12) or np.nanmax(hours) > 24:
        return table
    # Markets number the hours and their parts from 1.
    clock = hours - (np.nanmin(hours) > 0), (parts - 1) * 60 / np.nanmax(parts)
    cells = [pa.array(numbers, from_pandas=True).cast("int64").cast("string").fill_null("") for numbers in clock]
    return _in_their_place(table, [hour, part], "start time", cells, ":")


def _with_colons(table: Table) -> Table:
    """Rewrite a column of times such as 00.15, which look like numbers but for their even steps through a day."""
    for column, cells in enumerate(table.columns):
        first = cells[:_DOTTED_ROWS].to_pylist()
        if len(first) < _FEWEST_DOTTED or not all(re.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d", cell) for cell in first):
            continue
        minutes = np.array([60 * int(cell[:-3]) + int(cell[-2:]) for cell in first])
        steps = np.diff(minutes) % 1440
        is_even = np.median(steps) in (5, 10, 15, 30, 60) and (steps == np.median(steps)).mean() > 0.85
        # Whole numbers without a leading zero, such as 1.00, may count periods.
        is_clock = (minutes % 60).any() or any(re.match(r"0\d", cell) for cell in first)
        if is_even and is_clock and np.ptp(minutes) >= 360 and not _has(table, "clock", "stamp"):
            columns = list(table.columns)
            columns[column] = pc.replace_substring(cells, ".", ":")
            return replace(table, columns=columns)
    return table


def joined(table: Table) -> Table:
    """Give the table with its split dates and times joined into one column each."""
    return _with_clock(_with_date(_with_colons(table)))
