"""Shows the operator the days of a meter export that it has not yet seen."""

import datetime as dt
import logging

import numpy as np

from cosim.errors import InputError
from cosim.inputs.profiles import Days
from cosim.operation.screening import RECENT_DAYS, fault_in
from cosim.operation.state import OperatorState
from dso.agent import DSOAgent
from dso.signals import FeederReading

log = logging.getLogger("cosim")


def opening_day(days: Days, state: OperatorState) -> dt.date:
    """The last complete day, with which a new state begins. The days before it only show what is usual."""
    complete = [date for date in days.dates() if np.isfinite(days.on(date)).all()]
    if not complete:
        raise InputError(f"{days.name} has no complete day. Export at least one day from 00:00 to 24:00.")
    state.recent_kw = [days.on(date) for date in complete[:-1] if days.on(date).any()][-RECENT_DAYS:]
    state.seen_until = complete[-1] - dt.timedelta(1)
    return complete[-1]


def learn(operator: DSOAgent, days: Days, until: dt.date, priced: set[dt.date], state: OperatorState) -> list[dt.date]:
    """The days learnt from. A faulty day stays open for a mended export until a later day has been learnt from."""
    unseen = [date for date in days.dates() if (state.seen_until or dt.date.min) < date <= until]
    if unpriced := [date for date in unseen if date not in priced]:
        # A state that was begun at noon has no prices for that day, and that is nobody's fault.
        level = logging.WARNING if unpriced[-1] > min(state.published, default=dt.date.max) else logging.INFO
        named = ", ".join(map(str, unpriced[:7])) + f" and {len(unpriced) - 7} more" * (len(unpriced) > 7)
        log.log(level, "Not learnt from, because this state did not write their prices: %s.", named)
    learnt = []
    for date in sorted(priced.intersection(unseen)):
        load_kw = days.on(date)
        if cause := fault_in(load_kw, state.recent_kw):
            log.warning("%s: %s is not learnt from: %s.", days.name, date, cause)
            continue
        state.seen_until = date
        if operator.observe(FeederReading(date, load_kw)) and load_kw.any():
            state.recent_kw = [*state.recent_kw, load_kw][-RECENT_DAYS:]
            learnt.append(date)
        else:
            log.warning("%s: %s is not learnt from: the feeder was idle, or the meter is stuck at 0.", days.name, date)
    return learnt
