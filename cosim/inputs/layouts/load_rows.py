"""Turns a meter's channels into load in kW.

All channels are read together, because one can change what another means: `received` is feed-in only beside
`delivered`, and an energy that never falls is a running count only beside another count.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.cells.times import DAY
from cosim.inputs.layouts import counts
from cosim.inputs.layouts.counts import Nature
from cosim.inputs.layouts.electrical import active_power, lacking_phases, phase_of, refuse_unlike_quantities
from cosim.inputs.layouts.intervals import HOUR, in_clock_change
from cosim.inputs.layouts.load_columns import looks_like_a_count, name_the_rest
from cosim.inputs.layouts.on_change import held
from cosim.inputs.layouts.series_rows import Channel, SeriesRows
from cosim.inputs.layouts.series_times import Intervals, doubts_about_stamps, read_intervals
from cosim.inputs.options import LoadOptions
from cosim.system.arrays import Floats, Ints


@dataclass(frozen=True)
class _Reading:
    """One column of one channel, in kW or kWh, before the other channels are looked at."""

    channel: Channel
    column: int
    intervals: Intervals
    values: Floats
    unit: units.Unit
    nature: Nature = Nature.LOAD
    never_falls: bool = False

    @property
    def header(self) -> str:
        return self.channel.columns.table.headers[self.column]

    @property
    def title(self) -> str:
        return self.channel.label or self.header

    def in_order(self) -> Ints:
        """List the rows that have a value, in the order of time."""
        order = self.channel.stamps.order()
        return order[np.isfinite(self.values[order])]


def load_rows(channels: list[Channel], options: LoadOptions, warnings: list[str]) -> list[SeriesRows]:
    """Read every chosen column of every channel as kW."""
    refuse_unlike_quantities(channels)
    warnings += lacking_phases(channels, options)
    by_channel = [_readings(channel, options, warnings) for channel in channels]
    everything = [reading for readings in by_channel for reading in readings]
    parts = []
    for readings in by_channel:
        parts += [_rows(reading, everything, options, warnings) for reading in readings]
        channel = readings[0].channel
        name_the_rest(channel.columns, channel.chosen, channel.stamps.columns, options, warnings)
        if parts[-1].count_kwh is None and parts[-1].source_rows is None:
            warnings += doubts_about_stamps(channel.columns, channel.stamps, readings[0].intervals, options)
    return parts


def _readings(channel: Channel, options: LoadOptions, warnings: list[str]) -> list[_Reading]:
    """Read a channel's intervals, and each of its columns in the unit that it is written in."""
    columns = channel.columns
    if channel.stamps.marks_are_assumed and (marks := _marks_by_a_count(channel)):
        channel = replace(channel, stamps=replace(channel.stamps, marks=marks))
    has_value = np.any([columns.table.filled(column) for column in channel.chosen.used], axis=0)
    intervals = read_intervals(columns, channel.stamps, has_value, warnings)
    return [_reading(channel, column, intervals, options, warnings) for column in channel.chosen.used]


def _reading(
    channel: Channel, column: int, intervals: Intervals, options: LoadOptions, warnings: list[str]
) -> _Reading:
    """Read one column, and tell from its values whether it is a running count."""
    columns = channel.columns
    names_no_unit = not (options.unit or columns.unit_text(column, units.LOAD))
    counts_up = names_no_unit and options.cumulative is not False and looks_like_a_count(columns, column)
    kind = units.ENERGY if counts_up else units.LOAD
    values, unit = active_power(channel, column, options, warnings) or columns.quantity(
        column, kind, options.unit, "unit"
    )
    if phase_of(channel, column) in (options.reversed_phases or ()):
        columns.table.notes.append(f"phase {phase_of(channel, column)} is turned round")
        values = 0.0 - values
    reading = _Reading(channel, column, intervals, values, unit)
    if not unit.is_sum:
        if options.cumulative is None and looks_like_a_count(columns, column):
            warnings.append(
                f"{columns.table.name}: {reading.header!r} rises like a meter's running count, but is in {unit.name}. "
                "Check the unit."
            )
        return reading
    if options.cumulative is not None:
        return replace(reading, nature=Nature.COUNT if options.cumulative else Nature.LOAD)
    in_order = values[reading.in_order()]
    nature = counts.nature_of(in_order, names.mentions(reading.header, names.RUNNING_COUNT))
    never_falls = nature is not Nature.COUNT and bool(in_order.any()) and counts.never_falls(in_order)
    return replace(reading, nature=nature, never_falls=never_falls)


