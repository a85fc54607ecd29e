"""Choosing columns by what their headers mean and their cells hold, and finding their units."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells.numbers import is_numeric, read_numbers
from cosim.inputs.cells.times import TimeKind, time_kind
from cosim.inputs.cells.units import Kind, Unit
from cosim.inputs.options import TimeColumns
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

Rank = Callable[[str], float]


class MissingColumn(InputError):
    """The table lacks a column that its kind must have, so it may be another kind of table."""


@dataclass
class Columns:
    table: Table
    section: str
    decimal: str | None

    @cached_property
    def time_kinds(self) -> dict[int, TimeKind]:
        kinds = {column: time_kind(self.table, column) for column in range(len(self.table.headers))}
        return {column: kind for column, kind in kinds.items() if kind}

    @cached_property
    def numeric(self) -> list[int]:
        others = (column for column in range(len(self.table.headers)) if column not in self.time_kinds)
        return [column for column in others if is_numeric(self.table, column)]

    def setting(self, key: str, value: str) -> str:
        return f"--set {shlex.quote(f'{self.section}.{key}={value}')}"

    def stated(self, headers: TimeColumns, key: str) -> list[int]:
        listed = [headers] if isinstance(headers, str) else headers
        if len(listed) not in (1, 2):
            raise InputError(f"{self.section}.{key} takes one column, or a date column and a time column.")
        return [self.table.find(header, f"{self.section}.{key}") for header in listed]

    def missing(self, what: str, key: str) -> MissingColumn:
        return MissingColumn(
            f"{self.table.name}: found no column with {what} among {self.table.listing()}. "
            f"Name it: {self.setting(key, 'NAME')}"
        )

    def best(self, candidates: list[int], rank: Rank, what: str, key: str) -> int | None:
        """The column with the highest rank above 0. Two different ones of that rank are an error."""
        ranks = {column: rank(self.table.headers[column]) for column in candidates}
        top = [column for column in candidates if ranks[column] == max(ranks.values()) > 0]
        if any(not self.table.columns[column].equals(self.table.columns[top[0]]) for column in top):
            headers = [self.table.headers[column] for column in top]
            raise InputError(
                f"{self.table.name}: {' and '.join(map(repr, headers))} could each be {what}. "
                f"Pick one: {' or '.join(self.setting(key, header) for header in headers[:4])}"
            )
        return top[0] if top else None

    def times(self, rank: Rank, what: str, key: str) -> list[int]:
        """The best stamp, or date and clock, or lone clock. Local time is preferred to its twin in UTC."""

        def pick(kind: TimeKind, rank: Rank) -> int | None:
            def local_first(header: str) -> float:
                return rank(header) and rank(header) - 0.01 * names.mentions(header, "utc gmt. epoch unix")

            return self.best([c for c, own in self.time_kinds.items() if own == kind], local_first, what, key)

        stamp, clock = pick("stamp", rank), pick("clock", rank)
        headers = self.table.headers
        if stamp is not None and (clock is None or rank(headers[stamp]) >= rank(headers[clock])):
            return [stamp]
        date = pick("date", rank)
        if date is None and clock is not None:
            date = pick("date", lambda header: not names.mentions(header, f"{names.START} {names.END}"))
        return [column for column in (date, clock) if column is not None]

    def quantity(
        self, column: int, kind: Kind, stated: str | None, key: str, default: Unit | None = None
    ) -> tuple[Floats, Unit]:
        """A column's values in the standard unit, and the unit that they were written in."""
        header = self.table.headers[column]
        numbers = read_numbers(self.table, column, self.decimal, self.section)
        suffixes, suffix = numbers.suffixes, numbers.suffix
        if not any(map(kind.find, suffixes)) and (beside := self._unit_column(header, kind)) is not None:
            encoded = self.table.columns[beside].dictionary_encode()
            suffixes, suffix = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        own = [None if stated else kind.find(text) for text in suffixes]
        unit = kind.find(stated or header) or next(filter(None, own), None) or kind.find(self.table.remarks) or default
        if unit is None:
            filled = numbers.values[np.isfinite(numbers.values)]
            typical = f", and its values are around {np.median(filled):,.4g}" if len(filled) else ""
            choices = " or ".join(self.setting(key, example) for example in kind.examples)
            raise InputError(f"{self.table.name}: the column {header!r} names no unit{typical}. State it: {choices}")
        factors = np.array([(written or unit).factor for written in own])[suffix]
        # Rounded, so that 12345 Wh and 12.345 kWh are the same number to the last bit.
        return np.round(np.clip(numbers.values * factors, -1e15, 1e15), 9), unit

    def _unit_column(self, header: str, kind: Kind) -> int | None:
        family = header.rpartition(".")[0]
        for column, own in sorted(enumerate(self.table.headers), key=lambda c: c[1].rpartition(".")[0] != family):
            if names.mentions(own, names.UNIT) and any(map(kind.find, self.table.sample(column).to_pylist()[:5])):
                return column
        return None

    def title(self, columns: list[int]) -> str:
        return " + ".join(repr(self.table.headers[column]) for column in columns)
