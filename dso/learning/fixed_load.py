"""The load that does not answer prices, as a regression on the calendar and the forecasts.

There are two bases. `fixed_terms` looks ahead: it has few terms, which are solved for together with a fleet and stored
with it, and which hold for days to come. `SeasonalRegression` looks back, over as much as years: it follows the seasons
with a spline, which says nothing beyond its last day. On homes with heat pumps, a fit with the first basis in place of
the second predicts unseen weeks about a tenth worse.
"""

import datetime as dt
from collections.abc import Iterable, Mapping

import numpy as np

from dso.learning.answers import coarse
from dso.learning.kernels import Ints
from dso.signals import Floats, is_weekend

# The drift of `fixed_terms` is followed no further than this past the last reading.
_LONGEST_DRIFT_DAYS = 7
_DAYS_OF_A_SEASON = 90
# The knots of the seasons' spline lie about this far apart.
_KNOT_DAYS = 45
# Over this many days or more, a forecast's effect may bend at its median, as heating does with the temperature.
_DAYS_FOR_A_BEND = 120
# The prior that a feature has no effect, in days' worth. It keeps a rare feature from fitting its days' noise.
_RIDGE = 0.05


def spline_basis(places: Ints, pieces: int) -> Floats:
    """Return places × (pieces + 1): the linear B-splines on even knots from the first place to the last."""
    knot = pieces * (places - places[0]) / max(places[-1] - places[0], 1)
    return np.maximum(1 - np.abs(knot[:, None] - np.arange(pieces + 1)), 0)


def _harmonics(periods: int) -> Floats:
    """Return periods × 5: 1, cos θ, sin θ, cos 2θ and sin 2θ, where θ goes round once in a day."""
    angle = 2 * np.pi * (np.arange(periods) + 0.5) / periods
    return np.stack([np.ones(periods), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)], axis=1)


def _forecast_terms(series: Floats) -> Floats:
    """Return a forecast times 1, cos θ and sin θ along a new last axis, so that its effect can vary over the day."""
    return series[..., None] * _harmonics(series.shape[-1])[:, :3]


def mean_and_sd(series: Floats) -> tuple[float, float]:
    """Return what a forecast is standardised with. One that never changes gets a standard deviation of 1."""
    return float(series.mean()), float(series.std()) or 1.0


def fixed_terms(
    date: dt.date,
    last_day: dt.date,
    forecasts: Mapping[str, Floats],
    usual: Mapping[str, tuple[float, float]],
    periods: int,
) -> Floats:
    """Return periods × terms: the series of which a day's fixed load is a weighted sum.

    In the period t, in kW:

        load(t) = a(t) + weekend·b(t) + seasons·h₂(t) + Σ over the forecasts z of (z(t)·h₁(t) + c·mean(z))

    a and b have a weight for each period, and hₙ is a Fourier series of order n over the day. `seasons` is the time
    since `last_day`, in 90 days. z is standardised by its mean and standard deviation in `usual`, and 0 if missing.
    """
    profile = np.eye(periods)
    seasons = min((date - last_day).days, _LONGEST_DRIFT_DAYS) / _DAYS_OF_A_SEASON
    terms = [profile, is_weekend(date) * profile, seasons * _harmonics(periods)]
    for name, (mean, sd) in usual.items():
        series = (coarse(forecasts[name], periods) - mean) / sd if name in forecasts else np.zeros(periods)
        terms += [_forecast_terms(series), np.full((periods, 1), series.mean())]
    return np.hstack(terms)


class SeasonalRegression:
    """A ridge regression in which each period t of the day has weights of its own.

    On the day d, in kW:

        load(d, t) = features(d)·β(t) + Σ over the forecasts z of z(d, t)·h₁(t)

    The features are 1, Saturday, Sunday, a spline over the days, and each forecast's daily mean. h₁ is a Fourier series
    of order 1 over the day. It is fitted to what the features leave, which but for the ridge is the same as fitting
    both at once (the theorem of Frisch, Waugh and Lovell).

    Args:
        days: The numbers of the days, in rising order.
        weekdays: Their days of the week, with 0 for Monday.
        forecasts: Each as days × slots.
        periods: Into how many parts a day is divided.
    """

    def __init__(self, days: Ints, weekdays: Ints, forecasts: Iterable[Floats], periods: int) -> None:
        pieces = max(round((days[-1] - days[0]) / _KNOT_DAYS), 1)
        features = [np.ones(len(days)), weekdays == 5, weekdays == 6, *spline_basis(days, pieces).T]
        courses: list[Floats] = []
        for forecast in forecasts:
            series = coarse(forecast, periods)
            mean, sd = mean_and_sd(series)
            series = (series - mean) / sd
            daily = series.mean(axis=1)
            features.append(daily)
            if len(days) >= _DAYS_FOR_A_BEND:
                features.append(np.abs(daily - np.median(daily)))
            courses.extend(_forecast_terms(series).transpose(2, 0, 1))
        self._features = np.column_stack(features)
        self._courses = np.array(courses).reshape(-1, len(days), periods)

    def fitted(self, load_kw: Floats, weight: Floats) -> Floats:
        """Return the least-squares fit to loads whose last axes are days × periods. A day of weight 0 is predicted."""
        weighted = weight * self._features.T
        ridge = np.diag([0.0] + [_RIDGE] * (len(weighted) - 1))
        solving = np.linalg.solve(weighted @ self._features + ridge, weighted)
        by_days = self._features @ (solving @ load_kw)
        if not len(self._courses):
            return by_days
        courses = self._courses - self._features @ (solving @ self._courses)
        weighted = courses * weight[:, None]
        hessian = np.tensordot(weighted, courses, ((1, 2), (1, 2))) + _RIDGE * np.eye(len(courses))
        effects = np.tensordot(load_kw - by_days, weighted, ((-2, -1), (1, 2))) @ np.linalg.inv(hessian)
        return by_days + np.tensordot(effects, courses, 1)

    def residuals(self, load_kw: Floats, weight: Floats) -> Floats:
        """Return what that fit leaves."""
        return load_kw - self.fitted(load_kw, weight)
