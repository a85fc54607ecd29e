"""Mends a meter's small faults, and tells a day that it got wrong from one that can be learnt from."""

import itertools
from collections.abc import Sequence

import numpy as np

from cosim.inputs.profiles import spans
from dso.signals import Floats

RECENT_DAYS = 14
_STUCK_HOURS = 6
# One car at full power also draws a steady load, so a steady load counts only above this share of a busy day's peak.
_NOTABLE_SHARE = 0.1
# No feeder grows twentyfold overnight. But a first few days may all be holidays, and a holiday may be nearly empty.
_JUMP, _JUMP_FROM_QUIET_DAYS, _WEEK = 20, 300, 7
# A wrong cell stands this many times above the rest of its day and a busy day's peak; twice that if none is known.
_SPIKE, _MOST_SPIKES = 2.5, 3
_LONGEST_GAP_H, _MOST_GAPS_H = 1, 2


def _busy_peak_kw(recent: Sequence[Floats]) -> float:
    return float(np.quantile(np.abs(recent).max(axis=1), 0.75)) if recent else 0.0


def _runs(marked: np.ndarray) -> np.ndarray:
    """The first slot and the end of each."""
    return np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)


def _spikes(load_kw: Floats, recent: Sequence[Floats]) -> np.ndarray:
    """A cell of an hourly export is several slots of one value."""
    size_kw, factor = np.nan_to_num(np.abs(load_kw)), _SPIKE * (1 if recent else 2)
    levels = np.unique(size_kw)[::-1][: _MOST_SPIKES + 1]
    for lowest_kw, rest_kw in reversed(list(itertools.pairwise(levels))):
        marked = size_kw >= lowest_kw
        runs = _runs(marked)
        single = all(end - first <= len(load_kw) / 24 and not np.ptp(size_kw[first:end]) for first, end in runs)
        if lowest_kw > factor * max(rest_kw, _busy_peak_kw(recent)) > 0 and single and len(runs) <= _MOST_SPIKES:
            return marked
    return np.zeros(len(load_kw), bool)


def mended(load_kw: Floats, recent: Sequence[Floats]) -> tuple[Floats, list[str]]:
    """With single spikes and short gaps bridged, and what was done."""
    spikes, gaps, per_hour = _spikes(load_kw, recent), np.isnan(load_kw), len(load_kw) / 24
    done = [f"a spike of {np.abs(load_kw[spikes]).max(initial=0):,.6g} kW at {spans(spikes)}"] * bool(spikes.any())
    if gaps.sum() > _MOST_GAPS_H * per_hour or np.diff(_runs(gaps)).max(initial=0) > _LONGEST_GAP_H * per_hour:
        return np.where(spikes, np.nan, load_kw), []
    done += [f"a gap at {spans(gaps)}"] * bool(gaps.any())
    slots, sound = np.arange(len(load_kw)), ~(spikes | gaps)
    return np.interp(slots, slots[sound], load_kw[sound]), done


def fault_in(load_kw: Floats, recent: Sequence[Floats]) -> str | None:
    """`recent` holds the last sound days on which there was any load."""
    if np.isnan(load_kw).any():
        return f"it has a gap at {spans(np.isnan(load_kw))}"
    if load_kw.max() <= 0 > load_kw.min():
        return "it only ever feeds in. If the export counts the other way round, set readings.scale=-1"
    busy_peak_kw = _busy_peak_kw(recent)
    return _jump(np.abs(load_kw), busy_peak_kw, len(recent)) or _stuck(load_kw, recent, busy_peak_kw)


def _jump(size_kw: Floats, busy_peak_kw: float, days_known: int) -> str | None:
    peak_kw, usual_kw = float(size_kw.max()), max(busy_peak_kw, float(np.quantile(size_kw, 0.9)))
    if peak_kw > _JUMP * usual_kw > 0:
        return f"it jumps to {peak_kw:,.6g} kW at {spans(size_kw > _JUMP * usual_kw)}"
    rise = _JUMP if days_known >= _WEEK else _JUMP_FROM_QUIET_DAYS
    if peak_kw and busy_peak_kw and not 1 / _JUMP_FROM_QUIET_DAYS < peak_kw / busy_peak_kw < rise:
        return (
            f"its peak jumps from about {busy_peak_kw:,.4g} to {peak_kw:,.6g} kW. "
            "If the export's unit has changed, set readings.unit"
        )
    return None


def _stuck(load_kw: Floats, recent: Sequence[Floats], busy_peak_kw: float) -> str | None:
    run = np.cumsum(np.r_[0, np.diff(load_kw) != 0])
    notable_kw = _NOTABLE_SHARE * (busy_peak_kw or np.abs(load_kw).max())
    for long_run in np.flatnonzero(np.bincount(run) >= _STUCK_HOURS * len(load_kw) / 24):
        still = run == long_run
        value = load_kw[still][0]
        # A feeder may rest on a steady floor, but not at hours at which its load has always moved.
        used_to_move = bool(recent) and np.ptp(np.array(recent)[:, still], axis=1).min() > 2 * notable_kw
        if (value and still.all()) or (abs(value) > notable_kw and (value > load_kw.min() or used_to_move)):
            return f"the meter is stuck at {value:,.6g} kW at {spans(still)}"
    return None
