"""Finds the intervals and their values in one table of prices or load."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.cells.numbers import read_numbers
from cosim.inputs.cells.time_zones import Clock, in_time_zone, localised
from cosim.inputs.cells.times import DAY, TimeReader, Times
from cosim.inputs.layouts import intervals
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.names import mentions
from cosim.inputs.options import LoadOptions, PriceOptions, SeriesOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

# A price with no unit is per kWh by the plain format, unless it is so high that it may be in cents or per MWh.
_HIGHEST_PLAIN_PRICE = 2.0
# A real load falls at least once in so many rows.
_FEWEST_RISES = 20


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
    if mentions(header, names.NOT_PRICE):
        return 0
    # A sum of money is a price only for want of anything better.
    if mentions(header, names.COST) and not mentions(header, "kwh mwh"):
        return 0.5
    return 4 * mentions(header, names.ALL_IN_PRICE) + 2 * mentions(header, names.PRICE) + mentions(header, names.VALUE)


def _rank_load(header: str) -> float:
    if mentions(header, f"{names.NOT_MEASURED} {names.MONEY}"):
        return 0
    rank = mentions(header, f"{names.LOAD} {names.VALUE}") + (units.LOAD.find(header) is not None)
    return rank / 4 if mentions(header, f"{names.FEED_IN} {names.RUNNING_COUNT}") else rank


def _value_column(columns: Columns, options: SeriesOptions, prices: bool, taken: list[int]) -> int:
    if options.column:
        headers = [options.column, f"{options.column}.value"]
        return columns.stated(headers[headers[1] in columns.table.headers], "column")[0]
    what = "the price" if prices else "the load"
    candidates = [column for column in columns.numeric if column not in taken]
    column = columns.best(candidates, _rank_price if prices else _rank_load, what, "column")
    if column is None:
        other_things = f"{names.IDENTIFIER} {names.NOT_PRICE if prices else names.MONEY}"
        column = columns.best(candidates, lambda header: not mentions(header, other_things), what, "column")
    if column is None:
        raise columns.missing(what, "column")
    return column


def _plain_price_unit(columns: Columns, column: int, currency_scale: float) -> units.Unit | None:
    values = np.abs(read_numbers(columns.table, column, columns.decimal, columns.section).values) / currency_scale
    values = values[np.isfinite(values)]
    plain = mentions(columns.table.headers[column], "price preis prix tarif")
    return (
        units.Unit("per kWh (assumed)", 1.0)
        if plain and np.median(values if len(values) else [0]) < _HIGHEST_PLAIN_PRICE
        else None
    )


def _numbered(columns: Columns, dates: Times, clock: Clock) -> tuple[Times, int] | None:
    """Bare dates with a column that numbers the day's periods, such as settlement periods or hours."""
    numbers = [c for c in columns.numeric if mentions(columns.table.headers[c], names.PERIOD)]
    if np.nansum(dates.wall % DAY) or len(numbers) != 1:
        return None
    period = read_numbers(columns.table, numbers[0], ".", columns.section).values
    if not 0 <= np.nanmin(period) <= np.nanmax(period) <= 300:
        return None
    passed_s, clocks_change = intervals.since_midnight(period, dates.wall)
    if clocks_change and not clock.written:
        raise InputError(
            f"{columns.table.name} numbers its periods, and has a day of 23 or 25 hours. "
            f"State its zone, such as: {columns.setting('timezone', 'Europe/London')}"
        )
    midnight = localised(dates, clock.written)
    return in_time_zone(Times(midnight.wall + passed_s, midnight.offset), clock.written), numbers[0]


def _time_columns(columns: Columns, options: SeriesOptions) -> tuple[list[int], list[int], str | None]:
    """The columns of the starts and of the ends, and what the former mark if that is known."""
    if options.time_column:
        return columns.stated(options.time_column, "time_column"), [], options.stamps
    starts, ends = (
        columns.times(_rank_start, "the time", "time_column"),
        columns.times(_rank_end, "the end", "time_column"),
    )
    if ends and (not starts or starts == ends[:1]):
        return ends, [], options.stamps or "end"
    if not starts:
        raise columns.missing("the time", "time_column")
    header = columns.table.headers[starts[-1]]
    return (
        starts,
        ends,
        options.stamps or ("start" if names.squashed(header) == "time" or mentions(header, names.START) else None),
    )


