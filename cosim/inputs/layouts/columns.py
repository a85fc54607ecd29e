"""Choosing columns by what their headers mean and their cells hold, and finding their units."""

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
        return self.drawn + self.fed_in


@dataclass
class Columns:
    table: Table
    section: str
    decimal: str | None
    _numbers: dict[int, Numbers] = field(default_factory=dict, init=False)

    @cached_property
    def time_kinds(self) -> dict[int, TimeKind]:
        kinds = {column: time_kind(self.table, column) for column in range(len(self.table.headers))}
        return {column: kind for column, kind in kinds.items() if kind}

    @cached_property
    def numeric(self) -> list[int]:
        others = (column for column in range(len(self.table.headers)) if column not in self.time_kinds)
        return [column for column in others if is_numeric(self.table, column)]

    def numbers(self, column: int) -> Numbers:
        if column not in self._numbers:
            self._numbers[column] = read_numbers(self.table, column, self.decimal, self.section)
        return self._numbers[column]

    def typical(self, column: int) -> float:
        """The median size of its values other than 0, as written."""
        sizes = np.abs(self.numbers(column).values)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0

    def setting(self, key: str, value: Any) -> str:
        return setting(self.section, key, value)

    def stated(self, headers: TimeColumns, key: str) -> list[int]:
        listed = [headers] if isinstance(headers, str) else headers
        if len(listed) not in (1, 2):
            raise InputError(f"{self.section}.{key} takes one column, or a date column and a time column.")
        return [self.table.find(header, f"{self.section}.{key}") for header in listed]

    def summed(self, headers: str | list[str], key: str) -> list[int]:
        """In JSON, a name may stand for the `value` inside it."""
        listed, known = [headers] if isinstance(headers, str) else headers, self.table.headers
        full = (f"{header}.value" if f"{header}.value" in known else header for header in listed)
        return list(dict.fromkeys(self.table.find(header, f"{self.section}.{key}") for header in full))

    def missing(self, what: str, key: str) -> MissingColumn:
        return MissingColumn(
            f"{self.table.name}: found no column with {what} among {self.table.listing()}. "
            f"Name it: {self.setting(key, 'NAME')}"
        )

    def top(self, candidates: list[int], rank: Rank, part_of: Callable[[str], str] = lambda header: "") -> list[int]:
        """The different columns with the highest rank above 0. Of two with one header, a much emptier one is none.

        Columns with equal cells are still different where `part_of` their headers is.
        """

        def are_twins(one: int, other: int) -> bool:
            same_part = part_of(table.headers[one]) == part_of(table.headers[other])
            return same_part and table.columns[one].equals(table.columns[other])

        table, ranks = self.table, {column: rank(self.table.headers[column]) for column in candidates}
        top = [column for column in candidates if ranks[column] == max(ranks.values()) > 0]
        if len(top) > 1 and len({re.sub(r" #\d+$", "", table.headers[column]) for column in top}) == 1:
            filled = {column: table.filled(column).sum() for column in top}
            top = [column for column in top if 2 * filled[column] > max(filled.values())]
        return [column for at, column in enumerate(top) if not any(are_twins(column, other) for other in top[:at])]

    def best(self, candidates: list[int], rank: Rank, what: str, key: str) -> int | None:
        top = self.top(candidates, rank)
        if len(top) > 1:
            raise self.which(top, what, [{key: self.table.headers[column]} for column in top])
        return top[0] if top else None

    def which(self, among: list[int], what: str, offers: list[dict[str, Any]]) -> Question:
        headers = " and ".join(repr(self.table.headers[column]) for column in among[:12])
        return Question(f"{self.table.name}: {headers} could each be {what}.", "Pick one:", self.section, offers)

    def name_left_out(self, among: list[int], used: list[int]) -> None:
        if others := [column for column in among if column not in used]:
            self.table.notes.append(f"left out: {', '.join(repr(self.table.headers[c]) for c in others[:12])}")

    def times(self, rank: Rank, what: str, key: str) -> list[int]:
        """The best stamp, or date and clock, or lone clock. Local time is preferred to its twin in UTC."""
        headers = self.table.headers

        def pick(kind: TimeKind, rank: Rank) -> int | None:
            def local_first(header: str) -> float:
                return rank(header) and rank(header) - 0.01 * names.mentions(header, "utc gmt. epoch unix")

            top = self.top([c for c, own in self.time_kinds.items() if own == kind], local_first)
            if len(top) > 1:
                # Alone, a date would mean midnight, and a clock no day.
                mates = [
                    c for c, own in self.time_kinds.items() if {own, kind} == {"date", "clock"} and rank(headers[c])
                ]
                pairs = [
                    sorted([c, *sorted(mates, key=lambda m: abs(m - c))[:1]], key=self.time_kinds.__getitem__)
                    for c in top
                ]
                named = [[headers[c] for c in reversed(pair)] for pair in pairs]
                raise self.which(top, what, [{key: own if len(own) > 1 else own[0]} for own in named])
            return top[0] if top else None

        stamp, clock = pick("stamp", rank), pick("clock", rank)
        if stamp is not None and (clock is None or rank(headers[stamp]) >= rank(headers[clock])):
            return [stamp]
        date = pick("date", rank)
        if date is None and clock is not None:
            date = pick("date", lambda header: not names.mentions(header, f"{names.START} {names.END}"))
        return [column for column in (date, clock) if column is not None]

    def _units_by_row(self, column: int, kind: Kind) -> tuple[list[str], np.ndarray]:
        numbers = self.numbers(column)
        if not any(map(kind.find, numbers.suffixes)) and (beside := self._unit_column(column, kind)) is not None:
            encoded = self.table.columns[beside].dictionary_encode()
            return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        return numbers.suffixes, numbers.suffix

    def unit_text(self, column: int, kind: Kind) -> str | None:
        """Where the file names that column's unit."""
        places = (self.table.headers[column], *self._units_by_row(column, kind)[0], self.table.remarks)
        return next(filter(kind.find, places), None)

    def quantity(
        self, column: int, kind: Kind, stated: str | None, key: str, believable: tuple[float, float] | None = None
    ) -> tuple[Floats, Unit]:
        """A column's values in the standard unit, and the unit that they were written in."""
        unit = kind.find(stated or self.unit_text(column, kind) or "")
        if unit is None and believable:
            unit = only_believable(kind, self.typical(column), *believable)
        if unit is None:
            header, typical = self.table.headers[column], self.typical(column)
            cause = f"{self.table.name}: {header!r} names no unit, and its values are around {typical:,.4g}."
            raise Question(cause, "State it:", self.section, [{key: example} for example in kind.examples])
        texts, by_row = self._units_by_row(column, kind)
        factors = np.array([((not stated and kind.find(text)) or unit).factor for text in texts])[by_row]
        # Rounded, so that 12345 Wh and 12.345 kWh are the same number to the last bit.
        return np.round(np.clip(self.numbers(column).values * factors, -1e15, 1e15), 9), unit

    def _unit_column(self, column: int, kind: Kind) -> int | None:
        """A column of units, or else one of labels that hold a unit, as `Import (kWh)` does."""
        headers, family = self.table.headers, self.table.headers[column].rpartition(".")[0]
        others = sorted(range(len(headers)), key=lambda c: (headers[c].rpartition(".")[0] != family, c < column))
        samples = {c: self.table.sample(c).to_pylist()[:5] for c in others if c != column}
        named = (c for c in samples if names.mentions(headers[c], names.UNIT) and any(map(kind.find, samples[c])))
        labels = (c for c, own in samples.items() if own and all(kind.find(_unit_in(text)) for text in own))
        return next(named, None if kind.find(headers[column]) else next(labels, None))

    def as_setting(self, columns: list[int]) -> str | list[str]:
        """Give the value of a setting that names these columns: one header, or a list of them."""
        headers = [self.table.headers[column] for column in columns]
        return headers[0] if len(headers) == 1 else headers

    def title(self, columns: list[int]) -> str:
        return " + ".join(repr(self.table.headers[column]) for column in columns)
