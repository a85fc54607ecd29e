"""Which yardsticks hold for an experiment, and their results."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from agents.behaviours import BEHAVIOURS
from agents.behaviours.full_power import ChargeAtOnce, Timer
from agents.drivers.habits import Habits
from agents.fleet import solves_the_qp
from agents.numerics.arrays import Floats
from cosim.experiment.experiment import Experiment
from cosim.yardsticks.base import Plan, Yardstick
from cosim.yardsticks.demand import arrivals, average_day, buses_of_real_days, real_days
from cosim.yardsticks.lossless import is_radial
from cosim.yardsticks.problem import Problem, Solution, YardstickError
from cosim.yardsticks.time_of_use import is_built_in, solve_time_of_use

# These are worked out anew for each replicate's days; the others once, for the average day.
ON_REAL_DAYS = ("hindsight", "direct")

# What the solvers that pip installs finish in minutes, and what the paper gave Gurobi hours for.
_MOST_BINARIES = {"gurobi": 50_000, "other": 2_000}
_MOST_STAYS = {
    "hindsight": 2_000_000,
    "direct": 300_000,
    "optimal": 2_000_000,
    "mpec": 100_000,
    "mpec-smooth": 2_000_000,
}


def count_stays(experiment: Experiment, name: str) -> int:
    repeats = experiment.days if name in ON_REAL_DAYS else 1
    return sum(g.source.rows * (repeats if isinstance(g.source, Habits) else 1) for g in experiment.fleet.groups)


def obstacle(experiment: Experiment, name: str) -> str | None:
    """Why a yardstick cannot be had, found before anything runs."""
    if name != "direct" and experiment.spot_price is not None:
        return "it is not valid with a spot price: it seeks one list of prices that is the same on every day."
    behaviours = {group.name: group.make_behaviour() for group in experiment.fleet.groups}
    for group, behaviour in behaviours.items():
        plain = type(behaviour) in BEHAVIOURS.values() and not behaviour.discharge_efficiency()
        modelled = plain if name == "direct" else type(behaviour) in (ChargeAtOnce, Timer)
        if not (modelled or solves_the_qp(behaviour)):
            knows = "only windows, powers and energies" if name == "direct" else "only follow-prices, at-once and timer"
            return f"it is not valid for this mix: group {group} uses {type(behaviour).__name__}; it models {knows}."
    if name != "direct" and not any(map(solves_the_qp, behaviours.values())):
        return "it is not valid for this mix: no driver follows prices, so all prices are equally good."
    if name == "direct" and experiment.grid and not is_radial(experiment.grid):
        return "its lossless model needs a radial grid, and this one has a loop. Open the loop, or leave direct out."
    if (stays := count_stays(experiment, name)) > _MOST_STAYS[name]:
        advice = "Use a smaller fleet." if name == "optimal" else "Use the strategy optimal, or a smaller fleet."
        return f"{stays:,} stays are too many for it; the limit is {_MOST_STAYS[name]:,}. {advice}"
    return _mpec_obstacle(experiment) if name == "mpec" else None


def _mpec_obstacle(experiment: Experiment) -> str | None:
    from cosim.yardsticks.mpec import pick_solver

    settings = experiment.scenario.yardsticks
    most = settings.max_binaries or _MOST_BINARIES.get(settings.solver, _MOST_BINARIES["other"])
    binaries = 2 * int(_problem(experiment, "mpec", 0).demand.windows.offset[-1])
    if binaries > most:
        return (
            f"the fleet is too large for it: {binaries:,} binaries, "
            f"and the limit is {most:,} (yardsticks.max_binaries). "
            "The strategy optimal solves the same problem in seconds."
        )
    try:
        pick_solver(settings.solver, experiment.scenario.operator.cost_weight)
    except YardstickError as error:
        return str(error)
    return None


def _problem(experiment: Experiment, name: str, replicate: int) -> Problem:
    operator, gather = experiment.scenario.operator_in_francs(), real_days if name in ON_REAL_DAYS else average_day
    demand = gather(experiment.fleet, experiment.base_kw, experiment.episode(name, replicate))
    return Problem(
        demand,
        experiment.reference_price.mean(axis=0),
        *operator.price_bounds(experiment.reference_price),
        operator.cost_weight,
        operator.limit_kw,
        experiment.scenario.yardsticks.time_limit_s,
    )


def best_price(experiment: Experiment, name: str, replicate: int) -> Solution:
    from cosim.yardsticks.descent import solve_hindsight, solve_smooth
    from cosim.yardsticks.mpec import solve_mpec
    from cosim.yardsticks.optimal import solve_optimal

    problem, scenario = _problem(experiment, name, replicate), experiment.scenario
    if not problem.demand.stays.size:
        raise YardstickError("no driver who follows prices ever comes, so there is nothing to optimise.")
    # One thread gives the same last bits on any machine, and at this size it is faster too.
    with threadpool_limits(1):
        if name == "mpec":
            return solve_mpec(problem, scenario.yardsticks.solver)
        if name == "mpec-smooth":
            temperature = None if scenario.ofo.temperature_kw == "auto" else scenario.ofo.temperature_kw
            return solve_smooth(problem, temperature, normalised=scenario.ofo.preset != "paper")
        if name == "optimal":
            return solve_optimal(problem)
        average = replace(_problem(experiment, "optimal", 0), cost_weight=0.0)
        rival = solve_optimal(average).price if average.demand.stays.size else problem.reference_price
        return solve_hindsight(problem, experiment.days, rival)


def direct_plan(experiment: Experiment, replicate: int) -> Plan:
    """Direct control sets no prices, so it is billed at the reference tariff. A grid also gets its loads by day."""
    from cosim.yardsticks.direct import solve_direct
    from cosim.yardsticks.direct_on_grid import charging_by_day, solve_on_grid

    days, slots, episode = (experiment.days, experiment.fleet.slots, experiment.episode("uncontrolled", replicate))
    demand = real_days(experiment.fleet, experiment.base_kw, episode)
    time_limit_s = experiment.scenario.yardsticks.time_limit_s
    by_bus: Iterable[Floats] = ()
    if experiment.grid:
        bus = buses_of_real_days(experiment.fleet, days, episode)
        schedule = solve_on_grid(demand, bus, experiment.grid, time_limit_s)
        by_bus = charging_by_day(demand, bus, schedule, experiment.fleet.buses, days)
    else:
        schedule = solve_direct(demand, days, time_limit_s)
    fleet_kw = np.bincount(demand.timeline_slot(), schedule, len(demand.fixed_kw)).reshape(-1, slots)[:days]
    asked, unmet = np.zeros((2, days))
    for _, stays, _, start in arrivals(experiment.fleet, days, episode):
        np.add.at(asked, start // slots, stays.energy_kwh)
        np.add.at(unmet, start // slots, stays.energy_kwh - stays.fitting_kwh())
    pending = np.cumsum(asked - unmet - fleet_kw.mean(axis=1) * 24)
    energy = np.c_[asked, unmet, pending, np.zeros(days)]
    return Plan(fleet_kw * 1.0, energy, {"status": "optimal"}, by_bus)


# Up to here the best possible tariff takes seconds, and joins the default comparison.
_QUICK_STAYS = 20_000


class _Solved(Yardstick):
    def __init__(self, name: str) -> None:
        self._name = name
        self.solves_each_replicate = name in ON_REAL_DAYS
        self.plans_every_charger = name == "direct"

    def obstacle(self, experiment: Experiment) -> str | None:
        return obstacle(experiment, self._name)

    def joins_the_default(self, experiment: Experiment) -> bool:
        suits = experiment.from_log == self.solves_each_replicate
        return suits and count_stays(experiment, self._name) <= _QUICK_STAYS and not self.obstacle(experiment)

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        return best_price(experiment, self._name, replicate)

    def plan(self, experiment: Experiment, replicate: int) -> Plan:
        return direct_plan(experiment, replicate)


class _TimeOfUse(Yardstick):
    holds_the_bill = True

    def joins_the_default(self, experiment: Experiment) -> bool:
        return experiment.evs <= _QUICK_STAYS and is_built_in(experiment)

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        return solve_time_of_use(experiment)


TIME_OF_USE = _TimeOfUse()
OPTIMAL = _Solved("optimal")
MPEC = _Solved("mpec")
MPEC_SMOOTH = _Solved("mpec-smooth")
HINDSIGHT = _Solved("hindsight")
DIRECT = _Solved("direct")
