"""Adjusts a few groups until they explain the meter as well as they can.

This is nonlinear least squares on what the regression of the fixed load leaves, with the weights of
`dso.learning.weighting`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from cosim.studies.fit import groups as grouping
from cosim.studies.fit.groups import FittedGroup, powers_kw, unit_loads
from cosim.studies.fit.history import MeterHistory, Rows
from dso.learning.answers import coarse
from dso.learning.fleet import LearntFleet
from dso.learning.growth import spline_sizes
from dso.learning.weighting import robust_weights, whitening_of
from dso.signals import Floats

# For each habit: its bounds, the step over which its slope is taken, and the standard deviation of its prior.
_HABITS = {
    "arrival_h": (0.5, 23.0, 0.25, 2.0),
    "departure_h": (3.0, 42.0, 0.25, 2.0),
    "arrival_sd_h": (0.4, 3.0, 0.15, 0.5),
    "departure_sd_h": (0.4, 3.0, 0.15, 0.5),
    "charging_h": (0.4, 8.0, 0.1, 1.0),
    "energy_spread": (0.15, 0.9, 0.05, 0.1),
    "price_width": (0.01, 0.4, 0.01, 0.04),
}
_LOWEST, _HIGHEST, _STEPS, _PRIOR_SDS = np.array(list(_HABITS.values())).T
# The habits are fitted to at most this many days, which bounds the time. Sizes are fitted to all.
_MOST_DAYS = 84
_ROUNDS = 2
_EVALUATIONS_IN_A_ROUND = 7
# A group is kept if the weighted squared error would rise by this share without it.
_LEAST_GAIN = 0.005
_DAYS_OF_A_SIZE = 28
# Much energy that barely moves looks like little that moves far. Of those the fit prefers the second: all of the
# meter's energy counts as this many standard deviations.
_ENERGY_PRIOR = 15.0


@dataclass(frozen=True, eq=False)
class FittedFleet:
    """Groups at their present size, and each day's size as a share of that."""

    groups: list[FittedGroup]
    sizes: Floats

    def load_kw(self, history: MeterHistory, rows: Rows) -> Floats:
        """Return days × slots: the load that it is expected to have drawn on those days."""
        return self.sizes[rows, None] * grouping.load_kw(self.groups, history, rows)

    def times(self, factor: float) -> "FittedFleet":
        """Return it with so many times the chargers."""
        return replace(self, groups=_with_powers(self.groups, factor * powers_kw(self.groups)))


def at_once_kw(fleet: FittedFleet, history: MeterHistory) -> Floats:
    """Return usable days × slots: the load of those drivers, had they charged on arrival."""
    # At one price throughout, the cheapest block is the earliest.
    flat = replace(history, fee=np.zeros_like(history.fee), spot=None)
    groups = [replace(group, rule="block") for group in fleet.groups]
    return fleet.sizes[history.rows, None] * grouping.load_kw(groups, flat, history.rows)


