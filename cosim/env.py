"""The operator's task as a Gymnasium environment."""

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from agents.fleet import Fleet
from agents.numerics.arrays import Floats
from cosim.engines.local import LocalEngine, require_memory
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.inputs.containers.opening import Source
from cosim.results.trace import Trace
from cosim.scenario.request import ScenarioSource, make_request
from cosim.simulation.day_loop import DayLoop, checked_prices
from cosim.simulation.strategy_runner import StrategyRunner, blaming_authors
from dso.policy import Policy
from dso.revenue import mean_price

_ID, _NAME = "Feeder-v0", "policy"
# Far beyond any feeder. Gymnasium warns of a space without bounds.
_MOST_KW = 1e9


class FeederDay(NamedTuple):
    """What a reward is made from: the feeder's true total, and money in the tariff's currency."""

    date: dt.date
    prices: Floats
    load_kw: Floats
    peak_kw: float
    bill: float
    due: float
    """The day's energy at the mean price that the feeder pays under the reference tariff."""
    usual_peak_kw: float
    usual_bill: float
    """Like `usual_peak_kw`, the mean day's under the reference tariff."""


def peak_and_bill(day: FeederDay) -> float:
    return -day.peak_kw / day.usual_peak_kw - abs(day.bill - day.due) / day.usual_bill


class FeederEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """A step is a day, the action its prices in francs or euros, and the observation the meters' last reading."""

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        sessions: Source | Sequence[Source] | None = None,
        tariff: Source | Sequence[Source] | None = None,
        base_load: Source | Sequence[Source] | None = None,
        grid: str | os.PathLike[str] | None = None,
        days: int | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        stagger: bool = False,
        reward: Callable[[FeederDay], float] = peak_and_bill,
    ) -> None:
        given: dict[str, Any] = {"sessions": sessions, "tariff": tariff, "base_load": base_load, "grid": grid}
        given |= {"days": days, "seed": seed}
        own = {**(settings or {}), f"controllers.{_NAME}.stagger": stagger}
        request = make_request(scenario, own, strategies=[_NAME], controllers={_NAME: self._chosen}, **given)
        self._experiment = experiment = prepare(request)
        experiment.notes.tell()
        require_memory(experiment.fleet)
        self._runner = StrategyRunner(experiment, LocalEngine(experiment.fleet, [Fleet(experiment.fleet)]))
        self._policy: Policy = experiment.controllers[_NAME]()  # type: ignore[assignment]
        self._reward, self._action = reward, np.zeros(0)
        self._loop: DayLoop | None = None
        self._usual = self._under_the_reference()

        low, high = experiment.scenario.operator_in_francs().price_bounds(experiment.reference_price)
        top, slots = np.float32(max(1.0, high, -low)), experiment.fleet.slots
        self.action_space = gymnasium.spaces.Box(-top if low < 0 else np.float32(0), top, (slots,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-_MOST_KW, _MOST_KW, (slots * (1 + 4 * self._policy.meters),))
        arguments = {"scenario": scenario, **given, "settings": settings, "stagger": stagger, "reward": reward}
        self.spec = replace(gymnasium.spec(_ID), kwargs=arguments)

    def _under_the_reference(self) -> tuple[float, float, float]:
        """The mean price per kWh, and the mean day's peak and bill."""
        with blaming_authors():
            load_kw = np.array(self._runner.run("reference", 0).fleet_kw) + self._experiment.base_kw
        price = self._experiment.scenario.from_francs(self._experiment.reference_price)
        peak_kw, bill = np.abs(load_kw).max(axis=1).mean(), 24 * np.abs(price * load_kw).mean()
        return mean_price(price, load_kw), float(peak_kw) or 1.0, float(bill) or 1.0

    def _chosen(self, observation: np.ndarray) -> Floats:
        return self._action

    def _tomorrow(self, day: int) -> dict[str, Any]:
        return {"reference_price": self._experiment.reference_price[min(day, self._experiment.days - 1)].copy()}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The same drivers with other daily draws: those of `cosim.run`'s replicate number `seed`."""
        super().reset(seed=seed)
        replicate = int(self.np_random.integers(2**31)) if seed is None else seed
        with blaming_authors():
            self._loop = self._runner.start(_NAME, replicate, Trace())
        return self._policy.seen.copy(), self._tomorrow(0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        loop, experiment = self._loop, self._experiment
        if loop is None or (day := len(loop.trace)) == experiment.days:
            raise InputError("No episode is under way. Call reset first.")
        self._action = checked_prices(action, experiment.fleet.slots)
        with blaming_authors():
            loop.step()
        in_currency, load_kw, (price_paid, *usual) = experiment.scenario.from_francs, loop.feeder_kw(day), self._usual
        outcome = FeederDay(
            loop.episode.day(day).date,
            in_currency(np.array(loop.trace.price[day])),
            load_kw,
            float(np.abs(load_kw).max()),
            in_currency(loop.billed(day)),
            price_paid * 24 * float(load_kw.mean()),
            *usual,
        )
        last = day + 1 == experiment.days
        return self._policy.seen.copy(), float(self._reward(outcome)), False, last, self._tomorrow(day + 1)


if _ID not in gymnasium.registry:
    gymnasium.register(_ID, "cosim.env:FeederEnv")
