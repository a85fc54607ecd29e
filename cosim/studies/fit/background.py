"""The load that does not answer prices, as a regression on the calendar and the forecasts."""

import numpy as np

from cosim.studies.fit.history import History, Rows
from dso.learning.answers import coarse
from dso.signals import Floats

# The daily profile drifts with the season along straight lines of about this length.
_DRIFT_DAYS = 45
# Over this many days or more, a forecast's effect may bend at its median, as heating does with the temperature.
_DAYS_FOR_A_BEND = 120
# In days' worth of belief that a feature has no effect. It keeps a feature that few days have from fitting their noise.
_RIDGE = 0.05
# So much of the errors' covariance is taken as measured. The rest is spread evenly, which keeps it well conditioned.
_TRUST_IN_COVARIANCE = 0.7


def hats(rows: Rows, pieces: int) -> Floats:
    """Return days × (pieces + 1): the functions whose weighted sums are broken lines from the first day to the last."""
    place = pieces * (rows - rows[0]) / max(rows[-1] - rows[0], 1)
    return np.maximum(1 - np.abs(place[:, None] - np.arange(pieces + 1)), 0)


def whitening(errors_kw: Floats, weight: Floats) -> Floats:
    """Return the matrix that turns a day's errors, as a row, into nearly independent ones of size 1."""
    covariance = (weight * errors_kw.T) @ errors_kw / weight.sum()
    even = (np.mean(np.diag(covariance)) + 1e-12) * np.eye(len(covariance))
    return np.linalg.inv(np.linalg.cholesky(_TRUST_IN_COVARIANCE * covariance + (1 - _TRUST_IN_COVARIANCE) * even)).T


class Background:
    """Each time of day has its own level, Saturday, Sunday, drift, and effect of each forecast's daily mean.

    A forecast's course within the day has an effect too, which varies smoothly with the hour.

    Args:
        history: The days.
        rows: Those of them to which it applies.
        periods: Into how many parts a day is divided.
    """

    def __init__(self, history: History, rows: Rows, periods: int) -> None:
        weekdays = history.weekdays(rows)
        pieces = max(round((rows[-1] - rows[0]) / _DRIFT_DAYS), 1)
        features = [np.ones(len(rows)), weekdays == 5, weekdays == 6, *hats(rows, pieces).T]
        angle = 2 * np.pi * (np.arange(periods) + 0.5) / periods
        courses = []
        for forecast in history.forecasts.values():
            series = coarse(forecast[rows], periods)
            series = (series - series.mean()) / (series.std() or 1.0)
            daily = series.mean(axis=1)
            features.append(daily)
            if len(rows) >= _DAYS_FOR_A_BEND:
                features.append(np.abs(daily - np.median(daily)))
            courses += [series, series * np.cos(angle), series * np.sin(angle)]
        self._features = np.column_stack(features)
        self._courses = np.array(courses).reshape(-1, len(rows), periods)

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
        square = np.tensordot(weighted, courses, ((1, 2), (1, 2))) + _RIDGE * np.eye(len(courses))
        effects = np.tensordot(load_kw - by_days, weighted, ((-2, -1), (1, 2))) @ np.linalg.inv(square)
        return by_days + np.tensordot(effects, courses, 1)

    def rest(self, load_kw: Floats, weight: Floats) -> Floats:
        """Return what that fit leaves."""
        return load_kw - self.fitted(load_kw, weight)
