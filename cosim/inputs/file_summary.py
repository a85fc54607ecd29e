"""Records what a reader chose, assumed and skipped."""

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
_NOTABLE_LOSS = 0.1
# A few dates that are further than this from all the others are slips, not data.
_STRAY_GAP = 366 * DAY
# So are one or two at either end that are further than this, and than ten times any other gap.
_MONTHS_OFF = 60 * DAY
_STRAY = "stray date, years from the rest", "stray date, months from the rest"
_PLACEHOLDER_DATES_END = 2 * 365 * DAY

_Part = TypeVar("_Part")


@dataclass
class FileSummary:
    """What was read from the files of one input, what was skipped, and what looks wrong."""

    kind: str
    files: list[dict[str, str]] = field(default_factory=list)
    """Each file's name and SHA-256."""
    rows: int = 0
    choices: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    skipped_lines: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def skip(self, reason: str, rows: NDArray[np.bool_], place: Callable[[int], str]) -> None:
        """Count the marked rows as skipped, and keep the places of the first few."""
        if rows.any():
            self.skipped[reason] = self.skipped.get(reason, 0) + int(rows.sum())
            lines = self.skipped_lines.setdefault(reason, [])
            lines += [place(int(row)) for row in np.flatnonzero(rows)[: _LINES_KEPT - len(lines)]]

    def names(self) -> str:
        """List the files' names for a message."""
        return ", ".join(file["name"] for file in self.files)

    def reasons(self) -> str:
        """Say how many rows were skipped for each reason, and where the first is."""
        return "; ".join(
            f"{count:,} × {reason} (first: {self.skipped_lines[reason][0]})" for reason, count in self.skipped.items()
        )

    def warn_of_loss(self, share: float) -> None:
        """Warn if the share of the rows that were skipped is large."""
        if share > _NOTABLE_LOSS:
            self.warnings.append(f"{self.names()}: {share:.0%} of the rows are skipped: {self.reasons()}")

    def conclude(self) -> None:
        """Warn of stray dates, and drop the warnings that were given twice."""
        for reason in (reason for reason in _STRAY if reason in self.skipped):
            self.warnings.append(f"{'; '.join(self.skipped_lines[reason][:5])}: skipped as a {reason}. Check it.")
        self.warnings[:] = dict.fromkeys(self.warnings)

    def in_brief(self) -> list[str]:
        """List the choices and the skipped rows as lines for a log."""
        if not self.rows:
            return list(self.choices)
        skipped = f"skipped {self.reasons()}" if self.skipped else "none skipped"
        rows = "1 row" if self.rows == 1 else f"{self.rows:,} rows"
        return [*self.choices, f"{self.names()}: {rows}, {skipped}"]

    def add_choices(self, channels: list[Table]) -> None:
        """Record how one table was read, from the notes on each of its channels."""
        notes = dict.fromkeys(note for channel in channels for note in channel.notes)
        self.choices.append(f"{channels[0].name}: {'; '.join(notes)}")

    def read_all(
        self, sources: Sequence[Source], options: FileOptions, section: str, read: Callable[[Table], _Part]
    ) -> list[_Part]:
        """Open the sources and `read` each table. In an archive or a workbook, other kinds are passed over."""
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
            if len(refusals) == len(opened.tables):
                raise max(refusals, key=lambda refusal: refusal[0])[1]
        return parts


class Places:
    """Where each row of several joined tables came from."""

    def __init__(self, tables: list[Table]) -> None:
        self._tables = tables
        self.table = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        self._row = np.concatenate([np.arange(len(table)) for table in tables])

    def __call__(self, index: int) -> str:
        """Name the file and line of a joined row."""
        return self._tables[self.table[index]].at(self._row[index])


def stray_dates(seconds: Floats, files: str) -> dict[str, NDArray[np.bool_]]:
    """Mark, by reason, the few times that lie far from the rest. Refuse a rest that spans too many years."""
    ordered = np.sort(seconds)
    gaps = np.diff(ordered)
    cluster = np.searchsorted(ordered[1:][gaps > _STRAY_GAP], seconds, "right")
    sizes = np.bincount(cluster)
    stray = ((sizes < sizes.max()) & (sizes <= max(2, len(seconds) / 100)))[cluster]
    months_off = np.zeros(len(seconds), bool)
    few = min(max(2, len(seconds) // 1000), len(seconds) // 6)
    if few and gaps.max(initial=0) > _MONTHS_OFF:
        wide = gaps > max(_MONTHS_OFF, 10 * gaps[few:-few].max())
        early = np.flatnonzero(wide[:few])
        late = np.flatnonzero(wide[-few:]) + len(gaps) - few
        months_off = (seconds <= ordered[early].max(initial=-np.inf)) | (seconds > ordered[late].min(initial=np.inf))
    if seconds.max() > _PLACEHOLDER_DATES_END + _STRAY_GAP:
        placeholders = seconds < _PLACEHOLDER_DATES_END
        stray = placeholders if (stray | placeholders).all() else stray | placeholders
    kept = seconds[~stray]
    if np.ptp(kept) > MAX_SPAN_DAYS * DAY:
        raise InputError(
            f"{files}: the dates run from {as_datetime(kept.min())} to {as_datetime(kept.max())}; the limit is "
            f"{MAX_SPAN_DAYS // 366} years. Mend the wrong dates, or export a shorter period."
        )
    return dict(zip(_STRAY, (stray, months_off & ~stray), strict=True))
