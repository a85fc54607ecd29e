"""Takes one strategy through one replicate: its operator, its days and its checkpoints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from agents.faults import BehaviourError
from agents.fleet import Fleet
from agents.terms import Terms, energy_kwh
from cosim.engines.base import Engine
from cosim.engines.local import LocalEngine, require_memory
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.lead_in import lead_in_of
from cosim.results.grid_tally import GridTally
from cosim.results.trace import Trace, Traces
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.day_loop import DayLoop
from cosim.simulation.grid_days import GridDays
from cosim.simulation.history import Past
from cosim.storage.checkpoint import Checkpoint
from cosim.yardsticks.base import Plan, Yardstick, yardstick_of
from cosim.yardsticks.periods import as_periods
from cosim.yardsticks.problem import Solution
from dso.account import shift_per_kwh
from dso.agent import DSOAgent, OperatorSpec
from dso.controller import Controller
from dso.faults import ControllerError
from dso.fixed import Given, Scheduled
from dso.history import History
from dso.signals import Floats, PostedPrices

# A tariff is shifted until its bill is within this share of the reference tariff's, but no more often than this.
_SAME_BILL = 1e-4
_MOST_SHIFTS = 5

MakeController = Callable[[], Controller]


@contextmanager
def plugin_errors_as_input_errors() -> Iterator[None]:
    """Report a fault in an author's behaviour or controller as bad input."""
    try:
        yield
    except (BehaviourError, ControllerError) as error:
        raise InputError(str(error)) from None


