"""Which day a call prices, and on which clock."""

import datetime as dt
import logging
import zoneinfo

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.cells.times import as_datetime
from cosim.inputs.series import Series
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import DAYS_KEPT, OperatorState
from cosim.system.clock import DAY, WEEK

log = logging.getLogger("cosim")

# Many exports run a little past midnight. That does not make the new day too late to price.
_OVERHANG = dt.timedelta(hours=1)
# A day that began less long ago is priced in time, and one that began longer ago is being replayed.
_LATE = (dt.timedelta(hours=3), dt.timedelta(14))
# By this long before midnight, most cars are home and have made their plans.
_EVENING = dt.timedelta(hours=3)
_NOTABLY_LATE_DAYS = 2
# Tomorrow's prices are missed this long after they are usually written.
_GRACE = dt.timedelta(hours=2)


def end_of(readings: Series, notes: InputNotes) -> dt.datetime:
    """Return where the readings end, but for a few rows that lie weeks after the rest."""
    ends = readings.start + readings.length_s
    leaps = np.flatnonzero(readings.start[1:] - ends[:-1] > WEEK.total_seconds())
    if len(leaps) and readings.length_s[leaps[-1] + 1 :].sum() <= _OVERHANG.total_seconds():
        notes.warnings.append(f"{readings.summary.names()}: the stray rows at {as_datetime(ends[-1])} are ignored.")
        ends = ends[: leaps[-1] + 1]
    return dt.datetime.fromisoformat(as_datetime(ends.max()))


def day_to_price(asked: str | None, known: dt.datetime, state: OperatorState) -> dt.date:
    """Return the day that `--date` names, or else the first that begins after the readings end."""
    earliest = (known - _OVERHANG - dt.timedelta.resolution).date() + DAY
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
    """Return the time zone that is set, or else the offset of the last reading."""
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
    """Warn of days between the last one that was priced and this one."""
    if (missed := (date - max(state.published, default=date)).days - 1) > 0:
        first = date - dt.timedelta(missed)
        last = date - DAY
        log.warning("No prices were written for %s.", first if first == last else f"{first} to {last}")


def warn_if_late(date: dt.date, known: dt.datetime, zone: dt.tzinfo, state: OperatorState) -> None:
    """Warn if the export is so old that the day after it is no longer to come."""
    advice = f"If the export is late, wait for it, or price the next day with --date {date + DAY}."
    said = f"The readings end at {known:%Y-%m-%d %H:%M}, so these are the prices for {date}"
    if _LATE[0] < dt.datetime.now(zone) - dt.datetime.combine(date, dt.time(), zone) < _LATE[1]:
        log.warning("%s, which has already begun. They are not tomorrow's. %s", said, advice)
    elif date in state.published:
        log.warning("%s again, and not those of a new day. %s", said, advice)


def lateness(date: dt.date, known: dt.datetime) -> str | None:
    """Say so if the readings are two days behind those that a call for `date` usually has, or more."""
    days_late = (date - DAY - known.date()).days
    if days_late < _NOTABLY_LATE_DAYS:
        return None
    return (
        f"The readings are {days_late} days late: they end at {known:%Y-%m-%d %H:%M}, and prices go up to {date}. "
        "Nothing is known of the load since, which may be over the limit. Check that the export is still written."
    )


def now_at_the_feeder(scenario: Scenario) -> dt.datetime:
    """Return the time on the feeder's clock, or on this machine's if no time zone is set."""
    name = scenario.timezone or scenario.readings.timezone
    return dt.datetime.now(zoneinfo.ZoneInfo(name) if name else None).replace(tzinfo=None)


def missing_prices(state: OperatorState, scenario: Scenario) -> str | None:
    """Say so if today has no prices, or if tomorrow's are overdue."""
    now = now_at_the_feeder(scenario)
    last = max(state.published)
    if last < now.date():
        return f"No prices have been written since those for {last}."
    midnight = dt.datetime.combine(last, dt.time())
    if scenario.publish_h is None:
        due = dt.datetime.combine(last, dt.datetime.fromisoformat(state.published[last]["known"]).time())
    else:
        due = midnight + dt.timedelta(hours=scenario.publish_h)
    # An export that ends at midnight says nothing of the hour of the call.
    if due > midnight + _OVERHANG and now > due + _GRACE:
        return f"Tomorrow's prices have not been written, though they were due from {due:%H:%M}."
    return None


def warn_if_published_at_midnight(date: dt.date, known: dt.datetime, scenario: Scenario) -> None:
    """Warn if the prices go out after the cars have come home. They cannot be out before the readings end."""
    if known < dt.datetime.combine(date, dt.time()) - _EVENING:
        return
    mismatch = ""
    if scenario.publish_h is not None:
        mismatch = f" The controller takes them to go out at {scenario.publish_h:g} h (operator.publish_h)."
    log.warning(
        "The prices for %s go out only around midnight, when the readings end. Cars that came home in the evening have "
        "planned without them, which raises the peak.%s Call in the early afternoon, with an export up to then, or "
        "with this one and --date %s.",
        *(date, mismatch, date + DAY),
    )
