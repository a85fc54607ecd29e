"""Finds the intervals and their values in one table of prices or load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names, units
from cosim.inputs.columns import Columns
from cosim.inputs.names import mentions
from cosim.inputs.numbers import read_numbers
from cosim.inputs.options import PriceOptions, SeriesOptions
from cosim.inputs.table import Table
from cosim.inputs.times import DAY, Clock, TimeReader, Times, in_zone, localised
from dso.signals import Floats

HOUR = 3600
# A price with no unit is per kWh by the plain format, unless it is so high that it may be in cents or per MWh.
_HIGHEST_PLAIN_PRICE = 2.0
# So many equal steps in a row are a change of resolution; fewer are missing rows.
_STEADY_RUN = 3


@dataclass(frozen=True)
class SeriesRows:
    table: Table
    start: Times
    length_s: Floats
    value: Floats
    repeated: NDArray[np.bool_]
    """Marks the second pass through an hour that the clock repeats."""
    dated: bool


def _rank_start(header: str) -> float:
    if mentions(header, f"{names.NOT_WHAT_HAPPENED} created") or (
        mentions(header, names.END) and not mentions(header, names.START)
    ):
        return 0
    return 1 + mentions(header, names.START)


def _rank_end(header: str) -> float:
    return mentions(header, names.END) and not mentions(header, f"{names.START} {names.NOT_WHAT_HAPPENED}")


def _rank_price(header: str) -> float:
    return 2 * mentions(header, names.ALL_IN_PRICE) + mentions(header, names.PRICE)


def _rank_load(header: str) -> float:
    if mentions(header, f"{names.NOT_MEASURED} price preis prix cost kost"):
        return 0
    return mentions(header, f"{names.LOAD} value wert valeur") + (units.LOAD.find(header) is not None)


def in_clock_change(wall: Floats, months: tuple[int, ...]) -> NDArray[np.bool_]:
    """Whether a time lies in the small hours of a Sunday of those months, when clocks change."""
    days = (np.nan_to_num(wall) // DAY).astype(np.int64)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return np.isin(month, months) & (days % 7 == 3) & (wall % DAY >= HOUR) & (wall % DAY <= 4 * HOUR)


def _second_pass(wall: Floats) -> NDArray[np.bool_]:
    known = wall[np.isfinite(wall)]
    newest_first = len(known) > 0 and known[0] > known[-1]
    again = pd.Series(wall).duplicated(keep="last" if newest_first else "first").to_numpy()
    return again & in_clock_change(wall, (4, 9, 10, 11))


def _lengths(starts: Floats, typical_day: bool, backwards: bool) -> Floats:
    """Each interval's length, from the distances between the stamps."""
    sign = -1 if backwards else 1
    unique, index = np.unique(sign * np.nan_to_num(starts, nan=np.nanmin(starts)), return_inverse=True)
    steps = np.diff(unique)
    if typical_day and (not len(steps) or np.median(steps) > HOUR):
        # A few times of day: each price holds until the next one.
        return np.r_[steps, DAY + unique[0] - unique[-1]][index]
    if not len(steps):
        return np.full(len(starts), HOUR / 4)
    run = np.r_[0, np.cumsum(np.diff(steps) != 0)]
    steady = (np.bincount(run)[run] >= _STEADY_RUN) & ((steps <= HOUR) | (steps == steps.min()))
    usual = pd.Series(np.r_[np.where(steady, steps, np.nan), np.nan]).ffill().bfill().fillna(steps.min())
    return np.minimum(usual.to_numpy(), np.r_[steps, np.inf])[index]


def _value_column(columns: Columns, options: SeriesOptions, prices: bool) -> int:
    if options.column:
        headers = [options.column, f"{options.column}.value"]
        return columns.stated(headers[headers[1] in columns.table.headers], "column")[0]
    what = "the price" if prices else "the load"
    column = columns.best(columns.numeric, _rank_price if prices else _rank_load, what, "column")
    if column is None:
        column = columns.best(columns.numeric, lambda header: 1, what, "column")
    if column is None:
        raise columns.missing(what, "column")
    return column


