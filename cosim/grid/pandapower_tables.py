"""The tables of a pandapower file, as plain data. No module or class that the file names is ever looked up."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.grid.network import GridFault, names_or_indices
from cosim.system.arrays import Floats, Ints


@dataclass(frozen=True)
class ElementTable:
    """One of pandapower's tables, such as `line`. Its methods give checked columns, and name a faulty row."""

    kind: str
    index: list[Any]
    columns: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.index)

    def cells(self, column: str) -> np.ndarray:
        """Return a column as it stands. A missing column is all None."""
        return np.fromiter(self.columns.get(column, [None] * len(self)), object, len(self))

    def names(self) -> np.ndarray:
        """Return each element's name, or its index where the name is missing or repeats."""
        return names_or_indices(list(self.cells("name")), self.index)

    def in_service(self) -> np.ndarray:
        """Return whether each element is in service."""
        return self.flags("in_service", True)

    def refuse(self, rows: np.ndarray, cause: str, advice: str = "Mend it in pandapower") -> None:
        """Raise a `GridFault` that names the first of the marked rows, if any is marked."""
        if not rows.any():
            return
        element = f"{self.kind} {self.index[int(rows.argmax())]}"
        if rows.sum() > 1:
            element += f" (and {rows.sum() - 1:,} more)"
        raise GridFault(f"{element}: {cause}. {advice}.")

    def numbers(self, column: str, default: float | Floats | None = None) -> Floats:
        """Return a column of numbers. Empty cells take the default, and are refused if there is none."""
        cells = self.cells(column)
        self.refuse(np.array([isinstance(cell, str | list | dict) for cell in cells], bool), f"{column} is no number")
        values = np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], float)
        if default is None:
            self.refuse(~np.isfinite(values), f"{column} is missing")
            return values
        return np.where(np.isnan(values), default, values)

    def positive(self, column: str, default: float | Floats | None = None) -> Floats:
        """Return a column of numbers that must be above zero."""
        values = self.numbers(column, default)
        self.refuse(~(values > 0), f"{column} should be above 0")
        return values

    def flags(self, column: str, default: bool) -> np.ndarray:
        """Return a column of true or false."""
        return self.numbers(column, float(default)) != 0

    def rows_in(self, column: str, other: "ElementTable", among: np.ndarray | bool = True) -> Ints:
        """Return the positions in `other` that a column refers to. Only the rows marked in `among` must have one."""
        position = {index: row for row, index in enumerate(other.index)}
        rows = np.array([position.get(cell, -1) for cell in self.numbers(column)], np.int64)
        self.refuse((rows < 0) & among, f"its {column} is no {other.kind} of the file")
        return rows


def element_tables(net: dict[str, Any]) -> dict[str, ElementTable]:
    """Return the file's tables by name, without the empty ones and those of results."""
    tables = {}
    for kind, entry in net.items():
        is_table = isinstance(entry, dict) and "DataFrame" in str(entry.get("_class"))
        if not is_table or kind.startswith(("res_", "_")):
            continue
        frame = json.loads(entry["_object"]) if isinstance(entry["_object"], str) else entry["_object"]
        if not frame["data"]:
            continue
        if len(set(frame["index"])) != len(frame["data"]):
            raise GridFault(f"the index of the table {kind} repeats. Number its rows anew in pandapower.")
        columns = [list(cells) for cells in zip(*frame["data"], strict=True)]
        tables[kind] = ElementTable(kind, list(frame["index"]), dict(zip(frame["columns"], columns, strict=True)))
    return tables
