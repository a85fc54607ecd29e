"""Where a series' intervals begin and how long they last, however the file marks them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.inputs.cells.times import DAY, Times
from cosim.system.arrays import Floats

HOUR = 3600
# So many equal steps in a row are a change of resolution; fewer are missing rows.
_STEADY_RUN = 3


def in_clock_change(wall: Floats, months: tuple[int, ...]) -> NDArray[np.bool_]:
    """Whether a time lies in the small hours of a Sunday of those months, when clocks change."""
    days = (np.nan_to_num(wall) // DAY).astype(np.int64)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return np.isin(month, months) & (days % 7 == 3) & (wall % DAY >= HOUR) & (wall % DAY <= 4 * HOUR)


def second_pass(wall: Floats) -> NDArray[np.bool_]:
    known = wall[np.isfinite(wall)]
    newest_first = len(known) > 0 and known[0] > known[-1]
    again = pd.Series(wall).duplicated(keep="last" if newest_first else "first").to_numpy()
    return again & in_clock_change(wall, (4, 9, 10, 11))


def lengths_between(starts: Floats, typical_day: bool, backwards: bool) -> Floats:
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


def stated_lengths(start: Times, end: Times) -> Floats:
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
    """Some exports write the midnight that closes a day with that day's date."""
    back = np.r_[0, -np.diff(wall)]
    return wall + DAY * ((wall % DAY == 0) & (back >= DAY - HOUR) & (back < DAY))


def run_to_midnight(wall: Floats) -> bool:
    """Whether the stamps go from one step past a midnight to a midnight, as the ends of whole days' intervals do."""
    stamps = np.unique(wall[np.isfinite(wall)])
    return bool(len(stamps) > 2 and stamps[-1] % DAY == 0 and 0 < stamps[0] % DAY == stamps[1] - stamps[0] <= HOUR)


def since_midnight(period: Floats, day: Floats) -> tuple[Floats, bool]:
    """The seconds that have passed at the start of numbered periods, and whether a day has 23 or 25 hours."""
    period = period - (np.nanmin(period) > 0)
    counts = pd.Series(period).groupby(day).max() + 1
    step_s = min((300, 900, 1800, 3600), key=lambda step: abs(DAY / step - counts.quantile(0.75)))
    return period * step_s, bool(counts.isin([23 * HOUR / step_s, 25 * HOUR / step_s]).any())


def steps_of(count: Floats, start: Floats, length_s: Floats, read_at_end: bool) -> Floats:
    """What a running count rose by in each interval. NaN where the reading at its other end is missing."""
    order, steps = np.argsort(start, kind="stable"), np.full(len(count), np.nan)
    rises = np.diff(count[order])
    adjacent = np.diff(start[order]) == length_s[order[:-1]]
    steps[order[1:] if read_at_end else order[:-1]] = np.where(adjacent & (rises >= 0), rises, np.nan)
    return steps
