"""The whole loop as one Mesa model, to be stepped by hand."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mesa
import numpy as np

from agents.drivers.population import Day
from agents.ev import reading
from agents.fleet import Fleet
from agents.fleet_group import FleetGroup
from agents.numerics.arrays import Floats
from agents.outlook import Outlook
from cosim.engines.local import LocalEngine, require_memory
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.results.trace import Trace
from cosim.scenario.request import InputFiles, ScenarioSource, make_request
from cosim.scenario.strategies import DEFAULT_CONTROLLER
from cosim.simulation.day_loop import one_for_each_slot
from cosim.simulation.lineup import obstacles
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from cosim.yardsticks.base import yardstick_of
from dso.signals import frozen

_FOREIGN_AGENT = (
    "FeederModel steps only the scenario's EVs and devices, so another agent in it would have no effect. Keep yours in "
    "a mesa.Model of your own, and pass its load to add_load() before each step. Or make it a behaviour or device of a "
    "fleet group."
)


class FeederModel(Fleet):
    """One strategy on one feeder. A step is a day, and `agents` are the EVs.

    After a step, `date`, `prices`, `spot_price`, `load_kw` and `peak_kw` describe that day. `dso` is the operator's
    agent, which lives in a model of its own. Between steps, another model can set `next_spot_price` and `add_load`.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        strategy: The name of the strategy that sets the prices.
        seed: The seed of all random draws.
        replicate: Which of `cosim.run`'s replicates to follow, from 0.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        per_agent: Whether each EV keeps its `load_kw` and `energy_kwh`.
        **keys: The data, such as `sessions` and `tariff`, as in `cosim.run`. Any others are scenario keys, as Mesa's
            dashboard and batch runner pass them.
    """

    # On Reset, SolaraViz would put an empty one of Mesa's in place of the argument, unless the model has none.
    scenario = None
    _fleet_size: int | None = None

    def __init__(
        self,
        scenario: ScenarioSource = None,
        strategy: str = DEFAULT_CONTROLLER.name,
        *,
        seed: int | None = None,
        replicate: int = 0,
        settings: Mapping[str, Any] | None = None,
        per_agent: bool = False,
        **keys: Any,
    ) -> None:
        if not isinstance(replicate, int | np.integer) or replicate < 0:
            raise InputError(f"replicate: should be a whole number from 0, not {replicate!r}.")
        seed = keys.pop("rng", None) if seed is None else seed
        data = {name: keys.pop(name) for name in InputFiles.__annotations__ if name in keys}
        settings = {**(settings or {}), **keys} if keys else settings
        experiment = prepare(make_request(scenario, settings, strategies=[strategy], seed=seed, **data))
        yardstick = yardstick_of(experiment, strategy)
        if yardstick and yardstick.plans_every_charger:
            raise InputError(f"{strategy} plans all days at once and has no agents to step. Use cosim.run.")
        obstacles(experiment)
        experiment.notes.tell()
        require_memory(experiment.fleet)
        super().__init__(experiment.fleet, per_agent)
        self._fleet_size = len(self.agents)
        self.scenario = None
        # The caller writes into the days to come, so nothing else may share these arrays.
        spot = experiment.spot_and_day_after
        experiment = replace(
            experiment, base_kw=experiment.base_kw.copy(), spot_and_day_after=None if spot is None else spot.copy()
        )
        if self._home_meters:
            self._home_meters.add_up_to(experiment.base_kw)
        self.currency_scale = experiment.scenario.currency_scale
        with plugin_errors_as_input_errors():
            runner = StrategyRunner(experiment, LocalEngine(experiment.fleet, [self]))
            self._loop = runner.start(strategy, int(replicate), Trace())
        for group in self._groups:
            group.snapshot_at_day_start = True
        self.dso = self._loop.operator
        self._prices: Floats | None = None
        self._are_callers = False
        self.datacollector = mesa.DataCollector({"date": "date", "peak_kw": "peak_kw"})
        if type(self).step is FeederModel.step:
            # Mesa counts steps in a wrapper of its own, which from version 3.5 takes no arguments.
            self._counted_step = self.step
            self.step = self._step_at  # type: ignore[method-assign]

    @reading
    def date(self) -> dt.date | None:
        return self._loop.episode.day(len(self._loop.trace) - 1).date if self._loop.trace else None

    @reading
    def load_kw(self) -> Floats:
        loop = self._loop
        return loop.feeder_kw(len(loop.trace) - 1) if loop.trace else np.zeros(loop.experiment.fleet.slots)

    @reading
    def spot_price(self) -> Floats | None:
        """That of the day that `prices` belong to, or None if there is none."""
        experiment = self._loop.experiment
        if experiment.spot_price is None:
            return None
        return experiment.scenario.from_francs(experiment.spot_price[max(len(self._loop.trace) - 1, 0)].copy())

    @reading
    def next_spot_date(self) -> dt.date | None:
        """The day that `next_spot_price` is for: the one whose prices go out in the next step."""
        return None if self.next_spot_price is None else self._loop.episode.day(self._next_spot_day()).date

    @property
    def next_spot_price(self) -> Floats | None:
        """The spot price that goes out in the next step, or None if none does. Assign to it to replace it."""
        experiment = self._loop.experiment
        if experiment.spot_and_day_after is None or len(self._loop.trace) == experiment.days:
            return None
        return frozen(experiment.scenario.from_francs(experiment.spot_and_day_after[self._next_spot_day()].copy()))

    @next_spot_price.setter
    def next_spot_price(self, prices: Floats) -> None:
        self._require_a_next_day()
        experiment = self._loop.experiment
        if experiment.spot_and_day_after is None:
            raise InputError(
                'The scenario has no spot price to replace. Give it one, such as settings={"spot.prices": [0.1]}.'
            )
        day = self._next_spot_day()
        if self._loop.is_out(day):
            raise InputError(
                f"The spot price of {self.next_spot_date} is out, and cannot change. Before the first step, set it "
                "before you look at prices or at an agent's day, since that publishes it."
            )
        checked = one_for_each_slot(prices, experiment.fleet.slots, "spot prices")
        experiment.spot_and_day_after[day] = experiment.scenario.to_francs(checked)

    def _next_spot_day(self) -> int:
        return len(self._loop.trace) + self._loop.publishes_ahead

    def add_load(self, load_kw: Floats) -> None:
        """Add a load from outside to the next day. It is metered and billed as base load, and calls add up.

        Args:
            load_kw: The mean kW in each slot. What is fed in is negative.
        """
        self._require_a_next_day()
        experiment = self._loop.experiment
        if experiment.grid:
            raise InputError(
                "add_load cannot place a load on a grid, since it has no bus. Put it into the grid's file, or make "
                "it a device of a fleet group."
            )
        experiment.base_kw[len(self._loop.trace)] += one_for_each_slot(load_kw, experiment.fleet.slots, "loads in kW")

    def register_agent(self, agent: mesa.Agent) -> None:
        """Refuse any agent that is not of the scenario's fleet."""
        if self._fleet_size is not None:
            raise InputError(_FOREIGN_AGENT)
        super().register_agent(agent)

    @reading
    def peak_kw(self) -> float:
        return float(self.load_kw.max())

    @property
    def prices(self) -> Floats:
        """Those in force. Setting them puts yours in force: for the EVs' own steps, and for the next day."""
        if self._prices is None:
            self._prices = self._published()
        return self._prices

    @prices.setter
    def prices(self, prices: Floats) -> None:
        self._prices = one_for_each_slot(prices, self._loop.experiment.fleet.slots)
        self._are_callers = True

    def _published(self) -> Floats:
        with plugin_errors_as_input_errors():
            loop = self._loop
            price = loop.trace.price[-1] if loop.trace else np.atleast_2d(loop.prices_of(0).price).mean(axis=0)
        return self._loop.experiment.scenario.from_francs(np.array(price))

    def _callers_prices(self) -> Floats | None:
        """Return the prices that the caller has set or changed in place, in francs, or None if it has not."""
        if self._prices is None or (not self._are_callers and np.array_equal(self._prices, self._published())):
            return None
        return self._loop.experiment.scenario.to_francs(one_for_each_slot(self._prices, len(self._prices)))

    def in_force(self) -> tuple[Day, Outlook]:
        """Return the day that single EVs solve, and its prices: the caller's, if it has set any."""
        loop = self._loop
        callers = self._callers_prices()
        if loop.trace:
            day, outlook = super().in_force()
            terms = outlook.terms
        else:
            day = loop.episode.day(0)
            terms = loop.supply.terms(0, loop.prices_of(0), loop.prices_of(1) if loop.publishes_ahead else None)
        if callers is not None:
            terms = replace(terms, today=loop.supply.lists(replace(loop.public_day(day.index), price=callers)))
        elif loop.trace:
            return day, outlook
        return day, Outlook(terms, outlook.yesterday if len(loop.trace) > 1 else terms.today)

    def solve_alone(self, group: FleetGroup, row: int) -> Floats:
        """Return one agent's load on the day in force, and report a fault in an author's code as bad input."""
        with plugin_errors_as_input_errors():
            return super().solve_alone(group, row)

    def _require_a_next_day(self) -> None:
        if not self.running:
            raise InputError(f"The run ended after {len(self._loop.trace)} days. Set days to run longer.")

    def _get_ready(self, prices: Floats | None) -> None:
        self._require_a_next_day()
        # `agents.add` goes past `register_agent`.
        if len(self.agents) > (self._fleet_size or 0):
            raise InputError(_FOREIGN_AGENT)
        if prices is not None:
            self.prices = prices

    def _step_at(self, prices: Floats | None = None) -> None:
        self._get_ready(prices)
        self._counted_step()

    def step(self, prices: Floats | None = None) -> None:
        """Simulate the next day.

        Args:
            prices: A list that every EV gets in place of the strategy's, whatever the operator's limits. Any spot
                price comes on top. Drivers learn of it at the start of that day.
        """
        self._get_ready(prices)
        callers = self._callers_prices()
        # A day that fails half-way cannot be taken back.
        self.running: bool = False
        with plugin_errors_as_input_errors():
            if callers is not None:
                self._loop.overrule(callers)
            self._loop.step()
        self._prices = None
        self._are_callers = False
        self.running = len(self._loop.trace) < self._loop.experiment.days
        self.datacollector.collect(self)
