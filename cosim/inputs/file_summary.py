"""What a reader chose, assumed and skipped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY, as_datetime
from cosim.inputs.containers.opening import Source, open_source
from cosim.inputs.layouts.columns import MissingColumn
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

_LINES_KEPT = 20
# A few dates that are further than this from all the others are slips, not data.
_STRAY_GAP = 366 * DAY
_PLACEHOLDER_DATES_END = 2 * 365 * DAY

_Part = TypeVar("_Part")


@dataclass
class FileSummary:
    kind: str
    files: list[dict[str, str]] = field(default_factory=list)
    """Each file's name and SHA-256."""
    rows: int = 0
    choices: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    skipped_lines: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def skip(self, reason: str, rows: NDArray[np.bool_], place: Callable[[int], str]) -> None:
        if rows.any():
            self.skipped[reason] = self.skipped.get(reason, 0) + int(rows.sum())
            lines = self.skipped_lines.setdefault(reason, [])
            lines += [place(int(row)) for row in np.flatnonzero(rows)[: _LINES_KEPT - len(lines)]]

    def names(self) -> str:
        return ", ".join(file["name"] for file in self.files)

    def reasons(self) -> str:
        return "; ".join(
            f"{count:,} × {reason} (first: {self.skipped_lines[reason][0]})" for reason, count in self.skipped.items()
        )

    def in_brief(self) -> list[str]:
        skipped = f"skipped {self.reasons()}" if self.skipped else "none skipped"
        return [*self.choices, *[f"{self.names()}: {self.rows:,} rows, {skipped}"] * bool(self.rows)]

    def read_all(
        self, sources: Sequence[Source], options: FileOptions, section: str, read: Callable[[Table], _Part]
    ) -> list[_Part]:
        """`read` of every table. In an archive or a workbook, tables of another kind are passed over."""
        parts: list[_Part] = []
        for source in sources:
            opened = open_source(source, options, section)
            self.files.append({"name": opened.name, "sha256": opened.sha256})
            refusals = []
            for table in opened.tables:
                try:
                    if not len(table):
                        raise MissingColumn(f"{table.name} has no rows of data.")
                    parts.append(read(table))
                except MissingColumn as refusal:
                    refusals.append((len(table), refusal))
                    self.warnings.append(f"{table.name} was passed over: it does not look like {self.kind}.")
                else:
                    self.rows += len(table)
                    self.choices.append(f"{table.name}: {'; '.join(table.notes)}")
            if len(refusals) == len(opened.tables):
                raise max(refusals, key=lambda refusal: refusal[0])[1]
        return parts


class Places:
    """Where each row of several joined tables came from."""

    def __init__(self, tables: list[Table], rows: list[NDArray[np.int64]]) -> None:
        self._tables = tables
        self.table = np.repeat(np.arange(len(tables)), [len(part) for part in rows])
        self._row = np.concatenate(rows)

    def __call__(self, index: int) -> str:
        return self._tables[self.table[index]].at(self._row[index])


def stray_dates(seconds: Floats, files: str) -> NDArray[np.bool_]:
    """Marks the few times that lie years away from the rest. What remains must be within the limit on span."""
    order = np.argsort(seconds)
    cluster = np.empty(len(seconds), int)
    cluster[order] = np.r_[0, np.cumsum(np.diff(seconds[order]) > _STRAY_GAP)]
    sizes = np.bincount(cluster)
    stray = ((sizes < sizes.max()) & (sizes <= max(2, len(seconds) / 100)))[cluster]
    if seconds.max() > _PLACEHOLDER_DATES_END + _STRAY_GAP:
        placeholders = seconds < _PLACEHOLDER_DATES_END
        stray = placeholders if (stray | placeholders).all() else stray | placeholders
    kept = seconds[~stray]
    if np.ptp(kept) > MAX_SPAN_DAYS * DAY:
        raise InputError(
            f"{files}: the dates run from {as_datetime(kept.min())} to {as_datetime(kept.max())}; the limit is "
            f"{MAX_SPAN_DAYS // 366} years. Mend the wrong dates, or export a shorter period."
        )
    return stray
