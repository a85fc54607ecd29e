"""Finds the table among the rows of a text file or a sheet: its header, its body and what is not data."""

import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.limits import MAX_COLUMNS
from cosim.inputs.table import Table, check_rows, from_columns

Row = tuple[int, Sequence[str]]

_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'’+eETZ-]*|.*\d:\d\d(?!\)).*")
_HEADER_WITHIN = 50
_CHUNK = 20_000


def _is_value(cell: str) -> bool:
    return len(cell) < 100 and _VALUE.fullmatch(cell.strip()) is not None


def _header_score(cells: Sequence[str]) -> tuple[int, int]:
    filled = [cell[:200] for cell in cells if cell.strip()]
    if len(filled) < 2 or any(map(_is_value, filled)):
        return -1, 0
    return sum(names.mentions(cell, names.HEADER) for cell in filled), len(filled)


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    has_unit = any(units.LOAD.find(cell[:200]) for cell in filled)
    return has_unit and not any(re.search(r"\d", cell) for cell in filled)


def from_rows(name: str, rows: Iterable[Row], row_word: str) -> Table:
    """Find the header among the first rows, and gather the rows below it."""
    rows = (row for row in rows if "".join(row[1]).strip())
    head = list(itertools.islice(rows, _HEADER_WITHIN))
    if not head:
        raise InputError(f"{name} is empty.")
    if (widest := max(len(cells) for _, cells in head)) > MAX_COLUMNS:
        raise InputError(f"{name} has {widest:,} columns; the limit is {MAX_COLUMNS:,}. Export fewer.")
    scores = [_header_score(cells) for _, cells in head]
    at = scores.index(max(scores))
    # One row of details about the meter may stand under a wide header of its own, above the real one.
    if at + 3 < len(head) and scores[at + 1][0] < 0 < scores[at + 2][0] == scores[at + 2][1] < scores[at][1] / 2:
        at += 2
    if scores[at][0] < 0:
        headers, above, below = [f"column {i + 1}" for i in range(widest)], [], head
    else:
        headers, above, below = [cell.strip() for cell in head[at][1]], head[:at], head[at + 1 :]
        if above and len(set(headers)) < len(headers) and len(above[-1][1]) == len(headers) and _is_units_row(headers):
            headers = [f"{title} {unit}".strip() for title, unit in zip(above.pop()[1], headers, strict=True)]
        elif below and _is_units_row(below[0][1]):
            pairs = itertools.zip_longest(headers, below.pop(0)[1], fillvalue="")
            headers = [f"{header} {unit}".strip() for header, unit in pairs]
    width, lines = len(headers), []
    parts: list[list[pa.Array]] = [[] for _ in headers]
    rows = itertools.chain(below, rows)
    while chunk := list(itertools.islice(rows, _CHUNK)):
        cells = [row if len(row) == width else _fit(row, width, f"{name}, {row_word} {n}") for n, row in chunk]
        for part, column in zip(parts, zip(*cells, strict=True), strict=True):
            part.append(pa.array(column, pa.string()))
        lines.append(np.array([number for number, _ in chunk]))
        check_rows(name, len(lines) * _CHUNK - _CHUNK + len(chunk))
    columns = [pa.chunked_array(part, pa.string()).combine_chunks() for part in parts]
    table = from_columns(name, headers, columns, row_word, np.concatenate(lines) if lines else None)
    table.remarks = " ".join(" ".join(cells) for _, cells in above)[:2000]
    _drop_non_data(table)
    return table


def _fit(cells: Sequence[str], width: int, place: str) -> Sequence[str]:
    if "".join(cells[width:]).strip():
        raise InputError(
            f"{place}: {len(cells)} cells under a header of {width}. "
            "If a cell holds the delimiter, as a decimal comma may, put it in quotes."
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def _drop_non_data(table: Table) -> None:
    """Headers repeated by joining exports, and totals or remarks at the foot."""
    keep = np.zeros(len(table), bool)
    for header, column in zip(table.headers[:2], table.columns, strict=False):
        keep |= pc.not_equal(column, header).to_numpy(zero_copy_only=False)
    for row in range(len(table) - 1, max(len(table) - 6, -1), -1):
        filled = [text for column in table.columns if (text := column[row].as_py())]
        if filled and (_is_value(filled[0]) or (len(filled) > 1 and not names.mentions(filled[0], names.TOTAL))):
            break
        if sum(":" in text for text in filled) > 1:
            break
        keep[row] = False
        table.notes.append(f"{table.row_word} {table.lines[row]} is a total or a remark, not data")
    if not keep.all():
        table.columns, table.lines = [column.filter(keep) for column in table.columns], table.lines[keep]
