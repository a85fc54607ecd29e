"""Takes a fit from its files to its folder."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.errors import InputError
from cosim.scenario.request import Request, Sources, make_request
from cosim.simulation.run import Progress
from cosim.storage.folders import refuse_occupied
from cosim.studies.fit.fleet_table import assumed_fleet, fitted_fleet
from cosim.studies.fit.outcome import FitOutcome, find
from cosim.studies.fit.page import render_fit
from cosim.studies.fit.reading import FitInputs, read_inputs
from cosim.studies.fit.record import fitted_table, groups_table, record_of
from cosim.studies.fit.replay import Replay
from cosim.studies.fit.result import Fit
from cosim.studies.fit.scenario_folder import CARRIED_OVER, scenario_files
from cosim.studies.fit.words import about_groups
from cosim.system.files import locked, write_files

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


def _results(inputs: FitInputs, outcome: FitOutcome) -> tuple[Fit, dict[str, str]]:
    """Return the fit's tables, and the files of its scenario."""
    history = inputs.history
    if outcome.has_fleet:
        fleet = fitted_fleet(outcome.fleet.groups, outcome.variation.daily_sd)
    else:
        fleet = assumed_fleet(float(np.nanmax(np.abs(history.load_kw))))
    groups = groups_table(outcome, fleet)
    fitted = fitted_table(history, outcome)
    written_with = partial(
        scenario_files, inputs, fleet=fleet, comments=about_groups(groups), base_kw=outcome.variation.base_kw
    )
    replay = Replay(written_with(fitted))
    rows = history.rows
    loads_kw = {"meter_peak_kw": history.load_kw[rows], "scenario_peak_kw": (replay.base_kw + replay.fleet_kw)[rows]}
    checked: dict[str, Any] = {key: np.abs(load_kw).max(axis=1).round(3).tolist() for key, load_kw in loads_kw.items()}
    checked["fleets"] = {name: replay.with_its_base_shift(other) for name, other in outcome.others.items()}
    fitted = fitted.model_copy(update=checked)
    sizes = outcome.fleet.sizes[rows, None] if outcome.has_fleet else 0.0
    at_each_size_kw = replay.base_kw[rows] + sizes * replay.fleet_kw[rows]
    return record_of(inputs, outcome, fitted, fleet, groups, at_each_size_kw), written_with(fitted)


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
