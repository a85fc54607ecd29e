"""Reads a log that has a row only where the load changed, as the means of even intervals."""

from dataclasses import replace

import numpy as np

from cosim.inputs.cells.time_zones import in_time_zone
from cosim.inputs.cells.times import DAY, Times
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.layouts.series_rows import SeriesRows
from cosim.inputs.layouts.series_times import Intervals
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.system.arrays import Floats, Ints

# A gap after more than this share of the rows is no accident.
_MOST_MISSING = 0.25
# In such a log, fewer than this share of the rows repeat the value just before them.
_MOST_UNCHANGED = 0.02
_FEWEST_ROWS = 12
# After a longer silence the logger was down, unless such silences are usual or the user says that it logs on change.
_LONGEST_HOLD_S = 6 * HOUR
# The even steps that the times may lie on. Other times give quarter hours.
_STEPS_S = (3600, 1800, 900, 600, 300)


def _looks_like_one(moments: Floats, length_s: Floats, value: Floats) -> bool:
    """Tell whether times are too uneven for a few missing rows, and each row has a new value."""
    steps = np.diff(moments)
    if len(moments) < _FEWEST_ROWS or np.median(steps) > HOUR:
        return False
    is_gap = steps > length_s[:-1]
    return bool(is_gap.mean() > _MOST_MISSING and ((np.diff(value) == 0) & ~is_gap).mean() < _MOST_UNCHANGED)


def _means(moments: Floats, held_s: Floats, value: Floats, edges: Floats) -> Floats:
    """Give the mean between each two edges. It is NaN where no value holds for a part of the time."""
    known_s = np.where(np.isfinite(value), held_s, 0)
    knots = np.c_[moments, moments + held_s].ravel()

    def between_edges(amounts: Floats) -> Floats:
        total = np.cumsum(np.c_[np.zeros(len(amounts)), amounts].ravel())
        return np.diff(np.interp(edges, knots, total)) / np.diff(edges)

    is_covered = between_edges(known_s) > 1 - 1e-6
    return np.where(is_covered, between_edges(np.nan_to_num(value) * known_s).round(6), np.nan)


def held(rows: SeriesRows, stated: bool | None, warnings: list[str]) -> SeriesRows:
    """Let each load hold until the next, if the user says so or the times can mean nothing else."""
    stamps = rows.channel.stamps
    start = rows.intervals.start
    has_ends = rows.intervals.marks == "end" or np.isfinite(stamps.length_s).any()
    if stated is False or has_ends or not stamps.dated:
        return rows
    order: Ints = stamps.order()
    is_absolute = np.isfinite(start.offset[order]).all()
    moments = (start.instant if is_absolute else start.wall)[order]
    # Without offsets, the second pass of an autumn hour has no place of its own.
    is_later = np.r_[True, moments[1:] > np.maximum.accumulate(moments)[:-1]]
    order, moments = order[is_later], moments[is_later]
    value = rows.value[order]
    if len(order) < 2 or np.ptp(moments) > MAX_SPAN_DAYS * DAY:
        return rows
    if not (stated or _looks_like_one(moments, rows.intervals.length_s[order], value)):
        return rows

    step_s = next((step for step in _STEPS_S if not (start.wall[order] % step).any()), 900)
    steps = np.diff(moments)
    longest_s = DAY if stated else max(_LONGEST_HOLD_S, 2 * np.quantile(steps, 0.99, method="lower"))
    held_s = np.where(steps > longest_s, np.minimum(step_s, steps), steps)
    # The last value closes its day only if others have held for as long.
    last = start.wall[order[-1]]
    to_midnight = DAY - last % DAY
    held_s = np.r_[held_s, to_midnight if to_midnight <= held_s.max() else step_s - last % step_s]
    edges = np.arange(moments[0] + -start.wall[order[0]] % step_s, moments[-1] + held_s[-1] + 1, step_s)
    source = np.searchsorted(moments, edges[:-1], "right") - 1
    is_logged = edges[:-1] < (moments + held_s)[source]
    source_rows = order[source[is_logged]]
    offset = start.offset[source_rows]
    times = Times(edges[:-1][is_logged] + (offset if is_absolute else 0), offset, start.utc)
    count = len(source_rows)
    rows.table.notes.append(f"each load holds until the next, and is given as means of {step_s // 60} minutes")
    if not stated:
        warnings.append(
            f"{rows.table.name}: the times are uneven, so each load is taken to hold until the next. "
            f"If rows are missing instead: {rows.channel.columns.setting('on_change', 'false')}"
        )
    even = Intervals(
        in_time_zone(times, stamps.clock.wanted), np.full(count, float(step_s)), np.zeros(count, bool), "start"
    )
    return replace(
        rows, intervals=even, value=_means(moments, held_s, value, edges)[is_logged], source_rows=source_rows
    )
