"""Shows the operator the days of a meter export that it has not yet seen, and keeps a record of each."""

import datetime as dt
import logging
from dataclasses import dataclass

import numpy as np

from cosim.inputs.profiles import Days, spans
from cosim.operation.state.bills import bills_of, in_24_hours
from cosim.operation.state.predictions import errors_of, expected_peaks
from cosim.storage.operator_state import Metered, OperatorState
from dso.agent import DSOAgent
from dso.readings import IDLE, RECENT_DAYS, Flaw, fault_in, mended, outage_in
from dso.signals import FeederReading, Floats

log = logging.getLogger("cosim")

_DAYS_RECORDED = 400
_DATES_NAMED = 7
_UNPRICED = "this state did not write its prices"


def _in_words(flaw: Flaw) -> str:
    return flaw.words if flaw.slots is None else f"{flaw.words} at {spans(flaw.slots)}"


@dataclass(frozen=True)
class Learning:
    """Takes one export's days through the screening, into the operator and into the state."""

    operator: DSOAgent
    days: Days
    state: OperatorState
    zone: dt.tzinfo
    flattened_by: str | None
    """Why the export may show lower peaks than there were."""

    def up_to(self, last: dt.date, opening: dt.date | None) -> list[dt.date]:
        """Learn from the new days up to `last`, and return those that could be learnt from.

        `opening` is the day before control that a new state learns from. A faulty day stays open for a mended export
        until a later day has been learnt from.
        """
        state = self.state
        priced = {*state.published, *state.assumed_days, *filter(None, [opening])}
        seen_until = state.seen_until or dt.date.min
        unseen = sorted(date for date in {*self.days.dates(), *priced} if seen_until < date <= last)
        self._name_the_unpriced([date for date in unseen if date not in priced])
        learnt = []
        for date in unseen:
            if date in state.days and np.isnan(self.days.on(date)).all():
                continue
            record = self._take(date, date in priced)
            if "not_learnt" not in record:
                learnt.append(date)
            if date >= state.first_published_day():
                state.days[date] = record
        state.days = dict(sorted(state.days.items())[-_DAYS_RECORDED:])
        return learnt

    def _name_the_unpriced(self, dates: list[dt.date]) -> None:
        new = [date for date in dates if "not_learnt" not in self.state.days.get(date, {})]
        if not new:
            return
        # A state that was begun at noon has no prices for that day, and that is nobody's fault.
        level = logging.WARNING if new[-1] > self.state.first_published_day() else logging.INFO
        named = ", ".join(map(str, new[:_DATES_NAMED]))
        if len(new) > _DATES_NAMED:
            named += f" and {len(new) - _DATES_NAMED} more"
        log.log(level, "Not learnt from, because this state did not write their prices: %s.", named)

    def _take(self, date: dt.date, is_priced: bool) -> Metered:
        state = self.state
        load_kw, bridged = mended(self.days.on(date), state.recent_kw)
        cause = self._why_not_learnt(date, load_kw)
        record = self._record(date, None if cause else load_kw)
        # A day with a gap still shows how high its load was at least.
        if np.isfinite(load_kw).any() and not (cause and np.isfinite(load_kw).all()):
            record |= self._peak(load_kw)
        if not is_priced:
            return record | {"not_learnt": _UNPRICED}
        if not cause:
            state.seen_until = date
            reading = FeederReading(date, load_kw, in_24_hours(state, date, record, load_kw))
            if not self.operator.observe(reading):
                cause = "its prices are no longer known"
        if cause:
            log.warning("%s: %s is not learnt from: %s.", self.days.name, date, cause)
            return record | {"not_learnt": cause}
        if bridged:
            log.warning(
                "%s: on %s, %s is bridged by a straight line.",
                self.days.name,
                date,
                " and ".join(map(_in_words, bridged)),
            )
        record |= errors_of(state.published.get(date, {}), load_kw, state.recent_kw)
        state.recent_kw = [*state.recent_kw, load_kw][-RECENT_DAYS:]
        return record

    def _why_not_learnt(self, date: dt.date, mended_kw: Floats) -> str | None:
        read_kw = self.days.on(date)
        outage = outage_in(read_kw, self.state.recent_kw)
        if np.isnan(mended_kw).all():
            return IDLE.words if outage.any() else "the export does not have it"
        if outage.any() and np.isnan(mended_kw).any():
            return _in_words(Flaw("it has an outage, with readings near zero", outage))
        fault = fault_in(mended_kw, self.state.recent_kw)
        return _in_words(fault) if fault else None

    def _record(self, date: dt.date, load_kw: Floats | None) -> Metered:
        """Begin a day's record with what was published for it, and with its bills if its load is sound."""
        published = self.state.published.get(date, {})
        record: Metered = {
            "fell_back": published.get("fell_back", False),
            "retreated": published.get("retreated", False),
            "tariff_missing": published.get("tariff_missing", False),
            "has_groups": bool(published.get("wave_size")),
        }
        if "billed" in self.state.days.get(date, {}):
            record["billed"] = self.state.days[date]["billed"]
        if published and load_kw is not None:
            record |= bills_of(published, date, self.zone, load_kw)
            if record["has_groups"] and (rebate := self.operator.estimated_rebate(date)) is not None:
                record["estimated_rebate"] = rebate
        return record | expected_peaks(published)

    def _peak(self, load_kw: Floats) -> Metered:
        """Return the day's peak in either direction."""
        slot = int(np.nanargmax(np.abs(load_kw)))
        peak: Metered = {"peak_kw": float(abs(load_kw[slot])), "feeding_in": bool(load_kw[slot] < 0)}
        if np.isnan(load_kw).any():
            peak["is_partial"] = True
        if self.flattened_by:
            peak["flattened_by"] = self.flattened_by
        return peak
