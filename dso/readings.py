"""Which of a meter's readings to mend, and which days to drop. Simulation, fit and daily operation share the rules.

A simulated meter has gaps but no other faults, so a simulation needs only `without_gaps`.
"""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dso.signals import Floats

RECENT_DAYS = 14
_STUCK_HOURS = 6
# One car at full power also draws a steady load, so a steady load counts only above this share of a busy day's peak.
_NOTABLE_SHARE = 0.1
# No feeder grows twentyfold overnight. But a first few days may all be holidays, and a holiday may be nearly empty.
_JUMP = 20
_JUMP_FROM_QUIET_DAYS = 300
_WEEK = 7
# A wrong cell stands this many times above the rest of its day and a busy day's peak; twice that if none is known.
_SPIKE = 2.5
_MOST_SPIKES = 3
LONGEST_GAP_H = 2
"""A longer gap could hide a whole peak. A day is dropped for one, or for gaps in more than a quarter of its slots."""
_MOST_GAPS = 0.25
# A reading under this share of a busy day's peak is as good as zero.
_NEAR_ZERO = 0.005
# A feeder is one that can be idle if it rests near zero for an hour on more than this share of its days.
_IDLE_DAYS = 0.25


class Flaw(NamedTuple):
    """Something that is wrong with a day's readings."""

    words: str
    slots: np.ndarray | None = None
    """The slots that it concerns, unless that is the whole day."""


IDLE = Flaw("the feeder was idle, or the meter is stuck at 0")


def _busy_peak_kw(recent: Sequence[Floats]) -> float:
    return float(np.quantile(np.abs(recent).max(axis=1), 0.75)) if recent else 0.0


def _runs(marked: np.ndarray) -> np.ndarray:
    """Return the first slot and the end of each run of marked slots."""
    return np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)


def bridged(values: Floats) -> Floats:
    """Return a day's values with a straight line across every gap, or zeros if it has no value at all."""
    known = np.isfinite(values)
    slots = np.arange(len(values))
    return np.interp(slots, slots[known], values[known]) if known.any() else np.zeros(len(values))


def without_gaps(values: Floats) -> Floats | None:
    """Return a day's values with short gaps bridged, or None if it lacks too much to be learnt from."""
    gaps = ~np.isfinite(values)
    if not gaps.any():
        return values
    if gaps.mean() > _MOST_GAPS or np.diff(_runs(gaps)).max() > LONGEST_GAP_H * len(values) / 24:
        return None
    return bridged(values)


def outage_in(load_kw: Floats, usual: Sequence[Floats]) -> np.ndarray:
    """Mark the slots in which the meter or the feeder was out. They count as missing, however they are written.

    That is a whole day near zero, and any stretch near zero on a feeder that is never idle. One that feeds in passes
    through zero, so there the stretch must last an hour.
    """
    near_zero_kw = _NEAR_ZERO * _busy_peak_kw(usual)
    near_zero = np.abs(load_kw) <= near_zero_kw
    # A whole day may lie that low on a small site, so there it takes plain zeros.
    if not np.nan_to_num(load_kw).any():
        return near_zero
    if near_zero.all() and np.median(load_kw) > np.std(load_kw):
        # It still has the shape of a load, in another unit perhaps. That is a jump, and no outage.
        return ~near_zero
    hour = len(load_kw) / 24

    def rests(day_kw: Floats, slots: float) -> bool:
        return bool((np.diff(_runs(np.abs(day_kw) <= near_zero_kw)) >= slots).any())

    outage = np.zeros(len(load_kw), bool)
    if not (near_zero.any() and usual) or np.mean([rests(day, hour) for day in usual]) > _IDLE_DAYS:
        return outage
    passes_zero = np.mean([day.min() <= 4 * near_zero_kw for day in usual]) > _IDLE_DAYS
    for first, end in _runs(near_zero):
        outage[first:end] = end - first >= hour or not passes_zero
    return outage


