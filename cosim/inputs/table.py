"""Holds a file's contents as named columns of text, whatever its container."""

import difflib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.limits import MAX_ROWS

_EMPTY = pa.array(["na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "n/e", "k.a."])
_SAMPLE = 300


@dataclass
class Table:
    """Named columns of text, with each row's line in the file and the notes on how it was read."""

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
    value: int | None = None
    """The column of the prices or loads, where the container knows it."""
    blocks: int = 1
    """How many blocks with a header of their own its file has."""
    legend: dict[str, str] = field(default_factory=dict)
    """What the file says outside the table, by name: a header's meaning, or a detail such as the currency."""
    time_zone: str | None = None
    """The zone of times without an offset, where the kind of file settles it."""
    is_typical_year: bool = False
    """Whether the kind of file says that its dates stand for those of any year."""
    flagged: dict[int, NDArray[np.bool_]] = field(default_factory=dict)
    """By column, the cells that were emptied because the file flags them as bad."""
    _samples: dict[int, pa.Array] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    def sample(self, column: int) -> pa.Array:
        """Give a few hundred filled cells from all over a column."""
        if column not in self._samples:
            filled = np.flatnonzero(self.filled(column))
            places = np.unique(np.linspace(0, len(filled) - 1, min(_SAMPLE, len(filled)), dtype=int))
            self._samples[column] = self.columns[column].take(filled[places])
        return self._samples[column]

    def filled(self, column: int) -> NDArray[np.bool_]:
        """Mark the rows in which a column has a value."""
        return np.asarray(pc.binary_length(self.columns[column]).to_numpy() > 0)

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Table":
        """Make a table of those rows, given as numbers or as marks."""
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = [column.take(index) for column in self.columns]
        flagged = {column: marks[index] for column, marks in self.flagged.items()}
        return replace(self, columns=columns, lines=self.lines[index], notes=list(self.notes), flagged=flagged)

    def with_columns(self, columns: Sequence[int]) -> "Table":
        """Make a table of those columns."""
        headers = [self.headers[column] for column in columns]
        cells = [self.columns[column] for column in columns]
        return replace(self, headers=headers, columns=cells, notes=list(self.notes), value=None, flagged={})

    def at(self, row: int) -> str:
        """Name the file and line of a row."""
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def listing(self) -> str:
        """List the headers for a message."""
        return ", ".join(repr(header[:60]) for header in self.headers[:40])

    def find(self, header: str, setting: str) -> int:
        """Find the column that a setting names, exactly or else whatever the case and spacing."""
        for spelling in (str, names.squashed):
            for column, candidate in enumerate(self.headers):
                if spelling(candidate) == spelling(header):
                    return column
        close = difflib.get_close_matches(header, self.headers, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Its columns are {self.listing()}."
        raise InputError(f"{self.name}: {setting} names the column {header!r}, which is not there. {advice}")


def check_rows(name: str, rows: int) -> None:
    """Refuse a file with more rows than the limit."""
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Export a shorter period.")


def in_digits(cells: pa.Array) -> NDArray[np.bool_]:
    """Mark the cells that begin with a digit or a minus, and end with a digit. Those need no closer look."""
    _, offsets, data = cells.buffers()
    if data is None or not data.size:
        return np.zeros(len(cells), bool)
    edges = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells) + 1]
    text = np.frombuffer(data, np.uint8)
    first = text.take(edges[:-1], mode="clip")
    last = text.take(edges[1:] - 1, mode="clip")
    # Bytes wrap around below zero, so one comparison finds the digits.
    begins_so = (first - ord("0") < 10) | (first == ord("-"))
    return np.asarray((edges[1:] > edges[:-1]) & begins_so & (last - ord("0") < 10))


def _cleaned(cells: pa.Array) -> pa.Array:
    """Strip spaces and quotes, and empty the cells that only say that there is no value."""
    if in_digits(cells).all():
        return cells
    # Spreadsheets protect text as ="text".
    trimmed = pc.utf8_trim(cells, " \t\r\n\xa0\u202f\u200b\ufeff\"='")
    return pc.if_else(pc.is_in(pc.ascii_lower(trimmed), _EMPTY), "", trimmed)


def from_columns(
    name: str, headers: list[str], columns: list[pa.Array], row_word: str, lines: NDArray[np.int64] | None = None
) -> Table:
    """Make a table of cleaned cells. Without `lines`, the rows count from 1."""
    blanked = [_cleaned(pc.fill_null(column, "") if column.null_count else column) for column in columns]
    if lines is None:
        lines = np.arange(1, (len(columns[0]) if columns else 0) + 1)
    return Table(name, _distinct(headers), blanked, lines, row_word)


def from_records(
    name: str,
    headers: list[str],
    records: Sequence[Sequence[str]],
    row_word: str,
    lines: NDArray[np.int64] | None = None,
) -> Table:
    """Make a table of rows of text, of which there may be none."""
    columns = [pa.array([record[at] for record in records], pa.string()) for at in range(len(headers))]
    return from_columns(name, headers, columns, row_word, lines)


def _distinct(headers: list[str]) -> list[str]:
    """Number the headers that come more than once, so that a setting can name each."""
    counts: Counter[str] = Counter()
    named = []
    for header in headers:
        counts[header] += 1
        named.append(header if counts[header] == 1 or not header else f"{header} #{counts[header]}")
    return named
