"""The balanced AC power flow of many slots at once, by power-grid-model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, PowerGridModel

from cosim.grid.network import BRANCH_COMPONENTS, CONSTANT_POWER, Injections, Network, component
from cosim.system.arrays import Floats, Ints

# A tighter one is never reached across a closed switch.
_TOLERANCE_PU = 1e-8
# The first is fast, and the second converges nearer to a grid's limit. The linear method would give a wrong number.
_METHODS = (CalculationMethod.iterative_current, CalculationMethod.newton_raphson)
_MOST_ITERATIONS = 50
_BUSES_FOR_THREADS = 1000
_DEPENDENCES = 3


@dataclass(frozen=True)
class Flow:
    """A row for each slot. That of a slot with no solution is NaN."""

    voltage_pu: Floats
    """0 at a bus with no supply."""
    loading_pct: Floats
    """By current, also for transformers."""
    from_kw: Floats
    """Into each branch at its first bus."""
    losses_kw: Floats

    @property
    def solved(self) -> np.ndarray:
        return np.isfinite(self.losses_kw)


class PowerFlow:
    """Loads and generators are summed for each bus and kind of dependence on the voltage."""

    def __init__(self, network: Network) -> None:
        self._network = network
        keys = [self._keys(injections) for injections in (network.loads, network.generators)]
        self._rows = np.unique(np.concatenate([*keys, network.load_buses * _DEPENDENCES + CONSTANT_POWER]))
        self._chargers = np.searchsorted(self._rows, np.unique(network.load_buses) * _DEPENDENCES + CONSTANT_POWER)
        self._loads_va, self._generators_va = self._summed(network.loads), self._summed(network.generators)
        bus, dependence = np.divmod(self._rows, _DEPENDENCES)
        taken = np.concatenate([array["id"] for array in network.components.values()])
        ids = np.setdiff1d(np.arange(len(taken) + len(bus)), taken)[: len(bus)]
        node = network.components["node"]["id"][bus]
        loads = component("sym_load", ids, node=node, status=1, type=dependence, p_specified=0, q_specified=0)
        self._model = PowerGridModel({**network.components, "sym_load": loads})
        self._kinds = [kind for kind in BRANCH_COMPONENTS if len(network.components.get(kind, ()))]

    @staticmethod
    def _keys(injections: Injections) -> Ints:
        return injections.bus * _DEPENDENCES + injections.dependence

    def _summed(self, injections: Injections) -> np.ndarray:
        va = np.zeros(len(self._rows), complex)
        np.add.at(va, np.searchsorted(self._rows, self._keys(injections)), 1000 * injections.kva)
        return va

    def solve(self, of_loads: Floats, of_generators: Floats, charging_kw: Floats | None = None) -> Flow:
        """For each slot, the shares of the file's powers. `charging_kw` has a row for each bus with a load."""
        watts, reactive = (
            np.outer(of_loads, part(self._loads_va)) + np.outer(of_generators, part(self._generators_va))
            for part in (np.real, np.imag)
        )
        if charging_kw is not None:
            watts[:, self._chargers] += 1000 * charging_kw.T
        found, failed = self._calculate(watts, reactive, _METHODS[0])
        if len(failed):
            again, lost = self._calculate(watts[failed], reactive[failed], _METHODS[1])
            for name, values in again.items():
                values[lost] = np.nan
                found[name][failed] = values
        branches = self._network.branches
        loading = np.maximum(
            found["i_from"] * (100 / branches.rated_from_a), found["i_to"] * (100 / branches.rated_to_a)
        )
        losses_kw = (found["p_from"] + found["p_to"]).sum(axis=1) / 1000 + 0 * found["u_pu"][:, 0]
        return Flow(found["u_pu"], loading, found["p_from"] / 1000, losses_kw)

    def _calculate(self, watts: Floats, reactive: Floats, method: CalculationMethod) -> tuple[dict[str, Floats], Ints]:
        """Columns of results, and the slots in which they are garbage."""
        of_branches = ["i_from", "i_to", "p_from", "p_to"]
        calculate: Any = self._model.calculate_power_flow
        output = calculate(
            update_data={"sym_load": {"p_specified": watts, "q_specified": reactive}},
            output_component_types={"node": ["u_pu"], **dict.fromkeys(self._kinds, of_branches)},
            calculation_method=method,
            error_tolerance=_TOLERANCE_PU,
            max_iterations=_MOST_ITERATIONS,
            continue_on_batch_error=True,
            threading=0 if len(self._network.bus_names) > _BUSES_FOR_THREADS else -1,
        )
        none, error = np.empty((len(watts), 0)), self._model.batch_error
        found = {name: np.hstack([none, *(output[kind][name] for kind in self._kinds)]) for name in of_branches}
        found["u_pu"] = output["node"]["u_pu"]
        failed = ~np.isfinite(found["u_pu"].sum(axis=1))
        failed[error.failed_scenarios if error else []] = True
        return found, np.flatnonzero(failed)
