"""The days on which a fleet is judged, and how large it is when it is at its busiest.

A share of days over the limit means little if it is taken over months in which the fleet was small. So a fleet that
changes must keep that share in each stretch of days, and its size is that of the busiest.
"""

import datetime as dt
import itertools
from dataclasses import dataclass, replace

import numpy as np

from agents.drivers.habits import Habits
from agents.drivers.log import Log
from agents.drivers.population import changes_until
from agents.numerics.arrays import Floats
from cosim.experiment.experiment import Experiment
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH

STRETCH_DAYS = 30
# A log is uneven if its busiest stretch lies this far from its average day, as a factor either way.
_UNEVEN = 1.2
# Cars are counted if at least this share of the sessions name their user.
_NAMED = 0.8


@dataclass(frozen=True)
class Judging:
    """How the runs of one hosting study are judged. Days count from 0."""

    days: range
    """All that are judged."""
    stretches: list[range]
    """Each must keep the share of days by itself."""
    busiest: range
    evs_today: float
    """The fleet's size in the busiest stretch. Of a log, it is the sessions on an average day of that."""
    cars_today: float | None
    """Where the logs name their users, how many charged in the busiest stretch."""
    log_is_uneven: bool
    fleet_changes: bool


def evs_by_day(experiment: Experiment) -> Floats:
    """Return each day's number of synthetic EVs and logged sessions."""
    evs = np.zeros(experiment.days)
    for source in (group.source for group in experiment.fleet.groups):
        if isinstance(source, Log):
            evs += np.bincount(source.day, minlength=experiment.days)
        elif isinstance(source, Habits):
            factors = [changes_until(source.changes, day).size_factor for day in range(experiment.days)]
            evs += np.round(source.size * np.array(factors))
    return evs


def _cars_per_daily_session(experiment: Experiment, stretch: range) -> float | None:
    """Return how many users the logs have for each session of an average day, if they name them."""
    if any(isinstance(group.source, Habits) for group in experiment.fleet.groups):
        return None
    users = named = sessions = 0
    for log in experiment.logs.values():
        day = log.arrival // DAY - (experiment.start - EPOCH).days
        user = log.user[(day >= stretch.start) & (day < stretch.stop)]
        users += len(np.unique(user[user >= 0]))
        named += int((user >= 0).sum())
        sessions += len(user)
    return users * len(stretch) / named if named and named >= _NAMED * sessions else None


def _windows(days: range) -> list[range]:
    length = min(STRETCH_DAYS, len(days))
    return [range(start, start + length) for start in range(days.start, days.stop - length + 1)]


def _stretches(experiment: Experiment, days: range, *, log_is_uneven: bool) -> list[range]:
    """List the stretches between dated changes, and of an uneven log any 30 days."""
    changes = {change.day for group in experiment.fleet.groups for change in group.source.changes}
    edges = sorted({days.start, days.stop, *(day for day in changes if day in days)})
    return list(itertools.starmap(range, itertools.pairwise(edges))) + (_windows(days) if log_is_uneven else [])


def judging_of(experiment: Experiment) -> Judging:
    """Find how a strategy is judged that answers for all days."""
    days = range(experiment.days)
    evs = evs_by_day(experiment)
    fleet_changes = any(group.source.changes for group in experiment.fleet.groups)

    def mean_evs(stretch: range) -> float:
        return float(evs[stretch.start : stretch.stop].mean())

    if not experiment.from_log:
        stretches = _stretches(experiment, days, log_is_uneven=False)
        busiest = max(stretches, key=mean_evs)
        return Judging(days, stretches, busiest, mean_evs(busiest), None, False, fleet_changes)

    busiest = max(_windows(days), key=mean_evs)
    is_uneven = not evs.mean() / _UNEVEN <= mean_evs(busiest) <= evs.mean() * _UNEVEN
    evs_today = mean_evs(busiest) if is_uneven or fleet_changes else experiment.evs
    per_session = _cars_per_daily_session(experiment, busiest)
    cars_today = per_session and per_session * mean_evs(busiest)
    stretches = _stretches(experiment, days, log_is_uneven=is_uneven)
    return Judging(days, stretches, busiest, evs_today, cars_today, is_uneven, fleet_changes)


def after_learning(experiment: Experiment, judging: Judging, learning_days: int) -> Judging:
    """Return how a controller is judged that is excused its first days."""
    days = range(learning_days, experiment.days)
    return replace(judging, days=days, stretches=_stretches(experiment, days, log_is_uneven=judging.log_is_uneven))


def dates_of(experiment: Experiment, stretch: range) -> list[str]:
    """Return the first and the last date of a stretch."""
    return [str(experiment.start + dt.timedelta(day)) for day in (stretch[0], stretch[-1])]


def about_the_stretches(experiment: Experiment, judging: Judging) -> list[str]:
    """Say how a fleet that is not steady was judged."""
    first, last = dates_of(experiment, judging.busiest)
    if judging.log_is_uneven:
        evs = evs_by_day(experiment)
        at_first = evs[:STRETCH_DAYS].mean()
        trend = "is uneven"
        if evs[-STRETCH_DAYS:].mean() > _UNEVEN * at_first:
            trend = "grows"
        elif evs[-STRETCH_DAYS:].mean() < at_first / _UNEVEN:
            trend = "shrinks"
        return [
            f"The log {trend}: it has {at_first:,.1f} sessions a day at first, and {judging.evs_today:,.1f} from "
            f"{first} to {last}, its busiest stretch. The counts are those of that stretch, and the "
            f"share of days must be kept in any {len(judging.busiest)} days in a row."
        ]
    if judging.fleet_changes:
        return [
            f"The fleet changes (fleet.changes). The counts are those from {first} to {last}, when it is largest, "
            "and the share of days must be kept between any two changes."
        ]
    return []
