"""The whole loop as one Mesa model, to be stepped by hand."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from agents.drivers.population import Day
from agents.ev import reading
from agents.fleet import Fleet
from agents.fleet_group import FleetGroup
from agents.numerics.arrays import Floats
from agents.price_lists import DaysPrices
from cosim.engines.local import LocalEngine, require_memory
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.inputs.containers.opening import Source
from cosim.results.trace import Trace, price_lists
from cosim.scenario.request import ScenarioSource, make_request
from cosim.simulation.day_loop import checked_prices
from cosim.simulation.lineup import obstacles
from cosim.simulation.strategy_runner import StrategyRunner, blaming_authors


class FeederModel(Fleet):
    """One strategy on one feeder. A step is a day, and `agents` are the EVs. Any scenario key is an argument too.

    After a step, `date`, `prices`, `load_kw` and `peak_kw` describe that day. `dso` is the operator's agent,
    which lives in a model of its own. With `per_agent`, each EV also keeps its `load_kw` and `energy_kwh`.
    """

    # On Reset, SolaraViz would put an empty one of Mesa's in place of the argument, unless the model has none.
    scenario = None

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
        replicate: int = 0,
        settings: Mapping[str, Any] | None = None,
        per_agent: bool = False,
        **keys: Any,
    ) -> None:
        if strategy == "direct":
            raise InputError("direct plans all days at once and has no agents to step. Use cosim.run.")
        if not isinstance(replicate, int | np.integer) or replicate < 0:
            raise InputError(f"replicate: should be a whole number from 0, not {replicate!r}.")
        seed = keys.pop("rng", None) if seed is None else seed
        settings = {**(settings or {}), **keys} if keys else settings
        data: dict[str, Any] = {"sessions": sessions, "tariff": tariff, "base_load": base_load, "grid": grid}
        experiment = prepare(make_request(scenario, settings, strategies=[strategy], seed=seed, **data))
        obstacles(experiment)
        experiment.notes.tell()
        require_memory(experiment.fleet)
        super().__init__(experiment.fleet, per_agent)
        self.scenario, self.currency_scale = None, experiment.scenario.currency_scale
        with blaming_authors():
            runner = StrategyRunner(experiment, LocalEngine(experiment.fleet, [self]))
            self._loop = runner.start(strategy, int(replicate), Trace())
        for group in self._groups:
            group.keeps_mornings = True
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
        self._prices, self._are_callers = checked_prices(prices, self._loop.experiment.fleet.slots), True

    def _published(self) -> Floats:
        with blaming_authors():
            price = self._loop.trace.price[-1] if self._loop.trace else self._loop.publish()[1].by_zone.mean(axis=0)
        return self._loop.experiment.scenario.from_francs(np.array(price))

    def _callers_prices(self) -> Floats | None:
        """In francs. They may also have been changed in place."""
        if self._prices is None or (not self._are_callers and np.array_equal(self._prices, self._published())):
            return None
        return self._loop.experiment.scenario.to_francs(checked_prices(self._prices, len(self._prices)))

    def in_force(self) -> tuple[Day, DaysPrices]:
        loop, own = self._loop, self._callers_prices()
        if loop.trace and own is None:
            return super().in_force()
        lists = loop.publish()[1] if own is None else price_lists(own, 0.0, loop.stagger, loop.zones)
        yesterday = super().in_force()[1].yesterday if len(loop.trace) > 1 else lists
        return loop.episode.day(max(len(loop.trace) - 1, 0)), DaysPrices(lists, yesterday)

    def solve_alone(self, group: FleetGroup, row: int) -> Floats:
        with blaming_authors():
            return super().solve_alone(group, row)

    def _get_ready(self, prices: Floats | None) -> None:
        if not self.running:
            raise InputError(f"The run ended after {len(self._loop.trace)} days. Set days to run longer.")
        if prices is not None:
            self.prices = prices

    def _step_at(self, prices: Floats | None = None) -> None:
        self._get_ready(prices)
        self._counted_step()

    def step(self, prices: Floats | None = None) -> None:
        """With `prices`, every EV gets that list in place of the strategy's, whatever the operator's limits."""
        self._get_ready(prices)
        own = self._callers_prices()
        # A day that fails half-way cannot be taken back.
        self.running: bool = False
        with blaming_authors():
            if own is not None:
                self._loop.overrule(own)
            self._loop.step()
        self._prices, self._are_callers = None, False
        self.running = len(self._loop.trace) < self._loop.experiment.days
        self.datacollector.collect(self)
