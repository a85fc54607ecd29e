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

LITERAL_STEP = "ofo (paper's step)"
LITERAL_ALL = "ofo (paper's preset)"
SMALL_FLEET = 8
# The paper has one nominal run and three from perturbed prices, and no safeguard.
_SHARED = {"replicates": 4, "operator.fall_back": False}
_ON_EVERY_FLEET = ["reference", "ofo", "ofo-adaptive", "optimal"]
_LATE = {"fleet.changes": [{"day": 1, "shift_h": 0.25}]}
_Run = tuple[list[str], dict[str, Any]]


def run_name(fleet: str, *, mismatch: bool = False) -> str:
    """Return the name of a fleet's run, with its drivers on time or a slot late."""
    name = "mismatch" if mismatch else "main"
    return name if fleet == MAIN else f"{name} ({fleet})"


def _runs() -> dict[str, _Run]:
    """Return each run's strategies and settings."""
    runs: dict[str, _Run] = {
        LITERAL_STEP: (["ofo"], {"ofo.step_size": 5e-5}),
        LITERAL_ALL: (["ofo"], {"ofo.preset": "paper"}),
        "small": (["mpec", "optimal"], {"fleet.size": SMALL_FLEET, "replicates": 1, "days": 1}),
    }
    for fleet, fitted in FLEETS.items():
        settings = {} if fleet == MAIN else habits(*fitted)
        on_time = late = _ON_EVERY_FLEET
        if fleet in (MAIN, FITTED):
            on_time = [*on_time, "flat", "ofo-smooth", "levelling", "mpec-smooth"]
            late = [*late, "levelling"]
        runs[run_name(fleet)] = on_time, settings
        runs[run_name(fleet, mismatch=True)] = late, settings | _LATE
    return runs


@dataclass(frozen=True)
class Experiments:
    """The finished runs by name, and the seconds that the benchmark and OFO took."""

    runs: dict[str, RunRecord]
    benchmark_s: float
    ofo_s: float
    """What OFO computes on all days together."""

    def table(self, name: str, strategies: list[str], run: str = "main") -> pd.DataFrame:
        """Return the rows of `daily` or `slots`. OFO's literal variants count as strategies of the main run."""
        parts = []
        for strategy in strategies:
            if strategy in self.runs:
                parts.append(getattr(self.runs[strategy], name).assign(strategy=strategy))
            else:
                rows = getattr(self.runs[run], name)
                parts.append(rows[rows.strategy == strategy])
        return pd.concat(parts, ignore_index=True)

    def final_peak_kw(self, strategy: str, run: str = "main") -> float:
        """Return the mean daily peak of the last 14 days, which is the paper's score."""
        rows = self.table("daily", [strategy], run)
        return float(rows.peak_kw[rows.day > rows.day.max() - FINAL_DAYS].mean())


def _time_ofo(experiment: Experiment, result: RunRecord) -> float:
    """Time the operator's work alone, on the loads of its own run."""
    scenario = experiment.scenario
    loads = result.slots.query("strategy == 'ofo' and replicate == 0").load_kw.to_numpy().reshape(experiment.days, -1)
    stepped = scenario.ofo.model_copy(update={"step_size": result.summary["strategies"]["ofo"]["details"]["step_size"]})
    operator = DSOAgent(OperatorSpec(lambda: Ofo(settings=stepped), scenario.operator_in_francs(), loads.shape[1]))
    began = time.perf_counter()
    for day, load_kw in enumerate(loads):
        date = experiment.start + dt.timedelta(day)
        operator.publish(date, experiment.reference_price[day])
        operator.observe(FeederReading(date, load_kw))
    return time.perf_counter() - began


def run_experiments(settings: Mapping[str, Any], progress: Progress) -> Experiments:
    """Do all runs, with the user's `settings` laid over the scenario `paper`."""
    prepared = {
        name: prepare(make_request("paper", {**_SHARED, **settings, **of_the_run, "strategies": strategies}))
        for name, (strategies, of_the_run) in _runs().items()
    }
    runs: dict[str, RunRecord] = {}

    def advance(label: str, done: int, total: int) -> None:
        progress(label, 100 * len(runs) + 100 * done // total, 100 * len(prepared))

    for name, experiment in prepared.items():
        runs[name] = execute(experiment, EngineChoice(), None, advance)
    began = time.perf_counter()
    Optimal("optimal").best_price(prepared["main"], 0)
    return Experiments(runs, time.perf_counter() - began, _time_ofo(prepared["main"], runs["main"]))
