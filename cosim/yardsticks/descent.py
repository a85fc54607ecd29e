"""Yardsticks that descend on a soft maximum with exact gradients. Each finds a local optimum."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from cosim.yardsticks.demand import Response
from cosim.yardsticks.problem import Problem, Solution
from dso.account import shift_to_bill
from dso.ofo.objective import cost_deviation, cost_scale, soft_maximum
from dso.signals import Floats

# Temperatures as shares of the peak. A warm one finds the valley, and colder ones follow it to the true peak.
_COOLING = (0.05, 0.015, 0.004, 0.001)
# A slot that has become too dear for everybody has no gradient. A new descent from nearer a flat price revives it.
_DESCENTS = 3
_KEPT = 0.3
# The share of the peak that a fair bill may cost.
_HARMLESS = 0.002

_Objective = Callable[[Floats, Response, float], tuple[float, Floats]]


def _descend(
    problem: Problem, objective: _Objective, price: Floats, temperatures: list[float], steps: int
) -> tuple[Floats, str]:
    """Descend at each temperature in turn, for at most `steps`. Return the prices and a status."""
    unit = float(np.median(problem.demand.stays.stiffness))
    deadline = time.monotonic() + problem.time_limit_s

    def scaled(point: Floats, temperature: float) -> tuple[float, Floats]:
        value, gradient = objective(point * unit, problem.demand.respond(point * unit), temperature)
        return value / temperatures[0], gradient * unit / temperatures[0]

    def watch_the_clock(_: Floats) -> None:
        if time.monotonic() > deadline:
            raise StopIteration

    for temperature in temperatures:
        found = optimize.minimize(
            scaled,
            price / unit,
            args=(temperature,),
            jac=True,
            method="L-BFGS-B",
            callback=watch_the_clock,
            bounds=optimize.Bounds(problem.price_min / unit, problem.price_max / unit),
            options={"maxiter": steps, "maxfun": 2 * steps, "maxcor": 30, "ftol": 1e-9},
        )
        price = unit * found.x
    status = "time limit" if time.monotonic() > deadline else "local optimum"
    return np.clip(price, problem.price_min, problem.price_max), status


def _flat_start(problem: Problem) -> Floats:
    level = np.clip(problem.reference_price.mean(), problem.price_min, problem.price_max)
    return np.full(problem.demand.slots, level)


def solve_hindsight(problem: Problem, days: int, rival: Floats) -> Solution:
    """Find the one price vector with the lowest mean daily peak over the days that really happened.

    A descent can stall where no EV is free to move, so it is held against a `rival` that was found otherwise.
    """
    demand = problem.demand

    def by_day(response: Response) -> Floats:
        return response.load_kw.reshape(-1, demand.slots)[:days]

    def mean_soft_peak(price: Floats, response: Response, temperature: float) -> tuple[float, Floats]:
        peaks, weights = soft_maximum(by_day(response), temperature)
        by_load = np.pad(weights.ravel() / days, (0, len(response.load_kw) - weights.size))
        return float(peaks.mean()), demand.price_gradient(response, by_load)

    def mean_peak(price: Floats) -> float:
        return float(by_day(demand.respond(price)).max(axis=1).mean())

    start = _flat_start(problem)
    peak = float(np.abs(by_day(demand.respond(start))).max(axis=1).mean()) or 1.0
    price, status = _descend(problem, mean_soft_peak, start, [share * peak for share in _COOLING[:3]], 50)
    price = min(price, rival, key=mean_peak)
    load_kw = by_day(demand.respond(price)).sum(axis=0)
    lowest = np.full(len(price), problem.price_min)
    highest = np.full(len(price), problem.price_max)
    # Nearly idle slots sink to the floor and leave no room for a plain shift, though their price hardly matters.
    billed = shift_to_bill(price, lowest, highest, load_kw, float(problem.reference_price @ load_kw))
    harmless = mean_peak(billed) <= mean_peak(price) + _HARMLESS * peak
    return Solution(billed if harmless else problem.neutral(price, load_kw), {"status": status})


def smooth_objective(problem: Problem, price: Floats, response: Response, temperature: float) -> tuple[float, Floats]:
    """Return LSE(l) + b ((p − p_ref)ᵀl)² and its gradient in the price."""
    peak, weights = soft_maximum(response.load_kw, temperature)
    deviation = float(cost_deviation(price, problem.reference_price, response.load_kw))
    pull = 2 * problem.cost_weight * deviation * cost_scale(len(price))
    by_load = weights + pull * (price - problem.reference_price)
    value = float(peak) + problem.cost_weight * deviation**2
    return value, problem.demand.price_gradient(response, by_load) + pull * response.load_kw


def solve_smooth(problem: Problem, temperature_kw: float | None, *, normalised: bool = True) -> Solution:
    """Solve the smooth MPEC. Its lower level has one solution, so it is a problem in the prices alone."""
    start = _flat_start(problem)
    peak = float(np.abs(problem.demand.respond(start).load_kw).max()) or 1.0
    last = temperature_kw or _COOLING[-1] * peak
    if not normalised:
        # Dividing the peak term by τ, as the paper does, has the optimum of multiplying the cost term by it.
        problem = replace(problem, cost_weight=problem.cost_weight * last)
    temperatures = [share * peak for share in _COOLING if share * peak > last] + [last]
    found = []
    price = start
    deadline = time.monotonic() + problem.time_limit_s
    for _ in range(_DESCENTS):
        left = replace(problem, time_limit_s=deadline - time.monotonic())
        price, status = _descend(
            left, partial(smooth_objective, problem), start + _KEPT * (price - start), temperatures, 400
        )
        response = problem.demand.respond(price)
        objective = smooth_objective(problem, price, response, last)[0]
        details = {"status": status, "planned_peak_kw": float(response.load_kw.max()), "objective": objective}
        found.append(Solution(price, details))
    return min(found, key=lambda solution: solution.details["objective"])