def _rows(reading: _Reading, everything: list[_Reading], options: LoadOptions, warnings: list[str]) -> SeriesRows:
    """Work out one column's load in the light of all the meter's channels, and note how it was read."""
    channel = reading.channel
    is_count = _is_count(reading, everything, options, warnings)
    feeds_in = _feeds_in(reading, everything, options)
    load_kw = _steps_kwh(reading) if is_count else reading.values
    if reading.unit.is_sum:
        load_kw = np.round(load_kw * HOUR / reading.intervals.length_s, 9)
    if not is_count:
        load_kw = np.where(_blank_means_zero(reading, feeds_in), 0.0, load_kw)
    if feeds_in and not (load_kw > 0).any():
        load_kw = -load_kw

    source = f"{'feed-in' if feeds_in else 'load'} from {reading.header!r}"
    if channel.label:
        source += f" in the rows of {channel.label!r}"
    channel.columns.table.notes.append(f"{source}, {reading.unit.name}")
    rows = SeriesRows(
        channel,
        reading.intervals,
        load_kw,
        register=_register(reading, everything),
        how={source: _unit_in_words(reading, is_count)},
        feeds_in=feeds_in,
        count_kwh=reading.values if is_count else None,
        phase=phase_of(channel, reading.column),
    )
    if reading.unit.is_sum and options.on_change:
        raise InputError(
            f"{rows.table.name}: {reading.header!r} is an energy, and only a power can hold until the next row. "
            f"Remove {channel.columns.section}.on_change."
        )
    return rows if reading.unit.is_sum else held(rows, options.on_change, warnings)


def _is_count(reading: _Reading, everything: list[_Reading], options: LoadOptions, warnings: list[str]) -> bool:
    """Decide whether a column is a running count, and warn where only its values say so."""
    if reading.never_falls and any(other.nature is Nature.COUNT for other in everything):
        return True
    columns = reading.channel.columns
    subject = f"{columns.table.name}: {reading.header!r}"
    if reading.nature is Nature.RISING:
        advice = columns.setting("cumulative", "true")
        warnings.append(f"{subject} only ever rises, and is taken as load. If it is a running count: {advice}")
    is_declared = options.cumulative or names.mentions(reading.header, names.RUNNING_COUNT)
    if reading.nature is Nature.COUNT and not is_declared:
        advice = columns.setting("cumulative", "false")
        warnings.append(f"{subject} rises like a running count, so its steps are used. If it is none: {advice}")
    return reading.nature is Nature.COUNT


def _feeds_in(reading: _Reading, everything: list[_Reading], options: LoadOptions) -> bool:
    """Decide whether a column is feed-in: by its header, its label, the channels beside it, or the file's title."""
    channel = reading.channel
    if reading.column in channel.chosen.fed_in or names.feeds_in(channel.label):
        return True
    named_by_user = reading.title in np.atleast_1d(options.column or [])
    beside_others = names.feeds_in(reading.title, beside=[other.title for other in everything])
    if beside_others and not names.feeds_in(reading.title) and not named_by_user:
        return True
    is_alone = not channel.label and not options.column and len(channel.chosen.used) == 1
    return is_alone and names.feeds_in(channel.columns.table.remarks, names.SURELY_FEED_IN)


def _blank_means_zero(reading: _Reading, feeds_in: bool) -> NDArray[np.bool_]:
    """Mark the blank cells that are no gaps: of the feed-in, of registers that take turns, or said to be unused."""
    table = reading.channel.columns.table
    chosen = reading.channel.chosen
    blank = ~(table.filled(reading.column) | table.flagged.get(reading.column, False))
    if not blank.any() or (feeds_in and reading.channel.label):
        return blank
    is_zero = np.zeros(len(table), bool)
    for column, header in enumerate(table.headers):
        if names.mentions(header, "status statut"):
            statuses = table.columns[column].dictionary_encode()
            unused = [names.mentions(status, names.NO_CONSUMPTION) for status in statuses.dictionary.to_pylist()]
            is_zero |= np.array(unused)[statuses.indices.to_numpy()]
    filled = np.array([table.filled(column) for column in chosen.used])
    drawn = filled[: len(chosen.drawn) or None]
    registers_take_turns = drawn.sum(axis=0).max() == 1
    if len(chosen.used) > 1 and (reading.column in chosen.fed_in or registers_take_turns):
        is_zero |= (filled if filled.sum(axis=0).max() == 1 else drawn).any(axis=0)
    return np.asarray(blank & is_zero)