def _spikes(load_kw: Floats, recent: Sequence[Floats]) -> np.ndarray:
    """Mark the slots of single cells that are far too high. A cell of an hourly export is several slots."""
    size_kw = np.nan_to_num(np.abs(load_kw))
    factor = _SPIKE if recent else 2 * _SPIKE
    levels = np.unique(size_kw)[::-1][: _MOST_SPIKES + 1]
    for lowest_kw, rest_kw in reversed(list(itertools.pairwise(levels))):
        marked = size_kw >= lowest_kw
        runs = _runs(marked)
        single = all(end - first <= len(load_kw) / 24 and not np.ptp(size_kw[first:end]) for first, end in runs)
        if lowest_kw > factor * max(rest_kw, _busy_peak_kw(recent)) > 0 and single and len(runs) <= _MOST_SPIKES:
            return marked
    return np.zeros(len(load_kw), bool)


def mended(load_kw: Floats, recent: Sequence[Floats]) -> tuple[Floats, list[Flaw]]:
    """Return a day's load with single spikes, and short gaps and outages, bridged, and what was bridged."""
    gaps = np.isnan(load_kw)
    outage = outage_in(load_kw, recent)
    load_kw = np.where(outage, np.nan, load_kw)
    spikes = _spikes(load_kw, recent)
    without_spikes_kw = np.where(spikes, np.nan, load_kw)
    if without_gaps(load_kw) is None:
        return without_spikes_kw, []
    done = []
    if spikes.any():
        done.append(Flaw(f"a spike of {np.abs(load_kw[spikes]).max():,.6g} kW", spikes))
    if gaps.any():
        done.append(Flaw("a gap", gaps))
    if outage.any():
        done.append(Flaw("an outage", outage))
    return bridged(without_spikes_kw), done


def fault_in(load_kw: Floats, recent: Sequence[Floats]) -> Flaw | None:
    """Say why a day cannot be learnt from, or return None. `recent` holds the last sound days that had any load."""
    if np.isnan(load_kw).any():
        return Flaw("it has a gap", np.isnan(load_kw))
    # A feeder that has been seen to flow both ways may well feed in for a whole day.
    flows_both_ways = any(day.min() < 0 < day.max() for day in recent)
    if load_kw.max() <= 0 > load_kw.min() and not flows_both_ways:
        return Flaw("it only ever feeds in. If the export counts the other way round, set readings.scale=-1")
    busy_peak_kw = _busy_peak_kw(recent)
    return _jump(np.abs(load_kw), busy_peak_kw, len(recent)) or _stuck(load_kw, recent, busy_peak_kw)


def _jump(size_kw: Floats, busy_peak_kw: float, days_known: int) -> Flaw | None:
    peak_kw = float(size_kw.max())
    usual_kw = max(busy_peak_kw, float(np.quantile(size_kw, 0.9)))
    if peak_kw > _JUMP * usual_kw > 0:
        return Flaw(f"it jumps to {peak_kw:,.6g} kW", size_kw > _JUMP * usual_kw)
    rise = _JUMP if days_known >= _WEEK else _JUMP_FROM_QUIET_DAYS
    if peak_kw and busy_peak_kw and not 1 / _JUMP_FROM_QUIET_DAYS < peak_kw / busy_peak_kw < rise:
        return Flaw(
            f"its peak jumps from about {busy_peak_kw:,.4g} to {peak_kw:,.6g} kW. "
            "If the export's unit has changed, set readings.unit"
        )
    return None


