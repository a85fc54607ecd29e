"""The operator's task as a Gymnasium environment."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import gymnasium
import numpy as np

from agents.fleet import Fleet
from agents.numerics.arrays import Floats
from cosim.engines.local import LocalEngine, require_memory
from cosim.env_spaces import action_space, observation_space, widened
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.results.trace import Trace
from cosim.scenario.request import InputFiles, Request, ScenarioSource, make_request
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.day_loop import DayLoop, one_for_each_slot
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from dso.account import mean_price
from dso.policy import Policy

_ID = "Feeder-v0"
_NAME = "policy"


class FeederDay(NamedTuple):
    """What a reward is made from: the feeder's true total, and money in the tariff's currency."""

    date: dt.date
    prices: Floats
    load_kw: Floats
    peak_kw: float
    bill: float
    due: float
    """The day's energy at the mean price that the feeder pays under the reference tariff: that day's, if it changes."""
    usual_peak_kw: float
    usual_bill: float
    """Like `usual_peak_kw`, the mean day's under the reference tariff."""
    spot_price: Floats | None = None


class _Usual(NamedTuple):
    """What the reference tariff gives: each day's mean price per kWh, and the mean day's peak and bill."""

    price_paid: list[float]
    peak_kw: float
    bill: float


class _Days:
    """The days of an episode, with all that is worked out once for them."""

    def __init__(self, request: Request) -> None:
        self.experiment = experiment = prepare(request)
        experiment.notes.tell()
        require_memory(experiment.fleet)
        self.runner = StrategyRunner(experiment, LocalEngine(experiment.fleet, [Fleet(experiment.fleet)]))
        self.policy: Policy = experiment.controllers[_NAME]()  # type: ignore[assignment]
        self.usual = self._under_the_reference()

    def _under_the_reference(self) -> _Usual:
        with plugin_errors_as_input_errors():
            load_kw = np.array(self.runner.run(REFERENCE.name, 0).fleet_kw) + self.experiment.base_kw
        price = self.experiment.scenario.from_francs(self.experiment.reference_price)
        if (price == price[0]).all():
            price_paid = [mean_price(price, load_kw)] * len(price)
        else:
            price_paid = [mean_price(price[[day]], load_kw[[day]]) for day in range(len(price))]
        peak_kw = np.abs(load_kw).max(axis=1).mean()
        bill = 24 * np.abs(price * load_kw).mean()
        return _Usual(price_paid, float(peak_kw) or 1.0, float(bill) or 1.0)


def peak_and_bill(day: FeederDay) -> float:
    """Reward a low peak and a bill on target, each as a share of the reference tariff's."""
    return -day.peak_kw / day.usual_peak_kw - abs(day.bill - day.due) / day.usual_bill


def _start_date_in(options: Mapping[str, Any] | None) -> Any:
    """Return the start date that `reset` is given, if any, and refuse all other options."""
    if not isinstance(options, Mapping | None):
        raise InputError('options must be a dict, such as {"start_date": "2025-06-02"}.')
    for name in options or {}:
        if name != "start_date":
            raise InputError(f"options: {name!r} is unknown. reset takes only start_date, and FeederEnv all settings.")
    return (options or {}).get("start_date")


class FeederEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """The operator's task as a Gymnasium environment, in which a step is a day.

    The action is a day's prices in francs or euros. The observation is the meters' last reading, and then any spot
    price and forecasts of the day to be priced. Where prices go out on the day before, as with a spot price, the action
    prices the day after the one that the step simulates, and the first day runs under the reference tariff.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        days: The length of an episode.
        seed: The seed of the drivers.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        stagger: Whether the price groups' wave is laid over the action.
        reward: Makes a step's reward from its `FeederDay`.
        render_mode: None, since it draws nothing.
        **files: The data: `sessions`, `tariff`, `spot`, `base_load`, `forecasts` and `grid`, as in `cosim.run`.
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        days: int | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        stagger: bool = False,
        reward: Callable[[FeederDay], float] = peak_and_bill,
        render_mode: str | None = None,
        **files: Unpack[InputFiles],
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode: FeederEnv draws nothing, so it takes only None, not {render_mode!r}.")
        given: dict[str, Any] = {"days": days, "seed": seed, **files}
        keys = {**(settings or {}), f"controllers.{_NAME}.stagger": stagger}
        self._request = partial(make_request, scenario, strategies=[_NAME], controllers={_NAME: self._chosen}, **given)
        self._keys = keys
        self._days = self._own_days = _Days(self._request(settings=keys))
        self._start_date: dt.date | str | None = None
        self._reward = reward
        self._action = np.zeros(0)
        self._loop: DayLoop | None = None

        self.action_space = action_space(self._days.experiment)
        self.observation_space: gymnasium.spaces.Box = observation_space(self._days.experiment)
        arguments = {"scenario": scenario, **given, "settings": settings, "stagger": stagger, "reward": reward}
        self.spec = replace(gymnasium.spec(_ID), kwargs=arguments)

    def _chosen(self, observation: np.ndarray) -> Floats:
        return self._action

    def _before_pricing(self, loop: DayLoop) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the observation and the information with which the next action is chosen."""
        public = loop.public_day(min(len(loop.trace) + loop.publishes_ahead, loop.experiment.days))
        observation = self._days.policy.observation(public.spot_price, public.forecasts)
        # No bound is sure on a grid near collapse, or on a log's other days, and clipping would falsify the reading.
        self.observation_space = widened(self.observation_space, observation, loop.experiment.fleet.slots)
        return observation, {"reference_price": public.reference_price.copy()}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode, with the same drivers but other daily draws.

        Args:
            seed: Picks the draws, which are those of `cosim.run`'s replicate of that number.
            options: May hold a `start_date`, which takes the place of the scenario's for this episode.
        """
        start_date = _start_date_in(options)
        if start_date is None:
            self._days = self._own_days
        elif start_date != self._start_date:
            self._days = _Days(self._request(settings={**self._keys, "start_date": start_date}))
        self._start_date = start_date
        super().reset(seed=seed)
        replicate = int(self.np_random.integers(2**31)) if seed is None else seed
        with plugin_errors_as_input_errors():
            self._loop = self._days.runner.start(_NAME, replicate, Trace())
        return self._before_pricing(self._loop)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Publish prices, and simulate a day.

        Args:
            action: One price for each slot.
        """
        loop = self._loop
        experiment, usual = self._days.experiment, self._days.usual
        if loop is None or (day := len(loop.trace)) == experiment.days:
            raise InputError("No episode is under way. Call reset first.")
        self._action = one_for_each_slot(action, experiment.fleet.slots)
        with plugin_errors_as_input_errors():
            loop.step()
        in_currency = experiment.scenario.from_francs
        load_kw = loop.feeder_kw(day)
        outcome = FeederDay(
            loop.episode.day(day).date,
            in_currency(np.array(loop.trace.price[day])),
            load_kw,
            float(np.abs(load_kw).max()),
            in_currency(loop.billed(day)),
            usual.price_paid[day] * 24 * float(load_kw.mean()),
            usual.peak_kw,
            usual.bill,
            None if experiment.spot_price is None else in_currency(experiment.spot_price[day].copy()),
        )
        last = day + 1 == experiment.days
        observation, information = self._before_pricing(loop)
        return observation, float(self._reward(outcome)), False, last, information


if _ID not in gymnasium.registry:
    gymnasium.register(_ID, "cosim.env:FeederEnv")
