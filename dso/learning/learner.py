"""Fits a fleet to a meter: least squares, with weights of at least zero for the kinds and free ones for fixed load.

Few kinds have any weight. Each round therefore solves only for those, and for the others along which the cost falls
most steeply: an active-set method, like that of Lawson and Hanson (1974) for non-negative least squares.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dso.learning import weighting
from dso.learning.answers import DAY, Answers, coarse
from dso.learning.fixed_load import fixed_terms, mean_and_sd
from dso.learning.fleet import LearntFleet
from dso.learning.growth import local_sizes
from dso.learning.kernels import Ints, descend
from dso.learning.kinds import all_kinds, kinds_with_limits
from dso.signals import Floats, is_weekend

MEMORY = 0.985
"""The weight of a day, as a share of the next day's."""

_ROUNDS_FROM_NOTHING = 8
_NEW_KINDS_IN_A_ROUND = 60
_SWEEPS = 150
# The priors, as standard deviations in shares of the load's root mean square: of a weight for all days, for weekdays
# and for weekends, of a fixed term, and of the error.
_PART_PRIOR_SDS = np.array([0.06, 0.03, 0.03])
_FIXED_PRIOR_SD = 0.3
_ERROR_PRIOR_SD = 0.1
# The prior that the days of the week are alike counts as this many days' readings, and has this standard deviation.
_WEEKDAY_PRIOR_DAYS = 1.0
_WEEKDAY_PRIOR_SD = 0.1
_WEEK = 7


class _Days:
    """The days to learn from, as arrays of days × periods."""

    def __init__(
        self, answers: Answers, loads_kw: Mapping[dt.date, Floats], memory: float, with_limits: bool = False
    ) -> None:
        self.kinds = kinds_with_limits() if with_limits else all_kinds()
        dates = sorted(loads_kw)
        periods = answers.periods
        self.last_day = dates[-1]
        self.age = np.array([(self.last_day - date).days for date in dates], dtype=np.float64)
        self.weight = memory**self.age
        self.load_kw = coarse(np.array([loads_kw[date] for date in dates], dtype=np.float64), periods)
        self.scale_kw = float(np.sqrt(np.average((self.load_kw**2).mean(axis=1), weights=self.weight))) or 1.0
        forecasts = [answers.prices[date].forecasts for date in dates]
        self.usual_forecasts = {}
        for name in sorted(forecasts[-1]):
            series = np.array([day[name] for day in forecasts if name in day])
            self.usual_forecasts[name] = mean_and_sd(series)
        self.terms = np.array(
            [
                fixed_terms(date, self.last_day, day, self.usual_forecasts, periods)
                for date, day in zip(dates, forecasts, strict=True)
            ]
        )
        begins = sorted({*dates, *(date - DAY for date in dates)})
        self._answers = [answers.of_all_kinds(date, with_limits) for date in begins]
        self._weekend = np.array([is_weekend(date) for date in begins])
        self._weekday = np.array([date.weekday() for date in begins])
        self._today = np.searchsorted([date.toordinal() for date in begins], [date.toordinal() for date in dates])

    def stays(self, chosen: Ints) -> np.ndarray:
        """Return the load of 1 kW in each chosen place of the flattened `parts_kw`, by the day on which it begins.

        The array is chosen × those days × the periods of two days.
        """
        parts, kinds = np.divmod(chosen, len(self.kinds))
        loads = np.stack([answer[kinds] for answer in self._answers], axis=1)
        loads[(parts[:, None] > 0) & (parts[:, None] != 1 + self._weekend)] = 0
        return loads

    def metered(self, stays: np.ndarray, weekday_sizes: Floats) -> np.ndarray:
        """Return loads like those of `stays` by the day on which the meter sees them. Each weekday has its factor."""
        periods = self.load_kw.shape[1]
        factors = weekday_sizes[..., self._weekday, None].astype(np.float32)
        from_the_day = stays[..., self._today, :periods] * factors[..., self._today, :]
        return from_the_day + stays[..., self._today - 1, periods:] * factors[..., self._today - 1, :]

    def products(self, values: Floats) -> Floats:
        """Return 3 × kinds: the product of every column with `values`."""
        periods = values.shape[1]
        met = np.zeros((len(self._answers), 2 * periods), np.float32)
        met[self._today, :periods] = values
        met[self._today - 1, periods:] = values
        each = np.array([answer @ row for answer, row in zip(self._answers, met, strict=True)], dtype=np.float64)
        return np.array([each.sum(axis=0), each[self._weekend == 0].sum(axis=0), each[self._weekend == 1].sum(axis=0)])


