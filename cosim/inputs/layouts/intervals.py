"""Works out where a series' intervals begin and how long they last, however the file marks them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.inputs.cells.times import DAY, Times
from cosim.system.arrays import Floats

HOUR = 3600
# So many equal steps in a row are a change of resolution; fewer are missing rows.
_STEADY_RUN = 3
# A gap after more than this share of the rows is no accident.
_MOST_MISSING = 0.25
_LONG_WEEKEND_S = 5 * DAY


def in_clock_change(wall: Floats, months: tuple[int, ...]) -> NDArray[np.bool_]:
    """Mark the times in the small hours of a Sunday of those months, when clocks change."""
    days, seconds = np.divmod(np.nan_to_num(wall).astype(np.int64), DAY)
    # Day 0 was a Thursday.
    found = (days % 7 == 3) & (seconds >= HOUR) & (seconds <= 4 * HOUR)
    month = days[found].astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    found[found] = np.isin(month, months)
    return found


def second_pass(wall: Floats) -> NDArray[np.bool_]:
    """Mark the stamps of the second pass through the hour that the clock repeats in autumn."""
    known = wall[np.isfinite(wall)]
    newest_first = len(known) > 0 and known[0] > known[-1]
    again = in_clock_change(wall, (4, 9, 10, 11))
    again[again] = pd.Series(wall[again]).duplicated(keep="last" if newest_first else "first").to_numpy()
    return again


def lengths_between(starts: Floats, typical_day: bool, backwards: bool) -> Floats:
    """Infer each interval's length from the distances between the stamps. A missing row stays a gap."""
    steps = np.diff(starts)
    if len(steps) and 0 < steps[0] <= HOUR and (steps == steps[0]).all():
        return np.full(len(starts), steps[0])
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


def held_until_the_next(start: Floats, length_s: Floats) -> Floats | None:
    """Lengthen each interval up to the next, if the stamps are so uneven that they can only be changes of price.

    The last, and one before a long break, hold to the end of their day. None for even steps with a few rows missing.
    """
    stamps = np.unique(start[np.isfinite(start)])
    steps = np.diff(stamps)
    if len(steps) < 2:
        return None
    at = np.searchsorted(stamps, start).clip(max=len(steps))
    to_next = np.r_[steps, np.nan][at]
    gaps = (to_next > length_s).sum() / np.isfinite(to_next).sum()
    if gaps <= (0 if np.median(steps) > HOUR else _MOST_MISSING):
        return None
    to_midnight = np.where(length_s < DAY, DAY - start % DAY, length_s)
    return np.where(to_next <= max(_LONG_WEEKEND_S, 10 * np.median(steps)), to_next, to_midnight)


def stated_lengths(start: Times, end: Times) -> Floats:
    """Give each interval's length from its start and its end. NaN where the file has no usable end."""
    if np.isnan(end.wall).all():
        return end.wall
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


def midnights_put_last(wall: Floats) -> Floats:
    """Move a midnight on by a day where an export writes it with the date of the day that it closes."""
    back = np.r_[0, -np.diff(wall)]
    return wall + DAY * ((wall % DAY == 0) & (back >= DAY - HOUR) & (back < DAY))


def run_to_midnight(wall: Floats) -> bool:
    """Tell whether the stamps go from one step past a midnight to a midnight, as the ends of intervals do."""
    stamps = np.unique(wall[np.isfinite(wall)])
    return bool(len(stamps) > 2 and stamps[-1] % DAY == 0 and 0 < stamps[0] % DAY == stamps[1] - stamps[0] <= HOUR)


def since_midnight(period: Floats, day: Floats) -> tuple[Floats, bool]:
    """Give the seconds since midnight at which numbered periods start, and whether a day has 23 or 25 hours."""
    period = period - (np.nanmin(period) > 0)
    counts = pd.Series(period).groupby(day).max() + 1
    step_s = min((300, 900, 1800, 3600), key=lambda step: abs(DAY / step - counts.quantile(0.75)))
    return period * step_s, bool(counts.isin([23 * HOUR / step_s, 25 * HOUR / step_s]).any())


def on_the_grid(wall: Floats) -> Floats:
    """Round stamps that are a few seconds off, as those of meters are, to whole minutes."""
    if not (np.rint(wall / 60) * 60 != wall)[np.isfinite(wall)].any():
        return wall
    stamps = np.unique(wall[np.isfinite(wall)][:10_000])
    step = np.median(np.diff(stamps)) if len(stamps) > 1 else HOUR
    in_five_minutes = step > 240 and abs(step - 300 * round(step / 300)) < 45
    grid = 300 if in_five_minutes else 60
    reach = 59 if in_five_minutes else 15
    nearest = np.rint(wall / grid) * grid
    near = np.abs(wall - nearest) <= reach
    return np.where(near, nearest, wall) if step > 45 and near.sum() >= 0.9 * np.isfinite(wall).sum() else wall


def spacing_of(moments: Floats, filled: NDArray[np.bool_]) -> float | None:
    """Find the even step of a column that is filled in only every few rows, as hours beside quarter-hours are."""
    if not 0 < filled.mean() <= 0.6:
        return None
    known = np.isfinite(moments)
    steps = np.diff(np.unique(moments[known & filled]))
    if len(steps) < 2:
        return None
    step = steps.min()
    row_step = np.median(np.diff(np.unique(moments[known])))
    return float(step) if row_step < step <= HOUR and (steps == step).mean() > 0.9 else None
