"""Takes a fit from its files to its folder."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.engines.choice import EngineChoice
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.scenario.request import Request, Sources, make_request
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.run import Progress, simulate
from cosim.storage.folders import refuse_occupied
from cosim.studies.fit.fleet_table import assumed_fleet, fitted_fleet
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.outcome import FitOutcome, find
from cosim.studies.fit.page import render_fit
from cosim.studies.fit.reading import FitInputs, read_inputs
from cosim.studies.fit.record import fitted_table, groups_table, record_of
from cosim.studies.fit.result import Fit
from cosim.studies.fit.scenario_folder import CARRIED_OVER, SCENARIO_FILE, scenario_files
from cosim.studies.fit.words import about_groups
from cosim.system.files import locked, write_files
from dso.signals import Floats

_USED_SETTINGS = ("readings", "spot", "tariff", "forecasts", "start_date", "days", "name", "description", *CARRIED_OVER)
# Of the reference tariff, these say how it is laid out or charged in a run, and a fit would pass them over.
_UNUSED_OF_THE_TARIFF = {"day", "per_kw"}


def _request(
    spot: Sources | None, tariff: Sources | None, forecasts: Mapping[str, Sources] | None, settings: Any
) -> Request:
    request = make_request(None, settings, spot=spot, tariff=tariff, forecasts=forecasts)
    scenario = request.scenario
    unused = [key for key in scenario.model_fields_set if key not in _USED_SETTINGS]
    unused += [f"tariff.{key}" for key in scenario.tariff.model_fields_set & _UNUSED_OF_THE_TARIFF]
    if unused:
        raise InputError(
            f"A fit does not use {', '.join(sorted(unused))}. Set that when you run the fitted scenario. "
            f"A fit takes {', '.join(_USED_SETTINGS)}."
        )
    if not (scenario.spot.files or scenario.tariff.files or scenario.spot.profile):
        raise InputError(
            "A fit needs the prices that the customers paid on the days of the readings. "
            "Give the day-ahead prices with --spot, or a dynamic tariff with --tariff."
        )
    return request


def _replayed_kw(files: dict[str, str], history: MeterHistory, sizes: Floats) -> Floats:
    """Run the scenario as it is written, and return the usable days' load with its fleet at each day's size."""
    with tempfile.TemporaryDirectory() as folder:
        write_files({Path(folder, name): text for name, text in files.items()})
        experiment = prepare(make_request(Path(folder, SCENARIO_FILE), strategies=[REFERENCE.name]))
    (trace,) = simulate(experiment, [REFERENCE.name], EngineChoice(shards=1))[0][REFERENCE.name]
    rows = history.rows
    return experiment.base_kw[rows] + sizes[rows, None] * np.array(trace.fleet_kw)[rows]


def _results(inputs: FitInputs, outcome: FitOutcome) -> tuple[Fit, dict[str, str]]:
    """Return the fit's tables, and the files of its scenario."""
    history = inputs.history
    if outcome.responds:
        fleet = fitted_fleet(outcome.fleet.groups, outcome.variation.daily_sd)
    else:
        fleet = assumed_fleet(float(np.nanmax(np.abs(history.load_kw))))
    groups = groups_table(outcome, fleet)
    fitted = fitted_table(history, outcome)
    files = scenario_files(inputs, fitted, fleet, about_groups(groups), outcome.variation.base_kw)
    replayed_kw = _replayed_kw(files, history, outcome.fleet.sizes) if outcome.responds else outcome.variation.base_kw
    return record_of(inputs, outcome, fleet, groups, replayed_kw), files


def run_fit(
    readings: Sources,
    spot: Sources | None,
    tariff: Sources | None,
    forecasts: Mapping[str, Sources] | None,
    settings: Mapping[str, Any] | None,
    folder: Path | None,
    progress: Progress = lambda label, done, total: None,
) -> Fit:
    """Fit a feeder, and write its folder if there is one. `cosim.fit` explains the arguments."""
    if folder:
        refuse_occupied(folder)
    request = _request(spot, tariff, forecasts, settings)
    sources = list(readings) if isinstance(readings, list | tuple) else [readings]
    if not sources or readings is None:
        raise InputError("A fit needs the readings of the feeder's meter. Give them with --readings.")
    if "name" not in request.scenario.model_fields_set:
        name = folder.resolve().name[:200] if folder else "feeder"
        request = replace(request, scenario=request.scenario.model_copy(update={"name": name}))
    inputs = read_inputs(request, sources)
    inputs.notes.tell()
    # The matrices are small, so that further threads only wait for each other.
    with threadpool_limits(1):
        outcome = find(inputs.history, progress)
    fit, files = _results(inputs, outcome)
    if folder is None:
        return fit
    files |= {"fit.json": json.dumps(fit.summary, indent=2) + "\n", "report.html": render_fit(fit)}
    with locked(folder):
        refuse_occupied(folder)
        write_files({folder / name: text for name, text in files.items()})
    return replace(fit, folder=folder)
