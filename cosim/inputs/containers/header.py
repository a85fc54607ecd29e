"""Finds the header among the first rows of a text file or a sheet."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.containers.wide import run_of_times

Row = tuple[int, Sequence[str]]

_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'’+eETZ-]*|.*\d:\d\d(?!\)).*")
_DATE = re.compile(r"\d{8}|\d[-./]\d\d?[-./]\d|\d:\d\d")


class Header(NamedTuple):
    """A table's column titles, and what stands above and beside them."""

    titles: list[str]
    above: list[Row]
    body_from: int
    """The place, among the rows that it was found in, of the first row of data."""
    notes_from: int | None = None
    """The first column of notes that stand beside the table."""


def is_value(cell: str) -> bool:
    """Tell whether a cell looks like a number or a time, and so is no header."""
    return len(cell) < 120 and _VALUE.fullmatch(cell.strip()) is not None


def score(cells: Sequence[str]) -> tuple[int, int]:
    """Count a row's known headers and its filled cells. The first is -1 for a row that cannot be a header."""
    filled = [cell[:200] for cell in cells if cell.strip()]
    if len(filled) < 2 or any(map(is_value, filled)):
        return -1, 0
    return sum(names.mentions(cell, names.HEADER) for cell in filled), len(filled)


def _is_units_row(cells: Sequence[str]) -> bool:
    """Tell whether a row holds only the units of the headers above it."""
    filled = [cell for cell in cells if cell.strip()]
    kinds = (units.LOAD, units.TEMPERATURE, units.IRRADIANCE)
    has_unit = any(kind.find(cell[:200]) for cell in filled for kind in kinds)
    return has_unit and not any(re.search(r"(?<!m)\d", cell) for cell in filled)


def _has_data_below(head: list[Row], at: int, width: int, rows: int) -> bool:
    """Tell whether that many rows of data follow the row `at`."""
    below = head[at + 1 : at + 1 + rows]
    return len(below) == rows and all(sum(map(is_value, cells[:width])) >= 2 for _, cells in below)


def _beside_notes(head: list[Row]) -> Header | None:
    """Find a header that has notes with numbers to its right."""
    for at, (_, cells) in enumerate(head):
        width = next((place for place, cell in enumerate(cells) if is_value(cell)), 0)
        if score(cells[:width])[0] >= 2 and _has_data_below(head, at, width, 1):
            return Header([cell.strip() for cell in cells], head[:at], at + 1, width)
    return None


def _above_the_dates(head: list[Row], at: int) -> int:
    """Give the header of the first dated rows, if the row `at` is a comment or heads a short table without dates."""
    dated = [sum(map(is_value, cells)) >= 2 and any(_DATE.search(cell[:40]) for cell in cells) for _, cells in head]
    first = next((row for row in range(1, len(head) - 1) if dated[row] and dated[row + 1]), 0)
    width = len(head[first][1])
    fitting = [
        row for row in (first - 2, first - 1) if row >= 0 and score(head[row][1])[0] >= 0 and len(head[row][1]) == width
    ]
    if first - 1 not in fitting:
        return at
    real = fitting[0] if _is_units_row(head[first - 1][1]) else first - 1
    if at >= real:
        return at
    between = range(at + 1, real)
    has_own_rows = any(is_value(cell) for row in between for cell in head[row][1])
    is_comment = head[at][1][0].startswith("#") or len(head[at][1]) != width
    return real if is_comment or has_own_rows else at


def find_header(head: list[Row]) -> Header:
    """Choose the row that is most like a header. If there is none, the columns are numbered."""
    scores = [score(cells) for _, cells in head]
    at = scores.index(max(scores))
    for place, (_, cells) in enumerate(head):
        if place + 1 < len(head) and run_of_times(cells):
            return Header([cell.strip() for cell in cells], head[:place], place + 1)
    # A later block may have the richer header.
    at = next((i for i in range(at) if scores[i][0] >= 2 and _has_data_below(head, i, len(head[i][1]), 3)), at)
    # One row of details about the meter may stand under a wide header of its own, above the real one.
    if at + 3 < len(head) and scores[at + 1][0] < 0:
        known, filled = scores[at + 2]
        if 0 < known == filled < scores[at][1] / 2:
            at += 2
    at = _above_the_dates(head, at)
    if scores[at][0] < 1 and (beside := _beside_notes(head)):
        return beside
    if scores[at][0] < 0:
        return Header([f"column {i + 1}" for i in range(max(len(cells) for _, cells in head))], [], 0)
    titles = [cell.strip() for cell in head[at][1]]
    above = head[:at]
    below = head[at + 1 :]
    if above and len(set(titles)) < len(titles) and len(above[-1][1]) == len(titles) and _is_units_row(titles):
        with_units = [f"{title} {unit}".strip() for title, unit in zip(above[-1][1], titles, strict=True)]
        return Header(with_units, above[:-1], at + 1)
    if below and _is_units_row(below[0][1]):
        pairs = itertools.zip_longest(titles, below[0][1], fillvalue="")
        return Header([f"{title} {unit}".strip() for title, unit in pairs], above, at + 2)
    return Header(titles, above, at + 1)
