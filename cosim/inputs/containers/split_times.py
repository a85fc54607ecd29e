"""Tables that spread a time over columns of numbers: year, month and day, or hour and minute. They are joined."""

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
_NO_MOMENT = f"week wochen duration dauer duree length stay park {names.END} {names.PLUG_OUT} {names.LOAD}"


def _without_point(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, r"[.,]0+$", "")


def _whole_numbers(cells: pa.Array) -> Floats:
    cells = _without_point(cells)
    return np.asarray(pc.if_else(pc.match_substring_regex(cells, r"^\d{1,4}$"), cells, None).cast("float64"))


def _find(table: Table, terms: str, low: int, high: int, place: int | None = None) -> int | None:
    """The one column with such a header, or in a table with no header the one at `place`, if its numbers fit."""
    named = {
        at: _whole_numbers(table.sample(at))
        for at, header in enumerate(table.headers)
        if set(names.words(header)) & set(terms.split()) or (at == place and header == f"column {at + 1}")
        if not names.mentions(header, _NO_MOMENT)
    }
    found = [at for at, own in named.items() if ((own >= low) & (own <= high)).sum() > 0.95 * len(own)]
    return found[0] if len(found) == 1 else None


def _in_their_place(table: Table, parts: list[int], title: str, cells: list[pa.Array], mark: str) -> Table:
    kept = [at for at in range(len(table.headers)) if at not in parts]
    return replace(
        table,
        headers=[title, *(table.headers[at] for at in kept)],
        columns=[
            pc.binary_join_element_wise(
                *(pc.utf8_lpad(pc.if_else(pc.equal(own, ""), "?", _without_point(own)), 2, "0") for own in cells), mark
            ),
            *(table.columns[at] for at in kept),
        ],
        notes=[*table.notes, f"{title!r} is made of {', '.join(repr(table.headers[at]) for at in parts)}"],
        value=None if table.value is None else kept.index(table.value) + 1,
    )


def _has(table: Table, *kinds: str) -> bool:
    return any(time_kind(table, at) in kinds for at in range(len(table.headers)))


def _with_date(table: Table) -> Table:
    parts = [at for place, own in enumerate(_DATE) if (at := _find(table, *own, place)) is not None]
    if len(set(parts)) < len(_DATE) or _has(table, "date", "stamp"):
        return table
    if table.headers[3:4] == ["column 4"] and _find(table, "", 0, 100, 3):
        table = replace(table, headers=[*table.headers[:3], "period", *table.headers[4:]])
    return _in_their_place(table, parts, "date", [table.columns[at] for at in parts], "-")


def _with_clock(table: Table) -> Table:
    if (hour := _find(table, *_HOUR)) is None or _has(table, "clock", "stamp"):
        return table
    if (minute := _find(table, *_MINUTE)) not in (None, hour):
        return _in_their_place(table, [hour, minute], "clock", [table.columns[hour], table.columns[minute]], ":")
    if (part := _find(table, *_PART_OF_HOUR)) is None or part == hour:
        return table
    hours, parts = _whole_numbers(table.columns[hour]), _whole_numbers(table.columns[part])
    if np.nanmax(parts) not in (2, 4, 12) or np.nanmax(hours) > 24:
        return table
    # Markets number the hours and their parts from 1.
    clock = hours - (np.nanmin(hours) > 0), (parts - 1) * 60 / np.nanmax(parts)
    cells = [pa.array(own, from_pandas=True).cast("int64").cast("string").fill_null("") for own in clock]
    return _in_their_place(table, [hour, part], "start time", cells, ":")


def joined(table: Table) -> Table:
    return _with_clock(_with_date(table))
