"""Finds and reads a plain series of numbers, such as a wind speed, which has no known meaning."""

from dataclasses import replace

import numpy as np

from cosim.inputs import names
from cosim.inputs.layouts.columns import Chosen, Columns
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.layouts.series_rows import Channel, SeriesRows
from cosim.inputs.layouts.series_times import doubts_about_stamps, read_intervals
from cosim.inputs.layouts.typical_year import in_one_year
from cosim.inputs.layouts.weather_services import service_of
from cosim.inputs.options import SeriesOptions

# A header's word of this length, such as `humid`, may stand for a name that begins with it.
_SHORTEST_ABBREVIATION = 4
# Weather services write these where a value is missing.
MISSING_MARKS = (-99.9, -999, -999.9, -9999)
# These marks are missing values only where they cannot be readings, as 99.9 can in °F and 999 in W/m².
POSSIBLE_MARKS = (*MISSING_MARKS, -99, -9999.9, -99999, -32768, 99.9, 999, 999.9, 9999, 9999.9, 99999, 32767)


def _rank(header: str, name: str) -> float:
    """Rank the name itself above a header that holds it, and that above one that shortens it."""
    wanted = names.squashed(name)
    if names.squashed(header) == wanted:
        return 3
    if set(names.words(name)) <= set(names.words(header)):
        return 2
    return any(len(word) >= _SHORTEST_ABBREVIATION and wanted.startswith(word) for word in names.words(header))


def value_columns(columns: Columns, taken: list[int], options: SeriesOptions, name: str) -> Chosen:
    """Choose the stated column, or else the one whose header matches `name`, or else the only one with numbers."""
    if options.column:
        return Chosen(columns.summed(options.column, "column"), [])
    if columns.table.value is not None:
        return Chosen([columns.table.value], [])
    candidates = [column for column in columns.numeric if column not in taken]
    for rank in (lambda header: _rank(header, name), lambda header: not names.mentions(header, names.IDENTIFIER)):
        if (column := columns.best(candidates, rank, repr(name), "column")) is not None:
            return Chosen([column], [])
    raise columns.missing(f"numbers for {name!r}", "column")


def with_service_times(channel: Channel, options: SeriesOptions, is_sunshine: bool = False) -> tuple[Channel, bool]:
    """Give a channel the times that its weather service means, and tell whether it is a typical year."""
    table = channel.columns.table
    stamps = channel.stamps
    wall = stamps.times.wall
    if not stamps.dated:
        return channel, False
    if service := service_of(table):
        # The value of a date, or of a numbered hour, covers just that.
        has_clock = channel.columns.time_kinds.get(stamps.columns[0]) == "stamp"
        marks = service.sunshine_stamps if is_sunshine and has_clock else "start"
        stamps = replace(stamps, marks=options.stamps or marks)
        if service.stamps_within_the_hour and np.unique(wall[np.isfinite(wall)] % HOUR).size == 1:
            wall = wall // HOUR * HOUR
    if (moved := in_one_year(wall, table.is_typical_year)) is not None:
        table.notes.append("a typical year, which stands for any year")
    stamps = replace(stamps, times=replace(stamps.times, wall=wall if moved is None else moved))
    return replace(channel, stamps=stamps), moved is not None


def value_rows(channel: Channel, options: SeriesOptions, warnings: list[str]) -> SeriesRows:
    """Read a channel's numbers as they are written."""
    columns = channel.columns
    used = channel.chosen.used
    channel, is_typical = with_service_times(channel, options)
    intervals = read_intervals(columns, channel.stamps, columns.table.filled(used[0]), warnings)
    value = np.sum([columns.numbers(column).values for column in used], axis=0).clip(-1e15, 1e15)
    source = f"values from {columns.title(used)}"
    columns.table.notes.append(f"{source}, as written")
    warnings += doubts_about_stamps(columns, channel.stamps, intervals, options)
    return SeriesRows(channel, intervals, value, register=channel.summand, how={source: ""}, is_typical_year=is_typical)
