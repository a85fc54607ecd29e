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


def learn(operator: DSOAgent, days: Days, until: dt.date, state: OperatorState) -> list[dt.date]:
    """The days learnt from. A faulty day stays open for a mended export until a later day has been learnt from."""
    learnt = []
    for date in days.dates():
        if date > until or (state.seen_until and date <= state.seen_until):
            continue
        load_kw = days.on(date)
        cause = fault_in(load_kw, state.recent_kw)
        if cause or not operator.observe(FeederReading(date, load_kw)):
            cause = cause or "this state has no record of the prices that were in force on it"
            log.warning("%s: %s is not learnt from: %s.", days.name, date, cause)
            continue
        state.seen_until = date
        if load_kw.any():
            state.recent_kw = [*state.recent_kw, load_kw][-RECENT_DAYS:]
            learnt.append(date)
        else:
            log.warning("%s: %s is not learnt from: the feeder was idle, or the meter is stuck at 0.", days.name, date)
    return learnt
