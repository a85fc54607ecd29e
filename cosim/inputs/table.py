"""A file's contents as named columns of text, whatever its container."""

import difflib
from dataclasses import dataclass, field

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


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Export a shorter period.")


def from_columns(
    name: str, headers: list[str], columns: list[pa.Array], row_word: str, lines: NDArray[np.int64] | None = None
) -> Table:
    # Spreadsheets protect text as ="text".
    trimmed = [pc.utf8_trim(pc.fill_null(column, ""), " \t\r\n\xa0\u202f\u200b\ufeff\"='") for column in columns]
    blanked = [pc.if_else(pc.is_in(pc.ascii_lower(column), _EMPTY), "", column) for column in trimmed]
    if lines is None:
        lines = np.arange(1, (len(columns[0]) if columns else 0) + 1)
    return Table(name, headers, blanked, lines, row_word)
