"""One table of prices or load as rows of intervals with a value, channel by channel."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts import counts
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.layouts.intervals import HOUR, in_clock_change
from cosim.inputs.layouts.load_columns import Chosen, load_columns, looks_like_a_count, name_the_rest, rank_load
from cosim.inputs.layouts.price_columns import price_columns, read_prices
from cosim.inputs.layouts.selection import channels, picked
from cosim.inputs.layouts.series_times import (
    Intervals,
    Stamps,
    doubts_about_stamps,
    period_columns,
    read_intervals,
    read_stamps,
    time_columns,
)
from cosim.inputs.options import LoadOptions, SeriesOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats


@dataclass(frozen=True)
class SeriesRows:
    table: Table
    intervals: Intervals
    value: Floats
    dated: bool
    feeds_in: bool = False
    """Then `value` counts what flows back, as a positive number."""
    register: str = ""
    """Rows of different registers add up. Those with none are a total."""
    how: dict[str, str] = field(default_factory=dict)
    """The choices that a later file of the same meter should agree with."""
    title: str = ""
    """The label of its rows, or else its header."""
    is_count: bool | None = False
    """None for an energy that never falls, and so may be the count of a register that is hardly used."""


@dataclass(frozen=True)
class SeriesReader:
    options: SeriesOptions
    site: str | None
    section: str
    currency_scale: float
    warnings: list[str]
    others: Sequence[SeriesRows] = ()
    """All the meter's channels, as a first reading found them."""

    def __call__(self, whole: Table) -> list[SeriesRows]:
        options = self.options
        columns = Columns(picked(whole, options.where, self.section), self.section, options.decimal)
        starts = time_columns(columns, options)[0]
        times = starts + period_columns(columns) * (columns.time_kinds.get(starts[-1]) == "date")
        if isinstance(options, LoadOptions):
            chosen = load_columns(columns, options, times)
        else:
            chosen = Chosen(price_columns(columns, options, times), [])
        parts, notes = [], []
        prices = not isinstance(options, LoadOptions)
        for label, apart, table in channels(columns, times, [*chosen.drawn, *chosen.fed_in], options.where, prices):
            own = columns if table is columns.table else replace(columns, table=table)
            stamps = read_stamps(own, options, self.site, self.warnings)
            if isinstance(options, LoadOptions):
                parts += self._loads(own, stamps, chosen, options, label, apart)
            else:
                parts.append(self._prices(own, stamps, chosen.drawn, apart))
            notes += table.notes
        whole.notes = list(dict.fromkeys(notes))
        return parts

    def _prices(self, columns: Columns, stamps: Stamps, chosen: list[int], apart: str) -> SeriesRows:
        found = read_intervals(columns, stamps, columns.table.filled(chosen[0]), self.warnings)
        value = read_prices(columns, chosen, self.options, self.currency_scale, self.warnings)
        self.warnings.extend(doubts_about_stamps(columns, stamps, found, self.options))
        how = {f"price from {columns.title(chosen)}": ""}
        return SeriesRows(columns.table, found, value, stamps.dated, register=apart, how=how)

    def _loads(
        self, columns: Columns, stamps: Stamps, chosen: Chosen, options: LoadOptions, label: str, apart: str
    ) -> list[SeriesRows]:
        table, used = columns.table, chosen.drawn + chosen.fed_in
        filled = np.array([table.filled(column) for column in used])
        stamps = replace(stamps, marks=stamps.marks or _marks_by_a_count(columns, stamps, used))
        found, parts = read_intervals(columns, stamps, filled.sum(axis=0) > 0, self.warnings), []
        by_title = not label and names.feeds_in(table.remarks, names.SURELY_FEED_IN) and not options.column
        drawn = filled[: len(chosen.drawn) or None]
        is_read = (filled if filled.sum(axis=0).max() == 1 else drawn).any(axis=0)
        for column in used:
            header, is_fed_in = table.headers[column], column in chosen.fed_in
            load_kw, unit, is_count = self._kw(columns, column, stamps, found, options)
            # Registers that take turns leave the other's cell empty, and many meters that of the feed-in.
            if not is_count and len(used) > 1 and (is_fed_in or drawn.sum(axis=0).max() == 1):
                load_kw = np.where(~table.filled(column) & is_read, 0.0, load_kw)
            title, titles = label or header, [other.title for other in self.others]
            feeds_in = (
                is_fed_in or names.feeds_in(label) or _received(title, titles, options) or (by_title and len(used) == 1)
            )
            if feeds_in and not (load_kw > 0).any():
                load_kw = -load_kw
            mates = chosen.fed_in if is_fed_in else chosen.drawn
            register = f"{apart} {names.register_of(label)[0]} {header * (len(mates) > 1)}".strip()
            what = f"{'feed-in' if feeds_in else 'load'} from {header!r}" + f" in the rows of {label!r}" * bool(label)
            table.notes.append(f"{what}, {unit.name}")
            written = units.LOAD.find(columns.unit_text(column, units.LOAD) or "") or unit
            overruled = f" (the file says {written.name})" * (written != unit)
            how = {what: f"{unit.name}{overruled}{' as a running count' * bool(is_count)}"}
            parts.append(SeriesRows(table, found, load_kw, stamps.dated, feeds_in, register, how, title, is_count))
        name_the_rest(columns, chosen, stamps.columns, options, self.warnings)
        if not is_count:
            self.warnings.extend(doubts_about_stamps(columns, stamps, found, options))
        return parts

    def _kw(
        self, columns: Columns, column: int, stamps: Stamps, found: Intervals, options: LoadOptions
    ) -> tuple[Floats, units.Unit, bool | None]:
        """Also whether the column is a running count, as in `SeriesRows`."""
        header, said = columns.table.headers[column], f"{columns.table.name}: {columns.title([column])}"
        unnamed = not (options.unit or columns.unit_text(column, units.LOAD))
        counts_up = unnamed and options.cumulative is not False and looks_like_a_count(columns, column)
        value, unit = columns.quantity(column, units.ENERGY if counts_up else units.LOAD, options.unit, "unit")
        if not units.is_energy(unit):
            if options.cumulative is None and looks_like_a_count(columns, column):
                self.warnings.append(
                    f"{said} rises like a meter's running count, but is in {unit.name}. Check the unit."
                )
            return value, unit, False
        order, named = stamps.order(), names.mentions(header, names.RUNNING_COUNT)
        order = order[np.isfinite(value[order])]
        is_count = counts.is_count(value[order], named) if options.cumulative is None else options.cumulative
        idle = not is_count and options.cumulative is None and value[order].any() and counts.never_falls(value[order])
        if idle and any(other.is_count for other in self.others):
            is_count = named = True
        if is_count is None:
            advice = columns.setting("cumulative", "true")
            self.warnings.append(f"{said} only ever rises, and is taken as load. If it is a running count: {advice}")
        if is_count and options.cumulative is None and not named:
            advice = columns.setting("cumulative", "false")
            self.warnings.append(f"{said} rises like a running count, so its steps are used. If it is none: {advice}")
        if is_count and len(order):
            value = self._steps(columns.table, value, order, found)
        return np.round(value * HOUR / found.length_s, 9), unit, bool(is_count) or (None if idle else False)

    def _steps(self, table: Table, count: Floats, order: np.ndarray, found: Intervals) -> Floats:
        start, length_s, at_end = found.start.take(order), found.length_s[order], found.marks == "end"
        fresh = np.r_[True, (np.diff(start.wall) != 0) | (np.diff(count[order]) != 0) | found.repeated[order][1:]]
        fresh |= np.r_[False, np.abs(np.diff(start.offset)) > 0]
        order, start, length_s = order[fresh], start.take(fresh), length_s[fresh]
        steps = counts.steps_of(count[order], start.wall + at_end * length_s, float(length_s.min()))
        passed = np.where(np.isfinite(np.diff(start.instant)), np.diff(start.instant), np.diff(start.wall))
        # Without offsets, the clock's change looks like an hour's leap.
        leaps = in_clock_change(start.wall[1:], (3, 4, 9, 10, 11)) & (abs(passed - length_s[:-1]) == HOUR)
        adjacent, kwh = (
            (passed == length_s[:-1]) | (leaps & np.isnan(np.diff(start.instant))),
            np.full(len(count), np.nan),
        )
        if steps.counts_its_own_interval and not at_end:
            kwh[order] = np.where(np.r_[start.wall[0] % (24 * HOUR) == 0, adjacent], steps.kwh, np.nan)
        else:
            between = steps.kwh[1:] if steps.counts_its_own_interval else steps.kwh[:-1]
            kwh[order[1:] if at_end else order[:-1]] = np.where(adjacent, between, np.nan)
        table.notes += ["the values are a running count, and its steps are used", *steps.remarks]
        return kwh


def _received(title: str, titles: list[str], options: LoadOptions) -> bool:
    """Whether only the channels beside it show that it is feed-in."""
    named_by_user = title in np.atleast_1d(options.column or [])
    return not named_by_user and names.feeds_in(title, beside=titles) and not names.feeds_in(title)


def explain_each_other(parts: list[SeriesRows], options: SeriesOptions) -> bool:
    """Whether a channel means something else in the light of the others, so that a second reading is needed."""
    if not isinstance(options, LoadOptions):
        return False
    titles = [part.title for part in parts]
    turned = any(_received(part.title, titles, options) and not part.feeds_in for part in parts)
    return turned or {True, None} <= {part.is_count for part in parts}


def _marks_by_a_count(columns: Columns, stamps: Stamps, used: list[int]) -> str | None:
    headers = columns.table.headers
    for column in columns.numeric:
        if column not in used and (rank_load(headers[column]) or names.mentions(headers[column], names.METER)):
            order = stamps.order()
            count, energy = (columns.numbers(own).values[order] for own in (column, used[0]))
            if len(order) > 2 and (marks := counts.stamps_beside(count, energy)):
                return marks
    return None
