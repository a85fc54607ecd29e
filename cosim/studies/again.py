"""What the studies that follow a run share: its tariffs as they were found, and running strategies again."""

from dataclasses import replace

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import tariff_prices
from cosim.results.record import Figures, RunRecord, Summary
from cosim.results.summary import summarise
from cosim.results.tables import daily_table
from cosim.scenario.schema import CandidateTariff
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.run import simulate
from dso.signals import Floats

# Up to this many stays a strategy takes seconds, which is less than starting Ray again would.
_QUICK_STAYS = 300_000


def is_quick(experiment: Experiment) -> bool:
    """Return whether a strategy's run takes no more than seconds in this process."""
    devices = sum(group.source.rows for group in experiment.fleet.groups if group.holds_devices)
    return (experiment.evs + devices) * experiment.days * experiment.scenario.replicates <= _QUICK_STAYS


def with_tariff(experiment: Experiment, name: str, prices: Floats) -> Experiment:
    """Return the experiment in which a strategy is a fixed tariff of these prices, with its other terms kept."""
    scenario = experiment.scenario
    stated = scenario.tariffs.get(name)
    if stated is None:
        stated = CandidateTariff(prices=[0.0], per_kw=experiment.strategy(name).adds_per_kw(scenario))
    tables = scenario.tariffs | {name: stated.model_copy(update={"same_bill": False})}
    scenario = scenario.model_copy(update={"tariffs": tables})
    return replace(experiment, tariffs=experiment.tariffs | {name: prices}, scenario=scenario)


def with_tariffs_as_found(experiment: Experiment, result: RunRecord) -> Experiment:
    """Fix the tariffs that a run shifted or searched for, since an operator sets them before it knows the drivers."""
    for name, figures in result.summary["strategies"].items():
        details = figures["details"]
        if experiment.strategy(name).shifts_to_the_same_bill:
            prices = experiment.tariffs.get(name, experiment.reference_price) + details["shift"]
            experiment = with_tariff(experiment, name, prices)
        elif "periods" in details:
            stated = CandidateTariff(periods=details["periods"])
            dates = [experiment.start] * experiment.days
            prices = tariff_prices(experiment.scenario, name, stated, None, dates, InputNotes())
            experiment = with_tariff(experiment, name, prices)
    return experiment


def summary_of(experiment: Experiment, names: list[str], settled_from_day: int, choice: EngineChoice) -> Summary:
    """Run the reference tariff and some strategies, and sum them up with that first settled day."""
    traces, _ = simulate(experiment, list(dict.fromkeys([REFERENCE.name, *names])), choice)
    daily = daily_table(experiment, traces)
    return summarise(experiment, traces, traces[REFERENCE.name], daily, {}, settled_from_day)


def figures_again(
    experiment: Experiment, names: list[str], summary: Summary, choice: EngineChoice
) -> dict[str, Figures]:
    """Run the reference tariff and some strategies, and judge them on the same days as the run of `summary`."""
    return summary_of(experiment, names, summary["settled_from_day"], choice)["strategies"]
