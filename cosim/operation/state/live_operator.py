"""The operator of a real feeder: built from the settings and the state, and asked for one day's prices."""

import datetime as dt
import logging
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from cosim.operation.state.predictions import warning_of
from cosim.scenario.plugins import controller_plugin
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import strategy_named
from cosim.scenario.strategy import Strategy
from cosim.storage.operator_state import DAYS_KEPT, OperatorState, Published
from cosim.system.clock import WEEK
from dso.agent import DSOAgent, OperatorSpec
from dso.controller import Controller
from dso.history import History
from dso.signals import PostedPrices
from dso.stagger import Stagger

log = logging.getLogger("cosim")


def _spec(make: Callable[[], Controller], strategy: Strategy, scenario: Scenario) -> OperatorSpec:
    settings = strategy.operator_settings(scenario)
    return OperatorSpec(
        make,
        settings,
        scenario.slots_per_day,
        scenario.seed,
        stagger=strategy.stagger(scenario),
        history_days=strategy.history_days(scenario),
    )


class _InPlaceOfAnAuthors(Controller):
    """Holds the saved state of a user's own controller, and prices nothing."""


def stored_operator(scenario: Scenario, state: OperatorState) -> DSOAgent:
    """Return the operator as the last call left it, to be asked about its past. `scenario` is that call's.

    A controller of the user's own hands nothing over, so its code is not needed, and may be gone.
    """
    assert state.operator
    strategy = strategy_named(state.strategy, scenario)
    make_controller = strategy.build(scenario, None) if strategy.build else _InPlaceOfAnAuthors
    agent = DSOAgent(_spec(make_controller, strategy, scenario))
    agent.restore(state.operator)
    return agent


class LiveOperator:
    """The operator that a simulation has too, with a record of all that it has published."""

    def __init__(
        self, strategy: Strategy, scenario: Scenario, state: OperatorState, history: History, days_ahead: int
    ) -> None:
        """Build one that starts from `history`, to price the day that is `days_ahead` after the last complete one."""
        self.strategy = strategy
        self.scenario = scenario
        self.state = state
        self.agent = DSOAgent(_spec(self._controller(days_ahead), strategy, scenario), history)

    def _controller(self, days_ahead: int) -> Callable[[], Controller]:
        scenario = self.scenario
        if self.strategy.build is None:
            stated = scenario.controllers[self.strategy.name]
            return controller_plugin(stated.controller, stated.parameters, f"controllers.{self.strategy.name}")
        if scenario.levelling.catch_up is None and days_ahead > 1:
            late_readings = scenario.levelling.model_copy(update={"catch_up": True})
            scenario = scenario.model_copy(update={"levelling": late_readings})
        return self.strategy.build(scenario, None)

    def post_unread_days_again(self) -> None:
        """Tell a controller that has taken over the prices of the days that are out but not read."""
        for date in self.state.published:
            if date > (self.state.seen_until or dt.date.min):
                self.agent.overrule(date, self.state.posted(date))

    def publish(self, date: dt.date, public: PostedPrices, known: dt.datetime) -> Published:
        """Price a day, unless that has been done: prices that have gone out are a promise.

        Only those that a wrong date put weeks ahead are taken back.
        """
        state = self.state
        if date in state.published:
            _warn_if_changed(date, state.posted(date), public)
            return state.published[date]
        for mistaken in [day for day in state.published if day > date + WEEK]:
            log.warning("The prices for %s are withdrawn, since %s is only now being priced.", mistaken, date)
            del state.published[mistaken]
        self.agent.publish(date, public.reference_price, public.spot_price, public.forecasts)
        record = self._record(date, known)
        state.published = dict([*state.published.items(), (date, record)][-DAYS_KEPT:])
        return record

    def _record(self, date: dt.date, known: dt.datetime) -> Published:
        agent = self.agent
        posted = agent.posted
        assert posted
        target, imports_only = agent.target_of(date)
        record: Published = {
            "price": posted.price,
            "reference_price": posted.reference_price,
            "spot_price": posted.spot_price,
            "forecasts": dict(posted.forecasts),
            "known": known.isoformat(),
            "decimals": self.scenario.publish.decimals,
            "price_bounds": list(map(float, self.scenario.operator_in_francs().price_bounds(posted.reference_price))),
            "target": target,
            "imports_only": imports_only,
            "fell_back": agent.fallback_days_left(date) > 0,
            "retreated": agent.is_retreating(date),
        }
        if stagger := self.strategy.stagger(self.scenario):
            record["stagger"] = stagger.model_dump(include=set(Stagger.model_fields))
            record["wave_size"] = posted.wave_size
        if agent.prediction:
            record["prediction"] = asdict(agent.prediction)
            if warning := warning_of(date, agent.prediction, agent.prediction.limit_kw or self.scenario.limit_kw):
                record["warning"] = warning
        return record

    def store(self) -> None:
        """Put what it has learnt into the state."""
        self.state.strategy = self.strategy.name
        self.state.operator = self.agent.save()
        self.state.fallback_days_left = self.agent.longest_fallback_days_left()


def _warn_if_changed(date: dt.date, published: PostedPrices, now: PostedPrices) -> None:
    if not np.array_equal(published.reference_price, now.reference_price):
        log.warning("%s was priced from another reference tariff. Its prices stay as they were published.", date)
