"""The paper's QP, stated in cvxpy and handed to a general solver."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from agents.behaviours.base import BuiltIn, Memory
from agents.numerics.arrays import Floats
from agents.stays import Stay


@cache
def general_solver() -> str:
    """Name ECOS, or Clarabel where ECOS is not installed: it has no wheel for Python 3.13 or for arm64."""
    import cvxpy as cp

    return "ECOS" if "ECOS" in cp.installed_solvers() else "CLARABEL"


@cache
def _problem(slots: int) -> Any:
    """State the problem with parameters, so that cvxpy reduces it once for each length of window."""
    import cvxpy as cp

    load = cp.Variable(slots, name="load")
    price = cp.Parameter(slots, name="price")
    limit = cp.Parameter(slots, name="limit")
    stiffness = cp.Parameter(nonneg=True, name="stiffness")
    total = cp.Parameter(name="total")
    cost = price @ load + stiffness * cp.sum_squares(load)
    return cp.Problem(cp.Minimize(cost), [load >= 0, load <= limit, cp.sum(load) == total])


class FollowPricesWithCvxpy(BuiltIn):
    """The driver of `follow-prices`, solved one EV at a time."""

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        total = stay.energy_kwh / stay.slot_hours
        room = stay.limit_kw.sum()
        # An interior-point method needs an interior; without one there is also nothing to choose.
        if not 1e-6 < total < room - 1e-6:
            return stay.limit_kw * min(max(total, 0) / room, 1)
        window = np.flatnonzero(stay.limit_kw)
        problem = _problem(len(window))
        given = problem.param_dict
        given["price"].value = prices[window]
        given["limit"].value = stay.limit_kw[window]
        given["stiffness"].value = stay.stiffness
        given["total"].value = total
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=general_solver(), warm_start=False)
        # An "inaccurate" optimum meets the solver's second tolerances, which leave it within a few watts.
        if problem.status not in ("optimal", "optimal_inaccurate"):
            raise RuntimeError(f"{general_solver()} ended with the status {problem.status}")
        schedule = np.zeros(len(prices))
        schedule[window] = problem.var_dict["load"].value
        return np.clip(schedule, 0, stay.limit_kw)
