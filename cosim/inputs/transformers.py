"""Reads the table of an area's transformers."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs.containers.opening import Source
from cosim.inputs.file_summary import FileSummary
from cosim.inputs.layouts.columns import Columns, MissingColumn
from cosim.inputs.names import TOTAL, mentions, squashed
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats, Ints

MOST_EVS_PER_HOME = 3
EQUIPMENT_COLUMNS = ("evs", "heat_pumps", "batteries")
_SECTION = "transformers"
_NEEDED = ("name", "rating_kva", "homes")
# Each column's lowest and highest value. A rating outside these is in another unit.
_RANGES = {"rating_kva": (5, 100_000), "homes": (0, 50_000), "replacement_cost": (0, 1e12)}
_RANGES |= dict.fromkeys(EQUIPMENT_COLUMNS, (0, 150_000))
_COUNTS = ("homes", *EQUIPMENT_COLUMNS)


@dataclass(frozen=True)
class Transformers:
    """They stand in the order of their names, so that no draw depends on how the file is sorted."""

    names: list[str]
    rating_kva: Floats
    homes: Ints
    equipment: Floats
    """Transformers × `EQUIPMENT_COLUMNS`: what is there today. NaN where the table does not say."""
    replacement_cost: Floats
    """NaN where the table does not say."""
    row: Ints
    """Each one's place in the file."""
    summary: FileSummary


def _numbers(columns: Columns, key: str, column: int) -> Floats:
    table = columns.table
    values = columns.numbers(column).values
    low, high = _RANGES[key]
    is_wrong = ~((values >= low) & (values <= high)) | ((values % 1 != 0) & (key in _COUNTS))
    is_wrong &= table.filled(column) | (key in _NEEDED)
    for row in np.flatnonzero(is_wrong)[:1].tolist():
        what = "a whole number" if key in _COUNTS else "a number"
        raise InputError(
            f"{table.at(row)}: {key} is {table.columns[column][row].as_py()[:40]!r}. "
            f"It should be {what} from {low:,.0f} to {high:,.0f}."
        )
    return values


def _read(table: Table, options: FileOptions, summary: FileSummary) -> tuple[Table, dict[str, Floats], list[str]]:
    keys = {squashed(key): key for key in ("name", *_RANGES)}
    found: dict[str, int] = {}
    for column, header in enumerate(table.headers):
        if key := keys.get(squashed(header.removesuffix(" #2"))):
            if found.setdefault(key, column) != column:
                raise InputError(f"{table.name} has two columns called {key}. Remove one.")
        elif close := difflib.get_close_matches(squashed(header), keys, 1, 0.75):
            summary.warnings.append(f"{table.name}: the column {header!r} is not used. Did you mean {keys[close[0]]}?")
    if lacking := [key for key in _NEEDED if key not in found]:
        raise MissingColumn(
            f"{table.name} has no column {' or '.join(lacking)} among {table.listing()}. "
            f"A table of transformers needs the headers {', '.join(_NEEDED)}."
        )
    summary.warnings += [f"{table.name}: {note}." for note in table.notes]
    columns = Columns(table, _SECTION, options.decimal)
    unstated = np.full(len(table), np.nan)
    values = {key: _numbers(columns, key, found[key]) if key in found else unstated for key in _RANGES}
    for key, most in zip(EQUIPMENT_COLUMNS, (MOST_EVS_PER_HOME, 1, 1), strict=True):
        for row in np.flatnonzero(values[key] > most * values["homes"])[:1].tolist():
            raise InputError(
                f"{table.at(row)}: {values[key][row]:g} {key} are too many for {values['homes'][row]:g} homes, each of "
                f"which has at most {most}. Check both."
            )
    names = table.columns[found["name"]].to_pylist()
    *homes, last_homes = values["homes"]
    if mentions(names[-1], TOTAL) and len(homes) > 1 and last_homes == sum(homes):
        raise InputError(f"{table.at(-1)}: {names[-1]!r} has the homes of all the others. Remove that total.")
    return table, values, names


def read_transformers(sources: Sequence[Source], options: FileOptions) -> Transformers:
    """Read one or several tables of transformers. Every row counts, so a faulty one is refused and not skipped."""
    if options.where:
        raise InputError(f"{_SECTION}.where: every row of that table counts. Remove this key, and the other rows.")
    summary = FileSummary("a table of transformers")
    parts = summary.read_all(sources, options, _SECTION, lambda table: _read(table, options, summary))
    places: dict[str, str] = {}
    for table, _, names in parts:
        for row, name in enumerate(names):
            if not name:
                raise InputError(f"{table.at(row)}: the transformer has no name. Give it one, or remove the row.")
            if name in places:
                raise InputError(f"{table.at(row)}: {name!r} is also in {places[name]}. Give each a name of its own.")
            places[name] = table.at(row)
    all_names = list(places)
    order = np.array(sorted(range(len(all_names)), key=all_names.__getitem__))
    values = {key: np.concatenate([part[key] for _, part, _ in parts])[order] for key in _RANGES}
    if not values["homes"].any():
        raise InputError(f"{summary.names()}: no transformer has any homes. State how many each supplies.")
    return Transformers(
        [all_names[row] for row in order],
        values["rating_kva"],
        values["homes"].astype(np.int64),
        np.column_stack([values[key] for key in EQUIPMENT_COLUMNS]),
        values["replacement_cost"],
        order,
        summary,
    )
