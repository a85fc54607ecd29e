"""A file's contents as named columns of text, whatever its container."""

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names, units
from cosim.inputs.limits import MAX_COLUMNS, MAX_ROWS

Row = tuple[int, Sequence[str]]

_EMPTY = pa.array(["na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "n/e", "k.a."])
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'’+eETZ-]*|.*\d:\d\d(?!\)).*")
_HEADER_WITHIN = 50
_SAMPLE = 300
_CHUNK = 20_000


@dataclass
class Table:
    name: str
    headers: list[str]
    columns: list[pa.Array]
    """Trimmed text, empty where the file has no value."""
    lines: NDArray[np.int64]
    row_word: str = "line"
    remarks: str = ""
    """Whatever stands outside the table, where a unit or a zone may be named."""
    points_are_decimal: bool = False
    commas_are_decimal: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def sample(self, column: int) -> pa.Array:
        """Filled cells from all over the column."""
        filled = self.columns[column].filter(pc.not_equal(self.columns[column], ""))
        return filled.take(np.unique(np.linspace(0, len(filled) - 1, min(_SAMPLE, len(filled)), dtype=int)))

    def at(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def listing(self) -> str:
        return ", ".join(repr(header[:60]) for header in self.headers[:40])

    def find(self, header: str, setting: str) -> int:
        for same in (str, names.squashed):
            for column, own in enumerate(self.headers):
                if same(own) == same(header):
                    return column
        close = difflib.get_close_matches(header, self.headers, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Its columns are {self.listing()}."
        raise InputError(f"{self.name}: {setting} names the column {header!r}, which is not there. {advice}")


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


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Export a shorter period.")


def _fit(cells: Sequence[str], width: int, place: str) -> Sequence[str]:
    if "".join(cells[width:]).strip():
        raise InputError(
            f"{place}: {len(cells)} cells under a header of {width}. "
            "If a cell holds the delimiter, as a decimal comma may, put it in quotes."
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def from_columns(
    name: str, headers: list[str], columns: list[pa.Array], row_word: str, lines: NDArray[np.int64] | None = None
) -> Table:
    # Spreadsheets protect text as ="text".
    trimmed = [pc.utf8_trim(pc.fill_null(column, ""), " \t\r\n\xa0\u202f\u200b\ufeff\"='") for column in columns]
    blanked = [pc.if_else(pc.is_in(pc.ascii_lower(column), _EMPTY), "", column) for column in trimmed]
    if lines is None:
        lines = np.arange(1, (len(columns[0]) if columns else 0) + 1)
    return Table(name, headers, blanked, lines, row_word)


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