class Misfit:
    """Weighs the errors of some days, as they stand after the fleet that it is given."""

    def __init__(self, history: MeterHistory, rows: Rows, periods: int, fleet: FittedFleet) -> None:
        self.history = history
        self.rows = rows
        self.periods = periods
        self.sizes = fleet.sizes[rows]
        self._regression = history.regression(rows, periods)
        load_kw = coarse(history.load_kw[rows], periods)
        unexplained_kw = load_kw - coarse(fleet.load_kw(history, rows), periods)
        self._weight = np.ones(len(rows))
        for _ in range(2):
            errors_kw = self._regression.residuals(unexplained_kw, self._weight)
            self._whitening = whitening_of(errors_kw, self._weight)
            self._weight = robust_weights(errors_kw @ self._whitening)
        self.measured = self.weighed(load_kw)
        self._meters_kwh = 24 * np.abs(load_kw).mean()

    def least_error(self, groups: list[FittedGroup]) -> float:
        """Return the weighted squared error of the groups, at the common size that fits best."""
        modelled = np.tensordot(powers_kw(groups), self.columns(groups), 2)
        measured = self.measured.ravel()
        return float(measured @ measured - np.maximum(modelled @ measured, 0) ** 2 / (modelled @ modelled + 1e-12))

    def cost_of_energy(self, groups: list[FittedGroup]) -> float:
        """Return the groups' energy in standard deviations of its prior."""
        kwh = sum(group.usual_charging_h * (5 * group.weekday_kw + 2 * group.weekend_kw) / 7 for group in groups)
        return float(_ENERGY_PRIOR * kwh * self.sizes.mean() / self._meters_kwh)

    def weighed(self, load_kw: Floats) -> Floats:
        """Return what the regression of the fixed load leaves of loads, in units of the error."""
        return self._regression.residuals(load_kw, self._weight) @ self._whitening * np.sqrt(self._weight)[:, None]

    def columns(self, groups: list[FittedGroup]) -> Floats:
        """Return groups × 2 × (days · periods): the weighed load of 1 kW of each group."""
        loads = self.sizes[:, None] * coarse(unit_loads(groups, self.history, self.rows), self.periods)
        return self.weighed(loads).reshape(len(groups), 2, -1)


def _with_powers(groups: list[FittedGroup], powers: Floats) -> list[FittedGroup]:
    return [
        replace(group, weekday_kw=weekday_kw, weekend_kw=weekend_kw)
        for group, (weekday_kw, weekend_kw) in zip(groups, powers.reshape(-1, 2).tolist(), strict=True)
    ]


def _with_habits(group: FittedGroup, habits: Floats) -> FittedGroup:
    return replace(group, **dict(zip(_HABITS, habits.tolist(), strict=True)))


def _habits_of(groups: list[FittedGroup]) -> Floats:
    return np.clip([[getattr(group, name) for name in _HABITS] for group in groups], _LOWEST, _HIGHEST)


def _reshaped(groups: list[FittedGroup], prior: list[FittedGroup], misfit: Misfit) -> list[FittedGroup]:
    """Return the groups with the habits and powers that fit best. Habits that the meter says little of stay put."""
    count = len(groups)
    habit_count = count * len(_HABITS)
    prior_habits = _habits_of(prior).ravel()
    prior_sds = np.tile(_PRIOR_SDS, count)
    measured = misfit.measured.ravel()

    def unpacked(values: Floats) -> list[FittedGroup]:
        habits = values[:habit_count].reshape(count, -1)
        return _with_powers(list(map(_with_habits, groups, habits)), values[habit_count:])

    def energy(values: Floats) -> float:
        return misfit.cost_of_energy(unpacked(values))

    def errors(values: Floats) -> Floats:
        modelled = values[habit_count:] @ misfit.columns(unpacked(values)).reshape(2 * count, -1)
        return np.concatenate(
            [modelled - measured, (values[:habit_count] - prior_habits) / prior_sds, [energy(values)]]
        )

    def jacobian(values: Floats) -> Floats:
        now = unpacked(values)
        steps = np.vstack([np.zeros(len(_STEPS)), np.diag(_STEPS)])
        tried = [
            _with_habits(group, row + step) for group, row in zip(now, _habits_of(now), strict=True) for step in steps
        ]
        columns = misfit.columns(tried).reshape(count, len(steps), 2, -1)
        by_habit = np.einsum("gk,ghkn->ghn", powers_kw(now), columns[:, 1:] - columns[:, :1]) / _STEPS[:, None]
        of_meter = np.vstack([by_habit.reshape(habit_count, -1), columns[:, 0].reshape(2 * count, -1)]).T
        of_energy = optimize.approx_fprime(values, energy, 0.01)
        return np.vstack([of_meter, np.eye(habit_count, len(values)) / prior_sds[:, None], of_energy])

    scale_kw = powers_kw(groups).max()
    found = optimize.least_squares(
        errors,
        np.concatenate([_habits_of(groups).ravel(), powers_kw(groups).ravel() + 0.01 * scale_kw]),
        jacobian,
        bounds=(
            np.concatenate([np.tile(_LOWEST, count), np.zeros(2 * count)]),
            np.concatenate([np.tile(_HIGHEST, count), np.full(2 * count, np.inf)]),
        ),
        x_scale=np.concatenate([prior_sds, np.full(2 * count, 0.5 * scale_kw)]),
        ftol=1e-3,
        max_nfev=_EVALUATIONS_IN_A_ROUND,
    )
    return unpacked(found.x)


