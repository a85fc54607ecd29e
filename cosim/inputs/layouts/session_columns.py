"""Finds the energy, power and users in one table of charging sessions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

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
_USUAL_KWH = (0.5, 150)
_USUAL_KW = (1, 400)


@dataclass(frozen=True)
class SessionRows:
    """What each row of one log holds, usable or not. Times are wall-clock seconds since 1970."""

    table: Table
    arrival: Floats
    departure: Floats
    stay_s: Floats
    """The time that really passed, which differs from the wall clock's when the clocks change."""
    energy_kwh: Floats
    metered_kwh: Floats
    """The difference of a meter's readings, where they stand beside a column of energies. Else NaN."""
    power_kw: Floats
    user: pa.Array
    """Empty where the log names none."""
    car: pa.Array
    """What best tells one car from another: a column of cars, or else the user."""
    session_id: pa.Array
    """Empty where the log names none."""
    repeats: NDArray[np.bool_]
    """Marks the rows that are surely copies of an earlier one."""


def _rank_energy(header: str) -> float:
    if mentions(header, f"{names.NOT_WHAT_HAPPENED} {names.NOT_ENERGY}") or not mentions(header, names.ENERGY):
        return 0
    return 1 + 2 * (units.ENERGY.find(header) is not None)


def _rank_power(header: str) -> float:
    if mentions(header, names.NOT_POWER) or units.ENERGY.find(header) or not mentions(header, names.POWER):
        return 0
    return 1 + mentions(header, "max peak") + 2 * (units.POWER.find(header) is not None)


def _meter_columns(columns: Columns) -> list[int]:
    """Find the two columns with a meter's readings at the start and at the end of each session."""
    headers = columns.table.headers
    meters = [
        column
        for column in columns.numeric
        if (mentions(headers[column], f"{names.METER} {names.VALUE}") or units.ENERGY.find(headers[column]))
        and not mentions(headers[column], f"soc. batter {names.IDENTIFIER} {names.MONEY}")
    ]
    ends = [meter for meter in meters if mentions(headers[meter], f"{names.END} final after nach.")]
    starts = [
        meter
        for meter in meters
        if meter not in ends and mentions(headers[meter], f"{names.START} initial before vor.")
    ]
    return starts + ends if len(starts) == len(ends) == 1 else []


def _energy_column(columns: Columns, options: SessionOptions, meters: list[int]) -> int | None:
    """Choose the column of the energy, or None if the meter's readings give it."""
    if options.meter_columns or (options.energy_column == "none" and meters):
        return None
    if options.energy_column:
        return columns.stated(options.energy_column, "energy_column")[0]
    candidates = [column for column in columns.numeric if column not in meters]
    column = columns.best(candidates, _rank_energy, "the energy", "energy_column")
    if column is None and len(columns.numeric) == 1 and options.energy_unit:
        return columns.numeric[0]
    if column is None and not meters:
        raise columns.missing("the energy delivered", "energy_column")
    return column


def _from_meters_kwh(columns: Columns, meters: list[int], stated_unit: str | None) -> Floats:
    """Take each session's energy as the difference of two readings."""
    rise = columns.numbers(meters[1]).values - columns.numbers(meters[0]).values
    usual = float(np.median(rise[rise > 0])) if (rise > 0).any() else 0.0
    unit = units.ENERGY.find(stated_unit or columns.unit_text(meters[1], units.ENERGY) or "")
    unit = unit or units.only_believable(units.ENERGY, usual, *_USUAL_KWH)
    unit = unit or columns.quantity(meters[1], units.ENERGY, None, "energy_unit")[1]
    columns.table.notes.append(
        f"energy from {columns.title(meters[1:])} less {columns.title(meters[:1])} in {unit.name}"
    )
    return np.clip(rise * unit.factor, -1e15, 1e15).astype(np.float64).round(9)


def _beside_the_energy_kwh(columns: Columns, meters: list[int], energy_kwh: Floats) -> Floats:
    """Give the difference of two readings in whichever unit agrees best with the energies, as a check on them."""
    try:
        after = columns.numbers(meters[1]).values
        rise = np.where(after > 0, after - columns.numbers(meters[0]).values, np.nan)
    except Question as question:
        columns.table.notes.append(f"the energy is not checked against the meters ({question.cause})")
        return np.full(len(energy_kwh), np.nan)
    unit = units.ENERGY.find(columns.table.headers[meters[1]])
    factors = [unit.factor] if unit else [1.0, 1e-3]
    return rise * min(factors, key=lambda factor: np.nansum(np.abs(rise * factor - energy_kwh)))


