"""Shares what a fitted fleet leaves unexplained between the fleet's own chance and the base load.

The scenario's drivers vary by themselves. If the base load kept all that the meter varied, that would count twice, and
it would stay in the hours that were cheap then, whatever the fee.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from cosim.studies.fit.history import MeterHistory
from dso.learning.fixed_load import spline_basis
from dso.signals import Floats

# The base load's own variance changes over the day along this many straight lines.
_PIECES_OF_A_DAY = 6
# Of normally distributed values, this share lies within one standard deviation.
_WITHIN_ONE_SD = 0.6827
_MOST_SLOPE_LEFT = 0.1
_HIGHEST_PEAK = 1.02
_FACTORS = (1.0, 1.1, 1.2, 1.3, 1.45, 1.6, 1.8, 2.0)


class Variation(NamedTuple):
    """The base load on each usable day, and the standard deviation of the fleet's daily size as a share of it."""

    base_kw: Floats
    daily_sd: float


def _share_of(shape_kw: Floats, rest_kw: Floats) -> Floats:
    """Return how much of each day's shape its rest holds, apart from their daily means."""
    centred_kw = shape_kw - shape_kw.mean(axis=1, keepdims=True)
    strength = (centred_kw**2).sum(axis=1)
    return (centred_kw * rest_kw).sum(axis=1) / (strength + 0.01 * strength.mean())


def _usual_variance(shares: Floats, weight: Floats) -> float:
    """Return the variance about zero in a way that a few holidays do not change."""
    return float(np.quantile(np.abs(shares), _WITHIN_ONE_SD, weights=weight, method="inverted_cdf")) ** 2


def _base_loads_part(rest_kw: Floats, responding_kw: Floats) -> Floats:
    """Return the base load's share of each slot's variance. The fleet's grows in proportion to its load."""
    days, slots = rest_kw.shape
    by_hour = np.tile(spline_basis(np.arange(slots), _PIECES_OF_A_DAY), (days, 1))
    weights = optimize.nnls(np.column_stack([by_hour, responding_kw.ravel()]), rest_kw.ravel() ** 2)[0]
    of_base = (by_hour @ weights[:-1]).reshape(days, slots) + 1e-12
    return of_base / (of_base + weights[-1] * responding_kw)


def share_out(history: MeterHistory, responding_kw: Floats) -> Variation:
    """Return the base load and the fleet's variation, given the fleet's expected load on each usable day."""
    load_kw = history.load_kw[history.rows]
    regression = history.regression(history.rows, history.slots)
    every_day = np.ones(len(load_kw))
    rest_kw = regression.residuals(load_kw - responding_kw, every_day)
    surplus = _share_of(responding_kw, rest_kw)
    # The same shape twelve hours off shows how much of that surplus is only the base load's noise.
    by_chance = _share_of(np.roll(responding_kw, history.slots // 2, axis=1), rest_kw)
    weight = responding_kw.sum(axis=1) + 1e-12
    variance = _usual_variance(surplus, weight) + 1e-12
    fleets_part = max(1 - _usual_variance(by_chance, weight) / variance, 0.0)

    surplus_kw = surplus[:, None] * responding_kw
    without_fleet_kw = load_kw - responding_kw - fleets_part * surplus_kw
    expected_kw = regression.fitted(without_fleet_kw, every_day)
    rest_kw = without_fleet_kw - expected_kw
    base_kw = expected_kw + np.sqrt(_base_loads_part(rest_kw, responding_kw)) * rest_kw
    # Where the feeder never exported, a base load under zero is only an error of the fit.
    base_kw = base_kw if load_kw.min() < 0 else np.maximum(base_kw, 0)
    return Variation(base_kw, float(np.sqrt(fleets_part * variance)))


def price_slope(history: MeterHistory, load_kw: Floats) -> float:
    """Return how a load of the usable days answers a price above its day's mean, beyond the calendar and forecasts."""
    regression = history.regression(history.rows, history.slots)
    every_day = np.ones(len(load_kw))
    price = history.price[history.rows]
    unusual = regression.residuals(price - price.mean(axis=1, keepdims=True), every_day)
    unusual -= unusual.mean(axis=1, keepdims=True)
    return float((unusual * regression.residuals(load_kw, every_day)).sum() / (unusual**2).sum())


def factor_for_the_whole_response(history: MeterHistory, responding_kw: Floats) -> float:
    """Return how much larger the fleet must be, for little of the meter's slope to stay in the base load.

    Least squares makes a fleet too small where its groups are only a rough likeness of what responds. It is not
    made so large that it would peak higher than the meter did.
    """
    slope = price_slope(history, history.load_kw[history.rows])
    if slope >= 0:
        return 1.0
    measured_peak_kw = np.abs(history.load_kw[history.rows]).max(axis=1).mean()
    left: dict[float, float] = {}
    for factor in _FACTORS:
        base_kw = share_out(history, factor * responding_kw).base_kw
        if left and np.abs(base_kw + factor * responding_kw).max(axis=1).mean() > _HIGHEST_PEAK * measured_peak_kw:
            break
        left[factor] = price_slope(history, base_kw) / slope
        if left[factor] <= _MOST_SLOPE_LEFT:
            break
    return min(left, key=left.__getitem__)
