"""The text of a fitted scenario and of its data files. It names them by relative paths, so the folder may move."""

import datetime as dt
import textwrap
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from cosim.experiment.dated_series import with_like_days
from cosim.results.record import FINAL_DAYS, LEARNING_DAYS
from cosim.scenario.fitted import Fitted
from cosim.scenario.schema import FORMAT_VERSION, Scenario
from cosim.studies.fit.reading import FitInputs
from dso.signals import Floats

SCENARIO_FILE = "scenario.toml"
CARRIED_OVER = ("seed", "timezone", "currency", "currency_scale", "operator")
"""The settings of a fit that are only handed on to its scenario."""

# Controllers need this many days to learn and be judged. Fewer readings are repeated in whole weeks.
_FEWEST_RUN_DAYS = LEARNING_DAYS + FINAL_DAYS
_ABOUT_THE_FIT = (
    "Runs hold the scenario against the meter by this table, and try its other fleets. Remove it, and those, if you "
    "replace the drivers."
)
_ASK_FOR_THE_LIMIT = "State the feeder's limit here, as `cosim hosting` needs it:"


def run_days(inputs: FitInputs) -> int:
    """Return how many days the scenario has."""
    return max(len(inputs.history.usable), _FEWEST_RUN_DAYS)


def _as_csv(inputs: FitInputs, header: str, values: Floats) -> str:
    """Return days × slots as a series on the feeder's wall clock."""
    known = len(values)
    rows = np.arange(run_days(inputs))
    values = values[np.where(rows < known, rows, rows % (known - known % 7))]
    times = pd.date_range(inputs.history.first, periods=values.size, freq=dt.timedelta(1) / values.shape[1])
    table = pd.DataFrame({"time": times, header: values.ravel() + 0.0})
    if zone := inputs.scenario.timezone:
        table = table[times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="NaT").notna()]
    return str(table.to_csv(index=False, date_format="%Y-%m-%d %H:%M", float_format="%.9g", lineterminator="\n"))


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _table(name: str, keys: dict[str, Any], comment: str = "") -> str:
    """Return a table of TOML under its comment, with a line for each key."""
    lines = [f"# {line}" for line in textwrap.wrap(comment, 118)]
    if name:
        lines.append(f"[{name}]")
    return "\n".join([*lines, *(f"{key} = {_inline(value)}" for key, value in keys.items())])


def _series(inputs: FitInputs, base_kw: Floats) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Return the tables of the base load, the prices and the forecasts, and the text of each file that they name."""
    history = inputs.history
    scenario = inputs.scenario
    all_days_kw = history.load_kw.copy()
    all_days_kw[history.rows] = base_kw
    files = {"base_load.csv": _as_csv(inputs, "load_kw", with_like_days(all_days_kw, history.dates).round(4))}
    tables: dict[str, dict[str, Any]] = {"base_load": {"files": "base_load.csv"}}
    if history.spot is not None:
        files["spot.csv"] = _as_csv(inputs, "price per kWh", scenario.from_francs(history.spot))
        tables["spot"] = {"files": "spot.csv"}
    fee = scenario.from_francs(history.fee)
    if np.ptp(fee) > 0:
        files["tariff.csv"] = _as_csv(inputs, "price per kWh", fee)
        tables["tariff"] = {"files": "tariff.csv", "day": "follow"}
    elif scenario.tariff.model_fields_set:
        tables["tariff"] = {"prices": [float(fee[0, 0])]}
    for number, (name, values) in enumerate(history.forecasts.items(), 1):
        # Names that differ only in case would share a file on Windows.
        file = f"forecast_{number}_{name}.csv"
        files[file] = _as_csv(inputs, "value", values)
        tables[f"forecasts.{name}"] = {"files": file, "noise": scenario.forecasts[name].noise}
    return tables, files


def _operator(scenario: Scenario, stated: dict[str, Any]) -> str:
    if scenario.limit_kw:
        return _table("operator", stated)
    return f"{_table('operator', stated)}\n# {_ASK_FOR_THE_LIMIT}\n# limit_kw = 400.0"


def _fleet(fleet: dict[str, Any], fitted: Fitted, comments: dict[str, str]) -> list[str]:
    about = (
        "An equivalent of the load that responds, at its present size. Change size to scale all groups."
        if fitted.has_fleet
        else "ASSUMED: the drivers of the bundled scenario street. Change size to the number of EVs that you expect."
    )
    shared = {key: value for key, value in fleet.items() if key != "groups"}
    groups = [_table(f"fleet.groups.{name}", keys, comments.get(name, "")) for name, keys in fleet["groups"].items()]
    return [_table("fleet", shared, about), *groups]


def scenario_files(
    inputs: FitInputs, fitted: Fitted, fleet: dict[str, Any], comments: dict[str, str], base_kw: Floats
) -> dict[str, str]:
    """Return the text of each file by its name.

    Args:
        inputs: The fit's days and settings.
        fitted: Its outcome.
        fleet: The table `[fleet]`.
        comments: What to write above each of its groups.
        base_kw: The load that does not respond, on each usable day.
    """
    scenario = inputs.scenario
    carried = scenario.model_dump(include=set(CARRIED_OVER), exclude_unset=True, exclude_none=True)
    kind = "fitted to its meter" if fitted.has_fleet else "assumed, on top of its measured load"
    top = {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "description": scenario.description or f"A feeder whose drivers are {kind}.",
        "start_date": inputs.history.first,
        "days": run_days(inputs),
        "slots_per_day": scenario.slots_per_day,
    }
    top |= {key: value for key, value in carried.items() if not isinstance(value, dict)}
    series, files = _series(inputs, base_kw)
    parts = [
        _table("", top, "Written by `cosim fit`. report.html shows how well it fits."),
        _operator(scenario, carried.pop("operator", {})),
        *_fleet(fleet, fitted, comments),
        *(_table(name, keys) for name, keys in (series | carried).items() if isinstance(keys, dict)),
        _table("fitted", fitted.model_dump(exclude={"fleets"}), _ABOUT_THE_FIT),
        *(
            _table(f'fitted.fleets."{name}"', other.model_dump(exclude_defaults=True))
            for name, other in fitted.fleets.items()
        ),
    ]
    return {SCENARIO_FILE: "\n\n".join(parts) + "\n", **files}
