"""Runs a strategy again at the reference tariff's revenue, where adding one amount to its prices would not do.

Drivers who must take a fixed energy do not answer the level of the prices, so a shift changes only their bill. That
fails where the shifted prices would leave their bounds, and for price limits, sellers, devices and authors' code.
"""

from dataclasses import replace

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.judging.revenue import has_equal_total, shift_to_the_same_bill
from cosim.results.record import RunRecord
from cosim.studies.again import figures_again, is_quick, with_tariff
from cosim.studies.drivers import is_ours
from cosim.yardsticks.validity import is_built_in

_NO_BOUNDS = (-float("inf"), float("inf"))


def price_level_moves_load(experiment: Experiment) -> bool:
    """Return whether some of the fleet may draw otherwise when all prices rise by the same amount."""
    for group in experiment.fleet.groups:
        if group.holds_devices:
            return True
        behaviour = group.make_behaviour()
        if not is_ours(behaviour) or behaviour.discharge_efficiency() or behaviour.may_leave_uncharged():
            return True
    return False


def off_the_revenue(experiment: Experiment, result: RunRecord) -> list[str]:
    """List the strategies that can be run again, and whose bill is not the reference tariff's."""
    return [
        name
        for name, figures in result.summary["strategies"].items()
        if experiment.strategy(name).in_what_if and not has_equal_total(figures, result.summary["baseline"])
    ]


def holding_the_revenue(experiment: Experiment, result: RunRecord, names: list[str]) -> Experiment:
    """Return the experiment in which these controllers aim at the same bill, and these tariffs are shifted to it."""
    summary = result.summary
    for name in names:
        scenario = experiment.scenario
        strategy = experiment.strategy(name)
        if strategy.kind == "controller":
            table = getattr(scenario, strategy.revenue_table).model_copy(update={"revenue_target": "same-bill"})
            experiment = replace(experiment, scenario=scenario.model_copy(update={strategy.revenue_table: table}))
        else:
            shift = shift_to_the_same_bill(summary["strategies"][name], summary["baseline"], _NO_BOUNDS) or 0.0
            published = result.slots.price[(result.slots.strategy == name) & (result.slots.replicate == 0)]
            prices = published.to_numpy().reshape(experiment.days, -1) + shift
            experiment = with_tariff(experiment, name, scenario.to_francs(prices))
    return experiment


def with_the_same_revenue(experiment: Experiment, result: RunRecord) -> RunRecord:
    """Add to the summary what the report needs to compare all strategies at the same revenue."""
    scenario = experiment.scenario
    low, high = map(scenario.from_francs, scenario.operator_in_francs().price_bounds(experiment.reference_price))
    level_matters = price_level_moves_load(experiment)
    summary = result.summary.copy()
    summary["price_bounds"] = [low, high]
    summary["price_level_moves_load"] = level_matters
    strategies = summary["strategies"]
    names = [
        name
        for name in off_the_revenue(experiment, result)
        if level_matters
        or "takers_kwh" in strategies[name]
        or shift_to_the_same_bill(strategies[name], summary["baseline"], (low, high)) is None
    ]
    # An author's code may be slow, and is not run more often than the user asked for.
    is_cheap = all(group.holds_devices or is_built_in(group.make_behaviour()) for group in experiment.fleet.groups)
    if names and is_cheap and is_quick(experiment):
        again = figures_again(holding_the_revenue(experiment, result, names), names, summary, EngineChoice())
        summary["strategies"] = strategies | {
            name: strategies[name] | {"at_same_revenue": again[name]} for name in names
        }
    return replace(result, summary=summary)