def _stuck(load_kw: Floats, recent: Sequence[Floats], busy_peak_kw: float) -> Flaw | None:
    run = np.cumsum(np.r_[0, np.diff(load_kw) != 0])
    notable_kw = _NOTABLE_SHARE * (busy_peak_kw or np.abs(load_kw).max())
    for long_run in np.flatnonzero(np.bincount(run) >= _STUCK_HOURS * len(load_kw) / 24):
        still = run == long_run
        value = load_kw[still][0]
        # A feeder may rest on a steady floor, but not at hours at which its load has always moved.
        used_to_move = bool(recent) and np.ptp(np.array(recent)[:, still], axis=1).min() > 2 * notable_kw
        if (value and still.all()) or (abs(value) > notable_kw and (value > load_kw.min() or used_to_move)):
            return Flaw(f"the meter is stuck at {value:,.6g} kW", still)
    return None


def whole_days(loads_kw: Mapping[dt.date, Floats], count: int) -> dict[dt.date, Floats]:
    """Return the mended load of the last `count` days that have no long gap or outage."""
    with_load = {date: load_kw for date, load_kw in loads_kw.items() if np.isfinite(load_kw).all() and load_kw.any()}

    def usual_around(date: dt.date) -> list[Floats]:
        near = (date + dt.timedelta(days) for days in range(-RECENT_DAYS, RECENT_DAYS + 1) if days)
        return [with_load[day] for day in near if day in with_load]

    nearly_whole = [(date, mended(load_kw, usual_around(date))[0]) for date, load_kw in loads_kw.items()]
    return dict([(date, load_kw) for date, load_kw in nearly_whole if np.isfinite(load_kw).all()][-count:])


def sound_days(load_kw: Floats) -> tuple[Floats, dict[int, Flaw]]:
    """Return many days × slots with small faults mended and NaN wherever it cannot be used, and what was wrong.

    For speed, only a day that stands out meets the rules above, with a few days from all over as the usual ones.
    """
    load_kw = load_kw.copy()
    is_whole = np.isfinite(load_kw).all(axis=1)
    peak_kw = np.nan_to_num(np.abs(load_kw)).max(axis=1)
    with_load = np.flatnonzero(is_whole & (peak_kw > 0))
    usual = list(load_kw[with_load[:: max(len(with_load) // RECENT_DAYS, 1)]])
    busy_peak_kw = _busy_peak_kw(usual)
    stands_out = ~is_whole | (peak_kw > _SPIKE * busy_peak_kw) | (load_kw.max(axis=1) <= 0)
    stands_out |= (np.abs(load_kw) <= _NEAR_ZERO * busy_peak_kw).any(axis=1)
    repeats = np.cumsum(np.diff(load_kw, prepend=np.nan) == 0, axis=1)
    steps = max(round(_STUCK_HOURS * load_kw.shape[1] / 24) - 1, 1)
    stands_out |= (repeats[:, steps:] - repeats[:, :-steps] == steps).any(axis=1)
    flaws = {}
    for day in np.flatnonzero(stands_out & np.isfinite(load_kw).any(axis=1)).tolist():
        load_kw[day], done = mended(load_kw[day], usual)
        # What was read beside a long gap stays, since it may be the very peak that made a fuse blow.
        if np.isnan(load_kw[day]).any():
            done = [Flaw("a long gap or outage")]
            fault = _jump(np.nan_to_num(np.abs(load_kw[day])), busy_peak_kw, len(usual))
        else:
            fault = fault_in(load_kw[day], usual)
        if fault:
            is_stuck = fault.slots is not None and not np.ptp(load_kw[day, fault.slots])
            load_kw[day, fault.slots if is_stuck else slice(None)] = np.nan
        if fault or done:
            flaws[day] = fault or done[0]
    return load_kw, flaws


def faults_among(loads_kw: Mapping[dt.date, Floats]) -> dict[dt.date, Flaw]:
    """Say why each of some whole days cannot be learnt from, if it cannot. The others show what is usual."""
    faults = {}
    for date, load_kw in loads_kw.items():
        others = [other for day, other in loads_kw.items() if 0 < abs((day - date).days) <= RECENT_DAYS]
        if fault := fault_in(load_kw, others):
            faults[date] = fault
    return faults
