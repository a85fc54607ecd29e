"""Each home's bill under each of a run's strategies.

No trace holds one home's bill. So the homes go through the finished days again, as they do when a run is resumed.
"""

import math

import numpy as np
import pandas as pd

from agents.fleet import Fleet
from agents.households import EQUIPMENT
from cosim.engines.local import LocalEngine
from cosim.errors import RunError
from cosim.experiment.experiment import Experiment
from cosim.experiment.homes import levies_of
from cosim.experiment.run_dates import DAYS_A_YEAR
from cosim.results.households import by_kind_of_home
from cosim.results.trace import Trace, Traces
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from dso.signals import Floats

_HOMES_AT_A_TIME = 50_000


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


def households_table(experiment: Experiment, traces: Traces, asked: list[str]) -> pd.DataFrame | None:
    """Make the table, if there are homes. A plan that controls every charger bills no single home, and is left out."""
    if not experiment.fleet.households:
        return None
    names = [name for name in dict.fromkeys([REFERENCE.name, *asked]) if traces[name][0].homes_per_kw_bill]
    with plugin_errors_as_input_errors():
        return by_kind_of_home(*_yearly_bills(experiment, traces, names))