@dataclass
class StrategyRunner:
    """Runs the strategies of one experiment on one engine, each replicate once."""

    experiment: Experiment
    engine: Engine
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    progress: Callable[[str, int], None] = lambda label, days: None
    """Told what is going on, and how many more days are done."""
    loop_class: type[DayLoop] = DayLoop
    _solutions: dict[str, Solution] = field(default_factory=dict)
    _finished: dict[str, Trace] = field(default_factory=dict)

    @classmethod
    def after(cls, experiment: Experiment, engine: Engine, traces: Traces) -> "StrategyRunner":
        """Return a runner that knows those finished strategies, and does not run them again."""
        finished = {f"{name}.{at}": trace for name, runs in traces.items() for at, trace in enumerate(runs)}
        return cls(experiment, engine, _finished=finished)

    @cached_property
    def _past(self) -> Past:
        return Past(self)

    def run(self, name: str, replicate: int) -> Trace:
        """Return all days of a strategy, going on from its checkpoint if it has one."""
        key = f"{name}.{replicate}"
        days = self.experiment.days
        if key in self._finished:
            return self._finished[key]
        trace = self.checkpoint.load(key)
        self.progress(name, len(trace))
        yardstick = yardstick_of(self.experiment, name)
        if len(trace) < days and yardstick and yardstick.plans_every_charger:
            trace = self._trace_of(yardstick.plan(self.experiment, replicate))
            self.checkpoint.save(key, trace)
            self.progress(name, days)
        elif len(trace) < days:
            self.finish(self.start(name, replicate, trace), days, key, lambda: self.progress(name, 1))
        return self._finished.setdefault(key, trace)

    def start(self, name: str, replicate: int, trace: Trace) -> DayLoop:
        """Return a loop that is ready for the day after the last of `trace`."""
        make_controller = self._controller(name, replicate, trace)
        # The days before use the engine too, so they come first.
        if self.experiment.has_lead_in(name):
            operator = self._lead_in.lead(
                name, replicate, make_controller, trace, lambda: self.progress(f"{name} (lead-in)", 0)
            )
        else:
            history = self._past.history(name, replicate, make_controller, is_resumed=len(trace) > 0)
            operator = self.operator(name, replicate, make_controller, history)
        loop = self.loop(name, replicate, operator, trace, self._past.public_days(name, replicate))
        self.add_grid(loop)
        return loop

    @cached_property
    def _lead_in(self) -> "StrategyRunner":
        return self.for_another(lead_in_of(self.experiment, InputNotes()))

    def lead(
        self, name: str, replicate: int, make_controller: MakeController, run: Trace, after_each_day: Callable[[], None]
    ) -> DSOAgent:
        """Return an operator that has been through this lead-in, unless the `run` that follows has its state."""
        history = self._past.history(name, replicate, make_controller, is_resumed=len(run) > 0)
        operator = self.operator(name, replicate, make_controller, history)
        if not len(run):
            loop = self.loop(name, replicate, operator, Trace())
            self.add_grid(loop)
            for _ in range(self.experiment.days):
                loop.step()
                after_each_day()
            run.counts_before = {key: count for key, count in operator.details().items() if key.endswith("_days")}
        return operator

    def for_another(self, experiment: Experiment) -> "StrategyRunner":
        """Return a runner of other days. If they have another fleet, as a log's have, that runs in this process."""
        engine = self.engine
        if experiment.fleet is not self.experiment.fleet:
            require_memory(experiment.fleet)
            engine = LocalEngine(experiment.fleet, [Fleet(experiment.fleet)])
        return StrategyRunner(experiment, engine, self.checkpoint)

    def add_grid(self, loop: DayLoop) -> None:
        """Let a loop solve each day's power flow, if there is a grid."""
        loop.grid = self._grid_days(loop.trace)

    def operator(
        self, name: str, replicate: int, make_controller: MakeController, history: History | None = None
    ) -> DSOAgent:
        """Return an operator that has a strategy's settings but any controller.

        On any engine it computes here: its linear algebra has other last bits on another processor.
        """
        experiment = self.experiment
        first_days = (experiment.start, (experiment.leads_into or experiment).start)
        stagger = experiment.stagger(name)
        spec = OperatorSpec(
            make_controller,
            experiment.strategy(name).operator_settings(experiment.scenario),
            experiment.scenario.slots_per_day,
            experiment.scenario.seed,
            replicate,
            stagger,
            first_days if experiment.first_day_lacks_its_night else (),
            experiment.strategy(name).history_days(experiment.scenario),
            stagger.groups if stagger else 1,
        )
        return DSOAgent(spec, history)

    def loop(
        self,
        name: str,
        replicate: int,
        operator: DSOAgent,
        trace: Trace,
        public_day: Callable[[int], PostedPrices] | None = None,
        is_before_the_run: bool = False,
    ) -> DayLoop:
        """Give the engine to a new loop, which has a strategy's drivers and terms."""
        experiment = self.experiment
        episode = experiment.episode(name, replicate, is_before_the_run)
        supply = experiment.terms_of_supply(name)
        if is_before_the_run:
            # Those days are shared between strategies.
            supply = replace(supply, cap_kw=None, on_overload=None)
        public_day = public_day or experiment.public_day
        return self.loop_class(experiment, episode, self.engine, operator, trace, supply, public_day)

    def loop_before(
        self, name: str, replicate: int, tariff: MakeController, trace: Trace, public_day: Callable[[int], PostedPrices]
    ) -> DayLoop:
        """Return a loop of the days before the run, under a fixed tariff."""
        return self.loop(name, replicate, self.operator(name, replicate, tariff), trace, public_day, True)

    def finish(self, loop: DayLoop, days: int, key: str, after_each_day: Callable[[], None]) -> None:
        """Step a loop until it has `days`, and save it under `key` from time to time."""
        trace = loop.trace
        while len(trace) < days:
            loop.step()
            after_each_day()
            if len(trace) == days or self.checkpoint.due():
                trace.operator = loop.operator.save()
                trace.take_details(loop.operator.details())
                self.checkpoint.save(key, trace)

    def _controller(self, name: str, replicate: int, trace: Trace) -> MakeController:
        """Return what sets a strategy's prices. What had to be searched for goes into the trace's details."""
        experiment = self.experiment
        if name in experiment.controllers:
            return experiment.controllers[name]
        if name in experiment.tariffs or experiment.strategy(name).shifts_to_the_same_bill:
            if experiment.strategy(name).shifts_to_the_same_bill and not len(trace):
                trace.details["shift"] = self._shift_to_the_same_bill(name, replicate, partial(self._candidate, name))
            return self._candidate(name, trace.details.get("shift", 0.0))
        if build := experiment.strategy(name).build:
            return build(experiment.scenario, experiment.grid.map() if experiment.grid else None)
        if len(trace):
            return partial(Given, price=trace.price[0])
        solution = self._solution(name, replicate)
        trace.details = dict(solution.details)
        return partial(Given, price=solution.price)

    def _candidate(self, name: str, shift: float) -> MakeController:
        prices = self.experiment.tariffs.get(name, self.experiment.reference_price) + shift
        # The last evening's drivers may ask for the day after.
        return partial(Scheduled, first=self.experiment.start, prices=np.vstack([prices, prices[-1]]))

    def _shift_to_the_same_bill(self, name: str, replicate: int, shifted: Callable[[float], MakeController]) -> float:
        """Find the amount to add to all of a tariff's prices, so that it gives the reference tariff's bill.

        One try is enough unless the level of the prices moves load too, as it does for drivers who sell.
        """
        due = float(self.run(REFERENCE.name, replicate).bills().sum())
        shift = 0.0
        for _ in range(_MOST_SHIFTS):
            loop = self.loop(name, replicate, self.operator(name, replicate, shifted(shift)), Trace())
            while len(loop.trace) < self.experiment.days:
                loop.step()
                self.progress(f"{name} (same bill)", 0)
            bill = float(loop.trace.bills().sum())
            kwh = float(energy_kwh(np.array(loop.trace.fleet_kw) + self.experiment.base_kw).sum())
            kwh = sum(loop.trace.takers_kwh) if loop.supply.uptake else kwh
            if not kwh or abs(bill - due) <= _SAME_BILL * abs(due):
                break
            shift += shift_per_kwh(bill, due, kwh)
        return shift

    def _solution(self, name: str, replicate: int) -> Solution:
        yardstick = yardstick_of(self.experiment, name)
        assert isinstance(yardstick, Yardstick)
        if yardstick.solves_each_replicate or name not in self._solutions:
            self.progress(f"{name} (solving)", 0)
            found = yardstick.best_price(self.experiment, replicate)
            self._solutions[name] = self._at_the_same_bill(name, found) if yardstick.holds_the_bill else found
        return self._solutions[name]

    def _at_the_same_bill(self, name: str, found: Solution) -> Solution:
        """Shift a tariff of periods to the reference tariff's bill, and round it as it will be printed."""
        scenario = self.experiment.scenario
        bounds = scenario.operator_in_francs().price_bounds(self.experiment.reference_price)

        def printed(shift: float) -> Floats:
            return scenario.from_francs(np.clip(found.price + shift, *bounds)).round(5)

        def given(shift: float) -> MakeController:
            return partial(Given, price=scenario.to_francs(printed(shift)))

        price = printed(self._shift_to_the_same_bill(name, 0, given))
        return Solution(scenario.to_francs(price), found.details | {"periods": as_periods(price)})

    def _trace_of(self, plan: Plan) -> Trace:
        """Return the days of a plan that controls every charger, billed at the reference tariff."""
        experiment = self.experiment
        trace = Trace(details=plan.details)
        terms = [Terms.single(price) for price in experiment.reference_price]
        for day, fleet_kw in enumerate(plan.fleet_kw):
            bill = terms[day].bill(fleet_kw[None, None], experiment.base_kw[day])
            trace.add(experiment.public_day(day), 1, fleet_kw, plan.energy_kwh[day], bill)
        # A plan does not tell the fleet groups apart.
        trace.accounts = None
        if grid := self._grid_days(trace):
            for day, by_bus_kw in enumerate(plan.by_bus_kw):
                grid.add(day, by_bus_kw, terms[day])
        return trace

    def _grid_days(self, trace: Trace) -> GridDays | None:
        if not self.experiment.grid:
            return None
        trace.grid = trace.grid or GridTally()
        return GridDays(self.experiment.grid, trace.grid, self.experiment.scenario.transformer is not None)
