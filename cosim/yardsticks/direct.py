"""The linear programme of a planner who controls every charger: the least sum of daily peaks."""

import time

import numpy as np
from scipy import optimize, sparse

from agents.numerics.arrays import Floats, Ints
from cosim.yardsticks.demand import Demand
from cosim.yardsticks.problem import YardstickError


def independent_parts(demand: Demand, days: int) -> list[Ints]:
    """Stays grouped by runs of days that no stay leaves."""
    first = (demand.start + demand.windows.first) // demand.slots
    last = (demand.start + demand.windows.first + np.diff(demand.windows.offset) - 1) // demand.slots
    order = np.argsort(first, kind="stable")
    if days == 1 or not len(order):
        return [order] if len(order) else []
    return np.split(order, np.flatnonzero(first[order][1:] > np.maximum.accumulate(last[order])[:-1]) + 1)


def energy_rows(demand: Demand, stays: Ints) -> tuple[Ints, sparse.csr_array, Floats]:
    """The stays' part of the flat schedule, the matrix that sums it for each stay, and what those sums must be."""
    offset = demand.windows.offset
    own = np.concatenate([np.arange(offset[stay], offset[stay + 1]) for stay in stays])
    stay_of = np.repeat(np.arange(len(stays)), np.diff(offset)[stays])
    needs = np.minimum(
        demand.stays.energy_kwh[stays] / demand.windows.slot_hours, np.bincount(stay_of, demand.limit_kw[own])
    )
    return own, sparse.csr_array((np.ones(len(own)), (stay_of, np.arange(len(own))))), needs


def too_slow(time_limit_s: float) -> YardstickError:
    return YardstickError(
        f"HiGHS did not finish in {time_limit_s:g} s. Raise yardsticks.time_limit_s, or run fewer days."
    )


def solve_direct(demand: Demand, days: int, time_limit_s: float = np.inf) -> Floats:
    """The flat schedule. Slots after the last of `days` count for no peak."""
    deadline = time.monotonic() + time_limit_s
    schedule, slot = np.zeros(len(demand.owner)), demand.timeline_slot()
    for stays in independent_parts(demand, days):
        own, energy, needs = energy_rows(demand, stays)
        counted = slot[own] < days * demand.slots
        peak_days, day_of = np.unique(slot[own][counted] // demand.slots, return_inverse=True)
        n, m = len(own), len(peak_days)
        rows = day_of * demand.slots + slot[own][counted] % demand.slots
        weights = demand.weight[demand.owner[own]][counted]
        loads = sparse.csr_array((weights, (rows, np.flatnonzero(counted))), shape=(m * demand.slots, n))
        peaks = sparse.kron(sparse.eye_array(m), -np.ones((demand.slots, 1)))
        energy.resize(len(stays), n + m)
        found = optimize.linprog(
            np.r_[np.zeros(n), np.ones(m)],
            sparse.hstack([loads, peaks]),
            -demand.fixed_kw.reshape(-1, demand.slots)[peak_days].ravel(),
            energy,
            needs,
            np.c_[np.r_[np.zeros(n), np.full(m, -np.inf)], np.r_[demand.limit_kw[own], np.full(m, np.inf)]],
            method="highs-ipm",
            options={"time_limit": min(max(deadline - time.monotonic(), 1e-6), 1e9)},
        )
        if found.status == 1:
            raise too_slow(time_limit_s)
        if not found.success:
            raise YardstickError(f"HiGHS failed: {found.message}")
        schedule[own] = found.x[:n]
    return schedule
