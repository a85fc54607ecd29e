"""The days before day 1 on which controllers learn. They hold no reading of a day that is judged."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.experiment.base_load import base_load
from cosim.experiment.before import redated, with_fleet_rebuilt
from cosim.experiment.dated_series import DatedSeries, like_days
from cosim.experiment.experiment import Experiment
from cosim.experiment.homes import households_of
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.spot import spot_prices
from cosim.experiment.tariff import tariff_prices
from cosim.experiment.weather import with_weather
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH
from cosim.system.clock import dates_between
from dso.signals import Floats

# Fewer days than a week cannot stand for all days of the week.
_FEWEST_LIKE_DAYS = 7


class _Days:
    """Finds, for each day of the lead-in, the day of a file that stands for it."""

    def __init__(self, experiment: Experiment, notes: InputNotes) -> None:
        start = experiment.start
        self._notes = notes
        self._run = dates_between(start, start + dt.timedelta(experiment.days - 1))
        self.dates = dates_between(start - dt.timedelta(experiment.scenario.lead_in_days), start - dt.timedelta(1))

    def sources(self, name: str, known: list[dt.date], is_public: bool) -> list[dt.date]:
        """Return each date itself where a file has it, and otherwise a like day from outside the run.

        Prices and weather are no readings, so where such a file has nothing else, the run's own days will do.
        """
        lacking = sorted(set(self.dates) - set(known))
        if not lacking:
            return self.dates
        others = sorted(set(known) - set(self._run))
        if len(others) < _FEWEST_LIKE_DAYS and not is_public:
            later = max(known[:1] + self.dates[:1]) + dt.timedelta(len(self.dates))
            raise InputError(
                f"lead_in_days: {name} has no week outside the run, and controllers must not learn on the days on "
                f"which they are judged. Give a longer file, or begin later with --set start_date={later}, and "
                "fewer --days."
            )
        is_of_the_run = len(others) < _FEWEST_LIKE_DAYS
        self._notes.assumptions.append(
            f"{name} lacks {len(lacking)} of the lead-in's {len(self.dates)} days. Days of the same weekday stand in, "
            f"as near in season as it has them {'within' if is_of_the_run else 'outside'} the run."
        )
        alike = dict(zip(lacking, like_days(lacking, known if is_of_the_run else others), strict=True))
        return [alike.get(date, date) for date in self.dates]

    def rows(self, series: DatedSeries | None, in_the_run: Floats, is_public: bool = True) -> Floats:
        """Return a series on the days of the lead-in. One that is the same on all days of the run stays so."""
        if series is None or series.first is None or not np.ptp(in_the_run, axis=0).any():
            return np.tile(in_the_run[0], (len(self.dates), 1))
        known = [date for date in sorted({*series.dates(), *self.dates}) if np.isfinite(series.on(date)).all()]
        return np.array([series.on(date) for date in self.sources(series.name, known, is_public)])


def lead_in_of(experiment: Experiment, notes: InputNotes) -> Experiment:
    """Return the experiment of the lead-in. Its drivers are the run's, with other daily draws."""
    scenario = experiment.scenario
    series = experiment.series
    days = _Days(experiment, notes)
    dates = days.dates
    # What the run has said about a made-up series need not be said again.
    unsaid = InputNotes()

    if scenario.base_load.profile == "household-year":
        base_kw = base_load(scenario, None, dates, unsaid)
    else:
        base_kw = days.rows(series.get("base_load"), experiment.base_kw, is_public=False)
    if scenario.tariff.periods:
        reference_price = tariff_prices(scenario, "tariff", scenario.tariff, None, dates, unsaid)
    else:
        reference_price = days.rows(series.get("tariff"), experiment.reference_price)
    fleet = experiment.fleet
    if households := households_of(scenario, experiment.measured_homes, dates, base_kw, unsaid):
        fleet = replace(fleet, households=households)
        base_kw = households.base_kw
    spot = None
    if experiment.spot_price is not None:
        made_up = spot_prices(scenario, None, dates, unsaid)
        spot = days.rows(series.get("spot"), experiment.spot_price) if made_up is None else made_up[:-1]
        spot = np.vstack([spot, experiment.spot_price[0]])
    forecasts = {
        name: days.rows(series[f"forecasts.{name}"], values)
        for name, values in experiment.forecasts.items()
        if f"forecasts.{name}" in series
    }
    logs = {}
    for section, log in experiment.logs.items():
        first, last = (EPOCH + dt.timedelta(int(arrival // DAY)) for arrival in log.arrival[[0, -1]])
        logs[section] = redated(log, days.sources(log.summary.names(), dates_between(first, last), False), dates[0])
    grid = experiment.grid and experiment.grid.with_base_load(base_kw)
    lead_in = replace(
        experiment,
        fleet=fleet,
        start=dates[0],
        reference_price=reference_price,
        base_kw=base_kw,
        logs=logs,
        grid=grid,
        spot_and_day_after=spot,
        forecasts=with_weather(scenario, forecasts, dates, unsaid),
        leads_into=experiment,
    )
    has_dated_parts = (
        logs or experiment.fleet.has_devices or any(group.source.changes for group in experiment.fleet.groups)
    )
    return with_fleet_rebuilt(lead_in, with_changes=True) if has_dated_parts else lead_in