def _weekday_sizes(flexible: Floats, measured: Floats, weight: Floats) -> Floats:
    """Return the factor for each day of the week that brings the flexible load closest to what was measured.

    `flexible` is 7 × days × periods: the load fₖ of the stays that begin on each day of the week. The factors v solve

        min  Σ over the days of weight·‖measured − Σ vₖ·fₖ‖² + precision·‖v − 1‖²
    """
    rows = (flexible * np.sqrt(weight)[:, None]).reshape(_WEEK, -1)
    hessian = rows @ rows.T
    surplus = rows @ ((measured - flexible.sum(axis=0)) * np.sqrt(weight)[:, None]).ravel()
    precision = _WEEKDAY_PRIOR_DAYS * np.trace(hessian) / weight.sum() + _WEEKDAY_PRIOR_SD**-2
    sizes = np.maximum(1 + np.linalg.solve(hessian + precision * np.eye(_WEEK), surplus), 0.1)
    # What all weekdays, or both days of the weekend, have in common belongs to the kinds' weights.
    return np.concatenate([sizes[:5] / sizes[:5].mean(), sizes[5:] / sizes[5:].mean()])


def _solved(
    days: _Days, columns: np.ndarray, whitening: Floats, weight: Floats, prior_sds: Floats, start: Floats
) -> Floats:
    """Return the x and then the β that minimise the cost of `_improved`, in shares of the load's scale."""
    rows = np.concatenate(
        [columns, days.terms.transpose(2, 0, 1), days.load_kw[None] / days.scale_kw], dtype=np.float32
    )
    rows = (rows.reshape(-1, len(whitening)) @ (days.scale_kw * whitening).astype(np.float32)).reshape(rows.shape)
    rows *= np.sqrt(weight).astype(np.float32)[:, None]
    rows = rows.reshape(len(rows), -1)
    products = (rows @ rows.T).astype(np.float64)
    count = len(columns)
    precision = np.concatenate([prior_sds, np.full(days.terms.shape[2], _FIXED_PRIOR_SD)]) ** -2.0
    # The second term outweighs the rounding of sums in single precision.
    hessian = products[:-1, :-1] + np.diag(precision + 1e-5 * np.diag(products)[:-1])
    linear = products[:-1, -1]
    # β is eliminated first, by the Schur complement: coordinate descent would trade it against x only slowly.
    free = np.linalg.solve(hessian[count:, count:], np.column_stack([hessian[count:, :count], linear[count:]]))
    reduced = hessian[:count, :count] - hessian[:count, count:] @ free[:, :-1]
    wanted = linear[:count] - hessian[:count, count:] @ free[:, -1]
    power = descend(reduced, wanted, np.zeros(count), np.full(count, np.inf), start, _SWEEPS)
    return np.concatenate([power, free[:, -1] - free[:, :-1] @ power])


