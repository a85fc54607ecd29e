"""The whole loop as one Mesa model, to be stepped by hand."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from agents.faults import BehaviourError
from agents.fleet import Fleet
from cosim.engines.local import LocalEngine, require_memory
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.inputs.containers.opening import Source
from cosim.results.trace import Trace
from cosim.scenario.request import ScenarioSource, make_request
from cosim.simulation.lineup import obstacles
from cosim.simulation.strategy_runner import StrategyRunner
from dso.faults import ControllerError


class FeederModel(Fleet):
    """One strategy on one feeder. A step is a day, and `agents` are the EVs.

    After a step, `date`, `prices`, `load_kw` and `peak_kw` describe that day. `dso` is the operator's agent,
    which lives in a model of its own. With `per_agent`, each EV also keeps its `load_kw` and `energy_kwh`.
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        strategy: str = "levelling",
        *,
        sessions: Source | Sequence[Source] | None = None,
        tariff: Source | Sequence[Source] | None = None,
        base_load: Source | Sequence[Source] | None = None,
        grid: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        per_agent: bool = False,
    ) -> None:
        if strategy == "direct":
            raise InputError("direct plans all days at once and has no agents to step. Use cosim.run.")
        data: dict[str, Any] = {"sessions": sessions, "tariff": tariff, "base_load": base_load, "grid": grid}
        experiment = prepare(make_request(scenario, settings, strategies=[strategy], days=None, seed=seed, **data))
        obstacles(experiment)
        require_memory(experiment.fleet)
        super().__init__(experiment.fleet, per_agent)
        self._loop = StrategyRunner(experiment, LocalEngine(experiment.fleet, [self])).start(strategy, 0, Trace())
        self.dso = self._loop.operator
        self.date: dt.date | None = None
        self.load_kw, self.peak_kw = np.zeros(experiment.fleet.slots), 0.0
        self.datacollector = mesa.DataCollector({"date": "date", "peak_kw": "peak_kw"})

    def step(self) -> None:
        if not self.running:
            raise InputError(f"The scenario's {len(self._loop.trace)} days are over. Set days to run longer.")
        try:
            self._loop.step()
        except (BehaviourError, ControllerError) as error:
            raise InputError(str(error)) from None
        day = len(self._loop.trace) - 1
        self.date = self._loop.episode.day(day).date
        self.prices = self._loop.experiment.scenario.from_francs(np.array(self._loop.trace.price[day]))
        self.load_kw = self._loop.feeder_kw(day)
        self.peak_kw = float(self.load_kw.max())
        self.datacollector.collect(self)
        self.running: bool = day + 1 < self._loop.experiment.days
