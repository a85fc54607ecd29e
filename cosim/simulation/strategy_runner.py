"""Takes one strategy through one replicate: its history, its operator, its days and its checkpoints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from agents.faults import BehaviourError
from cosim.engines.base import Engine
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.checkpoint import Checkpoint
from cosim.results.grid_tally import GridTally
from cosim.results.tables import feeder_bill
from cosim.results.trace import Trace
from cosim.simulation.day_loop import DayLoop
from cosim.simulation.grid_days import GridDays
from cosim.yardsticks import measure
from cosim.yardsticks.problem import Solution
from cosim.yardsticks.time_of_use import as_periods, solve_time_of_use
from dso.agent import DSOAgent, OperatorSpec
from dso.controller import Controller
from dso.faults import ControllerError
from dso.fixed import Given, Probing, Scheduled
from dso.revenue import mean_price
from dso.settings import OperatorSettings
from dso.signals import Floats, History

_MOST_SHIFTS, _SAME_BILL = 5, 1e-4


@contextmanager
def blaming_authors() -> Iterator[None]:
    """A fault of a behaviour or controller is bad input."""
    try:
        yield
    except (BehaviourError, ControllerError) as error:
        raise InputError(str(error)) from None


@dataclass
class StrategyRunner:
    experiment: Experiment
    engine: Engine
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Callable[[str, int], None] = lambda label, days: None
    """Told what is going on, and how many more days are done."""
    _solutions: dict[str, Solution] = field(default_factory=dict)
    _histories: dict[tuple[str, int], History] = field(default_factory=dict)
    _finished: dict[str, Trace] = field(default_factory=dict)

    def run(self, name: str, replicate: int) -> Trace:
        key, days = f"{name}.{replicate}", self.experiment.days
        if key in self._finished:
            return self._finished[key]
        trace = self.checkpoint.load(key)
        self.progress(name, len(trace))
        if len(trace) < days and name == "direct":
            trace = self._direct(replicate)
            self.checkpoint.save(key, trace)
            self.progress(name, days)
        elif len(trace) < days:
            self._finish(self.start(name, replicate, trace), days, key, lambda: self.progress(name, 1))
        return self._finished.setdefault(key, trace)

    def _direct(self, replicate: int) -> Trace:
        trace, charging_kw = measure.direct_trace(self.experiment, replicate)
        if grid := self._grid_days(trace):
            for day, (kw, price) in enumerate(zip(charging_kw, trace.price, strict=True)):
                grid.add(day, kw, 24 * (kw * price).mean(axis=1), price)
        return trace

    def _grid_days(self, trace: Trace) -> GridDays | None:
        if not self.experiment.grid:
            return None
        trace.grid = trace.grid or GridTally()
        return GridDays(self.experiment.grid, trace.grid)

    def start(self, name: str, replicate: int, trace: Trace) -> DayLoop:
        """A loop that is ready for the day after the last of `trace`."""
        scenario, kind = self.experiment.scenario, self.experiment.strategy(name)
        make_controller: Callable[[], Controller]
        if kind.controller and kind.zonal and self.experiment.grid:
            make_controller = partial(kind.controller(scenario), grid=self.experiment.grid.map())
        elif kind.controller:
            make_controller = kind.controller(scenario)
        elif name in self.experiment.tariffs:
            if scenario.tariffs[name].same_bill and not len(trace):
                trace.details["shift"] = self._shift_to_the_same_bill(name, replicate, partial(self._candidate, name))
            make_controller = self._candidate(name, trace.details.get("shift", 0.0))
        elif len(trace):
            make_controller = partial(Given, price=trace.price[0])
        else:
            solution = self._solution(name, replicate)
            make_controller, trace.details = partial(Given, price=solution.price), dict(solution.details)
        warm = self.experiment.has_history(name) and not len(trace)
        history = self._history(name, replicate) if warm else None
        loop = self._loop(name, replicate, make_controller, trace)
        loop.grid = self._grid_days(trace)
        if history is not None:
            loop.operator.warm_start(history)
        return loop

    def _settings(self, name: str, replicate: int) -> OperatorSettings:
        """An operator knows from its billing what a kWh cost under the reference tariff. Here that takes a run."""
        scenario, kind = self.experiment.scenario, self.experiment.strategy(name)
        target = (scenario.staggered if kind.staggered else scenario.operator).revenue_target
        settings = scenario.operator_in_francs(revenue_target=target)
        if target != "same-bill" or kind.kind != "controller":
            return settings
        load_kw = np.array(self.run("reference", replicate).fleet_kw) + self.experiment.base_kw
        return settings.model_copy(update={"revenue_target": mean_price(self.experiment.reference_price, load_kw)})

    def _candidate(self, name: str, shift: float) -> Callable[[], Controller]:
        return partial(Scheduled, first=self.experiment.start, prices=self.experiment.tariffs[name] + shift)

    def _shift_to_the_same_bill(
        self, name: str, replicate: int, shifted: Callable[[float], Callable[[], Controller]]
    ) -> float:
        """One try is enough unless the level of the prices moves load too, as it does for drivers who sell."""

        def bill_and_kwh(trace: Trace) -> tuple[float, float]:
            load_kw = np.array(trace.fleet_kw) + self.experiment.base_kw
            bills = feeder_bill(np.array(trace.price), load_kw, np.array(trace.rebate))
            return float(bills.sum()), float(load_kw.mean(axis=1).sum() * 24)

        due, shift = bill_and_kwh(self.run("reference", replicate))[0], 0.0
        for _ in range(_MOST_SHIFTS):
            loop = self._loop(name, replicate, shifted(shift), Trace())
            while len(loop.trace) < self.experiment.days:
                loop.step()
                self.progress(f"{name} (same bill)", 0)
            bill, kwh = bill_and_kwh(loop.trace)
            if not kwh or abs(bill - due) <= _SAME_BILL * abs(due):
                break
            shift += (due - bill) / kwh
        return shift

    def _solution(self, name: str, replicate: int) -> Solution:
        if name in measure.ON_REAL_DAYS or name not in self._solutions:
            self.progress(f"{name} (solving)", 0)
            own_search = name == "time-of-use"
            self._solutions[name] = (
                self._time_of_use() if own_search else measure.best_price(self.experiment, name, replicate)
            )
        return self._solutions[name]

    def _time_of_use(self) -> Solution:
        scenario, found = self.experiment.scenario, solve_time_of_use(self.experiment)
        bounds = scenario.operator_in_francs().price_bounds(self.experiment.reference_price)

        def printed(shift: float) -> Floats:
            return scenario.from_francs(np.clip(found.price + shift, *bounds)).round(5)

        def given(shift: float) -> Callable[[], Controller]:
            return partial(Given, price=scenario.to_francs(printed(shift)))

        price = printed(self._shift_to_the_same_bill("time-of-use", 0, given))
        return Solution(scenario.to_francs(price), found.details | {"periods": as_periods(price)})

    def _history(self, name: str, replicate: int) -> History:
        """Strategies with the same drivers have the same history."""
        key, shared = f"{name}.{replicate}.history", (self.experiment.strategy(name).drivers, replicate)
        if shared in self._histories:
            return self._histories[shared]
        probing = partial(Probing, noise=self.experiment.scenario.ofo.history_noise)
        loop = self._loop(name, replicate, probing, self.checkpoint.load(key), history=True)
        self._finish(loop, self.experiment.history_days, key, lambda: self.progress(f"{name} (history)", 0))
        return self._histories.setdefault(shared, loop.history())

    def _loop(
        self, name: str, replicate: int, make_controller: Callable[[], Controller], trace: Trace, history: bool = False
    ) -> DayLoop:
        scenario, stagger = self.experiment.scenario, self.experiment.stagger(name)
        settings, episode = self._settings(name, replicate), self.experiment.episode(name, replicate, history)
        spec = OperatorSpec(make_controller, settings, scenario.slots_per_day, scenario.seed, replicate, stagger)
        # On any engine it computes here: its linear algebra has other last bits on another kind of processor.
        operator = DSOAgent(spec)
        if trace.operator is not None:
            operator.restore(trace.operator)
        self.engine.begin(episode, trace.lists(stagger), trace.remembers)
        return DayLoop(
            self.experiment, episode, self.engine, operator, trace, stagger, self.experiment.priced_zones(name)
        )

    def _finish(self, loop: DayLoop, days: int, key: str, tick: Callable[[], None]) -> None:
        trace = loop.trace
        while len(trace) < days:
            loop.step()
            tick()
            if len(trace) == days or self.checkpoint.due():
                trace.operator = loop.operator.save()
                trace.details |= loop.operator.details()
                self.checkpoint.save(key, trace)
