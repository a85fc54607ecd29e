"""The paper's benchmark: every EV's KKT conditions as constraints, with binaries for complementarity.

Source: Yu et al., arXiv 2605.26901.
"""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.yardsticks.descent import solve_smooth
from cosim.yardsticks.problem import Problem, Solution, YardstickError
from dso.ofo.objective import cost_deviation, cost_scale

# Pyomo's gurobi_direct takes linear models only.
_INTERFACES = {"scip": "scip_direct", "highs": "highs", "gurobi": "gurobi_persistent"}
_PACKAGES = {"scip": "pyscipopt", "highs": "highspy", "gurobi": "gurobipy (and get a licence)"}
_GAP = 1e-4
# The whole bilinear model is not searched for less than this: that uses up any time limit, and gains next to nothing.
_NOT_WORTH_A_SEARCH = 3e-3


class _NothingFound(YardstickError):
    """The solver worked, and found no solution in its time or under the limit."""


def pick_solver(asked: str, cost_weight: float) -> tuple[str, Any]:
    """Return the name of the solver to use, and Pyomo's interface to it."""
    import pyomo.environ  # noqa: F401  (registers the solvers)
    from pyomo.contrib.solver.common.factory import SolverFactory

    name = asked
    if asked == "auto":
        name = "scip" if cost_weight else "highs"
    if name == "highs" and cost_weight:
        raise YardstickError(
            "HiGHS cannot take the bilinear cost term. Use yardsticks.solver=scip, "
            "or drop the term with operator.cost_weight=0."
        )
    solver = SolverFactory(_INTERFACES[name])
    if solver is None or not solver.available():
        raise YardstickError(
            f"the solver {name} is not available. Install {_PACKAGES[name]}, or use the strategy optimal."
        )
    return name, solver


def build_model(problem: Problem) -> Any:
    """Build the Pyomo model.

    With λ as minus the paper's multiplier, stationarity reads p − λ + 2s·l − μ + γ = 0.

    Some optimal λ lies from p_min to p_max + 2s·power, which bounds μ by the width of the price box and γ by that
    plus 2s·power. Those are the big-Ms.
    """
    import pyomo.environ as pyo

    demand = problem.demand
    low = problem.price_min
    high = problem.price_max
    slot = demand.timeline_slot().tolist()
    owner = demand.owner.tolist()
    limit = demand.limit_kw.tolist()
    spread = (2 * demand.stays.stiffness).tolist()
    reach = (2 * demand.stays.stiffness * demand.stays.power_kw).tolist()
    cells = range(len(slot))
    slots = range(demand.slots)
    stays = range(demand.stays.size)
    model = pyo.ConcreteModel()
    model.price = pyo.Var(slots, bounds=(low, high))
    model.load_kw = pyo.Var(cells, bounds=lambda _, c: (0, limit[c]))
    model.level = pyo.Var(stays, bounds=lambda _, i: (low, high + reach[i]))
    model.mu = pyo.Var(cells, within=pyo.NonNegativeReals)
    model.gamma = pyo.Var(cells, within=pyo.NonNegativeReals)
    model.idle = pyo.Var(cells, within=pyo.Binary)
    model.full = pyo.Var(cells, within=pyo.Binary)
    most = demand.fixed_kw + np.bincount(slot, demand.weight[demand.owner] * demand.limit_kw, demand.slots)
    model.total_kw = pyo.Var(slots, bounds=lambda _, t: (float(demand.fixed_kw[t]), float(most[t])))
    model.peak_kw = pyo.Var(bounds=(None, problem.limit_kw))
    model.rules = pyo.ConstraintList()
    in_slot: list[list[Any]] = [[float(fixed)] for fixed in demand.fixed_kw]
    for c, (t, i) in enumerate(zip(slot, owner, strict=True)):
        model.rules.add(
            model.price[t] - model.level[i] + spread[i] * model.load_kw[c] - model.mu[c] + model.gamma[c] == 0
        )
        model.rules.add(model.mu[c] <= (high - low) * model.idle[c])
        model.rules.add(model.load_kw[c] <= limit[c] * (1 - model.idle[c]))
        model.rules.add(model.gamma[c] <= (high - low + reach[i]) * model.full[c])
        model.rules.add(limit[c] - model.load_kw[c] <= limit[c] * (1 - model.full[c]))
        # Implied by the bounds on the load, and stated so that the solver sees it among the binaries alone.
        model.rules.add(model.idle[c] + model.full[c] <= 1)
        in_slot[t].append(float(demand.weight[i]) * model.load_kw[c])
    for i in stays:
        window = range(demand.windows.offset[i], demand.windows.offset[i + 1])
        model.rules.add(
            sum(model.load_kw[c] for c in window) == float(demand.stays.energy_kwh[i] / demand.windows.slot_hours)
        )
    for t in slots:
        model.rules.add(model.total_kw[t] == sum(in_slot[t]))
        model.rules.add(model.total_kw[t] <= model.peak_kw)
        if problem.limit_kw and demand.fixed_kw[t] < -problem.limit_kw:
            model.rules.add(model.total_kw[t] >= -problem.limit_kw)
    model.deviation = pyo.Var(within=pyo.NonNegativeReals)
    if problem.cost_weight:
        cost = cost_scale(demand.slots) * sum(
            (model.price[t] - float(problem.reference_price[t])) * model.total_kw[t] for t in slots
        )
        model.rules.add(cost <= model.deviation)
        model.rules.add(-cost <= model.deviation)
    model.objective = pyo.Objective(expr=model.peak_kw + problem.cost_weight * model.deviation)
    return model


