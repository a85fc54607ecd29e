"""The runs behind the paper's figures."""

import datetime as dt
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.results.record import FINAL_DAYS, RunRecord
from cosim.scenario.request import make_request
from cosim.simulation.run import Progress, execute
from cosim.studies.reproduction.fleets import FITTED, FLEETS, MAIN, habits
from cosim.yardsticks.fixed_prices import Optimal
from dso.agent import DSOAgent, OperatorSpec
from dso.ofo.ofo import Ofo
from dso.signals import FeederReading

LITERAL_STEP, LITERAL_ALL = "ofo (paper's step)", "ofo (paper's preset)"
SMALL_FLEET = 8
# The paper has one nominal run and three from perturbed prices, and no safeguard.
_SHARED = {"replicates": 4, "operator.fall_back": False}
_ON_EVERY_FLEET = ["reference", "ofo", "ofo-adaptive", "optimal"]
_LATE = {"fleet.changes": [{"day": 1, "shift_h": 0.25}]}
_Run = tuple[list[str], dict[str, Any]]


def run_name(fleet: str, *, mismatch: bool = False) -> str:
    return ("mismatch" if mismatch else "main") + f" ({fleet})" * (fleet != MAIN)


def _runs() -> dict[str, _Run]:
    runs: dict[str, _Run] = {
        LITERAL_STEP: (["ofo"], {"ofo.step_size": 5e-5}),
        LITERAL_ALL: (["ofo"], {"ofo.preset": "paper"}),
        "small": (["mpec", "optimal"], {"fleet.size": SMALL_FLEET, "replicates": 1, "days": 1}),
    }
    for fleet, fitted in FLEETS.items():
        own = {} if fleet == MAIN else habits(*fitted)
        more = fleet in (MAIN, FITTED)
        runs[run_name(fleet)] = _ON_EVERY_FLEET + ["flat", "ofo-smooth", "levelling", "mpec-smooth"] * more, own
        runs[run_name(fleet, mismatch=True)] = _ON_EVERY_FLEET + ["levelling"] * more, own | _LATE
    return runs


@dataclass(frozen=True)
class Experiments:
    runs: dict[str, RunRecord]
    benchmark_s: float
    ofo_s: float
    """What OFO computes on all days together."""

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


def _time_ofo(experiment: Experiment, result: RunRecord) -> float:
    """The operator's work alone, on the loads of its own run."""
    scenario = experiment.scenario
    loads = result.slots.query("strategy == 'ofo' and replicate == 0").load_kw.to_numpy().reshape(experiment.days, -1)
    stepped = scenario.ofo.model_copy(update={"step_size": result.summary["strategies"]["ofo"]["details"]["step_size"]})
    operator = DSOAgent(OperatorSpec(lambda: Ofo(settings=stepped), scenario.operator_in_francs(), loads.shape[1]))
    began = time.perf_counter()
    for day, load_kw in enumerate(loads):
        operator.publish(date := experiment.start + dt.timedelta(day), experiment.reference_price[day])
        operator.observe(FeederReading(date, load_kw))
    return time.perf_counter() - began


def run_experiments(settings: Mapping[str, Any], progress: Progress) -> Experiments:
    prepared = {
        name: prepare(make_request("paper", {**_SHARED, **settings, **own, "strategies": strategies}))
        for name, (strategies, own) in _runs().items()
    }
    runs: dict[str, RunRecord] = {}

    def advance(label: str, done: int, total: int) -> None:
        progress(label, 100 * len(runs) + 100 * done // total, 100 * len(prepared))

    for name, experiment in prepared.items():
        runs[name] = execute(experiment, EngineChoice(), None, advance)
    began = time.perf_counter()
    Optimal("optimal").best_price(prepared["main"], 0)
    return Experiments(runs, time.perf_counter() - began, _time_ofo(prepared["main"], runs["main"]))