def _energies_kwh(columns: Columns, options: SessionOptions, warnings: list[str]) -> tuple[Floats, Floats]:
    """Read each session's energy, and what a meter's readings beside it give."""
    table = columns.table
    meters = (
        columns.stated(options.meter_columns, "meter_columns") if options.meter_columns else _meter_columns(columns)
    )
    unknown = np.full(len(table), np.nan)
    if (column := _energy_column(columns, options, meters)) is None:
        return _from_meters_kwh(columns, meters, options.energy_unit), unknown
    if column in meters:
        advice = columns.setting("meter_columns", columns.as_setting(meters))
        warnings.append(f"{table.name}: {columns.title([column])} is a meter's reading, not an energy. Use: {advice}")
    energy_kwh, unit = columns.quantity(column, units.ENERGY, options.energy_unit, "energy_unit", _USUAL_KWH)
    table.notes.append(f"energy from {columns.title([column])} in {unit.name}")
    columns.name_left_out([other for other in columns.numeric if _rank_energy(table.headers[other])], [column])
    if not meters or column in meters:
        return energy_kwh, unknown
    return energy_kwh, _beside_the_energy_kwh(columns, meters, energy_kwh)


def _power_kw(columns: Columns, options: SessionOptions) -> Floats:
    """Read each session's highest power. NaN where the log gives none."""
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


def _naming(table: Table, terms: str) -> list[int]:
    """List the columns that name a thing of that kind, as `user` or `user ID` do and `user type` does not."""
    return [
        column
        for column, header in enumerate(table.headers)
        if mentions(header, terms)
        and not mentions(header, f"{names.NOT_USER} {names.TIME} {names.ENERGY} {names.POWER}")
        and (len(names.words(header)) == 1 or mentions(header, f"{names.IDENTIFIER} name tag"))
    ]


def _names_of(table: Table, terms: str, otherwise: pa.Array) -> pa.Array:
    """Give the cells of the first column that names a thing of that kind."""
    return next((table.columns[column] for column in _naming(table, terms)), otherwise)


def _users(columns: Columns, options: SessionOptions) -> pa.Array:
    """Give each session's user. Only price groups rest on them, so a doubt is no reason to refuse a log."""
    table = columns.table
    if options.user_column:
        found = [] if options.user_column == "none" else columns.stated(options.user_column, "user_column")
    else:
        found = [column for column in _naming(table, names.USER) if len(table.columns[column].unique()) > 1]
    if not found:
        return pa.repeat("", len(table))
    table.notes.append(f"users from {columns.title(found[:1])}")
    return table.columns[found[0]]


def _repeats(table: Table, arrival: Floats) -> NDArray[np.bool_]:
    """Mark the rows that equal an earlier one in every cell, if a cell names the session, its charger or its user."""
    repeats = np.zeros(len(table), bool)
    keys = [
        column
        for column, header in enumerate(table.headers)
        if (mentions(header, names.SESSION_KEY) or names.squashed(header) in ("id", "uuid"))
        and not mentions(header, f"{names.NOT_USER} {names.TIME} {names.ENERGY} {names.POWER} {names.DURATION}")
        and not mentions(header, f"{names.START} {names.END}")
    ]
    if keys:
        is_named = np.any([table.filled(column) for column in keys], axis=0)
        rows = np.flatnonzero(pd.Series(arrival).duplicated(keep=False).to_numpy() & is_named)
        cells = pd.DataFrame({at: column.take(rows).to_pandas() for at, column in enumerate(table.columns)})
        repeats[rows] = cells.duplicated().to_numpy()
    return repeats


def read_session_rows(
    table: Table, options: SessionOptions, site: str | None, section: str, warnings: list[str]
) -> SessionRows:
    """Read the times, energy, power and user of each row of a table."""
    table = picked(table, options.where, section)
    columns = Columns(table, section, options.decimal)
    arrival, departure = read_times(columns, options, site, warnings)
    passed = departure.instant - arrival.instant
    stay_s = np.where(np.isfinite(passed), passed, departure.wall - arrival.wall)
    # A short stay across the autumn change can end, on the wall clock, before it began.
    leaves = np.where(departure.wall > arrival.wall, departure.wall, arrival.wall + stay_s)
    energy_kwh, metered_kwh = _energies_kwh(columns, options, warnings)
    power_kw = _power_kw(columns, options)
    users = _users(columns, options)
    return SessionRows(
        table=table,
        arrival=arrival.wall,
        departure=leaves,
        stay_s=stay_s,
        energy_kwh=energy_kwh,
        metered_kwh=metered_kwh,
        power_kw=power_kw,
        user=users,
        car=_names_of(table, names.CAR, users),
        session_id=_names_of(table, names.SESSION, pa.repeat("", len(table))),
        repeats=_repeats(table, arrival.wall),
    )
