"""Finds the energy, power and users in one table of charging sessions."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.layouts.selection import picked
from cosim.inputs.layouts.session_times import read_times
from cosim.inputs.names import mentions
from cosim.inputs.options import SessionOptions
from cosim.inputs.questions import Question
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

# What the median session of a real site lies within.
_USUAL_KWH, _USUAL_KW = (0.5, 150), (1, 400)


@dataclass(frozen=True)
class SessionRows:
    table: Table
    arrival: Floats
    departure: Floats
    stay_s: Floats
    """The time that really passed, which differs from the wall clock's when the clocks change."""
    energy_kwh: Floats
    power_kw: Floats
    user: pa.Array
    """Empty where the log names none."""


def _rank_energy(header: str) -> float:
    if mentions(header, f"{names.NOT_WHAT_HAPPENED} {names.NOT_ENERGY}") or not mentions(header, names.ENERGY):
        return 0
    return 1 + 2 * (units.ENERGY.find(header) is not None)


def _rank_power(header: str) -> float:
    if mentions(header, names.NOT_POWER) or units.ENERGY.find(header) or not mentions(header, names.POWER):
        return 0
    return 1 + mentions(header, "max peak") + 2 * (units.POWER.find(header) is not None)


def _meter_columns(columns: Columns) -> list[int]:
    """A meter's readings at the start and at the end of each session."""
    headers = columns.table.headers
    meters = [
        column
        for column in columns.numeric
        if (mentions(headers[column], f"{names.METER} {names.VALUE}") or units.ENERGY.find(headers[column]))
        and not mentions(headers[column], f"soc. batter {names.IDENTIFIER} {names.MONEY}")
    ]
    ends = [c for c in meters if mentions(headers[c], f"{names.END} final after nach.")]
    starts = [c for c in meters if c not in ends and mentions(headers[c], f"{names.START} initial before vor.")]
    return starts + ends if len(starts) == len(ends) == 1 else []


def _energy_kwh(columns: Columns, options: SessionOptions, warnings: list[str]) -> Floats:
    table, meters = columns.table, _meter_columns(columns)
    column: int | None = None
    if options.meter_columns:
        meters = columns.stated(options.meter_columns, "meter_columns")
    elif options.energy_column:
        column = columns.stated(options.energy_column, "energy_column")[0]
    else:
        column = columns.best(
            [c for c in columns.numeric if c not in meters], _rank_energy, "the energy", "energy_column"
        )
        if column is None and len(columns.numeric) == 1 and options.energy_unit:
            column = columns.numeric[0]
        if column is None and not meters:
            raise columns.missing("the energy delivered", "energy_column")
    if column is None:
        before, after = (columns.numbers(own).values for own in meters)
        usual = float(np.median(after[after > before] - before[after > before])) if (after > before).any() else 0.0
        unit = units.ENERGY.find(options.energy_unit or columns.unit_text(meters[1], units.ENERGY) or "")
        unit = unit or units.only_believable(units.ENERGY, usual, *_USUAL_KWH)
        unit = unit or columns.quantity(meters[1], units.ENERGY, None, "energy_unit")[1]
        table.notes.append(f"energy from {columns.title(meters[1:])} less {columns.title(meters[:1])} in {unit.name}")
        return np.clip((after - before) * unit.factor, -1e15, 1e15).astype(np.float64).round(9)
    if column in meters:
        advice = columns.setting("meter_columns", [table.headers[own] for own in meters])
        warnings.append(f"{table.name}: {columns.title([column])} is a meter's reading, not an energy. Use: {advice}")
    energy_kwh, unit = columns.quantity(column, units.ENERGY, options.energy_unit, "energy_unit", _USUAL_KWH)
    table.notes.append(f"energy from {columns.title([column])} in {unit.name}")
    columns.name_left_out([c for c in columns.numeric if _rank_energy(table.headers[c])], [column])
    return energy_kwh


def _power_kw(columns: Columns, options: SessionOptions) -> Floats:
    column: int | None = None
    try:
        if options.power_column not in (None, "none"):
            column = columns.stated(options.power_column or "", "power_column")[0]
        elif options.power_column is None:
            column = columns.best(columns.numeric, _rank_power, "the power", "power_column")
        if column is None:
            return np.full(len(columns.table), np.nan)
        power_kw, unit = columns.quantity(column, units.POWER, options.power_unit, "power_unit", _USUAL_KW)
    except Question as question:
        offers = [*question.offers[:6], {"power_column": "none"}]
        raise Question(question.cause, question.request, columns.section, offers) from None
    columns.table.notes.append(f"power from {columns.title([column])} in {unit.name}")
    return np.where(power_kw > 0, power_kw, np.nan)


def _users(columns: Columns, options: SessionOptions) -> pa.Array:
    """Only price groups rest on them, so a doubt is no reason to refuse a log."""
    table = columns.table
    if options.user_column:
        found = [] if options.user_column == "none" else columns.stated(options.user_column, "user_column")
    else:
        found = [
            column
            for column, header in enumerate(table.headers)
            if mentions(header, names.USER)
            and not mentions(header, f"{names.NOT_USER} {names.TIME} {names.ENERGY} {names.POWER}")
            and (len(names.words(header)) == 1 or mentions(header, f"{names.IDENTIFIER} name tag"))
            and len(table.columns[column].unique()) > 1
        ]
    if not found:
        return pa.repeat("", len(table))
    table.notes.append(f"users from {columns.title(found[:1])}")
    return table.columns[found[0]]


def read_session_rows(
    table: Table, options: SessionOptions, site: str | None, section: str, warnings: list[str]
) -> SessionRows:
    table = picked(table, options.where, section)
    columns = Columns(table, section, options.decimal)
    arrival, departure = read_times(columns, options, site, warnings)
    passed = departure.instant - arrival.instant
    stay_s = np.where(np.isfinite(passed), passed, departure.wall - arrival.wall)
    # A short stay across the autumn change can end, on the wall clock, before it began.
    leaves = np.where(departure.wall > arrival.wall, departure.wall, arrival.wall + stay_s)
    energy_kwh, power_kw = _energy_kwh(columns, options, warnings), _power_kw(columns, options)
    users = _users(columns, options)
    return SessionRows(table, arrival.wall, leaves, stay_s, energy_kwh, power_kw, users)
