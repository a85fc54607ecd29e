"""Finds the arrivals and departures in one table of charging sessions."""

import numpy as np

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.cells.numbers import spelt_hours
from cosim.inputs.cells.swapped_dates import unswapped
from cosim.inputs.cells.time_zones import Clock, in_time_zone, localised
from cosim.inputs.cells.times import DAY, TimeReader, Times
from cosim.inputs.layouts.columns import Columns, MissingColumn
from cosim.inputs.names import mentions
from cosim.inputs.options import SessionOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

# What the median stay of a real site lies within.
_USUAL_STAY_H = (0.2, 30)
_WHOLE_STAY = "connect plug stay dwell park stand session"
_BARE_TIME = ("time", "zeit", "uhrzeit", "heure")


def _rank_time(header: str, plug: str, general: str) -> float:
    """Rank plugging in or out above a plain start or end, and that above the start or end of charging."""
    if mentions(header, names.NOT_WHAT_HAPPENED):
        return 0
    if mentions(header, plug):
        return 3
    if not mentions(header, general):
        return 0
    return 1 if mentions(header, names.CHARGING) else 2


def _rank_departure(header: str) -> float:
    rank = _rank_time(header, names.PLUG_OUT, names.END)
    return rank + 0.5 * bool(rank and mentions(header, names.PLUG_IN))


def _rank_arrival(header: str) -> float:
    if mentions(header, f"{names.PLUG_OUT} {names.END}"):
        return 0
    return _rank_time(header, names.PLUG_IN, names.START) * (1 - 0.6 * mentions(header, "created"))


def _rank_unnamed(header: str) -> float:
    """Accept any header as the arrival's, unless it names an end or a wish."""
    return not mentions(header, f"{names.PLUG_OUT} {names.END} {names.NOT_WHAT_HAPPENED}")


def _rank_duration(header: str) -> float:
    """Rank the length of the whole stay above a plain duration, and that above the time spent charging."""
    of_a_moment = mentions(header, f"{names.START} {names.END} {names.NOT_WHAT_HAPPENED} idle available zone")
    if of_a_moment or not mentions(header, names.DURATION):
        return 0
    whole_stay = mentions(header, f"{_WHOLE_STAY} total gesamt")
    return 1 + 2 * whole_stay + mentions(header, "duration dauer duree") - 0.5 * mentions(header, names.CHARGING)


def _is_idle_time(header: str) -> bool:
    is_a_span = mentions(header, names.DURATION) and not mentions(header, f"{names.START} {names.END}")
    return is_a_span and mentions(header, "idle") and not mentions(header, f"fee {names.MONEY}")


def _time_columns(columns: Columns, options: SessionOptions) -> tuple[list[int], list[int]]:
    """Choose the columns of the arrival and of the departure. A log with durations has none of the latter."""
    if options.arrival_column:
        arrival = columns.stated(options.arrival_column, "arrival_column")
    else:
        arrival = columns.times(_rank_arrival, "the arrival", "arrival_column")
    if options.departure_column:
        departure = columns.stated(options.departure_column, "departure_column")
    elif options.duration_column:
        departure = []
    else:
        departure = columns.times(_rank_departure, "the departure", "departure_column")
    stamps = [column for column, kind in columns.time_kinds.items() if kind == "stamp"]
    if not arrival and not departure and len(stamps) == 2:
        # Headers in another language: of two stamps the earlier is the arrival, which the caller sees to.
        return stamps[:1], stamps[1:]
    arrival = arrival or columns.times(_rank_unnamed, "the arrival", "arrival_column")
    if not arrival or (columns.time_kinds.get(arrival[0]) == "clock"):
        raise columns.missing("the date and time of arrival", "arrival_column")
    if len(arrival) == 1 and columns.time_kinds.get(arrival[0]) == "date" and not options.arrival_column:
        sample = columns.table.sample(arrival[0]).to_pylist()
        bare = [
            column
            for column, kind in columns.time_kinds.items()
            if kind == "clock" and names.squashed(columns.table.headers[column]) in _BARE_TIME
        ]
        if len(bare) == 1:
            return [*arrival, *bare], departure
        if not any(":" in text for text in sample):
            raise columns.missing("the time of day of arrival", "arrival_column")
    return arrival, departure


def _is_spelt(table: Table, column: int) -> bool:
    """Tell whether most of a column's cells are durations such as 1:30 or 1h 30m."""
    sample = table.sample(column).to_pylist()
    return bool(2 * np.isfinite([spelt_hours(text) for text in sample]).sum() > len(sample))


