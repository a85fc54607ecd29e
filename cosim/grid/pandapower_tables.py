"""The tables of a pandapower file, as plain data. No module or class that the file names is ever looked up."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.grid.network import GridFault, names_or_indices
from cosim.system.arrays import Floats, Ints


@dataclass(frozen=True)
class ElementTable:
    kind: str
    index: list[Any]
    columns: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.index)

    def cells(self, column: str) -> np.ndarray:
        return np.fromiter(self.columns.get(column, [None] * len(self)), object, len(self))

    def names(self) -> np.ndarray:
        return names_or_indices(list(self.cells("name")), self.index)

    def refuse(self, rows: np.ndarray, cause: str, advice: str = "Mend it in pandapower") -> None:
        if rows.any():
            more = f" (and {rows.sum() - 1:,} more)" * bool(rows.sum() > 1)
            raise GridFault(f"{self.kind} {self.index[int(rows.argmax())]}{more}: {cause}. {advice}.")

    def numbers(self, column: str, default: float | Floats | None = None) -> Floats:
        cells = self.cells(column)
        known = np.array([isinstance(cell, int | float) and cell == cell for cell in cells], bool)
        self.refuse(np.array([isinstance(cell, str | list | dict) for cell in cells], bool), f"{column} is no number")
        values = np.where(known, cells, np.nan).astype(float)
        if default is None:
            self.refuse(~np.isfinite(values), f"{column} is missing")
            return values
        return np.where(known, values, default)

    def positive(self, column: str, default: float | Floats | None = None) -> Floats:
        values = self.numbers(column, default)
        self.refuse(~(values > 0), f"{column} should be above 0")
        return values

    def flags(self, column: str, default: bool) -> np.ndarray:
        return self.numbers(column, float(default)) != 0

    def rows_in(self, column: str, other: "ElementTable", among: np.ndarray | bool = True) -> Ints:
        """The positions in `other` that a column refers to."""
        position = {index: row for row, index in enumerate(other.index)}
        rows = np.array([position.get(cell, -1) for cell in self.numbers(column)], np.int64)
        self.refuse((rows < 0) & among, f"its {column} is no {other.kind} of the file")
        return rows


def element_tables(net: dict[str, Any]) -> dict[str, ElementTable]:
    """All that have rows, results apart."""
    tables = {}
    for kind, entry in net.items():
        if isinstance(entry, dict) and "DataFrame" in str(entry.get("_class")) and not kind.startswith(("res_", "_")):
            split = json.loads(entry["_object"]) if isinstance(entry["_object"], str) else entry["_object"]
            if split["data"]:
                columns = dict(zip(split["columns"], map(list, zip(*split["data"], strict=True)), strict=True))
                tables[kind] = ElementTable(kind, list(split["index"]), columns)
                if len(set(split["index"])) != len(split["data"]):
                    raise GridFault(f"the index of the table {kind} repeats. Number its rows anew in pandapower.")
    return tables
