"""The yardsticks in which a planner controls every charger: `direct` and `least-cost`."""

from dataclasses import replace

import numpy as np

from agents.fleet import solves_the_qp
from agents.numerics.arrays import Floats
from agents.terms import energy_kwh
from cosim.experiment.experiment import Experiment
from cosim.scenario.strategies import UNCONTROLLED
from cosim.yardsticks import validity
from cosim.yardsticks.base import Plan, Yardstick
from cosim.yardsticks.cheapest_flow import cheapest_load
from cosim.yardsticks.demand import Demand, arrivals, buses_of_real_days, real_days
from cosim.yardsticks.lossless import is_radial

# A load that was planned up to the limit must not pass it by a rounding error, here or in a table.
_UNDER_THE_LIMIT_KW = 1e-7


class _DirectControl(Yardstick):
    """Knows each stay's window, power and energy in advance, and ignores how its driver would have charged."""

    plans_every_charger = True
    solves_each_replicate = True
    most_stays: int
    when_too_large: str

    def obstacle(self, experiment: Experiment) -> str | None:
        if cause := validity.more_than_stays_and_prices(experiment, self.name):
            return cause
        for group, behaviour in validity.behaviours(experiment).items():
            only_charges = validity.is_built_in(behaviour) and not behaviour.discharge_efficiency()
            if not (only_charges or solves_the_qp(behaviour)):
                return validity.unmodelled_behaviour(group, behaviour, "only windows, powers and energies")
        stays = validity.count_stays(experiment, experiment.days)
        return validity.too_many(stays, self.most_stays, self.when_too_large)


def _all_stays(experiment: Experiment, replicate: int) -> Demand:
    return real_days(experiment.fleet, experiment.base_kw, experiment.episode(UNCONTROLLED.name, replicate))


def _energy_by_day(experiment: Experiment, replicate: int, fleet_kw: Floats) -> Floats:
    """Return the kWh that were asked for, unmet, pending at midnight and lost, with a row for each day."""
    asked, unmet, lost = np.zeros((3, experiment.days))
    for part in arrivals(experiment.fleet, experiment.days, experiment.episode(UNCONTROLLED.name, replicate)):
        day = part.start // experiment.fleet.slots
        np.add.at(asked, day, part.stays.energy_kwh)
        np.add.at(unmet, day, part.stays.energy_kwh - part.stays.fitting_kwh())
    pending = np.cumsum(asked - unmet - energy_kwh(fleet_kw))
    return np.column_stack([asked, unmet, pending, lost])


class Direct(_DirectControl):
    """The least sum of daily peaks, or on a grid of each day's worst stress."""

    most_stays = 300_000
    when_too_large = "Use the strategy optimal, or a smaller fleet."

    def obstacle(self, experiment: Experiment) -> str | None:
        if experiment.grid and not is_radial(experiment.grid):
            return (
                "its lossless model needs a radial grid, and this one has a loop. Open the loop, or leave direct out."
            )
        return super().obstacle(experiment)

    def plan(self, experiment: Experiment, replicate: int) -> Plan:
        from cosim.yardsticks.direct import solve_direct
        from cosim.yardsticks.direct_on_grid import charging_by_day, solve_on_grid

        demand = _all_stays(experiment, replicate)
        days = experiment.days
        time_limit_s = experiment.scenario.yardsticks.time_limit_s
        if experiment.grid:
            bus = buses_of_real_days(experiment.fleet, days, experiment.episode(UNCONTROLLED.name, replicate))
            schedule = solve_on_grid(demand, bus, experiment.grid, time_limit_s)
        else:
            schedule = solve_direct(demand, days, time_limit_s)
        timeline_kw = np.bincount(demand.timeline_slot(), schedule, len(demand.fixed_kw)).astype(np.float64)
        fleet_kw = timeline_kw.reshape(-1, demand.slots)[:days]
        plan = Plan(fleet_kw, _energy_by_day(experiment, replicate, fleet_kw), {"status": "optimal"})
        if experiment.grid:
            return replace(plan, by_bus_kw=charging_by_day(demand, bus, schedule, experiment.fleet.buses, days))
        return plan


def _continued(by_day: Floats, days: int) -> Floats:
    """Return a timeline of `days`, on which the last of the given days repeats."""
    return np.pad(by_day, ((0, days - len(by_day)), (0, 0)), mode="edge").ravel()


class LeastCost(_DirectControl):
    """The least spot cost under the feeder's limit. Where the limit cannot be held, the least excess comes first."""

    most_stays = 1_000_000
    when_too_large = "Use a smaller fleet, or fewer days."
    quick_stays = 300_000

    def obstacle(self, experiment: Experiment) -> str | None:
        if experiment.spot_price is None:
            return "it needs a spot price. Give one with --spot, or use the strategy direct."
        if experiment.grid:
            return "it is not valid on a grid: it keeps only the feeder's limit. Use the strategy direct."
        return super().obstacle(experiment)

    def joins_the_default(self, experiment: Experiment) -> bool:
        return validity.count_stays(experiment, experiment.days) <= self.quick_stays and not self.obstacle(experiment)

    def plan(self, experiment: Experiment, replicate: int) -> Plan:
        assert experiment.spot_and_day_after is not None
        limit_kw = experiment.scenario.limit_kw
        demand = _all_stays(experiment, replicate)
        # The last evening's stays meet prices and other load after the run too, or they would all wait for then.
        days = len(demand.fixed_kw) // demand.slots
        demand = replace(demand, fixed_kw=_continued(experiment.base_kw, days))
        price = _continued(experiment.spot_and_day_after, days)
        load_kw = cheapest_load(demand, price, limit_kw and limit_kw - _UNDER_THE_LIMIT_KW)
        load_kw = load_kw.reshape(days, -1)[: experiment.days]
        fleet_kw = load_kw - experiment.base_kw
        return Plan(fleet_kw, _energy_by_day(experiment, replicate, fleet_kw), _about_the_limit(load_kw, limit_kw))


def _about_the_limit(load_kw: Floats, limit_kw: float | None) -> dict[str, object]:
    """Return the details that say whether the limit was held."""
    if limit_kw is None:
        return {"status": "optimal"}
    excess_kwh = energy_kwh(np.maximum(np.abs(load_kw) - limit_kw, 0))
    days = int(np.count_nonzero(excess_kwh))
    details: dict[str, object] = {"over_limit_days": days, "excess_kwh": round(float(excess_kwh.sum()), 6)}
    if not days:
        return {"status": "optimal"} | details
    caveat = (
        f"cannot hold the limit of {limit_kw:,g} kW, so no price can. It keeps the excess as small and as even as "
        f"possible: {excess_kwh.sum():,.1f} kWh in all, on {days} of {len(load_kw)} days."
    )
    return {"status": "over the limit", "caveats": [caveat]} | details