def _register(reading: _Reading, everything: list[_Reading]) -> str:
    """Name the part of the meter that a column is, or nothing if it is the whole."""
    channel = reading.channel
    alike = channel.chosen.fed_in if reading.column in channel.chosen.fed_in else channel.chosen.drawn
    register, rest = names.register_of(reading.header)
    registers = {
        names.register_of(other.header)[0] for other in everything if names.register_of(other.header)[1] == rest
    }
    phases = {names.phase_of(other.channel.columns.table.name) for other in everything}
    parts = [channel.summand, names.register_of(channel.label)[0]]
    if len(alike) > 1 or (register and len(registers) > 1):
        parts.append(reading.header)
    if len(phases - {""}) > 1:
        parts.append(names.phase_of(channel.columns.table.name))
    return " ".join(parts).strip()


def _unit_in_words(reading: _Reading, is_count: bool) -> str:
    """Describe the unit. An operator's stored state holds these words, so they must not change."""
    text = reading.unit.name
    written = units.LOAD.find(reading.channel.columns.unit_text(reading.column, units.LOAD) or "")
    if written and written != reading.unit:
        text += f" (the file says {written.name})"
    if is_count:
        text += " as a running count"
    return text


def _steps_kwh(reading: _Reading) -> Floats:
    """Turn a running count into each row's energy. It is NaN where the next reading is not one interval on."""
    order = reading.in_order()
    if not len(order):
        return reading.values
    intervals = reading.intervals
    start = intervals.start.take(order)
    differs = (np.diff(start.wall) != 0) | (np.diff(reading.values[order]) != 0) | (np.abs(np.diff(start.offset)) > 0)
    order = order[np.r_[True, differs | intervals.repeated[order][1:]]]
    start = intervals.start.take(order)
    length_s = intervals.length_s[order]
    at_end = intervals.marks == "end"
    read_at = start.wall + length_s if at_end else start.wall
    steps = counts.steps_of(reading.values[order], read_at, float(length_s.min()))

    has_offsets = np.isfinite(np.diff(start.instant))
    passed_s = np.where(has_offsets, np.diff(start.instant), np.diff(start.wall))
    # Without offsets, the clock's change looks like an hour's leap.
    leaps = in_clock_change(start.wall[1:], (3, 4, 9, 10, 11)) & (abs(passed_s - length_s[:-1]) == HOUR)
    adjacent = (passed_s == length_s[:-1]) | (leaps & ~has_offsets)
    energy_kwh = np.full(len(reading.values), np.nan)
    if steps.counts_its_own_interval and not at_end:
        energy_kwh[order] = np.where(np.r_[start.wall[0] % DAY == 0, adjacent], steps.kwh, np.nan)
    else:
        between = steps.kwh[1:] if steps.counts_its_own_interval else steps.kwh[:-1]
        energy_kwh[order[1:] if at_end else order[:-1]] = np.where(adjacent, between, np.nan)
    reading.channel.columns.table.notes += ["the values are a running count, and its steps are used", *steps.remarks]
    return energy_kwh


def _marks_by_a_count(channel: Channel) -> str | None:
    """Tell whether stamps mark starts or ends, if a running count beside the energies shows it."""
    columns = channel.columns
    used = channel.chosen.used
    others = [column for column in columns.numeric if column not in used + channel.stamps.columns]
    counted = [column for column in others if _may_be_a_count(columns.table.headers[column])]
    if not counted or len(order := channel.stamps.order()) < 3:
        return None
    energy = columns.numbers(used[0]).values[order]
    found = (counts.stamps_beside(columns.numbers(column).values[order], energy) for column in counted)
    return next(filter(None, found), None)


def _may_be_a_count(header: str) -> bool:
    return not names.mentions(header, f"{names.NOT_A_LOAD} {names.IDENTIFIER} {names.MONEY}")
