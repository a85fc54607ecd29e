"""Keeps the rows that the user picks, and splits those of a series into channels."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.options import LoadOptions, PriceOptions, SeriesOptions
from cosim.inputs.questions import Question
from cosim.inputs.table import Table
from cosim.system.arrays import Ints

# The hour that the clock repeats is less than this share of a day's rows.
_MANY_REPEATS = 0.05
_NO_LABEL = f"{names.TIME_ZONE} dst offset status quality qualit flag"
_NOT_ACTIVE = "neutral reactive reactief capaciti inducti blind kvar varh kvah voltage spannung tension"

Where = dict[str, list[str]]


def picked(table: Table, where: Where | None, section: str) -> Table:
    """Keep the rows that the setting `where` asks for."""
    for header, values in (where or {}).items():
        cells = table.columns[table.find(header, f"{section}.where")]
        known = cells.unique().to_pylist()
        if lacking := [value for value in values if value not in known]:
            held = ", ".join(repr(text[:60]) for text in known[:20])
            raise InputError(f"{table.name}: {section}.where asks for {lacking[0]!r}, but {header!r} holds {held}.")
        before = len(table)
        table = table.take(pc.is_in(cells, pa.array(values)).to_numpy(zero_copy_only=False))
        table.notes.append(f"the {len(table):,} of {before:,} rows in which {header!r} is {' or '.join(values)}")
    return table


def _codes(table: Table, columns: list[int]) -> Ints:
    """Give each row a number, which is the same for rows that agree in those columns."""
    codes = np.zeros(len(table), np.int64)
    for column in columns:
        encoded = table.columns[column].dictionary_encode()
        codes = pd.factorize(codes * len(encoded.dictionary) + encoded.indices.to_numpy())[0]
    return codes


def _label_columns(columns: Columns, times: list[int], values: list[int]) -> list[int]:
    """Find the columns that tell apart the rows of one time, and one that marks feed-in."""
    table = columns.table
    found: list[int] = []
    others = [
        column
        for column, header in enumerate(table.headers)
        if column not in (*times, *values, *columns.time_kinds) and not names.mentions(header, _NO_LABEL)
    ]
    channels = [column for column in others if names.mentions(table.headers[column], names.CHANNEL)]
    others.sort(key=lambda column: (column not in channels, column in columns.numeric))
    # Add the column that leaves the fewest rows alike, until few are or no column helps.
    while others:
        keys = _codes(table, times + found)
        repeats = len(table) - keys.max() - 1
        if repeats <= _MANY_REPEATS * len(table):
            break
        most_labels = 2 * np.bincount(keys).max()
        repeats_left = {
            column: len(table) - _codes(table, [*times, *found, column]).max() - 1
            for column in others
            if column not in found and len(table.columns[column].unique()) <= most_labels
        }
        if not repeats_left or min(repeats_left.values()) > 0.9 * repeats:
            break
        found.append(min(repeats_left, key=repeats_left.__getitem__))
    for column in others:
        is_further_channel = column in channels and column not in found
        if is_further_channel and any(map(names.feeds_in, table.columns[column].unique().to_pylist()[:50])):
            return [*found, column]
    return found


def _are_channels(labels: list[str]) -> bool:
    """Tell whether labels are one meter's directions and registers, and so add up."""
    kinds = [(names.feeds_in(label, beside=labels), names.register_of(label)[0]) for label in labels]
    return len(set(kinds)) == len(kinds)


def _is_unwanted(label: str, options: SeriesOptions) -> bool:
    """Tell whether rows are beside the point: a price for feed-in, or a meter's reactive power or voltage."""
    if isinstance(options, PriceOptions):
        return names.feeds_in(label)
    return isinstance(options, LoadOptions) and names.mentions(label, _NOT_ACTIVE)


def _nearest_to_kw(labels: list[str]) -> list[str]:
    """Leave out the labels of amps, kVA and the like beside one that is named a load, and those of amps beside kVA."""
    kinds = {
        label: units.APPARENT if names.mentions(label, "apparent schein") else units.metered_kind(label, labels)
        for label in labels
    }
    active = [label for label in labels if kinds[label] in (units.LOAD, None)]
    if any(names.mentions(label, names.LOAD) for label in active):
        return active
    nearest = units.APPARENT if units.APPARENT in kinds.values() else units.CURRENT
    return [label for label in labels if kinds[label] in (nearest, None)] or labels


def _which_rows(columns: Columns, header: str, labels: list[str], options: SeriesOptions) -> Question:
    """Ask which label's rows are meant. Loads may also be added up."""
    choices: list[str | list[str]] = [*labels[:6]]
    request = "Pick one:"
    if isinstance(options, LoadOptions):
        request = "Pick one, or several to add up:"
        if len(labels) <= 20:
            choices.append(labels)
    cause = f"{columns.table.name}: it has rows for each {header!r}: {', '.join(map(repr, labels[:20]))}."
    offers = [{"where": (options.where or {}) | {header: choice}} for choice in choices]
    return Question(cause, request, columns.section, offers)


def split_by_labels(
    columns: Columns, times: list[int], values: list[int], options: SeriesOptions
) -> list[tuple[str, str, Table]]:
    """Split a table into channels. Each has a label, what sets it apart from others that the user adds up, and rows."""
    table = columns.table
    labelled = _label_columns(columns, times, values)
    if not labelled:
        return [("", "", table)]
    summed = [table.find(header, "where") for header in options.where or {}]
    for column in labelled:
        if column in summed:
            continue
        labels = table.columns[column].unique().to_pylist()
        wanted = [label for label in labels if not _is_unwanted(label, options)] or labels
        if isinstance(options, LoadOptions):
            wanted = _nearest_to_kw(wanted)
        if unwanted := [label for label in labels if label not in wanted]:
            table = table.take(pc.is_in(table.columns[column], pa.array(wanted)).to_numpy(zero_copy_only=False))
            table.notes.append(f"left out: the rows of {', '.join(map(repr, unwanted))}")
        if len(wanted) > 1 and not (isinstance(options, LoadOptions) and _are_channels(wanted)):
            raise _which_rows(columns, table.headers[column], wanted, options)
    codes = _codes(table, labelled)
    parts = []
    for code in range(codes.max() + 1):
        part = table.take(codes == code)
        cells = {column: part.columns[column][0].as_py() for column in labelled}
        summand = " ".join(cell for column, cell in cells.items() if column in summed)
        parts.append((" ".join(cells.values()), summand, part))
    return parts
