"""Shows the operator the days of a meter export that it has not yet seen, and keeps a record of each."""

import datetime as dt
import logging
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs.profiles import Days, clock_time
from cosim.operation.bills import book, in_24_hours
from cosim.operation.screening import RECENT_DAYS, fault_in, mended
from cosim.operation.state import Metered, OperatorState
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats

log = logging.getLogger("cosim")

_DAYS_RECORDED = 400
_DAYS_BEFORE = 28
_UNPRICED = "this state did not write its prices"


def sound_days(days: Days, before: dt.date) -> dict[dt.date, Floats]:
    """The last four weeks' worth that are whole, or nearly so."""
    whole = {date: mended(days.on(date), [])[0] for date in days.dates() if date < before}
    whole = dict([(date, load_kw) for date, load_kw in whole.items() if np.isfinite(load_kw).all()][-_DAYS_BEFORE:])
    usual = [load_kw for load_kw in whole.values() if load_kw.any()]
    return {date: mended(load_kw, usual)[0] for date, load_kw in whole.items()}


def begin(days: Days, known: dt.datetime, state: OperatorState) -> dict[dt.date, Floats]:
    """The days before control. A new state learns from the last, and the others show what is usual."""
    if not (before := sound_days(days, known.date())):
        raise InputError(f"{days.name} has no complete day. Export at least one day from 00:00 to 24:00.")
    *earlier, opening = before
    state.recent_kw = [before[date] for date in earlier if before[date].any()][-RECENT_DAYS:]
    state.seen_until = opening - dt.timedelta(1)
    state.peaks_before_kw = [float(np.abs(load_kw).max()) for load_kw in before.values()]
    return before


@dataclass(frozen=True)
class Learning:
    operator: DSOAgent
    days: Days
    state: OperatorState
    limit_kw: float | None
    zone: dt.tzinfo

    def up_to(self, last: dt.date, opening: dt.date | None) -> list[dt.date]:
        """The days learnt from. A faulty day stays open for a mended export until a later day has been learnt from."""
        state, learnt = self.state, []
        priced, seen = {*state.published, *filter(None, [opening])}, state.seen_until or dt.date.min
        unseen = sorted(date for date in {*self.days.dates(), *priced} if seen < date <= last)
        if unpriced := [date for date in unseen if date not in priced and "not_learnt" not in state.days.get(date, {})]:
            # A state that was begun at noon has no prices for that day, and that is nobody's fault.
            level = logging.WARNING if unpriced[-1] > min(state.published, default=dt.date.max) else logging.INFO
            named = ", ".join(map(str, unpriced[:7])) + f" and {len(unpriced) - 7} more" * (len(unpriced) > 7)
            log.log(level, "Not learnt from, because this state did not write their prices: %s.", named)
        for date in unseen:
            if date in state.days and np.isnan(self.days.on(date)).all():
                continue
            record = self._take(date, date in priced)
            learnt += [date] * ("not_learnt" not in record)
            if date >= min(state.published, default=dt.date.max):
                state.days[date] = record
        state.days = dict(sorted(state.days.items())[-_DAYS_RECORDED:])
        return learnt

    def _take(self, date: dt.date, priced: bool) -> Metered:
        state, name = self.state, self.days.name
        load_kw, bridged = mended(self.days.on(date), state.recent_kw)
        cause = "the export does not have it" if np.isnan(load_kw).all() else fault_in(load_kw, state.recent_kw)
        record = book(state, date, self.zone, None if cause else load_kw)
        # A day with a gap still shows how high its load was at least.
        if np.isfinite(load_kw).any() and not (cause and np.isfinite(load_kw).all()):
            record["peak_kw"] = self._peak_kw(date, load_kw)
        if not priced:
            return record | {"not_learnt": _UNPRICED}
        if not cause:
            state.seen_until, reading = date, FeederReading(date, load_kw, in_24_hours(state, date, record, load_kw))
            if not (self.operator.observe(reading) and load_kw.any()):
                cause = "the feeder was idle, or the meter is stuck at 0"
        if cause:
            log.warning("%s: %s is not learnt from: %s.", name, date, cause)
            return record | {"not_learnt": cause}
        if bridged:
            log.warning("%s: on %s, %s is bridged by a straight line.", name, date, " and ".join(bridged))
        state.recent_kw = [*state.recent_kw, load_kw][-RECENT_DAYS:]
        return record

    def _peak_kw(self, date: dt.date, load_kw: Floats) -> float:
        slot = int(np.nanargmax(np.abs(load_kw)))
        if self.limit_kw and abs(load_kw[slot]) > self.limit_kw:
            log.warning(
                "On %s the load was over the limit of %s kW: %s kW at %s.",
                *(date, f"{self.limit_kw:,g}", f"{load_kw[slot]:,.1f}", clock_time(slot, len(load_kw))),
            )
        return float(abs(load_kw[slot]))