def _improved(days: _Days, fleet: LearntFleet) -> LearntFleet:
    """Return the fleet after one round, in which new kinds may join it.

    On the day d the meter reads y, in kW for each period. The model leaves the error

        e = y − T·β − g·A(v)·x

    T are the day's `fixed_terms` and β their weights. A column of A is the load of 1 kW of one kind, whose stays count
    with the factor v of the weekday on which they begin. x is each kind's power in kW, and g the fleet's size that day.
    The cost is that of a maximum a posteriori estimate with normal priors, whose standard deviations σ are in kW:

        J = Σ over the days of w·‖e·W‖² + ‖x / σₓ‖² + ‖β / σᵦ‖²,   x ≥ 0

    W is the whitening of the errors' covariance C, and w = memory^age × the day's robust weight. A round updates each
    block with the others held:

    1. the robust weights, then g, then v;
    2. the kinds in use, which gain those with the greatest −∂J/∂x · σₓ / √(hours of charging);
    3. x and β together;
    4. C = (Σ w·eᵀ·e + C₀) / (Σ w + 1), in kW², where the prior C₀ counts as one day.
    """
    whitening = weighting.whitening(fleet.error_kw2)
    chosen = np.flatnonzero(fleet.parts_kw)
    stays = days.stays(chosen)
    by_weekday_kw = days.metered(np.tensordot(fleet.parts_kw.flat[chosen].astype(np.float32), stays, 1), np.eye(_WEEK))
    flexible_kw = np.tensordot(fleet.weekday_sizes, by_weekday_kw, 1)
    unexplained_kw = days.load_kw - days.terms @ fleet.fixed_kw
    robust = weighting.robust_weights((unexplained_kw - fleet.sizes[:, None] * flexible_kw) @ whitening)
    sizes = local_sizes(days.age, flexible_kw @ whitening, unexplained_kw @ whitening, robust)
    weight = days.weight * robust
    weekday_sizes = _weekday_sizes(sizes[:, None] * by_weekday_kw @ whitening, unexplained_kw @ whitening, weight)
    errors_kw = unexplained_kw - sizes[:, None] * np.tensordot(weekday_sizes, by_weekday_kw, 1)

    steepness = days.products((weight * sizes)[:, None] * errors_kw @ whitening @ whitening.T)
    steepness *= _PART_PRIOR_SDS[:, None] / np.sqrt(days.kinds.charging_h)
    steepness.flat[chosen] = 0
    joining = np.argsort(-steepness, axis=None, kind="stable")[:_NEW_KINDS_IN_A_ROUND]
    joining = joining[steepness.flat[joining] > 0]
    chosen = np.concatenate([chosen, joining])
    columns = days.metered(np.concatenate([stays, days.stays(joining)]), weekday_sizes)
    columns *= (sizes / sizes[-1]).astype(np.float32)[:, None]

    start = fleet.parts_kw.flat[chosen] * sizes[-1] / days.scale_kw
    prior_sds = _PART_PRIOR_SDS[chosen // len(days.kinds)]
    power_kw, fixed_kw = np.split(
        days.scale_kw * _solved(days, columns, whitening, weight, prior_sds, start), [len(chosen)]
    )
    parts_kw = np.zeros_like(fleet.parts_kw)
    parts_kw.flat[chosen] = power_kw
    errors_kw = days.load_kw - days.terms @ fixed_kw - np.tensordot(power_kw.astype(np.float32), columns, 1)
    prior_kw2 = (_ERROR_PRIOR_SD * days.scale_kw) ** 2 * np.eye(len(whitening))
    error_kw2 = ((weight * errors_kw.T) @ errors_kw + prior_kw2) / (weight.sum() + 1)
    return LearntFleet(
        parts_kw, fixed_kw, days.usual_forecasts, days.last_day, sizes / sizes[-1], weekday_sizes, error_kw2
    )


def learn(
    answers: Answers, loads_kw: Mapping[dt.date, Floats], memory: float = MEMORY, start: LearntFleet | None = None
) -> LearntFleet:
    """Return the fleet that best explains a meter's readings.

    Args:
        answers: The kinds' answers to the prices of those days.
        loads_kw: The load in each slot of at least one day, without gaps. Days may be missing.
        memory: The weight of a day, as a share of the next day's.
        start: A fleet that was learnt from nearly the same days. It is then improved by one round only. Kinds
            with a price limit are used only if it has them.
    """
    days = _Days(answers, loads_kw, memory, start is not None and start.has_price_limits)
    count = len(days.age)
    if start is not None and start.usual_forecasts.keys() == days.usual_forecasts.keys():
        sizes = np.concatenate([np.full(count, start.sizes[0]), start.sizes])[-count:]
        return _improved(days, replace(start, sizes=sizes))
    fleet = LearntFleet(
        parts_kw=np.zeros((len(_PART_PRIOR_SDS), len(days.kinds))),
        fixed_kw=np.zeros(days.terms.shape[2]),
        usual_forecasts=days.usual_forecasts,
        last_day=days.last_day,
        sizes=np.ones(count),
        weekday_sizes=np.ones(_WEEK),
        error_kw2=(_ERROR_PRIOR_SD * days.scale_kw) ** 2 * np.eye(answers.periods),
    )
    for _ in range(_ROUNDS_FROM_NOTHING):
        fleet = _improved(days, fleet)
    return fleet
