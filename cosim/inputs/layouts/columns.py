"""Chooses columns by what their headers mean and their cells hold, and finds their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells.numbers import Numbers, is_numeric, read_numbers
from cosim.inputs.cells.times import TimeKind, time_kind
from cosim.inputs.cells.units import Kind, Unit, only_believable
from cosim.inputs.options import TimeColumns
from cosim.inputs.questions import Question, setting
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

Rank = Callable[[str], float]


def _unit_in(label: str) -> str:
    """Give the part of a label that may be a unit: all of `kWh`, or what stands in brackets."""
    if re.fullmatch(r"(?i)[km]wh?|wh", label):
        return label
    return " ".join(re.findall(r"[(\[]([^()\[\]\d]{2,12})[)\]]", label[:200]))


class MissingColumn(InputError):
    """The table lacks a column that its kind must have, so it may be another kind of table."""


class Chosen(NamedTuple):
    """The columns that hold a series' values. Only a load has any that are fed in."""

    drawn: list[int]
    fed_in: list[int]

    @property
    def used(self) -> list[int]:
        """All the chosen columns, those that are drawn first."""
        return self.drawn + self.fed_in


@dataclass
class Columns:
    """A table's columns, with what each holds. `section` is the scenario's table that messages name."""

    table: Table
    section: str
    decimal: str | None
    _numbers: dict[int, Numbers] = field(default_factory=dict, init=False)

    @cached_property
    def time_kinds(self) -> dict[int, TimeKind]:
        """The columns that hold times, each with its kind."""
        kinds = {column: time_kind(self.table, column) for column in range(len(self.table.headers))}
        return {column: kind for column, kind in kinds.items() if kind}

    @cached_property
    def numeric(self) -> list[int]:
        """The other columns that hold numbers."""
        others = (column for column in range(len(self.table.headers)) if column not in self.time_kinds)
        return [column for column in others if is_numeric(self.table, column)]

    def numbers(self, column: int) -> Numbers:
        """Read a column's numbers, once."""
        if column not in self._numbers:
            self._numbers[column] = read_numbers(self.table, column, self.decimal, self.section)
        return self._numbers[column]

    def typical(self, column: int) -> float:
        """Give the median size of a column's values other than 0, as written."""
        sizes = np.abs(self.numbers(column).values)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0

    def setting(self, key: str, value: Any) -> str:
        """Write one of this file's settings as a `--set` flag."""
        return setting(self.section, key, value)

    def stated(self, headers: TimeColumns, key: str) -> list[int]:
        """Find the one column, or the date and the time column, that the setting `key` names."""
        listed = [headers] if isinstance(headers, str) else headers
        if len(listed) not in (1, 2):
            raise InputError(f"{self.section}.{key} takes one column, or a date column and a time column.")
        return [self.table.find(header, f"{self.section}.{key}") for header in listed]

    def summed(self, headers: str | list[str], key: str) -> list[int]:
        """Find the columns to add up that the setting `key` names. In JSON, a name may stand for its `value`."""
        listed = [headers] if isinstance(headers, str) else headers
        known = self.table.headers
        full = (f"{header}.value" if f"{header}.value" in known else header for header in listed)
        return list(dict.fromkeys(self.table.find(header, f"{self.section}.{key}") for header in full))

    def missing(self, what: str, key: str) -> MissingColumn:
        """Make the refusal for a column that was not found, with the setting that names it."""
        return MissingColumn(
            f"{self.table.name}: found no column with {what} among {self.table.listing()}. "
            f"Name it: {self.setting(key, 'NAME')}"
        )

    def top(self, candidates: list[int], rank: Rank, part_of: Callable[[str], str] = lambda header: "") -> list[int]:
        """List the different columns with the highest rank above 0.

        Of two with one header, a much emptier one does not count. Columns with equal cells count once, unless `part_of`
        their headers differs, as for two phases.
        """

        def are_twins(one: int, other: int) -> bool:
            same_part = part_of(table.headers[one]) == part_of(table.headers[other])
            return same_part and table.columns[one].equals(table.columns[other])

        table = self.table
        ranks = {column: rank(self.table.headers[column]) for column in candidates}
        top = [column for column in candidates if ranks[column] == max(ranks.values()) > 0]
        if len(top) > 1 and len({re.sub(r" #\d+$", "", table.headers[column]) for column in top}) == 1:
            filled = {column: table.filled(column).sum() for column in top}
            top = [column for column in top if 2 * filled[column] > max(filled.values())]
        return [column for at, column in enumerate(top) if not any(are_twins(column, other) for other in top[:at])]

    def best(self, candidates: list[int], rank: Rank, what: str, key: str) -> int | None:
        """Choose the one column with the highest rank, and ask if several share it."""
        top = self.top(candidates, rank)
        if len(top) > 1:
            raise self.which(top, what, [{key: self.table.headers[column]} for column in top])
        return top[0] if top else None

    def which(self, among: list[int], what: str, offers: list[dict[str, Any]]) -> Question:
        """Make the question which of several columns is meant."""
        headers = " and ".join(repr(self.table.headers[column]) for column in among[:12])
        return Question(f"{self.table.name}: {headers} could each be {what}.", "Pick one:", self.section, offers)

    def name_left_out(self, among: list[int], used: list[int]) -> None:
        """Note which of those columns are not used."""
        if others := [column for column in among if column not in used]:
            self.table.notes.append(f"left out: {', '.join(repr(self.table.headers[other]) for other in others[:12])}")

    def times(self, rank: Rank, what: str, key: str) -> list[int]:
        """Choose the best stamp, or date and clock, or lone clock. Local time is preferred to its twin in UTC."""
        headers = self.table.headers
        stamp = self._time_column("stamp", rank, what, key)
        clock = self._time_column("clock", rank, what, key)
        if stamp is not None and (clock is None or rank(headers[stamp]) >= rank(headers[clock])):
            return [stamp]
        date = self._time_column("date", rank, what, key)
        if date is None and clock is not None:
            start_or_end = f"{names.START} {names.END}"
            date = self._time_column("date", lambda header: not names.mentions(header, start_or_end), what, key)
        return [column for column in (date, clock) if column is not None]

    def _time_column(self, kind: TimeKind, rank: Rank, what: str, key: str) -> int | None:
        """Choose the best column of one kind of time, and ask if several are as good."""

        def local_first(header: str) -> float:
            return rank(header) and rank(header) - 0.01 * names.mentions(header, "utc gmt. epoch unix")

        kinds = self.time_kinds
        top = self.top([column for column in kinds if kinds[column] == kind], local_first)
        if len(top) < 2:
            return top[0] if top else None
        # Alone, a date would mean midnight, and a clock no day. So each is offered with the nearest of the other kind.
        mates = [mate for mate in kinds if {kinds[mate], kind} == {"date", "clock"} and rank(self.table.headers[mate])]
        offers = []
        for column in top:
            pair = [column]
            if mates:
                nearest = mates[np.abs(np.array(mates) - column).argmin()]
                pair = [column, nearest] if kind == "date" else [nearest, column]
            offers.append({key: self.as_setting(pair)})
        raise self.which(top, what, offers)

    def _units_by_row(self, column: int, kind: Kind) -> tuple[list[str], np.ndarray]:
        """Give the texts that may name each row's unit, and for each row which of them it has."""
        numbers = self.numbers(column)
        if not any(map(kind.find, numbers.suffixes)) and (beside := self._unit_column(column, kind)) is not None:
            encoded = self.table.columns[beside].dictionary_encode()
            return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        return numbers.suffixes, numbers.suffix

    def unit_text(self, column: int, kind: Kind) -> str | None:
        """Find the text that names a column's unit: its header, its cells, a column beside it, or a title."""
        places = (self.table.headers[column], *self._units_by_row(column, kind)[0], self.table.remarks)
        return next(filter(kind.find, places), None)

    def quantity(
        self, column: int, kind: Kind, stated: str | None, key: str, believable: tuple[float, float] | None = None
    ) -> tuple[Floats, Unit]:
        """Read a column in the standard unit, and give the unit that it was written in.

        With no unit stated or named, the only one is taken in which the values are within `believable`. Else the user
        is asked.
        """
        unit = kind.find(stated or self.unit_text(column, kind) or "")
        if unit is None and believable:
            unit = only_believable(kind, self.typical(column), *believable)
        if unit is None:
            header = self.table.headers[column]
            typical = self.typical(column)
            cause = f"{self.table.name}: {header!r} names no unit, and its values are around {typical:,.4g}."
            raise Question(cause, "State it:", self.section, [{key: example} for example in kind.examples])
        texts, by_row = self._units_by_row(column, kind)
        row_units = [unit if stated else kind.find(text) or unit for text in texts]
        factors = np.array([row_unit.factor for row_unit in row_units])[by_row]
        # Rounded, so that 12345 Wh and 12.345 kWh are the same number to the last bit.
        return np.round(np.clip(self.numbers(column).values * factors, -1e15, 1e15), 9), unit

    def _unit_column(self, column: int, kind: Kind) -> int | None:
        """Find a column of units, or else one of labels that hold a unit, as `Import (kWh)` does."""
        headers = self.table.headers
        # In JSON, the unit of `price.value` is `price.unit`. Else a unit most often follows its value.
        family = headers[column].rpartition(".")[0]
        others = [other for other in range(len(headers)) if other != column]
        others.sort(key=lambda other: (headers[other].rpartition(".")[0] != family, other < column))
        samples = {other: self.table.sample(other).to_pylist()[:5] for other in others}
        for other, cells in samples.items():
            if names.mentions(headers[other], names.UNIT) and any(map(kind.find, cells)):
                return other
        if not kind.find(headers[column]):
            for other, cells in samples.items():
                if cells and all(kind.find(_unit_in(cell)) for cell in cells):
                    return other
        return None

    def as_setting(self, columns: list[int]) -> str | list[str]:
        """Give the value of a setting that names these columns: one header, or a list of them."""
        headers = [self.table.headers[column] for column in columns]
        return headers[0] if len(headers) == 1 else headers

    def title(self, columns: list[int]) -> str:
        """Name the columns for a message."""
        return " + ".join(repr(self.table.headers[column]) for column in columns)
