"""The paper's benchmark: every EV's KKT conditions as constraints, with binaries for complementarity."""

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
    import pyomo.environ  # noqa: F401  (registers the solvers)
    from pyomo.contrib.solver.common.factory import SolverFactory

    name = asked if asked != "auto" else "scip" if cost_weight else "highs"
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
    """With λ as minus the paper's multiplier, stationarity reads p − λ + 2s·l − μ + γ = 0.

    Some optimal λ lies from p_min to p_max + 2s·power, which bounds μ by the width of the price box and γ by that
    plus 2s·power. Those are the big-Ms.
    """
    import pyomo.environ as pyo

    demand, low, high = problem.demand, problem.price_min, problem.price_max
    slot, owner, limit = demand.timeline_slot().tolist(), demand.owner.tolist(), demand.limit_kw.tolist()
    spread = (2 * demand.stays.stiffness).tolist()
    reach = (2 * demand.stays.stiffness * demand.stays.power_kw).tolist()
    cells, slots, stays = range(len(slot)), range(demand.slots), range(demand.stays.size)
    m = pyo.ConcreteModel()
    m.price = pyo.Var(slots, bounds=(low, high))
    m.load_kw = pyo.Var(cells, bounds=lambda _, c: (0, limit[c]))
    m.level = pyo.Var(stays, bounds=lambda _, i: (low, high + reach[i]))
    m.mu, m.gamma = (pyo.Var(cells, within=pyo.NonNegativeReals) for _ in range(2))
    m.idle, m.full = (pyo.Var(cells, within=pyo.Binary) for _ in range(2))
    most = demand.fixed_kw + np.bincount(slot, demand.weight[demand.owner] * demand.limit_kw, demand.slots)
    m.total_kw = pyo.Var(slots, bounds=lambda _, t: (float(demand.fixed_kw[t]), float(most[t])))
    m.peak_kw = pyo.Var(bounds=(None, problem.limit_kw))
    m.rules = pyo.ConstraintList()
    in_slot: list[list[Any]] = [[float(fixed)] for fixed in demand.fixed_kw]
    for c, (t, i) in enumerate(zip(slot, owner, strict=True)):
        m.rules.add(m.price[t] - m.level[i] + spread[i] * m.load_kw[c] - m.mu[c] + m.gamma[c] == 0)
        m.rules.add(m.mu[c] <= (high - low) * m.idle[c])
        m.rules.add(m.load_kw[c] <= limit[c] * (1 - m.idle[c]))
        m.rules.add(m.gamma[c] <= (high - low + reach[i]) * m.full[c])
        m.rules.add(limit[c] - m.load_kw[c] <= limit[c] * (1 - m.full[c]))
        # Implied by the bounds on the load, and stated so that the solver sees it among the binaries alone.
        m.rules.add(m.idle[c] + m.full[c] <= 1)
        in_slot[t].append(float(demand.weight[i]) * m.load_kw[c])
    for i in stays:
        own = range(demand.windows.offset[i], demand.windows.offset[i + 1])
        m.rules.add(sum(m.load_kw[c] for c in own) == float(demand.stays.energy_kwh[i] / demand.windows.slot_hours))
    for t in slots:
        m.rules.add(m.total_kw[t] == sum(in_slot[t]))
        m.rules.add(m.total_kw[t] <= m.peak_kw)
        if problem.limit_kw and demand.fixed_kw[t] < -problem.limit_kw:
            m.rules.add(m.total_kw[t] >= -problem.limit_kw)
    m.deviation = pyo.Var(within=pyo.NonNegativeReals)
    if problem.cost_weight:
        cost = cost_scale(demand.slots) * sum(
            (m.price[t] - float(problem.reference_price[t])) * m.total_kw[t] for t in slots
        )
        m.rules.add(cost <= m.deviation)
        m.rules.add(-cost <= m.deviation)
    m.objective = pyo.Objective(expr=m.peak_kw + problem.cost_weight * m.deviation)
    return m


def _suggest_binaries(model: Any, problem: Problem) -> None:
    """From a local descent, since the solvers may search for minutes before they find any price at all.

    It owes nothing to `optimal`, so that each of the two stays a check on the other.
    """
    load_kw = problem.demand.respond(solve_smooth(replace(problem, cost_weight=0.0), None).price).schedule
    for cell, (kw, limit_kw) in enumerate(zip(load_kw, problem.demand.limit_kw, strict=True)):
        model.idle[cell].value, model.full[cell].value = int(kw <= 0), int(0 < limit_kw <= kw)


def _attempt(model: Any, name: str, solver: Any, problem: Problem, seconds: float) -> Solution:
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
        cause = f"in {problem.time_limit_s:g} s" if ending == "maxTimeLimit" else f"({ending})"
        raise (_NothingFound if ending == "maxTimeLimit" else YardstickError)(
            f"{name} found no solution {cause}. Raise yardsticks.time_limit_s, or use the strategy optimal."
        )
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
    """The peak-only form first: it is linear, and bounds the whole from below. Its binaries nearly always leave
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
                binaries[cell].value, binaries[cell].fixed = round(found_before[cell].value or 0), keep_binaries
        # The price found so far then stands, and its gap says how good it is.
        with suppress(_NothingFound):
            found = _attempt(whole, name, solver, problem, (deadline - time.monotonic()) / (1 + 3 * keep_binaries))
            best = min(best, found, key=lambda solution: solution.details["objective"])
            bound = bound if keep_binaries else max(bound, found.details["lower_bound"])
        if gap() <= _NOT_WORTH_A_SEARCH or time.monotonic() > deadline:
            break
    status = "optimal" if gap() <= 2 * _GAP else "time limit" if time.monotonic() > deadline else "feasible"
    return Solution(
        best.price, {"status": status, "solver": name} | best.details | {"lower_bound": bound, "gap": gap()}
    )
