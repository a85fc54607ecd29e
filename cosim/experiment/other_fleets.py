"""Puts one of a fit's other fleets in the place of the scenario's."""

from dataclasses import replace

import numpy as np

from agents.drivers.distributions import Distribution
from agents.drivers.habits import Habits, Routine
from agents.fleet_group import FleetGroupSpec
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import with_another_fleet
from cosim.scenario.fitted import OtherFleet


def _times(spread: Distribution, factor: float) -> Distribution:
    return Distribution(spread.kind, *(factor * value for value in (spread.mean, spread.sd, spread.low, spread.high)))


def _plus(spread: Distribution, amount: float) -> Distribution:
    return replace(spread, mean=spread.mean + amount, low=spread.low + amount, high=spread.high + amount)


def _routine(routine: Routine, other: OtherFleet) -> Routine:
    return replace(
        routine,
        arrival_h=_plus(routine.arrival_h, other.stay_cut_h),
        stay_h=_plus(routine.stay_h, -2 * other.stay_cut_h),
        energy_kwh=_times(routine.energy_kwh, other.power_factor),
    )


def _group(group: FleetGroupSpec, other: OtherFleet) -> FleetGroupSpec:
    habits = group.source
    if not isinstance(habits, Habits):
        return group
    changed = replace(
        habits,
        weekday=_routine(habits.weekday, other),
        weekend=_routine(habits.weekend, other),
        latest_departure_h=habits.latest_departure_h - other.stay_cut_h,
        power_kw=_times(habits.power_kw, other.power_factor),
        stiffness=_times(habits.stiffness, 1 / other.power_factor),
        short_stays=max(habits.short_stays, other.short_stays),
    )
    return replace(group, source=changed)


def with_other_fleet(experiment: Experiment, other: OtherFleet) -> Experiment:
    """Return the experiment with that fleet. Stronger chargers are fewer, and the base load makes up the mean day."""
    growth = experiment.growth * other.size_factor / other.power_factor
    resized = with_another_fleet(experiment, experiment.scenario.seed, growth)
    fleet = replace(resized.fleet, groups=tuple(_group(group, other) for group in resized.fleet.groups))
    slots = experiment.base_kw.shape[1]
    shift_kw = np.array(other.base_shift_kw)[np.arange(slots) * len(other.base_shift_kw) // slots]
    base_kw = experiment.base_kw + shift_kw
    if experiment.base_kw.min() >= 0:
        base_kw = np.maximum(base_kw, 0)
    if fleet.households:
        fleet = replace(fleet, households=replace(fleet.households, base_kw=base_kw))
    grid = resized.grid and resized.grid.with_base_load(base_kw)
    return replace(resized, fleet=fleet, base_kw=base_kw, grid=grid)