def _hours(columns: Columns, column: int, unit: str | None, usual: tuple[float, float] | None) -> tuple[Floats, str]:
    """Read a column of durations in hours, and say how they were read."""
    table = columns.table
    title = columns.title([column])
    if not _is_spelt(table, column):
        hours, written = columns.quantity(column, units.DURATION, unit, "duration_unit", usual)
        return hours, f"{title} in {written.name}"
    encoded = table.columns[column].dictionary_encode()
    header = table.headers[column]
    hours = np.array([spelt_hours(text) for text in encoded.dictionary.to_pylist()])[encoded.indices.to_numpy()]
    return hours / (60 if mentions(header, "mmss") and not mentions(header, "hmm") else 1), title


def _duration_s(columns: Columns, options: SessionOptions, taken: list[int]) -> Floats:
    """Read the length of each stay. A time spent charging also takes in the idle time beside it."""
    table = columns.table
    idle: list[int] = []
    if options.duration_column:
        column = columns.stated(options.duration_column, "duration_column")[0]
    else:
        others = (other for other in range(len(table.headers)) if other not in taken)
        candidates = [other for other in others if other in columns.numeric or _is_spelt(table, other)]
        if (best := columns.best(candidates, _rank_duration, "the length of the stay", "duration_column")) is None:
            raise columns.missing("the departure or the length of the stay", "departure_column")
        column = best
        if mentions(table.headers[column], names.CHARGING) and not mentions(table.headers[column], _WHOLE_STAY):
            idle = columns.top(candidates, _is_idle_time)[:1]
    hours, how = _hours(columns, column, options.duration_unit, _USUAL_STAY_H)
    for idle_column in idle:
        idle_h, idle_how = _hours(columns, idle_column, options.duration_unit, None)
        hours = hours + np.nan_to_num(idle_h)
        how = f"{how} + {idle_how}"
    table.notes.append(f"stay from {how}")
    return np.rint(np.clip(hours, -1e5, 1e5) * 3600)


def _whole_days(
    columns: Columns, options: SessionOptions, taken: list[int], stay_s: Floats, warnings: list[str]
) -> Floats | float:
    """Count the whole days of each stay from a duration, since a departure with no date cannot show them."""
    try:
        return np.nan_to_num(np.rint((_duration_s(columns, options, taken) - stay_s) / DAY)).clip(0)
    except MissingColumn:
        columns.table.notes.append("departures have no date, so every stay is taken to be under a day")
    except InputError as error:
        if options.duration_column:
            raise
        warnings.append(f"Departures have no date, so every stay is taken to be under a day. {error}")
    return 0.0


def read_times(columns: Columns, options: SessionOptions, site: str | None, warnings: list[str]) -> tuple[Times, Times]:
    """Read each session's arrival and departure, on the site's clock."""
    table = columns.table
    arrival_columns, departure_columns = _time_columns(columns, options)
    both = arrival_columns + departure_columns
    reader = TimeReader(table, both, options.date_order, columns.section, daily=False)
    arrival = reader.read(arrival_columns)
    departure = reader.read(departure_columns) if departure_columns else reader.read(arrival_columns, second=True)
    arrival, departure = unswapped([arrival, departure], options.swapped_dates, table.name, columns.section, warnings)
    unnamed = departure_columns and not any(_rank_departure(table.headers[column]) for column in departure_columns)
    if unnamed and not options.departure_column and (departure.wall < arrival.wall).mean() > 0.5:
        # The headers tell nothing, and the later time came first.
        arrival, departure = departure, arrival
        arrival_columns, departure_columns = departure_columns, arrival_columns
    table.notes.append(f"arrival from {columns.title(arrival_columns)}")
    clock = Clock.of(table, both, options.timezone, site, columns.section)
    arrival = localised(arrival, clock.written)
    if departure_columns or np.isfinite(departure.wall).any():
        table.notes.append(f"departure from {columns.title(departure_columns or arrival_columns)}")
        shares_date = len(departure_columns) == 2 and departure_columns[0] == arrival_columns[0]
        if shares_date or not (departure.wall > DAY).any():
            stay_s = (departure.wall - arrival.wall) % DAY
            stay_s += DAY * _whole_days(columns, options, both, stay_s, warnings)
            departure = Times(arrival.wall + stay_s, departure.offset)
        departure = localised(departure, clock.written, departure.wall <= arrival.wall)
    else:
        departure = Times(arrival.wall + _duration_s(columns, options, both), arrival.offset)
    clock.describe(arrival, table, warnings)
    return in_time_zone(arrival, clock.wanted), in_time_zone(departure, clock.wanted)
