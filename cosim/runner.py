"""Runs every strategy and replicate of an experiment."""

import logging
from collections.abc import Callable
from dataclasses import replace

from agents.faults import BehaviourError
from cosim.engines.choice import EngineChoice, open_engine
from cosim.errors import InputError
from cosim.experiment import Experiment
from cosim.passes import Passes
from cosim.results.checkpoint import Checkpoint
from cosim.results.result import Result
from cosim.results.summary import summarise
from cosim.results.tables import daily_table, sensitivities, slots_table
from cosim.strategies import strategy
from cosim.trace import Trace
from cosim.yardsticks import measure
from cosim.yardsticks.problem import YardstickError
from dso.faults import ControllerError

log = logging.getLogger("cosim")

# Told what is going on, how many days are done, and how many there are.
Progress = Callable[[str, int, int], None]

_DEFAULT_STRATEGIES = ["reference", "flat", "uncontrolled", "ofo", "levelling"]
# Up to here the best possible tariff takes seconds, and joins the default comparison.
_QUICK_YARDSTICK_STAYS = 20_000


def with_strategies(experiment: Experiment) -> Experiment:
    """The experiment with the default comparison filled in, if it names no strategies."""
    if experiment.scenario.strategies:
        return experiment
    best = "hindsight" if experiment.from_log else "optimal"
    quick = measure.count_stays(experiment, best) <= _QUICK_YARDSTICK_STAYS and not measure.obstacle(experiment, best)
    names = [*_DEFAULT_STRATEGIES, *experiment.controllers, *[best] * quick]
    return replace(experiment, scenario=experiment.scenario.model_copy(update={"strategies": names}))


def obstacles(experiment: Experiment) -> dict[str, str]:
    """The strategies that cannot be had, and why. If that is all of them, there is nothing to run."""
    names = experiment.scenario.strategies or []
    private = [name for name in names if strategy(name).kind == "yardstick" and not strategy(name).controller]
    found = {name: cause for name in private if (cause := measure.obstacle(experiment, name))}
    if len(found) == len(names):
        raise InputError("\n".join(f"{name} cannot run: {cause}" for name, cause in found.items()))
    return found


def execute(
    experiment: Experiment, choice: EngineChoice, checkpoint: Checkpoint | None = None, progress: Progress | None = None
) -> Result:
    scenario, failures = experiment.scenario, obstacles(experiment)
    for name, cause in failures.items():
        log.warning("%s is left out: %s", name, cause)
    # The reference tariff always runs, since every summary compares with it.
    names = [name for name in dict.fromkeys([*(scenario.strategies or []), "reference"]) if name not in failures]
    done, total = 0, len(names) * scenario.replicates * experiment.days

    def advance(label: str, days: int) -> None:
        nonlocal done
        done += days
        if progress:
            progress(label, done, total)

    traces: dict[str, list[Trace]] = {}
    try:
        with open_engine(experiment.fleet, choice, scenario.ray.timeout_s) as engine:
            passes = Passes(experiment, engine, checkpoint or Checkpoint(), advance)
            for name in names:
                try:
                    traces[name] = [passes.run(name, replicate) for replicate in range(scenario.replicates)]
                except YardstickError as error:
                    failures[name] = str(error)
                    log.warning("%s has no result: %s", name, error)
    except (BehaviourError, ControllerError) as error:
        raise InputError(str(error)) from None
    asked = {name: runs for name, runs in traces.items() if name in (scenario.strategies or [])} or traces
    daily = daily_table(experiment, traces)
    summary = summarise(experiment, asked, daily, failures)
    daily = daily[daily.strategy.isin(asked)].reset_index(drop=True)
    return Result(daily, slots_table(experiment, asked), summary, scenario.as_table(), sensitivities(asked))
