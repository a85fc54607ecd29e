"""Tells a day that a real meter got wrong from one that can be learnt from."""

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


def fault_in(load_kw: Floats, recent: Sequence[Floats]) -> str | None:
    """`recent` holds the last sound days on which there was any load."""
    if np.isnan(load_kw).any():
        return f"it has a gap at {spans(np.isnan(load_kw))}"
    if load_kw.max() <= 0 > load_kw.min():
        return "it only ever feeds in. If the export counts the other way round, set readings.scale=-1"
    busy_peak_kw = float(np.quantile(np.abs(recent).max(axis=1), 0.75)) if recent else 0.0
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
