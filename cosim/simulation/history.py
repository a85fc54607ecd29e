"""What a simulated operator knows from before the run."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cosim.scenario.strategies import REFERENCE
from dso.fixed import Probing
from dso.revenue import mean_price
from dso.settings import OperatorSettings
from dso.signals import History

if TYPE_CHECKING:
    from cosim.simulation.strategy_runner import StrategyRunner


class Past:
    """Works out each strategy's history and revenue target, once."""

    def __init__(self, runner: "StrategyRunner") -> None:
        self._runner = runner
        self._experiment = runner.experiment
        self._histories: dict[tuple[str, int], History] = {}

    def settings(self, name: str, replicate: int) -> OperatorSettings:
        """Return the operator's settings. It knows from its billing what a kWh cost under the reference tariff."""
        experiment, strategy = self._experiment, self._experiment.strategy(name)
        settings = strategy.operator_settings(experiment.scenario)
        if settings.revenue_target != "same-bill" or strategy.kind != "controller":
            return settings
        load_kw = np.array(self._runner.run(REFERENCE.name, replicate).fleet_kw) + experiment.base_kw
        return settings.model_copy(update={"revenue_target": mean_price(experiment.reference_price, load_kw)})

    def history(self, name: str, replicate: int) -> History:
        """Return days under the reference tariff with noise on it. Strategies with the same drivers share them."""
        experiment, runner = self._experiment, self._runner
        shared = experiment.strategy(name).drivers, replicate
        if shared not in self._histories:
            key = f"{name}.{replicate}.history"
            probing = partial(Probing, noise=experiment.scenario.ofo.history_noise)
            loop = runner.loop(
                name,
                replicate,
                probing,
                runner.checkpoint.load(key),
                history=True,
                public_day=lambda day: experiment.public_day(day % experiment.days),
            )
            runner.finish(loop, experiment.history_days, key, lambda: runner.progress(f"{name} (history)", 0))
            days = [(loop.reading(day), loop.trace.posted(day, loop.public_day(day))) for day in range(len(loop.trace))]
            self._histories[shared] = [(reading, posted) for reading, posted in days if reading]
        return self._histories[shared]