def _useful(groups: list[FittedGroup], misfit: Misfit) -> dict[int, FittedGroup]:
    """Return the groups that earn their place, by their numbers, with the powers that fit best."""
    columns = misfit.columns(groups).reshape(2 * len(groups), -1)
    # The triangular factor holds all that least squares needs, in few rows.
    triangle = np.asarray(np.linalg.qr(np.vstack([columns, misfit.measured.ravel()]).T, mode="r"))

    def solved(numbers: list[int]) -> tuple[Floats, float]:
        if not numbers:
            return np.zeros(0), float(triangle[:, -1] @ triangle[:, -1])
        powers, norm = optimize.nnls(triangle[:, [2 * n + part for n in numbers for part in (0, 1)]], triangle[:, -1])
        return powers, norm**2

    kept = list(range(len(groups)))
    while kept:
        error, weakest = min((solved([other for other in kept if other != number])[1], number) for number in kept)
        if error > (1 + (_LEAST_GAIN if len(kept) > 1 else 1e-9)) * solved(kept)[1]:
            break
        kept.remove(weakest)
    return dict(zip(kept, _with_powers([groups[number] for number in kept], solved(kept)[0]), strict=True))


def _resized(fleet: FittedFleet, misfit: Misfit) -> FittedFleet:
    """Return the fleet with the growth that fits best, at its present size."""
    load_kw = coarse(grouping.load_kw(fleet.groups, misfit.history, misfit.rows), misfit.periods)
    line = spline_sizes(misfit.rows, lambda sizes: misfit.weighed(sizes[..., None] * load_kw), misfit.measured)
    sizes = np.interp(np.arange(len(fleet.sizes)), misfit.rows, line)
    # A dip in the last weeks, as over the holidays, is not the new size.
    month = min(_DAYS_OF_A_SIZE, len(sizes))
    present = max(sizes[-1], np.convolve(sizes, np.ones(month) / month, "valid").max())
    return FittedFleet(_with_powers(fleet.groups, powers_kw(fleet.groups) * present), sizes / present)


def _some_weeks(rows: Rows) -> Rows:
    """Return at most about `_MOST_DAYS` of the days: whole weeks, evenly spread, and the last among them."""
    week = (rows[-1] - rows) // 7
    weeks = np.unique(week)
    chosen = np.linspace(0, len(weeks) - 1, min(len(weeks), round(len(weeks) * _MOST_DAYS / len(rows))))
    return rows[np.isin(week, weeks[chosen.round().astype(int)])]


def refine(learnt: LearntFleet, history: MeterHistory, rows: Rows, periods: int) -> FittedFleet:
    """Turn a fleet that was learnt from those days into a few groups. There are none if no group explains anything."""
    prior = grouping.gathered(learnt)
    fleet = FittedFleet(prior, np.interp(np.arange(len(history.usable)), rows, learnt.sizes))
    for _ in range(_ROUNDS):
        if not fleet.groups:
            break
        groups = _reshaped(fleet.groups, prior, Misfit(history, _some_weeks(rows), periods, fleet))
        misfit = Misfit(history, rows, periods, replace(fleet, groups=groups))
        useful = _useful(groups, misfit)
        prior = [prior[number] for number in useful]
        fleet = replace(fleet, groups=list(useful.values()))
        if useful:
            fleet = _resized(fleet, misfit)
    return fleet
