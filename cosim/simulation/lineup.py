"""Which strategies a run compares, and which of them cannot be had."""

from dataclasses import replace

from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.scenario.strategies import STRATEGIES
from cosim.scenario.strategy import LATEST_RELEASE
from cosim.yardsticks.base import yardstick_of


def usual_strategies(experiment: Experiment) -> list[str]:
    """List the default comparison without what a yardstick has to work out: built-in strategies, then the user's."""
    built_in = [
        name
        for name, strategy in STRATEGIES.items()
        if strategy.in_default_comparison(experiment.scenario)
        and not strategy.yardstick
        and not (strategy.zonal and experiment.terms_of_supply(name).zones == 1)
    ]
    return list(dict.fromkeys([*built_in, *experiment.tariffs, *experiment.scenario.controllers]))


def _usual_yardsticks(experiment: Experiment) -> list[str]:
    return [
        name
        for name, strategy in STRATEGIES.items()
        if strategy.in_default_comparison(experiment.scenario)
        and (yardstick := yardstick_of(experiment, name))
        and yardstick.joins_the_default(experiment)
    ]


def with_strategies(experiment: Experiment, begun_with: list[str] | None = None) -> Experiment:
    """Return the experiment with the default comparison filled in, if it names no strategies.

    That comparison grows from release to release, so what is resumed keeps the one that it was begun with.
    """
    if experiment.scenario.strategies:
        return experiment
    names = [*usual_strategies(experiment), *_usual_yardsticks(experiment)]
    if begun_with and begun_with in [of_release(release, names, experiment) for release in range(1, LATEST_RELEASE)]:
        names = begun_with
    return replace(experiment, scenario=experiment.scenario.model_copy(update={"strategies": names}))


def of_release(release: int, names: list[str], experiment: Experiment) -> list[str]:
    """Keep those of `names` that an earlier release had."""
    return [name for name in names if experiment.strategy(name).release <= release]


def obstacles(experiment: Experiment) -> dict[str, str]:
    """Return the strategies that cannot be had, and why. If that is all of them, there is nothing to run."""
    names = experiment.scenario.strategies or []
    found = {}
    for name in names:
        yardstick = yardstick_of(experiment, name)
        if yardstick and (cause := yardstick.obstacle(experiment)):
            found[name] = cause
    if len(found) == len(names):
        raise InputError("\n".join(f"{name} cannot run: {cause}" for name, cause in found.items()))
    return found
