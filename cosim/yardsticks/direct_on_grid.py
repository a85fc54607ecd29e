"""Direct control on a grid: the least sum of each day's worst stress, on the lossless model.

Few elements ever bind, and a stress is convex in the charging. So the linear programme begins with none, and round
by round gains the tangents of those that its last schedule overloaded most.
"""

import time
from collections.abc import Iterator

import highspy
import numpy as np
from scipy import sparse

from agents.numerics.arrays import Floats, Ints
from cosim.experiment.on_grid import GridCase
from cosim.yardsticks.demand import Demand
from cosim.yardsticks.direct import energy_rows, independent_parts, seconds_until, too_slow
from cosim.yardsticks.lossless import LosslessGrid
from cosim.yardsticks.problem import YardstickError

# A stress may pass the day's bound by this share.
_TOLERANCE = 2e-3
# In the first round, what reaches this share of the day's worst stress is expected to bind.
_LIKELY = 0.4
# An interior solution leaves no element needlessly near its bound, which saves most rounds.
_OPTIONS = {"output_flag": "false", "solver": "ipm", "run_crossover": "off", "presolve": "off"}


def charging_by_day(demand: Demand, bus: Ints, schedule: Floats, buses: int, days: int) -> Iterator[Floats]:
    """Yield each day's charging in kW, as buses × slots."""
    timeline = sparse.csc_array((schedule, (bus[demand.owner], demand.timeline_slot())), (buses, len(demand.fixed_kw)))
    for day in range(days):
        yield timeline[:, day * demand.slots : (day + 1) * demand.slots].toarray()


class _Programme:
    """The linear programme of some stays. Its variables are their schedule, and a bound for each of their days."""

    def __init__(self, grid: LosslessGrid, demand: Demand, stays: Ints, bus: Ints, case: GridCase) -> None:
        self.cells, energy, needs = energy_rows(demand, stays)
        day_of_cell, self._slot = np.divmod(demand.timeline_slot()[self.cells], demand.slots)
        self._grid = grid
        self._bus = bus[demand.owner[self.cells]]
        self._shape = len(case.load_buses), demand.slots
        days = np.unique(day_of_cell[day_of_cell < len(case.of_loads)]).tolist()
        self._columns_of_day = {day: np.flatnonzero(day_of_cell == day) for day in days}
        self._limit_kw = demand.limit_kw[self.cells]
        self._is_first_round = True
        # At first every stay charges evenly.
        self.schedule = self._limit_kw * (energy.T @ (needs / np.maximum(energy @ self._limit_kw, 1e-12)))
        self._bounds = np.zeros(len(days))

        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        count = len(self.cells) + len(days)
        self._highs.addVars(count, np.zeros(count), np.r_[self._limit_kw, np.full(len(days), np.inf)])
        self._highs.changeColsCost(len(days), np.arange(len(self.cells), count), np.ones(len(days)))
        self._add(energy, needs, needs)

    def _add(self, rows: sparse.csr_array, lowest: Floats, highest: Floats) -> None:
        self._highs.addRows(rows.shape[0], lowest, highest, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def tighten(self) -> bool:
        """Add the tangents of the elements whose stress passes their day's bound. Return whether there were any."""
        slots = self._shape[1]
        passed = False
        for place, (day, columns) in enumerate(self._columns_of_day.items()):
            bus = self._bus[columns]
            slot = self._slot[columns]
            kw = self.schedule[columns]
            flows = self._grid.flows_kva(day, sparse.coo_array((kw, (bus, slot)), self._shape).toarray())
            stress = self._grid.stress(flows)
            allowed = _LIKELY * stress.max() if self._is_first_round else self._bounds[place] * (1 + _TOLERANCE) + 1e-6
            for family in self._grid.families:
                element = family[stress[family].max(axis=1).argmax()]
                if stress[element].max() <= allowed:
                    continue
                by_bus, by_slot = self._grid.slopes(element, flows)
                # In percent, so that the coefficients are near 1.
                slope = 100 * by_bus[bus] * by_slot[slot]
                row = np.r_[slot, np.arange(slots)]
                column = np.r_[columns, np.full(slots, len(self.cells) + place)]
                tangents = sparse.csr_array((np.r_[slope, np.full(slots, -1.0)], (row, column)))
                tangents.eliminate_zeros()
                highest = np.bincount(slot, slope * kw, slots) - 100 * stress[element]
                self._add(tangents, np.full(slots, -np.inf), highest)
                passed = True
        self._is_first_round = False
        return passed

    def solve(self, deadline: float, time_limit_s: float) -> None:
        """Find the schedule and the bounds for the tangents so far."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds_until(deadline))
        self._highs.run()
        if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kTimeLimit:
            raise too_slow(time_limit_s)
        if status != highspy.HighsModelStatus.kOptimal:
            raise YardstickError(f"HiGHS failed: {self._highs.modelStatusToString(status)}")
        schedule, bounds_pct = np.split(np.array(self._highs.getSolution().col_value), [len(self.cells)])
        self.schedule = np.clip(schedule, 0, self._limit_kw)
        self._bounds = bounds_pct / 100


def solve_on_grid(demand: Demand, bus: Ints, case: GridCase, time_limit_s: float) -> Floats:
    """Return the flat schedule. `bus` is each stay's."""
    deadline = time.monotonic() + time_limit_s
    grid = LosslessGrid(case)
    schedule = np.zeros(len(demand.owner))
    for stays in independent_parts(demand, len(case.of_loads)):
        programme = _Programme(grid, demand, stays, bus, case)
        while programme.tighten():
            programme.solve(deadline, time_limit_s)
        schedule[programme.cells] = programme.schedule
    return schedule
