"""The balanced AC power flow of many slots at once, by power-grid-model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, PowerGridModel

from cosim.grid.network import BRANCH_COMPONENTS, CONSTANT_POWER, Injections, Network, component
from cosim.system.arrays import Floats, Ints

# A tighter tolerance is never reached across a closed switch.
_TOLERANCE_PU = 1e-8
# The first method is fast, and the second converges nearer to a grid's limit. The linear one would give a wrong number.
_FAST_METHOD = CalculationMethod.iterative_current
_ROBUST_METHOD = CalculationMethod.newton_raphson
_MOST_ITERATIONS = 50
# On a smaller grid, threads cost more than they save.
_BUSES_FOR_THREADS = 1000
# The values of power-grid-model's argument `threading`.
_ALL_CORES = 0
_NO_THREADS = -1
# The number of ways in which a load can follow the voltage.
_DEPENDENCES = 3
_BRANCH_RESULTS = ["i_from", "i_to", "p_from", "p_to"]


@dataclass(frozen=True)
class Flow:
    """The results of a power flow, with a row for each slot. The row of a slot with no solution is NaN."""

    voltage_pu: Floats
    """For each bus; 0 at one with no supply."""
    loading_pct: Floats
    """For each branch, by current, also for transformers."""
    from_kw: Floats
    """The power that flows into each branch at its first bus."""
    losses_kw: Floats

    @property
    def solved(self) -> np.ndarray:
        """Whether each slot has a solution."""
        return np.isfinite(self.losses_kw)


def _keys(buses: Ints, dependence: Ints | int) -> Ints:
    """Number each pair of a bus and a dependence on the voltage."""
    return buses * _DEPENDENCES + dependence


class PowerFlow:
    """Solves a network for given loads. It has one summed load for each bus and dependence on the voltage."""

    def __init__(self, network: Network) -> None:
        self._network = network
        charger_keys = _keys(np.unique(network.load_buses), CONSTANT_POWER)
        file_keys = [_keys(rows.bus, rows.dependence) for rows in (network.loads, network.generators)]
        self._keys = np.unique(np.concatenate([*file_keys, charger_keys]))
        self._charger_columns = np.searchsorted(self._keys, charger_keys)
        self._loads_va = self._summed_va(network.loads)
        self._generators_va = self._summed_va(network.generators)

        buses, dependence = np.divmod(self._keys, _DEPENDENCES)
        taken_ids = np.concatenate([array["id"] for array in network.components.values()])
        free_ids = np.setdiff1d(np.arange(len(taken_ids) + len(buses)), taken_ids)[: len(buses)]
        node_ids = network.components["node"]["id"][buses]
        loads = component("sym_load", free_ids, node=node_ids, status=1, type=dependence, p_specified=0, q_specified=0)
        self._model = PowerGridModel({**network.components, "sym_load": loads})
        self._branch_kinds = [kind for kind in BRANCH_COMPONENTS if len(network.components.get(kind, ()))]

    def _summed_va(self, injections: Injections) -> np.ndarray:
        va = np.zeros(len(self._keys), complex)
        columns = np.searchsorted(self._keys, _keys(injections.bus, injections.dependence))
        np.add.at(va, columns, 1000 * injections.kva)
        return va

    def solve(self, of_loads: Floats, of_generators: Floats, charging_kw: Floats | None = None) -> Flow:
        """Solve the power flow of each slot.

        `of_loads` and `of_generators` are, for each slot, the shares of their power in the file that these have.
        `charging_kw` has a row for each bus with a load, and a column for each slot.
        """
        active_w = np.outer(of_loads, self._loads_va.real) + np.outer(of_generators, self._generators_va.real)
        reactive_var = np.outer(of_loads, self._loads_va.imag) + np.outer(of_generators, self._generators_va.imag)
        if charging_kw is not None:
            active_w[:, self._charger_columns] += 1000 * charging_kw.T
        results, failed = self._calculate(active_w, reactive_var, _FAST_METHOD)
        if len(failed):
            retried, failed_again = self._calculate(active_w[failed], reactive_var[failed], _ROBUST_METHOD)
            for name, values in retried.items():
                values[failed_again] = np.nan
                results[name][failed] = values
        branches = self._network.branches
        from_loading_pct = results["i_from"] * (100 / branches.rated_from_a)
        to_loading_pct = results["i_to"] * (100 / branches.rated_to_a)
        losses_kw = (results["p_from"] + results["p_to"]).sum(axis=1) / 1000
        # On a grid without branches the sum is 0 even where there is no solution.
        losses_kw[np.isnan(results["u_pu"][:, 0])] = np.nan
        return Flow(results["u_pu"], np.maximum(from_loading_pct, to_loading_pct), results["p_from"] / 1000, losses_kw)

    def _calculate(
        self, active_w: Floats, reactive_var: Floats, method: CalculationMethod
    ) -> tuple[dict[str, Floats], Ints]:
        """Return power-grid-model's results by name, and the slots that it could not solve."""
        calculate: Any = self._model.calculate_power_flow
        output = calculate(
            update_data={"sym_load": {"p_specified": active_w, "q_specified": reactive_var}},
            output_component_types={"node": ["u_pu"], **dict.fromkeys(self._branch_kinds, _BRANCH_RESULTS)},
            calculation_method=method,
            error_tolerance=_TOLERANCE_PU,
            max_iterations=_MOST_ITERATIONS,
            continue_on_batch_error=True,
            threading=_ALL_CORES if len(self._network.bus_names) > _BUSES_FOR_THREADS else _NO_THREADS,
        )
        results = {"u_pu": output["node"]["u_pu"]}
        no_columns = np.empty((len(active_w), 0))
        for name in _BRANCH_RESULTS:
            results[name] = np.hstack([no_columns, *(output[kind][name] for kind in self._branch_kinds)])
        failed = ~np.isfinite(results["u_pu"].sum(axis=1))
        if error := self._model.batch_error:
            failed[error.failed_scenarios] = True
        return results, np.flatnonzero(failed)
