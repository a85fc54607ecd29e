"""The table of `households.csv`: what each kind of home pays under each strategy, beside the reference tariff.

No trace holds one home's bill. So the homes go through the finished days again, as they do when a run is resumed.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from agents.fleet import Fleet
from agents.households import EQUIPMENT
from cosim.engines.local import LocalEngine
from cosim.errors import RunError
from cosim.experiment.experiment import Experiment
from cosim.experiment.homes import DAYS_A_YEAR, levies_of
from cosim.results.trace import Trace, Traces
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from dso.signals import Floats

_HOMES_AT_A_TIME = 50_000
# A yearly bill that rises by less than this has not risen.
_ROUNDING = 0.005


class _BilledShard(Fleet):
    """A shard that keeps each home's bills."""

    def __init__(self, experiment: Experiment, traces: Traces, part: int, parts: int) -> None:
        super().__init__(experiment.fleet.shard(part, parts))
        assert self._home_meters
        self.meters = self._home_meters
        self.meters.keep_bills(levies_of(experiment.scenario))
        self._runner = StrategyRunner.after(experiment, LocalEngine(experiment.fleet, [self]), traces)

    def bills(self, name: str, replicate: int, trace: Trace) -> Floats:
        """Replay a strategy's days, and return the fees and the whole bill of each home."""
        self._runner.start(name, replicate, trace)
        assert self.meters.bills
        return np.array([self.meters.bills.fees, self.meters.bills.whole])


def _yearly_bills(experiment: Experiment, traces: Traces, names: list[str]) -> tuple[dict[str, Floats], np.ndarray]:
    """Return each home's bill by strategy, as the mean of the replicates, and which of `EQUIPMENT` it has."""
    assert experiment.fleet.households
    count = experiment.fleet.households.count
    parts = math.ceil(count / _HOMES_AT_A_TIME)
    bills = {name: np.zeros((2, count)) for name in names}
    equipment = np.zeros((count, len(EQUIPMENT)), bool)
    for part in range(parts):
        shard = _BilledShard(experiment, traces, part, parts)
        equipment[part::parts] = shard.meters.equipment
        for name in names:
            runs = [shard.bills(name, replicate, trace) for replicate, trace in enumerate(traces[name])]
            bills[name][:, part::parts] = np.mean(runs, axis=0)
    for name in names:
        billed = float(np.mean([trace.bills().sum() for trace in traces[name]]))
        if not math.isclose(bills[name][0].sum(), billed, rel_tol=1e-6, abs_tol=1e-6 * count):
            raise RunError(
                f"Under {name} the homes' fees add up to {bills[name][0].sum():,.2f}, but {billed:,.2f} were billed. "
                "A behaviour must give the same answers when its days are simulated again."
            )
    a_year = DAYS_A_YEAR / experiment.days
    return {name: experiment.scenario.from_francs(bills[name][1] * a_year) for name in names}, equipment


def _kinds(equipment: np.ndarray) -> dict[str, np.ndarray]:
    """Name each kind of home that there is, the simplest first, and say which homes are of it."""
    kinds = {}
    for has in sorted(np.unique(equipment, axis=0).tolist(), key=lambda has: (sum(has), has[::-1])):
        name = " + ".join(thing for thing, owned in zip(EQUIPMENT, has, strict=True) if owned)
        kinds[name or "no EV or device"] = (equipment == has).all(axis=1)
    return kinds | {"all": np.ones(len(equipment), bool)}


def _figures(before: Floats, after: Floats) -> dict[str, Any]:
    rises = np.sort(after - before)
    return {
        "homes": len(rises),
        "bill_before": round(before.mean(), 2),
        "bill_after": round(after.mean(), 2),
        "share_paying_more": round((rises > _ROUNDING).mean(), 6),
        "worst_tenth_change": round(rises[-math.ceil(len(rises) / 10) :].mean(), 2) + 0.0,
    }


def households_table(experiment: Experiment, traces: Traces, asked: list[str]) -> pd.DataFrame | None:
    """Make the table, if there are homes. A plan that controls every charger bills no single home, and is left out."""
    if not experiment.fleet.households:
        return None
    names = [name for name in dict.fromkeys([REFERENCE.name, *asked]) if traces[name][0].homes_per_kw_bill]
    with plugin_errors_as_input_errors():
        bills, equipment = _yearly_bills(experiment, traces, names)
    kinds = _kinds(equipment)
    return pd.DataFrame(
        {"strategy": name, "kind": kind, **_figures(bills[REFERENCE.name][homes], bills[name][homes])}
        for name in names
        for kind, homes in kinds.items()
    )
