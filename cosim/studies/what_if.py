"""A run's tariffs and levelling controllers again, for other kinds of drivers than were assumed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices
from agents.behaviours.full_power import ChargeAtOnce, CheapestBlock, CheapestFirst
from agents.behaviours.mix import Mix
from agents.drivers.distributions import Distribution
from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import tariff_prices
from cosim.results.record import RunRecord
from cosim.results.summary import summarise
from cosim.results.tables import daily_table
from cosim.scenario.schema import CandidateTariff
from cosim.simulation.run import Progress, simulate

# What the drivers do, and their stiffness. `report/tables.py` explains these to the reader.
DRIVERS: dict[str, tuple[Callable[[], Behaviour], float]] = {
    "gentle": (FollowPrices, 0.03),
    "eager": (FollowPrices, 0.001),
    "cheapest slots": (CheapestFirst, 0.01),
    "half take no part": (partial(Mix, behaviours=(FollowPrices(), ChargeAtOnce()), shares=(0.5, 0.5)), 0.01),
    "a mix": (
        partial(
            Mix,
            behaviours=(FollowPrices(), CheapestFirst(), CheapestBlock(), ChargeAtOnce()),
            shares=(0.3, 0.3, 0.2, 0.2),
        ),
        0.01,
    ),
}
_FIGURES = (
    "mean_peak_kw",
    "settled_peak_kw",
    "highest_peak_kw",
    "bill_change",
    "settled_days_over_limit",
    "settled_loading_pct",
    "settled_days_beyond_grid_limits",
)
# Up to this many stays it takes seconds, which is less than starting Ray for each kind of driver would.
_QUICK_STAYS = 300_000


def _with_tariffs_as_found(experiment: Experiment, result: RunRecord) -> Experiment:
    """An operator sets a tariff before it knows the drivers, so none is searched or shifted again."""
    scenario, prices, stated = experiment.scenario, {}, {}
    for name, figures in result.summary["strategies"].items():
        if name in experiment.tariffs:
            prices[name] = experiment.tariffs[name] + figures["details"].get("shift", 0.0)
            stated[name] = scenario.tariffs[name].model_copy(update={"same_bill": False})
        elif "periods" in figures["details"]:
            stated[name] = CandidateTariff(periods=figures["details"]["periods"])
            prices[name] = tariff_prices(
                scenario, name, stated[name], [], [experiment.start] * experiment.days, InputNotes()
            )
    return replace(experiment, tariffs=prices, scenario=scenario.model_copy(update={"tariffs": stated}))


def _with_drivers(experiment: Experiment, drivers: str) -> Experiment:
    make_behaviour, stiffness = DRIVERS[drivers]
    groups = tuple(
        replace(
            group,
            make_behaviour=make_behaviour,
            source=replace(group.source, stiffness=Distribution("fixed", stiffness)),
        )
        for group in experiment.fleet.groups
    )
    return replace(experiment, fleet=replace(experiment.fleet, groups=groups))


@dataclass(frozen=True)
class WhatIf:
    wanted: bool | None
    """None for wherever a log makes it quick."""
    choice: EngineChoice
    progress: Progress | None = None

    def __call__(self, experiment: Experiment, result: RunRecord) -> RunRecord:
        quick = experiment.evs * experiment.days * experiment.scenario.replicates <= _QUICK_STAYS
        if not (experiment.from_log and quick and not experiment.grid if self.wanted is None else self.wanted):
            return result
        experiment, rows = _with_tariffs_as_found(experiment, result), []
        names = [
            name
            for name in dict.fromkeys(["reference", *result.summary["strategies"]])
            if experiment.strategy(name).in_what_if
        ]
        for done, drivers in enumerate(DRIVERS):
            if self.progress:
                self.progress(f"what if: {drivers}", done, len(DRIVERS))
            other = _with_drivers(experiment, drivers)
            traces, _ = simulate(other, names, EngineChoice() if quick else self.choice)
            summary = summarise(other, traces, traces["reference"], daily_table(other, traces), {})
            rows += [
                {"strategy": name, "drivers": drivers} | {key: own[key] for key in _FIGURES if key in own}
                for name, own in summary["strategies"].items()
            ]
        table = pd.DataFrame(rows)
        return replace(result, what_if=table.astype(dict.fromkeys(table.columns[2:], float)))
