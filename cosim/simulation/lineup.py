"""Which strategies a run compares, and which of them cannot be had."""

from dataclasses import replace

from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.scenario.strategies import OF_THE_FIRST_RELEASE
from cosim.yardsticks import measure
from cosim.yardsticks.time_of_use import is_built_in

_DEFAULT_STRATEGIES = ["reference", "flat", "uncontrolled", "ofo", "ofo-adaptive", "levelling", "staggered"]
# Up to here the best possible tariff takes seconds, and joins the default comparison.
_QUICK_YARDSTICK_STAYS = 20_000


def with_strategies(experiment: Experiment, begun_with: list[str] | None = None) -> Experiment:
    """The experiment with the default comparison filled in, if it names no strategies.

    That comparison grows from release to release, so what is resumed keeps the one that it was begun with.
    """
    if experiment.scenario.strategies:
        return experiment
    best = "hindsight" if experiment.from_log else "optimal"
    quick = measure.count_stays(experiment, best) <= _QUICK_YARDSTICK_STAYS and not measure.obstacle(experiment, best)
    zonal = ["zonal"] * (experiment.priced_zones("zonal") > 1)
    searched = ["time-of-use"] * (experiment.evs <= _QUICK_YARDSTICK_STAYS and is_built_in(experiment))
    own = [*experiment.tariffs, *experiment.controllers]
    usual = list(dict.fromkeys([*_DEFAULT_STRATEGIES, *zonal, *own, *searched, *[best] * quick]))
    names = begun_with if begun_with and begun_with == of_the_first_release(usual, experiment) else usual
    return replace(experiment, scenario=experiment.scenario.model_copy(update={"strategies": names}))


def of_the_first_release(names: list[str], experiment: Experiment) -> list[str]:
    return [name for name in names if name in OF_THE_FIRST_RELEASE or name in experiment.controllers]


def obstacles(experiment: Experiment) -> dict[str, str]:
    """The strategies that cannot be had, and why. If that is all of them, there is nothing to run."""
    names = experiment.scenario.strategies or []
    private = [
        name
        for name in names
        if experiment.strategy(name).kind == "yardstick" and not experiment.strategy(name).controller
    ]
    found = {name: cause for name in private if (cause := measure.obstacle(experiment, name))}
    if len(found) == len(names):
        raise InputError("\n".join(f"{name} cannot run: {cause}" for name, cause in found.items()))
    return found
