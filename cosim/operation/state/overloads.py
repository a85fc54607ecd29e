"""Judges the limit on the readings as they came: before any is mended or averaged, and up to the very last."""

import datetime as dt
import logging

import numpy as np

from cosim.inputs.cells.times import DAY as DAY_S
from cosim.inputs.profiles import EPOCH, clock_time
from cosim.inputs.series import Series
from cosim.storage.operator_state import DAYS_KEPT, OperatorState, ReadPeak
from dso.limits import PowerLimit

log = logging.getLogger("cosim")


def passes(peak: ReadPeak | None, limit_kw: float | None) -> bool:
    """Return whether a day's highest reading, if there is one, passed the limit."""
    return bool(peak and limit_kw and PowerLimit(limit_kw).is_passed_by(peak["kw"]))


def _highest_readings(readings: Series, first: dt.date, last: dt.date) -> dict[dt.date, ReadPeak]:
    day = readings.start // DAY_S
    peaks = {}
    for number in np.unique(day[(day >= (first - EPOCH).days) & (day <= (last - EPOCH).days)]):
        rows = np.flatnonzero(day == number)
        row = rows[np.abs(readings.value[rows]).argmax()]
        at = clock_time(int(readings.start[row] % DAY_S // 60), 1440)
        peaks[EPOCH + dt.timedelta(int(number))] = ReadPeak(kw=float(readings.value[row]), at=at)
    return peaks


def note_peaks(
    readings: Series, known: dt.datetime, first: dt.date, limit_kw: float | None, state: OperatorState
) -> None:
    """Record each day's highest reading from `first` on, and warn of each that is newly over the limit.

    A mended export replaces a reading only if it has that day up to the hour at which the reading was taken.
    """
    for date, peak in _highest_readings(readings, first, known.date()).items():
        before = state.read_peaks.get(date)
        if before and abs(before["kw"]) > abs(peak["kw"]) and not _covers(readings, date, before["at"]):
            continue
        state.read_peaks[date] = peak
        was_named = passes(before, limit_kw) or (before is None and "peak_kw" in state.days.get(date, {}))
        if passes(peak, limit_kw) and not was_named:
            log.warning(
                "On %s the load was over the limit of %s kW: %s kW%s at %s.",
                *(date, f"{limit_kw:,g}", f"{abs(peak['kw']):,.1f}", " fed in" if peak["kw"] < 0 else "", peak["at"]),
            )
    state.read_peaks = dict(sorted(state.read_peaks.items())[-DAYS_KEPT - 1 :])
    state.read_until = max(known.isoformat(), state.read_until or "")


def _covers(readings: Series, date: dt.date, at: str) -> bool:
    moment = (date - EPOCH).days * DAY_S + 3600 * int(at[:2]) + 60 * int(at[3:]) + 59
    return bool(((readings.start <= moment) & (moment < readings.start + readings.length_s + 59)).any())
