"""The runs behind the paper's figures."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.experiment.preparation import prepare
from cosim.results.record import FINAL_DAYS, RunRecord
from cosim.scenario.request import make_request
from cosim.simulation.run import Progress, execute
from cosim.yardsticks.measure import best_price

LITERAL_STEP, LITERAL_ALL = "ofo (paper's step)", "ofo (paper's preset)"
SMALL_FLEET = 8
# The paper has one nominal run and three from perturbed prices, and no safeguard.
_SHARED = {"replicates": 4, "operator.fall_back": False}
_RUNS: dict[str, tuple[list[str], dict[str, Any]]] = {
    "main": (["reference", "flat", "ofo", "ofo-smooth", "levelling", "optimal", "mpec-smooth"], {}),
    LITERAL_STEP: (["ofo"], {"ofo.step_size": 5e-5}),
    LITERAL_ALL: (["ofo"], {"ofo.preset": "paper"}),
    "mismatch": (["reference", "ofo", "levelling", "optimal"], {"fleet.changes": [{"day": 1, "shift_h": 0.25}]}),
    "small": (["mpec", "optimal"], {"fleet.size": SMALL_FLEET, "replicates": 1, "days": 1}),
}


@dataclass(frozen=True)
class Experiments:
    runs: dict[str, RunRecord]
    benchmark_s: float

    def table(self, name: str, strategies: list[str], run: str = "main") -> pd.DataFrame:
        """The rows of `daily` or `slots`. OFO's literal variants count as strategies of the main run."""
        parts = [
            getattr(self.runs[s], name).assign(strategy=s)
            if s in self.runs
            else (rows := getattr(self.runs[run], name))[rows.strategy == s]
            for s in strategies
        ]
        return pd.concat(parts, ignore_index=True)

    def final_peak_kw(self, strategy: str, run: str = "main") -> float:
        rows = self.table("daily", [strategy], run)
        return float(rows.peak_kw[rows.day > rows.day.max() - FINAL_DAYS].mean())


def run_experiments(settings: Mapping[str, Any], progress: Progress) -> Experiments:
    prepared = {
        name: prepare(make_request("paper", {**_SHARED, **settings, **own, "strategies": strategies}))
        for name, (strategies, own) in _RUNS.items()
    }
    runs: dict[str, RunRecord] = {}

    def advance(label: str, done: int, total: int) -> None:
        progress(label, 100 * len(runs) + 100 * done // total, 100 * len(prepared))

    for name, experiment in prepared.items():
        runs[name] = execute(experiment, EngineChoice(), None, advance)
    began = time.perf_counter()
    best_price(prepared["main"], "optimal", 0)
    return Experiments(runs, time.perf_counter() - began)
