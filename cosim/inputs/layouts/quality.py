"""Reads a table's quality flags, and empties the values that they call bad."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.names import mentions, words
from cosim.inputs.options import SeriesOptions
from cosim.inputs.table import Table

_QUALITY = "qualit kwalit kvalit calidad flag qc. qf."
_VALIDITY = "valid. validity validite gultig. gueltig. geldig. good. ok."
_FAULT = "invalid bad. error. fault. fehler. suspect."
FLAG = f"{_QUALITY} {_VALIDITY} {_FAULT} status statut state."
_BAD = (
    f"{_FAULT} faulty fail missing nodata questionable uncertain unreliable doubtful implausib corrupt reject stale. "
    "offline timeout commloss commlost commslost notconnected outofrange overrange overflow notgood notvalid notok "
    "nok. ungultig ungueltig gestort gestoert fehlerhaft fehlt fehlend unplausib schlecht nichtgultig ongeldig fout. "
    "ontbre slecht mauvais manquant douteu erreur errone nonvalid ugyldig ogiltig"
)
_NO_FAULT = "noerror nofault nofail notbad keinfehler geenfout"
_GOOD = f"{_VALIDITY} {_NO_FAULT} actual measured validated normal real. reel wahr gut. goed. bon. gemessen gemeten"
_YES = {"1", "1.0", "true", "yes", "y", "ja", "oui", "wahr", "x"}
_NO = {"0", "0.0", "false", "no", "n", "nein", "nee", "non", "falsch"}
# OPC, which most control systems speak, calls a value good from this code on.
_OPC_GOOD = 192
# A column with more different cells than this holds measurements, not flags.
_MOST_FLAGS = 30


@dataclass(frozen=True)
class Flags:
    """A column of quality flags."""

    column: int
    of: list[int]
    """The columns of numbers that it speaks of."""
    bad: NDArray[np.bool_]
    unknown: list[str]
    """The flags that are known neither as good nor as bad."""


def _is_bad(flag: str, header: str, flags: Collection[str]) -> bool | None:
    """Tell whether a flag calls its value bad. None if its meaning is not known."""
    if flag.lower() in _YES | _NO and mentions(header, f"{_VALIDITY} {_FAULT}"):
        return (flag.lower() in _YES) == mentions(header, _FAULT)
    if flag.isdecimal() and str(_OPC_GOOD) in flags:
        return int(flag) < _OPC_GOOD
    if flag in ("G", "B") and "G" in flags:
        return flag == "B"
    if mentions(flag, _BAD) and not mentions(flag, _NO_FAULT):
        return True
    return False if not flag or mentions(flag, _GOOD) else None


def _spoken_of(headers: list[str], column: int, found: list[int], numbers: list[int]) -> list[int]:
    """List the columns that a column of flags names, or else those just before it if there are several, or else all."""
    subject = {word for word in words(re.sub(r" #\d+$", "", headers[column])) if not mentions(word, f"{FLAG} code.")}
    if subject and (named := [other for other in numbers if subject <= set(words(headers[other]))]):
        return named
    previous = max((other for other in found if other < column), default=-1)
    before = [other for other in numbers if previous < other < column]
    return before if before and numbers[0] < found[0] else numbers


def find_flags(columns: Columns, times: list[int], options: SeriesOptions) -> list[Flags]:
    """Find the columns of flags. One by which the user picks rows is left to the user."""
    table = columns.table
    picked = [table.find(header, "where") for header in options.where or {}]
    found = [
        column
        for column, header in enumerate(table.headers)
        if mentions(header, FLAG)
        and column not in (*columns.time_kinds, *picked)
        and len(table.sample(column).unique()) <= _MOST_FLAGS
    ]
    numbers = [column for column in columns.numeric if column not in found + times]
    all_flags = []
    for column in found if numbers else []:
        encoded = table.columns[column].dictionary_encode()
        flags = dict.fromkeys(encoded.dictionary.to_pylist())
        meanings = {flag: _is_bad(flag, table.headers[column], flags) for flag in flags}
        bad = np.array(list(meanings.values()), bool)[encoded.indices.to_numpy()]
        unknown = [flag for flag, meaning in meanings.items() if meaning is None]
        all_flags.append(Flags(column, _spoken_of(table.headers, column, found, numbers), bad, unknown))
    return all_flags


def without_bad(columns: Columns, all_flags: list[Flags], among: list[int]) -> Columns:
    """Empty the flagged cells of those columns. A column that is bad throughout is left for `report_flags`."""
    table = columns.table
    cells = list(table.columns)
    flagged: dict[int, NDArray[np.bool_]] = {}
    for flags in all_flags:
        for column in set(flags.of) & set(among) if flags.bad.any() else ():
            flagged[column] = flags.bad | flagged.get(column, False)
    for column, bad in flagged.items():
        if (table.filled(column) & ~bad).any():
            cells[column] = pc.if_else(pa.array(bad), "", cells[column])
    return replace(columns, table=replace(table, columns=cells, flagged=flagged)) if flagged else columns


def report_flags(columns: Columns, all_flags: list[Flags], used: list[int], warnings: list[str]) -> None:
    """Warn of bad values among those that are used, and of flags that are not understood."""
    table = columns.table
    for flags in (flags for flags in all_flags if set(flags.of) & set(used)):
        header = table.headers[flags.column]
        cells = table.columns[flags.column]
        if flags.bad.any():
            warnings.append(_about_bad(table, flags))
            if not all((table.filled(column) & ~flags.bad).any() for column in set(flags.of) & set(used)):
                raise InputError(f"{warnings.pop()} That leaves none. Export a period in which the meter worked.")
        kept = cells.filter(pa.array(~flags.bad)).value_counts().to_pylist()
        usual = max(kept, key=lambda flag: flag["counts"])["values"]
        if flags.unknown and len(kept) > 1 and mentions(header, f"{_QUALITY} {_VALIDITY} {_FAULT}"):
            warnings.append(
                f"{table.name}: the rows in which {header!r} is {' or '.join(map(repr, flags.unknown[:5]))} are taken "
                f"as good. To keep only those with one flag: {columns.setting('where', {header: usual})}"
            )


def _about_bad(table: Table, flags: Flags) -> str:
    """Say how many values are flagged as bad, with which flags, and where the first is."""
    said = table.columns[flags.column].filter(pa.array(flags.bad)).unique().to_pylist()
    return (
        f"{table.at(int(flags.bad.argmax()))}: {table.headers[flags.column]!r} is {' or '.join(map(repr, said[:5]))}. "
        f"The values with such a flag ({flags.bad.sum():,}) are read as missing."
    )
