"""Which day a call prices, and on which clock."""

import datetime as dt
import logging
import zoneinfo

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.cells.times import as_datetime
from cosim.inputs.series import Series
from cosim.operation.state import OperatorState
from cosim.scenario.schema import Scenario

log = logging.getLogger("cosim")

DAYS_KEPT = 60
WEEK = dt.timedelta(7)
# Many exports run a little past midnight. That does not make the new day too late to price.
_OVERHANG = dt.timedelta(hours=1)
# A day that began less long ago is priced in time, and one that began longer ago is being replayed.
_LATE = (dt.timedelta(hours=3), dt.timedelta(14))


def end_of(readings: Series, notes: InputNotes) -> dt.datetime:
    """Where the readings end, but for a few rows that lie weeks after the rest."""
    ends = readings.start + readings.length_s
    leaps = np.flatnonzero(readings.start[1:] - ends[:-1] > WEEK.total_seconds())
    if len(leaps) and readings.length_s[leaps[-1] + 1 :].sum() <= _OVERHANG.total_seconds():
        notes.warnings.append(f"{readings.summary.names()}: the stray rows at {as_datetime(ends[-1])} are ignored.")
        ends = ends[: leaps[-1] + 1]
    return dt.datetime.fromisoformat(as_datetime(ends.max()))


def day_to_price(asked: str | None, known: dt.datetime, state: OperatorState) -> dt.date:
    earliest = (known - _OVERHANG - dt.timedelta.resolution).date() + dt.timedelta(1)
    try:
        date = dt.date.fromisoformat(asked) if asked else earliest
    except ValueError:
        raise InputError(f"--date {asked}: expected a date such as {earliest}.") from None
    if date in state.published:
        return date
    if date < earliest or date > earliest + dt.timedelta(DAYS_KEPT):
        raise InputError(
            f"--date {date}: the readings end at {known}. Pick one of the {DAYS_KEPT} days from {earliest}."
        )
    return date


def time_zone(scenario: Scenario, readings: Series) -> dt.tzinfo:
    if name := scenario.timezone or scenario.readings.timezone:
        return zoneinfo.ZoneInfo(name)
    zone = dt.timezone(dt.timedelta(seconds=float(np.nan_to_num(readings.offset[-1]))))
    log.warning(
        "No time zone is set, so the prices are stamped %s and no change of the clocks is followed. "
        "Set it once, such as with --set timezone=Europe/Zurich.",
        zone,
    )
    return zone


def warn_if_missed(date: dt.date, state: OperatorState) -> None:
    if (missed := (date - max(state.published, default=date)).days - 1) > 0:
        first, last = date - dt.timedelta(missed), date - dt.timedelta(1)
        log.warning("No prices were written for %s.", first if first == last else f"{first} to {last}")


def warn_if_late(date: dt.date, known: dt.datetime, zone: dt.tzinfo, state: OperatorState) -> None:
    advice = f"If the export is late, wait for it, or price the next day with --date {date + dt.timedelta(1)}."
    said = f"The readings end at {known:%Y-%m-%d %H:%M}, so these are the prices for {date}"
    if _LATE[0] < dt.datetime.now(zone) - dt.datetime.combine(date, dt.time(), zone) < _LATE[1]:
        log.warning("%s, which has already begun. They are not tomorrow's. %s", said, advice)
    elif date in state.published:
        log.warning("%s again, and not those of a new day. %s", said, advice)
