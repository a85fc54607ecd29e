"""Takes one strategy through one replicate: its history, its operator, its days and its checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from agents.fleet import Episode
from cosim.engines.base import Engine
from cosim.experiment.experiment import Experiment
from cosim.results.checkpoint import Checkpoint
from cosim.results.trace import Trace
from cosim.scenario.strategies import strategy
from cosim.simulation.day_loop import DayLoop
from cosim.yardsticks import measure
from cosim.yardsticks.problem import Solution
from dso.agent import DSOAgent, OperatorSpec
from dso.controllers.base import Controller, State
from dso.controllers.fixed import Given, Probing
from dso.signals import History


@dataclass
class StrategyRunner:
    experiment: Experiment
    engine: Engine
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Callable[[str, int], None] = lambda label, days: None
    """Told what is going on, and how many more days are done."""
    _solutions: dict[str, Solution] = field(default_factory=dict)

    def run(self, name: str, replicate: int) -> Trace:
        key, days = f"{name}.{replicate}", self.experiment.days
        trace = self.checkpoint.load(key)
        self.progress(name, len(trace))
        if len(trace) < days and name == "direct":
            trace = measure.direct_trace(self.experiment, replicate)
            self.checkpoint.save(key, trace)
            self.progress(name, days)
        elif len(trace) < days:
            self._finish(self.start(name, replicate, trace), days, key, lambda: self.progress(name, 1))
        return trace

    def start(self, name: str, replicate: int, trace: Trace) -> DayLoop:
        """A loop that is ready for the day after the last of `trace`."""
        scenario, kind = self.experiment.scenario, strategy(name)
        make_controller: Callable[[], Controller]
        if name in self.experiment.controllers:
            make_controller = self.experiment.controllers[name]
        elif kind.controller:
            make_controller = kind.controller(scenario)
        elif len(trace):
            make_controller = partial(Given, price=trace.price[0])
        else:
            solution = self._solution(name, replicate)
            make_controller, trace.details = partial(Given, price=solution.price), dict(solution.details)
        warm = kind.needs_history and scenario.ofo.warm_start != "none" and not len(trace)
        history = self._history(name, replicate) if warm else None
        loop = self._loop(self.experiment.episode(name, replicate), make_controller, trace)
        if history is not None:
            loop.operator.warm_start(history)
        return loop

    def _solution(self, name: str, replicate: int) -> Solution:
        if name in measure.ON_REAL_DAYS or name not in self._solutions:
            self.progress(f"{name} (solving)", 0)
            self._solutions[name] = measure.best_price(self.experiment, name, replicate)
        return self._solutions[name]

    def _history(self, name: str, replicate: int) -> History:
        key = f"{name}.{replicate}.history"
        probing = partial(Probing, noise=self.experiment.scenario.ofo.history_noise)
        loop = self._loop(self.experiment.episode(name, replicate, history=True), probing, self.checkpoint.load(key))
        self._finish(loop, self.experiment.history_days, key, lambda: self.progress(f"{name} (history)", 0))
        return loop.history()

    def _loop(self, episode: Episode, make_controller: Callable[[], Controller], trace: Trace) -> DayLoop:
        scenario = self.experiment.scenario
        spec = OperatorSpec(
            make_controller, scenario.operator_in_francs(), scenario.slots_per_day, scenario.seed, episode.replicate
        )
        # On any engine it computes here: its linear algebra has other last bits on another kind of processor.
        operator = DSOAgent(spec)
        if trace.operator is not None:
            operator.restore(trace.operator)
        self.engine.begin(episode, trace.price, trace.remembers)
        return DayLoop(self.experiment, episode, self.engine, operator, trace)

    def _finish(self, loop: DayLoop, days: int, key: str, tick: Callable[[], None]) -> None:
        trace = loop.trace
        while len(trace) < days:
            loop.step()
            tick()
            if len(trace) == days or self.checkpoint.due():
                trace.operator = loop.operator.save()
                trace.details |= _operator_details(trace.operator)
                self.checkpoint.save(key, trace)


def _operator_details(state: State) -> dict[str, Any]:
    supervised = state["desks"]
    details: dict[str, Any] = {"fallback_days": sum(own["fallback_days"] for own in supervised)}
    learnt = supervised[0]["controller"]
    if {"initial_sensitivity", "softened_days"} <= learnt.keys():
        details |= {key: learnt[key] for key in ("step_size", "stopped", "sensitivity", "initial_sensitivity")}
        details["softened_days"] = sum(own["controller"]["softened_days"] for own in supervised)
    return details
