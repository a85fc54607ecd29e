"""How a controller starts: on a new feeder, or on one that another strategy has priced."""

import datetime as dt
import logging
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.inputs.profiles import Days
from cosim.operation.clock import DAY, WEEK, dates_between
from cosim.operation.live_operator import LiveOperator
from cosim.operation.public_series import PublicSeries
from cosim.operation.screening import RECENT_DAYS, mended
from cosim.operation.target import DAYS_BEFORE
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, History

log = logging.getLogger("cosim")


def sound_days(days: Days, before: dt.date, count: int = DAYS_BEFORE) -> dict[dt.date, Floats]:
    """Return the load of the last `count` days before a date that are whole, or nearly so."""
    bridged = [(date, mended(days.on(date), [])[0]) for date in days.dates() if date < before]
    whole = [(date, load_kw) for date, load_kw in bridged if np.isfinite(load_kw).all()][-count:]
    usual = [load_kw for _, load_kw in whole if load_kw.any()]
    return {date: mended(load_kw, usual)[0] for date, load_kw in whole}


def begin(
    operator: LiveOperator, days: Days, public: PublicSeries, known: dt.datetime, date: dt.date
) -> dt.date | None:
    """Start a new state, whose first day to price is `date`. All days before it ran under the reference tariff.

    Return the last complete day, if it is still to be learnt from. The ones before it show what is usual.
    """
    state = operator.state
    before = sound_days(days, known.date())
    if not before:
        raise InputError(f"{days.name} has no complete day. Export at least one day from 00:00 to 24:00.")
    last = max(before)
    state.peaks_before_kw = [float(np.abs(load_kw).max()) for load_kw in before.values()]
    starts_warm = _start_warm(operator, days, public, last + DAY)
    if not starts_warm:
        week = {earlier: load_kw for earlier, load_kw in before.items() if last - WEEK <= earlier < last}
        operator.agent.take_as_baseline(_history(operator, week, public))
    is_to_be_learnt = not starts_warm and _assume_reference(operator.agent, public, last)
    state.seen_until = last - DAY if is_to_be_learnt else last
    seen_kw = [load_kw for earlier, load_kw in before.items() if earlier <= state.seen_until and load_kw.any()]
    state.recent_kw = seen_kw[-RECENT_DAYS:]
    if not starts_warm and not is_to_be_learnt:
        log.warning("%s is not learnt from, because the spot price or a forecast is missing for it.", last)
    # Cars that are plugged in today answer tomorrow's prices too, so no day may be missing between them.
    if starts_warm or operator.scenario.publish_h is not None:
        running = dates_between(last + DAY, min(known.date(), date - DAY))
        state.assumed_days = [today for today in running if _assume_reference(operator.agent, public, today)]
    return last if is_to_be_learnt else None


def take_over(operator: LiveOperator, previous: DSOAgent, days: Days, public: PublicSeries) -> None:
    """Go on where another strategy stopped."""
    state = operator.state
    _start_warm(operator, days, public, (state.seen_until or dt.date.min) + DAY)
    operator.agent.take_over_from(previous)
    operator.post_unread_days_again()


def _assume_reference(agent: DSOAgent, public: PublicSeries, date: dt.date) -> bool:
    """Tell the operator that a day ran under the reference tariff, if the files have all about it."""
    day = public.on(date)
    if day:
        agent.assume_reference(date, day.reference_price, day.spot_price, day.forecasts)
    return day is not None


def _start_warm(operator: LiveOperator, days: Days, public: PublicSeries, before: dt.date) -> bool:
    """Show a controller that starts from a history the days before a date. Return whether it was shown any."""
    wanted = operator.strategy.history_days(operator.scenario)
    if not wanted:
        return False
    history = _history(operator, sound_days(days, before, wanted), public)
    name = operator.strategy.name
    if history:
        operator.agent.warm_start(history)
        log.info("%s starts from the readings of %s to %s.", name, history[0][0].date, history[-1][0].date)
    # Where prices go out before midnight, the day that is running counts too.
    if len(history) + (operator.scenario.publish_h is not None) < wanted:
        log.warning(
            "%s starts from %d days, and the files have the readings, prices and forecasts of only %d. It keeps to the "
            "reference tariff until it has the rest. To price at once, begin a new state with longer files.",
            *(name, wanted, len(history)),
        )
    return bool(history)


def _history(operator: LiveOperator, loads_kw: dict[dt.date, Floats], public: PublicSeries) -> History:
    """Pair each day's load with its prices: those that the state published, or before those the reference tariff."""
    state = operator.state
    first_day = min([state.first_published_day(), *state.days])
    history = []
    for date, load_kw in loads_kw.items():
        day = public.on(date)
        if date in state.published:
            posted = state.posted(date)
            day = replace(day, price=posted.price, wave_size=posted.wave_size) if day else posted
        elif date > first_day:
            continue
        if day and (day.spot_price is None) == (public.spot is None):
            history.append((FeederReading(date, load_kw), day))
    return history