def _is_running_count(
    columns: Columns, column: int, in_order: Floats, stated: bool | None, warnings: list[str]
) -> bool:
    if stated is not None:
        return stated
    rises = np.diff(in_order[np.isfinite(in_order)])
    only_rises = len(rises) > _FEWEST_RISES and rises.min() >= 0 < rises.max()
    named = mentions(columns.table.headers[column], names.RUNNING_COUNT)
    if only_rises and not named:
        warnings.append(
            f"{columns.table.name}: the values only ever rise. If they are a meter's running count, "
            f"say so: {columns.setting('cumulative', 'true')}"
        )
    return bool(only_rises and named)


def read_series_rows(
    table: Table, options: SeriesOptions, site: str | None, section: str, warnings: list[str], currency_scale: float
) -> SeriesRows:
    columns, prices = Columns(table, section, options.decimal), isinstance(options, PriceOptions)
    starts, ends, marks = _time_columns(columns, options)
    reader = TimeReader(table, starts + ends, options.date_order, section, daily=True)
    start, end = reader.read(starts), reader.read(ends) if ends else reader.read(starts, second=True)
    if np.isnan(start.wall).all():
        raise InputError(
            f"{table.at(0)}: {table.columns[starts[0]][0].as_py()!r} under {columns.title(starts)} is not a time."
        )
    dated = bool(np.nanmax(start.wall) > DAY)
    clock = Clock.of(table, starts, options.timezone, site, section) if dated else Clock(None, None)
    if numbered := _numbered(columns, start, clock):
        start, starts, marks = numbered[0], [*starts, numbered[1]], "start"
    length_s = intervals.stated_lengths(start, end)
    if marks != "start" and np.isnan(length_s).all():
        closed = intervals.midnights_put_last(start.wall)
        if marks == "end" or intervals.run_to_midnight(closed):
            start, marks = replace(start, wall=closed), "end"
    table.notes.append(f"time from {columns.title(starts)}, as each interval's {marks or 'start'}")
    repeated = intervals.second_pass(start.wall)
    start = localised(start, clock.written, repeated)
    absolute = np.isfinite(start.offset[np.isfinite(start.wall)]).all()
    if np.isnan(length_s).all():
        length_s = intervals.lengths_between(start.instant if absolute else start.wall, not dated, marks == "end")
        start = replace(start, wall=start.wall - length_s * (marks == "end"))
    else:
        length_s = np.where(np.isnan(length_s), np.nanmedian(length_s), length_s)
    if dated:
        clock.describe(start, table, warnings)
    column = _value_column(columns, options, prices, starts)
    default = _plain_price_unit(columns, column, currency_scale) if prices else None
    value, unit = columns.quantity(column, units.PRICE if prices else units.LOAD, options.unit, "unit", default)
    table.notes.append(f"{'price' if prices else 'load'} from {columns.title([column])}, {unit.name}")
    if isinstance(options, LoadOptions) and units.is_energy(unit):
        moments = start.instant if absolute else start.wall
        if _is_running_count(columns, column, value[np.argsort(moments, kind="stable")], options.cumulative, warnings):
            table.notes.append("the values are a running count, and its steps are used")
            value = intervals.steps_of(value, moments, length_s, marks == "end")
        value = np.round(value * HOUR / length_s, 9)
    if prices and (np.abs(value) > units.SUSPICIOUS_PRICE * currency_scale).mean() > 0.5:
        warnings.append(
            f"{table.name}: most prices are over {units.SUSPICIOUS_PRICE * currency_scale:g} per kWh. "
            f"Check {section}.unit and currency_scale."
        )
    return SeriesRows(table, in_time_zone(start, clock.wanted), length_s, value, repeated & ~absolute, dated)
