"""What stands in for the days before a run: the files' earlier weeks, or else the first day. Never a later day."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.experiment import Experiment
from cosim.experiment.fleet_builder import FleetBuilder
from cosim.experiment.on_grid import placed
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH
from cosim.inputs.sessions import Sessions
from dso.account import SAME_BILL_DAYS
from dso.signals import Floats

WEEK = 7


def _earlier_weeks(start: dt.date, days_known: int) -> list[dt.date]:
    """List the whole weeks among so many days before `start`. Laid on the run's days, each keeps its weekday."""
    return [start - dt.timedelta(back) for back in range(max(days_known, 0) // WEEK * WEEK, 0, -1)]


def _earlier_rows(series: DatedSeries, start: dt.date, most_days: int) -> list[Floats]:
    """Return the whole weeks just before `start` that a series has without a gap."""
    known = 0
    while known < most_days and np.isfinite(series.on(start - dt.timedelta(known + 1))).all():
        known += 1
    return [series.on(date) for date in _earlier_weeks(start, known)]


def earlier_tariffs(experiment: Experiment) -> list[Floats]:
    """Return the reference tariff of the last weeks before the run, as far as a followed file has them."""
    tariff = experiment.series.get("tariff")
    if tariff is None or tariff.first is None or experiment.scenario.tariff.day != "follow":
        return []
    return _earlier_rows(tariff, experiment.start, SAME_BILL_DAYS)


def _logged_weeks(log: Sessions, start: dt.date) -> list[dt.date]:
    return _earlier_weeks(start, (start - EPOCH).days - int(log.arrival[0] // DAY))


def a_log_begins_with_the_run(experiment: Experiment) -> bool:
    """Return whether some log has no whole week before the run, and no lead-in stands in for one."""
    if experiment.scenario.lead_in_days:
        return False
    return not all(_logged_weeks(log, experiment.start) for log in experiment.logs.values())


def redated(log: Sessions, sources: list[dt.date], start: dt.date) -> Sessions:
    """Return a log whose days from `start` on have the sessions of those dates."""
    days = np.array([(date - EPOCH).days for date in sources])
    firsts, ends = np.searchsorted(log.arrival, [days * DAY, (days + 1) * DAY])
    rows = np.concatenate([np.arange(first, end) for first, end in zip(firsts, ends, strict=True)])
    moved_s = np.repeat((start - EPOCH).days + np.arange(len(days)) - days, ends - firsts) * DAY
    times = log.arrival[rows] + moved_s, log.departure[rows] + moved_s
    return Sessions(*times, log.energy_kwh[rows], log.power_kw[rows], log.user[rows], log.summary)


def with_fleet_rebuilt(experiment: Experiment, *, with_changes: bool) -> Experiment:
    """Return the experiment with the fleet that its dates, logs and weather now give."""
    scenario = experiment.scenario
    day_1 = (experiment.leads_into or experiment).start if with_changes else None
    calendar = experiment.start, experiment.days
    fleet = FleetBuilder(scenario, experiment.logs, *calendar, day_1, experiment.growth, experiment.forecasts).build()
    # What-if may have put other drivers in the place of the stated ones.
    drivers = {group.name: group for group in experiment.fleet.groups}
    groups = tuple(group.driven_like(drivers.get(group.name, group)) for group in fleet.groups)
    fleet = replace(fleet, groups=groups, households=experiment.fleet.households)
    return replace(experiment, fleet=placed(fleet, scenario, experiment.grid) if experiment.grid else fleet)


def as_before_the_run(experiment: Experiment) -> Experiment:
    """Return the experiment with the logs and the measured base load of the time before it, on its own dates."""
    if experiment.leads_into:
        return experiment
    start = experiment.start
    days = range(experiment.days)
    base = experiment.series.get("base_load")
    if base and np.ptp(experiment.base_kw, axis=0).any():
        rows = _earlier_rows(base, start, experiment.scenario.ofo.history_days) or [experiment.base_kw[0]]
        experiment = replace(experiment, base_kw=np.array([rows[day % len(rows)] for day in days]))
    logs = {}
    for section, log in experiment.logs.items():
        # The latest weeks say most about the drivers of the run.
        dates = _logged_weeks(log, start)[-WEEK * max(experiment.days // WEEK, 1) :] or [start]
        logs[section] = redated(log, [dates[day % len(dates)] for day in days], start)
    return with_fleet_rebuilt(replace(experiment, logs=logs), with_changes=False) if logs else experiment
