"""Tells a meter's running count from a load, and turns it into the energy of each interval."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from cosim.inputs.cells.times import DAY, as_datetime
from cosim.system.arrays import Floats

# A load falls about as often as it rises. A count falls only when it is reset or its meter replaced.
_RISES_TO_A_FALL = 10
# With few rows, a count shows by standing this many times higher than its steps.
_HIGH_ABOVE_ITS_STEPS = 200
# A step that is this many times the usual large one is no consumption.
_GLITCH = 10
_NEW_METER = 100
# In readings: how long a count may be off before it comes back, and how long a gap is bridged.
_LONGEST_GLITCH = 200
_LONGEST_BRIDGE = 4
# A count that starts again each day leaps often, and each look at a leap takes time.
_MOST_LEAPS = 50


class Nature(Enum):
    """What a column of energies is, to judge by its values."""

    LOAD = auto()
    COUNT = auto()
    RISING = auto()
    """It only rises, but may well be a load."""


class Steps(NamedTuple):
    """The energies that a running count gives, with remarks on what was mended."""

    kwh: Floats
    """For each reading, the energy up to the next. NaN where that is unknown."""
    remarks: list[str]
    counts_its_own_interval: bool
    """Whether a reading already holds the interval that begins at its stamp."""


def _large_step(count: Floats) -> float:
    """Give the rise that three in four of the count's rises stay within."""
    rises = np.diff(count)
    return float(np.quantile(rises[rises > 0], 0.75, method="lower")) if (rises > 0).any() else 0.0


def _glitches(count: Floats) -> np.ndarray:
    """Mark the readings that leave the count, such as a zero, after which it goes on as before."""
    wrong = np.zeros(len(count), bool)
    large = _GLITCH * _large_step(count)
    for at in np.flatnonzero(np.diff(count) < -large) + 1:
        before = count[at - 1]
        ahead = count[at : at + _LONGEST_GLITCH]
        back = int(np.argmax(ahead >= before))
        if at > 1 and count[at] >= count[at - 2] and not wrong[at - 2]:
            wrong[at - 1] = True
        elif back and ahead[back] - ahead[back - 1] > (before - count[at]) / 2:
            wrong[at : at + back] = True
    return wrong


def _resets(count: Floats, wall: Floats, length_s: float) -> np.ndarray:
    """Mark the steps in which the count starts again at midnight."""
    low = count[1:] <= _GLITCH * _large_step(count[np.isfinite(count)])
    return np.asarray((np.diff(count) < 0) & (wall[1:] % DAY <= length_s) & low)


def _slips(count: Floats, wall: Floats, length_s: float) -> np.ndarray:
    """Mark single readings, however little off, without which the count would not fall."""
    falls = np.r_[False, (np.diff(count) < 0) & ~_resets(count, wall, length_s), False]
    around = np.r_[np.inf, count, -np.inf]
    return np.asarray((falls[:-1] | falls[1:]) & (around[:-2] <= around[2:]))


def nature_of(values: Floats, named_a_count: bool) -> Nature:
    """Tell a running count from a load. `values` are in the order of time."""
    count = values[np.isfinite(values)]
    if len(count) < 2 or count.min() < 0 or 4 * (np.diff(count) < 0).sum() > len(count) + 2:
        return Nature.LOAD
    count = count[~_glitches(count)]
    steps = np.diff(count)
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    large = _large_step(count)
    if not rises:
        return Nature.COUNT if named_a_count and not falls else Nature.LOAD
    stands_high = count.max() > _HIGH_ABOVE_ITS_STEPS * large
    # A large steady load stands high too, but falls by as little as it rises.
    small_falls = ((steps < 0) & (steps > -_GLITCH * large)).sum()
    if (named_a_count or stands_high) and falls <= max(1, rises / _RISES_TO_A_FALL) and small_falls <= rises / 50:
        return Nature.COUNT if named_a_count or rises > 1 else Nature.RISING
    if rises >= _RISES_TO_A_FALL * max(falls, 1):
        # An even ramp is more likely a made-up load.
        return Nature.COUNT if np.ptp(steps[steps > 0]) > 1e-6 * large else Nature.RISING
    return Nature.LOAD


