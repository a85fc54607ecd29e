"""A run's tariffs and levelling controllers again, for other kinds of drivers than were assumed."""

from dataclasses import dataclass, replace

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import tariff_prices
from cosim.results.record import RunRecord
from cosim.results.summary import summarise
from cosim.results.tables import daily_table
from cosim.scenario.schema import CandidateTariff
from cosim.simulation.run import Progress, simulate
from cosim.studies.drivers import DRIVERS, has_drivers, with_drivers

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
        if not has_drivers(experiment):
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
            other = with_drivers(experiment, drivers)
            traces, _ = simulate(other, names, EngineChoice() if quick else self.choice)
            summary = summarise(other, traces, traces["reference"], daily_table(other, traces), {})
            rows += [
                {"strategy": name, "drivers": drivers} | {key: own[key] for key in _FIGURES if key in own}
                for name, own in summary["strategies"].items()
            ]
        table = pd.DataFrame(rows)
        return replace(result, what_if=table.astype(dict.fromkeys(table.columns[2:], float)))