def _plain_price_unit(columns: Columns, column: int) -> units.Unit | None:
    values = np.abs(read_numbers(columns.table, column, columns.decimal, columns.section).values)
    values = values[np.isfinite(values)]
    plain = mentions(columns.table.headers[column], "price preis prix tarif")
    return (
        units.Unit("per kWh (assumed)", 1.0)
        if plain and np.median(values if len(values) else [0]) < _HIGHEST_PLAIN_PRICE
        else None
    )


def read_series_rows(
    table: Table, options: SeriesOptions, site: str | None, section: str, warnings: list[str]
) -> SeriesRows:
    columns, prices = Columns(table, section, options.decimal), isinstance(options, PriceOptions)
    ends = [] if options.time_column else columns.times(_rank_end, "the end", "time_column")
    if options.time_column:
        starts = columns.stated(options.time_column, "time_column")
    else:
        starts = columns.times(_rank_start, "the time", "time_column")
    stamped_at_end = options.stamps == "end"
    if ends and (not starts or starts == ends[:1]):
        starts, ends, stamped_at_end = ends, [], options.stamps != "start"
    if not starts:
        raise columns.missing("the time", "time_column")
    column = _value_column(columns, options, prices)
    reader = TimeReader(table, starts + ends, options, section, daily=True)
    start, end = reader.read(starts), reader.read(ends) if ends else reader.read(starts, second=True)
    if np.isnan(start.wall).all():
        raise InputError(
            f"{table.at(0)}: {table.columns[starts[0]][0].as_py()!r} under {columns.title(starts)} is not a time."
        )
    table.notes.append(f"time from {columns.title(starts)}" + (", as each interval's end" * stamped_at_end))
    dated = bool(np.nanmax(start.wall) > DAY)
    repeated = _second_pass(start.wall)
    clock = Clock.of(table, starts, options.timezone, site, section) if dated else Clock(None, None)
    length_s = _stated_lengths(start, end)
    start = localised(start, clock.written, repeated)
    absolute = np.isfinite(start.offset[np.isfinite(start.wall)]).all()
    if np.isnan(length_s).all():
        length_s = _lengths(start.instant if absolute else start.wall, not dated, stamped_at_end)
        start = Times(start.wall - length_s * stamped_at_end, start.offset, start.utc)
    else:
        length_s = np.where(np.isnan(length_s), np.nanmedian(length_s), length_s)
    if dated:
        clock.describe(start, table, warnings)
    default = _plain_price_unit(columns, column) if prices else None
    value, unit = columns.quantity(column, units.PRICE if prices else units.LOAD, options.unit, "unit", default)
    if not prices and units.is_energy(unit):
        value = np.round(value * HOUR / length_s, 9)
    table.notes.append(f"{'price' if prices else 'load'} from {columns.title([column])} in {unit.name}")
    return SeriesRows(table, in_zone(start, clock.wanted), length_s, value, repeated & ~absolute, dated)


def _stated_lengths(start: Times, end: Times) -> Floats:
    passed = end.instant - start.instant
    length = np.where(np.isfinite(passed), passed, end.wall - start.wall)
    # An end that is only a time of day, or on the row's one date, may lie after midnight.
    length = np.where(length <= 0, length % DAY, length)
    length = np.where((length == 0) & (start.wall < DAY), DAY, length)
    # Some exports end an interval a second or a minute early.
    length = np.where(np.isin(length % 300, (299, 240)), np.ceil(length / 300) * 300, length)
    odd = np.isnan(passed) & in_clock_change(start.wall, (3, 4, 9, 10, 11)) & ((length > HOUR) | (length == 0))
    usual = np.nanmedian(length) if np.isfinite(length).any() else np.nan
    return np.where((odd & (usual <= HOUR)) | (length == 0), np.nan, length)
