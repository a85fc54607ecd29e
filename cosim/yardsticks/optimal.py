"""The paper's bilevel problem without integers.

Raising one slot's price never lowers another slot's load. So the prices that keep all loads under a cap C have
a least element, which maximises the concave dual Σ_EV min_l (pᵀl + s·lᵀl) + pᵀ(fixed − C) over the price box.
The dual's gradient is the load less C. Bisection on C finds the lowest peak.

Source: the problem is that of Yu et al., arXiv 2605.26901, and the method is ours.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from agents.behaviours.full_power import CheapestFirst
from cosim.yardsticks.problem import Problem, Solution
from dso.signals import Floats

# The search ends this near to the lowest peak, as a share of the peak under a flat price.
_GAP = 2e-5
_MOST_CAPS = 40


@dataclass
class _Search:
    """The two steps of the bisection. `scale_kw` is the size of the loads."""

    problem: Problem
    scale_kw: float

    def least_price(self, cap_kw: float, start: Floats) -> Floats:
        """Return the lowest prices that keep every load under the cap, or that come nearest to it."""
        problem = self.problem
        # Prices move load on the scale of the stiffness, and the solver does best with numbers near one.
        unit = float(np.median(problem.demand.stays.stiffness))

        def negative_dual(steps: Floats) -> tuple[float, Floats]:
            response = problem.demand.respond(steps * unit)
            excess = (response.load_kw - cap_kw) / self.scale_kw
            return -(float(steps @ excess) + response.effort / (unit * self.scale_kw)), -excess

        found = optimize.minimize(
            negative_dual,
            (start - problem.price_min) / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, (problem.price_max - problem.price_min) / unit),
            options={"ftol": 0, "gtol": _GAP / 20, "maxiter": 400, "maxcor": 30},
        )
        return np.clip(problem.price_min + found.x * unit, problem.price_min, problem.price_max)

    def lower_bound(self, price: Floats, load_kw: Floats) -> float:
        """Return a peak that no price vector can undercut, however rough `price` is.

        For any weights y ≥ 0 that sum to 1, the peak is at least yᵀl, and charging in the slots of least weight
        makes that least. And if some price is at the ceiling, then any other price vector has a slot above the
        floor whose price rose least; that slot's load cannot have fallen.
        """
        problem = self.problem
        raised = price - problem.price_min
        bound = float(problem.demand.fixed_kw.max())
        if raised.any():
            # Ranks, because a stay across midnight would break a tie in another order than the day does.
            order = np.argsort(price, kind="stable")
            greedy = problem.demand.respond(np.argsort(order).astype(np.float64), CheapestFirst()).load_kw[order]
            # Cheapest-first is least for every set of the k dearest slots at once.
            bound = max(bound, float((np.cumsum(greedy[::-1]) / np.arange(1, len(price) + 1)).max()))
        if price.max() >= problem.price_max and (raised > 0).any():
            bound = max(bound, float(load_kw[raised > 0].min()))
        return bound


def solve_optimal(problem: Problem) -> Solution:
    """Find the prices with the lowest peak, and a bound that shows how near to it they are."""
    deadline = time.monotonic() + problem.time_limit_s
    best = floor = np.full(problem.demand.slots, problem.price_min)
    load_kw = problem.demand.respond(best).load_kw
    search = _Search(problem, float(np.abs(load_kw).max()) or 1.0)
    flat_peak = peak = float(load_kw.max())
    low = bound = max(float(load_kw.mean()), search.lower_bound(best, load_kw))
    for _ in range(_MOST_CAPS):
        if peak - low <= _GAP * search.scale_kw or time.monotonic() > deadline:
            break
        # Once the bound has risen by proof it is usually exact, and a cap just above it ends the search.
        close = bound == low and best is not floor and peak - low < 0.1 * search.scale_kw
        cap = low + (_GAP * search.scale_kw / 2 if close else (peak - low) / 2)
        price = search.least_price(cap, best)
        load_kw = problem.demand.respond(price).load_kw
        bound = max(bound, search.lower_bound(price, load_kw))
        missed = load_kw.max() > cap + _GAP * search.scale_kw / 4
        low = max(bound, cap if missed else low)
        if load_kw.max() < peak and not (missed and load_kw.max() > peak - _GAP * search.scale_kw):
            best = price
            peak = float(load_kw.max())
    price = _with_cost_term(search, best, peak, flat_peak, deadline)
    load_kw = problem.demand.respond(price).load_kw
    objective = problem.objective(price, load_kw)
    gap = max(objective - bound, 0) / (abs(objective) or 1)
    status = "optimal" if gap < 1e-3 else "feasible"
    if time.monotonic() > deadline:
        status = "time limit"
    details = {"status": status, "planned_peak_kw": float(load_kw.max()), "objective": objective}
    return Solution(price, details | {"lower_bound": bound, "gap": gap})


def _with_cost_term(search: _Search, price: Floats, peak: float, flat_peak: float, deadline: float) -> Floats:
    """Return the best prices once the cost term counts.

    A shift of all prices usually zeroes it for free. If the bounds forbid that, the cap is relaxed.
    """
    problem = search.problem
    tried: dict[float, Floats] = {}

    def value(cap_kw: float) -> float:
        if cap_kw > peak and time.monotonic() > deadline:
            return float(max(tried))
        least = price if cap_kw <= peak else search.least_price(cap_kw, price)
        load_kw = problem.demand.respond(least).load_kw
        shifted = problem.neutral(least, load_kw)
        tried[problem.objective(shifted, load_kw)] = shifted
        return problem.objective(shifted, load_kw)

    if value(peak) > peak + _GAP * search.scale_kw and flat_peak > peak:
        value(flat_peak)
        top = min(flat_peak, min(tried))
        optimize.minimize_scalar(value, bounds=(peak, top), options={"xatol": _GAP * search.scale_kw, "maxiter": 30})
    return tried[min(tried)]
