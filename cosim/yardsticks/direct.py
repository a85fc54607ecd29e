"""The linear programme of a planner who controls every charger: the least sum of daily peaks in either direction."""

import time

import numpy as np
from scipy import optimize, sparse

from agents.numerics.arrays import Floats, Ints
from cosim.yardsticks.demand import Demand
from cosim.yardsticks.problem import YardstickError

_OUT_OF_TIME = 1


def independent_parts(demand: Demand, days: int) -> list[Ints]:
    """Group the stays by runs of days that no stay leaves."""
    first_slot = demand.start + demand.windows.first
    first_day = first_slot // demand.slots
    last_day = (first_slot + np.diff(demand.windows.offset) - 1) // demand.slots
    order = np.argsort(first_day, kind="stable")
    if days == 1 or not len(order):
        return [order] if len(order) else []
    busy_until = np.maximum.accumulate(last_day[order])
    return np.split(order, np.flatnonzero(first_day[order][1:] > busy_until[:-1]) + 1)


def energy_rows(demand: Demand, stays: Ints) -> tuple[Ints, sparse.csr_array, Floats]:
    """Return the stays' cells of the flat schedule, the matrix that sums them for each stay, and the sums due."""
    offset = demand.windows.offset
    cells = np.concatenate([np.arange(offset[stay], offset[stay + 1]) for stay in stays])
    stay_of_cell = np.repeat(np.arange(len(stays)), np.diff(offset)[stays])
    wanted = demand.stays.energy_kwh[stays] / demand.windows.slot_hours
    possible = np.bincount(stay_of_cell, demand.limit_kw[cells])
    sums = sparse.csr_array((np.ones(len(cells)), (stay_of_cell, np.arange(len(cells)))))
    return cells, sums, np.minimum(wanted, possible)


def too_slow(time_limit_s: float) -> YardstickError:
    """Make the error for a programme that ran out of time."""
    return YardstickError(
        f"HiGHS did not finish in {time_limit_s:g} s. Raise yardsticks.time_limit_s, or run fewer days."
    )


def seconds_until(deadline: float) -> float:
    """Return the time that is left, as a limit that HiGHS takes."""
    return min(max(deadline - time.monotonic(), 1e-6), 1e9)


def _peak_rows(demand: Demand, cells: Ints, slot: Ints, days: int) -> tuple[sparse.csr_array, Floats]:
    """Return A and b of A · (the cells, each day's peak) ≤ b, which holds each load within its day's peak."""
    counted = slot < days * demand.slots
    peak_days, day_of_cell = np.unique(slot[counted] // demand.slots, return_inverse=True)
    row = day_of_cell * demand.slots + slot[counted] % demand.slots
    weight = demand.weight[demand.owner[cells]][counted]
    loads = sparse.csr_array((weight, (row, np.flatnonzero(counted))), (len(peak_days) * demand.slots, len(cells)))
    peaks = sparse.kron(sparse.eye_array(len(peak_days)), -np.ones((demand.slots, 1)))
    fixed_kw = demand.fixed_kw.reshape(-1, demand.slots)[peak_days]
    # Charging only lowers the feed-in, which so can be the peak only where it passes the day's highest fixed load.
    feeds_in = np.flatnonzero(-fixed_kw > fixed_kw.max(axis=1, keepdims=True))
    rows = sparse.vstack([sparse.hstack([loads, peaks]), sparse.hstack([-loads, peaks], format="csr")[feeds_in]])
    return rows, np.r_[-fixed_kw.ravel(), fixed_kw.ravel()[feeds_in]]


def solve_direct(demand: Demand, days: int, time_limit_s: float = np.inf) -> Floats:
    """Return the flat schedule. Slots after the last of `days` count for no peak."""
    deadline = time.monotonic() + time_limit_s
    schedule = np.zeros(len(demand.owner))
    slot = demand.timeline_slot()
    for stays in independent_parts(demand, days):
        cells, energy, needs = energy_rows(demand, stays)
        under_peaks, room_kw = _peak_rows(demand, cells, slot[cells], days)
        peak_count = under_peaks.shape[1] - len(cells)
        energy.resize(len(stays), len(cells) + peak_count)
        lowest = np.r_[np.zeros(len(cells)), np.full(peak_count, -np.inf)]
        highest = np.r_[demand.limit_kw[cells], np.full(peak_count, np.inf)]
        found = optimize.linprog(
            c=np.r_[np.zeros(len(cells)), np.ones(peak_count)],
            A_ub=under_peaks,
            b_ub=room_kw,
            A_eq=energy,
            b_eq=needs,
            bounds=np.column_stack([lowest, highest]),
            method="highs-ipm",
            options={"time_limit": seconds_until(deadline)},
        )
        if found.status == _OUT_OF_TIME:
            raise too_slow(time_limit_s)
        if not found.success:
            raise YardstickError(f"HiGHS failed: {found.message}")
        schedule[cells] = found.x[: len(cells)]
    return schedule
