"""The fleets and real logs that the benchmarks share, as settings of the `paper` scenario."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from agents.fleet import Fleet
from agents.terms import Terms
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request

WORKPLACE: dict[str, Any] = {}
HOMES: dict[str, Any] = {
    "fleet.arrival_h": {"mean": 18.5, "sd": 2.0, "min": 12.0, "max": 23.9},
    "fleet.stay_h": {"mean": 12.5, "sd": 2.0, "min": 4.0},
    "fleet.latest_departure_h": 48.0,
}
_LOGS = {
    "JPL": ["acn_jpl_2019_may_aug.csv.gz", "acn_jpl_2019_sep_dec.csv.gz"],
    "Norway": ["norway_apartments.csv"],
}


def households(count: int) -> dict[str, Any]:
    """Return the settings for a base load of so many homes."""
    return {"base_load.profile": "household", "base_load.scale": count}


def run(settings: dict[str, Any], strategies: list[str], seed: int = 0, scenario: str | None = "paper") -> cosim.Result:
    """Run strategies quietly on one thread, with no limit unless the settings state one."""
    logging.getLogger("cosim").setLevel(logging.ERROR)
    scenario = None if "sessions.files" in settings else scenario
    return cosim.run(scenario, settings={"operator": {}, **settings}, strategies=strategies, seed=seed, shards=1)


def by_day(result: cosim.Result, column: str = "peak_kw") -> pd.DataFrame:
    """Return a column of the daily table, as days × strategies."""
    return result.daily.pivot(index="day", columns="strategy", values=column)


def real_logs() -> dict[str, dict[str, Any]]:
    """Return the settings of each real log. There are none without COSIM_TEST_DATA, which docs/results.md describes."""
    if not (folder := os.environ.get("COSIM_TEST_DATA")):
        return {}
    tariff = str(Path(folder, "tariffs", "vario_2026-09-11.json"))
    return {
        name: {"sessions.files": [str(Path(folder, "charging", file)) for file in files], "tariff.files": tariff}
        for name, files in _LOGS.items()
    }


def prepared(size: int, settings: dict[str, Any] | None = None) -> Experiment:
    """Return the experiment of `paper` with so many EVs."""
    return prepare(make_request("paper", {"fleet.size": size, **(settings or {})}))


def one_day(experiment: Experiment) -> Callable[[], object]:
    """Return a function that takes the fleet through another day: draws, plans, checks and sums, on one thread."""
    fleet = Fleet(experiment.fleet)
    fleet.begin(experiment.episode("reference", 0))
    return lambda: fleet.answer(Terms.single(experiment.reference_price[0]))