def steps_of(count: Floats, wall: Floats, length_s: float) -> Steps:
    """Work out a count's steps, across wrong readings, resets at midnight and new meters.

    `count` is in the order of time, with no NaN, and `wall` holds when each was read.
    """
    count = count.copy()
    wrong = _glitches(count)
    remarks = []
    wrong[~wrong] = _slips(count[~wrong], wall[~wrong], length_s)
    if wrong.any():
        run = np.cumsum(~wrong)
        short = np.bincount(run, wrong)[run] <= _LONGEST_BRIDGE
        bridged = np.interp(np.arange(len(count)), np.flatnonzero(~wrong), count[~wrong])
        count[wrong] = np.where(short, bridged, np.nan)[wrong]
        first = as_datetime(wall[wrong][0])
        remarks.append(f"readings that leave the count are no readings ({wrong.sum():,}, first at {first})")
    steps = np.diff(count)
    large = _large_step(count[np.isfinite(count)])
    after = count[1:]
    of_day_s = wall[1:] % DAY
    reset = _resets(count, wall, length_s)
    # A count that is above zero at midnight already holds the day's first interval.
    early = bool((reset & (of_day_s == 0) & (after > 0)).sum() > reset.sum() / 2)
    # One that is zero at midnight has lost the last interval of the day before.
    lost = reset & (of_day_s == 0) & (not early)
    steps = np.where((steps < 0) | (steps > _NEW_METER * large), np.nan, steps)
    steps = np.where(reset & ~lost, after, steps)
    if (unknown := np.isnan(steps) & ~lost & np.isfinite(np.diff(count))).any():
        remarks.append(f"where it falls or leaps, as with a new meter, the interval has no value ({unknown.sum():,})")
    if reset.any():
        estimated = ", so each day's last interval is estimated" if lost.any() else ""
        remarks.append(f"it starts again at midnight{estimated}")
    if lost.any() and (known := np.isfinite(steps)).any():
        steps[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(known), steps[known])
    return Steps(np.r_[count[0], steps] if early else np.r_[steps, np.nan], remarks, early)


def change_of_unit(count: Floats) -> tuple[int, float] | None:
    """Find the reading from which a count and its steps are larger or smaller by a power of ten, and that factor."""
    kept = np.flatnonzero(~_glitches(count) & (count > 0))
    steps = np.diff(count[kept])
    powers = np.diff(np.log10(count[kept]))
    is_leap = (np.rint(powers) != 0) & (np.abs(powers - np.rint(powers)) < 0.1)
    for at in np.flatnonzero(is_leap)[:_MOST_LEAPS]:
        before = steps[:at][steps[:at] > 0]
        after = steps[at + 1 :][steps[at + 1 :] > 0]
        # A new meter's count may leap by such a factor too, but its steps stay as they were.
        if len(before) and len(after) and abs(np.log10(np.median(after) / np.median(before)) - powers[at]) < 0.5:
            is_young = min(count[kept[at]] / np.median(before), count[kept[at + 1]] / np.median(after)) < _GLITCH
            if not is_young or abs(powers[at]) > 2:
                return int(kept[at + 1]), float(10 ** np.rint(powers[at]))
    return None


def stamps_beside(count: Floats, energy: Floats) -> str | None:
    """Tell whether stamps mark each interval's start or end, if a count beside the energies shows it."""
    # The count may be in Wh beside energies in kWh, or in kWh beside energies in Wh or powers of quarter-hours.
    for factor in (1, 1e-3, 1e3, 4, 2):
        steps = np.diff(count) * factor
        fits_start = np.isclose(steps, energy[:-1], rtol=0.01, atol=0.011).mean()
        fits_end = np.isclose(steps, energy[1:], rtol=0.01, atol=0.011).mean()
        if max(fits_start, fits_end) > 0.8 and abs(fits_start - fits_end) > 0.1:
            return "start" if fits_start > fits_end else "end"
    return None


def never_falls(values: Floats) -> bool:
    """Tell whether values in the order of time never fall, as the count of a hardly used register does."""
    count = values[np.isfinite(values)]
    if not len(count) or count.min() < 0:
        return False
    count = count[~_glitches(count)]
    return bool((np.diff(count) >= 0).all())