def _suggest_binaries(model: Any, problem: Problem) -> None:
    """Start the binaries from a local descent, since a solver may search for minutes before it finds any price.

    It owes nothing to `optimal`, so that each of the two stays a check on the other.
    """
    load_kw = problem.demand.respond(solve_smooth(replace(problem, cost_weight=0.0), None).price).schedule
    for cell, (kw, limit_kw) in enumerate(zip(load_kw, problem.demand.limit_kw, strict=True)):
        model.idle[cell].value = int(kw <= 0)
        model.full[cell].value = int(0 < limit_kw <= kw)


def _attempt(model: Any, name: str, solver: Any, problem: Problem, seconds: float) -> Solution:
    """Run the solver called `name` for at most `seconds`, and return its best prices."""
    # Not every version of Pyomo has it for every solver.
    if "warmstart_discrete_vars" in solver.config:
        solver.config.warmstart_discrete_vars = True
    try:
        results = solver.solve(
            model,
            time_limit=max(seconds, 0.01),
            rel_gap=_GAP,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
    except Exception as error:
        raise YardstickError(
            f"{name} failed ({error}). Try another yardsticks.solver, or the strategy optimal."
        ) from None
    ending = results.termination_condition.name
    if results.incumbent_objective is None or not np.isfinite(results.incumbent_objective):
        if "nfeasible" in ending:
            raise _NothingFound(
                "no price keeps the average day under operator.limit_kw. Raise the limit, or remove it."
            )
        advice = "Raise yardsticks.time_limit_s, or use the strategy optimal."
        if ending == "maxTimeLimit":
            raise _NothingFound(f"{name} found no solution in {problem.time_limit_s:g} s. {advice}")
        raise YardstickError(f"{name} found no solution ({ending}). {advice}")
    results.solution_loader.load_vars()
    # A slot in which nobody is plugged in may not reach the solver at all.
    found = np.array([model.price[t].value for t in model.price], dtype=float)
    price = np.clip(np.where(np.isnan(found), problem.reference_price, found), problem.price_min, problem.price_max)
    load_kw = np.array([model.total_kw[t].value for t in model.total_kw])
    deviation = abs(float(cost_deviation(price, problem.reference_price, load_kw)))
    bound = results.objective_bound
    details = {
        "planned_peak_kw": float(load_kw.max()),
        "objective": float(load_kw.max()) + problem.cost_weight * deviation,
        "lower_bound": max(
            -np.inf if bound is None else float(bound), float(problem.demand.fixed_kw.max()), float(load_kw.mean())
        ),
    }
    return Solution(price, details)


def solve_mpec(problem: Problem, asked: str) -> Solution:
    """Solve the mixed-integer program with the solver that was `asked` for.

    The peak-only form comes first: it is linear, and bounds the whole from below. Its binaries nearly always leave
    room to zero the cost term, which proves that price optimal. Only if not is the whole model searched.
    """
    deadline = time.monotonic() + problem.time_limit_s
    name, solver = pick_solver(asked, 0.0)
    model = build_model(replace(problem, cost_weight=0.0))
    _suggest_binaries(model, problem)
    best = _attempt(model, name, solver, problem, problem.time_limit_s)
    bound = best.details["lower_bound"]

    def gap() -> float:
        return float(max(best.details["objective"] - bound, 0) / (abs(best.details["objective"]) or 1))

    for keep_binaries in (True, False) if problem.cost_weight else ():
        name, solver = pick_solver(asked, problem.cost_weight)
        whole = build_model(problem)
        for binaries, found_before in (whole.idle, model.idle), (whole.full, model.full):
            for cell in binaries:
                binaries[cell].value = round(found_before[cell].value or 0)
                binaries[cell].fixed = keep_binaries
        share_of_time = 0.25 if keep_binaries else 1.0
        # The price found so far then stands, and its gap says how good it is.
        with suppress(_NothingFound):
            found = _attempt(whole, name, solver, problem, share_of_time * (deadline - time.monotonic()))
            best = min(best, found, key=lambda solution: solution.details["objective"])
            bound = bound if keep_binaries else max(bound, found.details["lower_bound"])
        if gap() <= _NOT_WORTH_A_SEARCH or time.monotonic() > deadline:
            break
    status = "time limit" if time.monotonic() > deadline else "feasible"
    if gap() <= 2 * _GAP:
        status = "optimal"
    return Solution(
        best.price, {"status": status, "solver": name} | best.details | {"lower_bound": bound, "gap": gap()}
    )
