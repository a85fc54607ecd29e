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
from cosim.yardsticks.direct import energy_rows, independent_parts, too_slow
from cosim.yardsticks.lossless import LosslessGrid
from cosim.yardsticks.problem import YardstickError

# A stress may pass the day's bound by this share.
_TOLERANCE = 2e-3
# In the first round, what reaches this share of the day's worst stress is expected to bind.
_LIKELY = 0.4


def charging_by_day(demand: Demand, bus: Ints, schedule: Floats, buses: int, days: int) -> Iterator[Floats]:
    """Buses by slots."""
    cells = bus[demand.owner], demand.timeline_slot()
    timeline = sparse.csc_array((schedule, cells), (buses, len(demand.fixed_kw)))
    for day in range(days):
        yield timeline[:, day * demand.slots : (day + 1) * demand.slots].toarray()


class _Programme:
    """Its variables are the schedule of some stays, and a bound for each of their days."""

    def __init__(self, grid: LosslessGrid, demand: Demand, stays: Ints, bus: Ints, case: GridCase) -> None:
        self.own, energy, needs = energy_rows(demand, stays)
        day, self._slot = np.divmod(demand.timeline_slot()[self.own], demand.slots)
        self._grid, self._bus, self._shape = grid, bus[demand.owner[self.own]], (len(case.load_buses), demand.slots)
        self.days = {d: np.flatnonzero(day == d) for d in np.unique(day[day < len(case.of_loads)]).tolist()}
        limit_kw, count = demand.limit_kw[self.own], len(self.own) + len(self.days)
        self.schedule = limit_kw * (energy.T @ (needs / np.maximum(energy @ limit_kw, 1e-12)))
        self.bounds = np.zeros(len(self.days))
        self._highs = highspy.Highs()
        # An interior solution leaves no element needlessly near its bound, which saves most rounds.
        for option, value in {
            "output_flag": "false",
            "solver": "ipm",
            "run_crossover": "off",
            "presolve": "off",
        }.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(count, np.zeros(count), np.r_[limit_kw, self.bounds + np.inf])
        self._highs.changeColsCost(len(self.days), np.arange(len(self.own), count), self.bounds + 1)
        self._add(energy, needs, needs)
        self._limit_kw, self._first = limit_kw, True

    def _add(self, rows: sparse.csr_array, lowest: Floats, highest: Floats) -> None:
        self._highs.addRows(rows.shape[0], lowest, highest, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def tighten(self) -> bool:
        """Whether any stress passed its day's bound."""
        slots, passed = self._shape[1], False
        for row, (day, columns) in enumerate(self.days.items()):
            bus, slot, kw = self._bus[columns], self._slot[columns], self.schedule[columns]
            flows = self._grid.flows_kva(day, sparse.coo_array((kw, (bus, slot)), self._shape).toarray())
            stress = self._grid.stress(flows)
            bar = _LIKELY * stress.max() if self._first else self.bounds[row] * (1 + _TOLERANCE) + 1e-6
            for family in self._grid.families:
                element = family[stress[family].max(axis=1).argmax()]
                if stress[element].max() > bar:
                    by_bus, by_slot = self._grid.slopes(element, flows)
                    # In percent, so that the coefficients are near 1.
                    slope = 100 * by_bus[bus] * by_slot[slot]
                    cells = np.r_[slot, np.arange(slots)], np.r_[columns, np.full(slots, len(self.own) + row)]
                    rows = sparse.csr_array((np.r_[slope, np.full(slots, -1.0)], cells))
                    rows.eliminate_zeros()
                    self._add(
                        rows, np.full(slots, -np.inf), np.bincount(slot, slope * kw, slots) - 100 * stress[element]
                    )
                    passed = True
        self._first = False
        return passed

    def solve(self, deadline: float, time_limit_s: float) -> None:
        left_s = min(max(deadline - time.monotonic(), 1e-6), 1e9)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left_s)
        self._highs.run()
        if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kTimeLimit:
            raise too_slow(time_limit_s)
        if status != highspy.HighsModelStatus.kOptimal:
            raise YardstickError(f"HiGHS failed: {self._highs.modelStatusToString(status)}")
        schedule, bounds_pct = np.split(np.array(self._highs.getSolution().col_value), [len(self.own)])
        self.schedule, self.bounds = np.clip(schedule, 0, self._limit_kw), bounds_pct / 100


def solve_on_grid(demand: Demand, bus: Ints, case: GridCase, time_limit_s: float) -> Floats:
    """The flat schedule. `bus` is each stay's."""
    deadline, grid, schedule = time.monotonic() + time_limit_s, LosslessGrid(case), np.zeros(len(demand.owner))
    for stays in independent_parts(demand, len(case.of_loads)):
        programme = _Programme(grid, demand, stays, bus, case)
        while programme.tighten():
            programme.solve(deadline, time_limit_s)
        schedule[programme.own] = programme.schedule
    return schedule
