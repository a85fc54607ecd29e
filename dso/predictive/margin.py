"""What the past errors of a fleet's predictions say about the next: which way it will lie, and how far."""

from dataclasses import dataclass

import numpy as np

from dso.learning.kernels import descend
from dso.signals import Floats

_DAYS_KEPT = 60
_MEMORY = 0.96
# Errors that last, as the weather's do, are followed by a quick and a slow running mean.
_RUNNING_MEMORIES = np.array([[0.3], [0.85]])
_SMOOTHING_H = 1.5
# The priors, and for how many days they count: the weights of the running means, the error as a share of the load,
# and the mean and the standard deviation of a day's score.
_PRIOR_GAINS = np.array([0.1, 0.3, 0.1])
_PRIOR_ERROR = 0.1
_PRIOR_SCORE = (1.0, 1.0)
_PRIOR_DAYS = 3.0
_SWEEPS = 60


@dataclass(frozen=True)
class LoadSpread:
    """The standard deviation of a slot's load: the root of a + b·flexible + c·flexible² + d·fixed²."""

    terms: Floats

    def kw(self, fixed_kw: Floats, flexible_kw: Floats) -> Floats:
        """Return the standard deviation in each slot."""
        a, b, c, d = self.terms
        flexible_kw = np.abs(flexible_kw)
        return np.sqrt(a + (b + c * flexible_kw) * flexible_kw + d * fixed_kw**2)

    def slope(self, flexible_kw: Floats, spread_kw: Floats) -> Floats:
        """Return by how much the standard deviation grows with a kW of flexible load."""
        return (self.terms[1] * np.sign(flexible_kw) / 2 + self.terms[2] * flexible_kw) / spread_kw


def _smoothed(values: Floats) -> Floats:
    hours = np.arange(values.shape[-1]) * 24 / values.shape[-1]
    near = np.exp(-0.5 * ((hours - hours[:, None]) / _SMOOTHING_H) ** 2)
    return values @ (near / near.sum(axis=0))


def _at_least_zero(hessian: Floats, linear: Floats) -> Floats:
    zeros = np.zeros(len(linear))
    return descend(hessian, linear, zeros, zeros + np.inf, zeros, _SWEEPS)


@dataclass
class Errors:
    """The record of predictions beside what came.

    A prediction has six rows of slots: the fixed load, the flexible load, the correction that was added to them, and
    the three running means from which the correction was made.

    Attributes:
        running_kw: The quick and the slow running mean of the errors before correction.
        predictions_kw: The predictions of the last days that were read, the oldest first.
        loads_kw: What was read on those days.
    """

    running_kw: Floats
    predictions_kw: Floats
    loads_kw: Floats

    @classmethod
    def empty(cls, slots: int) -> "Errors":
        """Return a record of no days."""
        return cls(np.zeros((2, slots)), np.zeros((0, 6, slots)), np.zeros((0, slots)))

    def _weights(self) -> Floats:
        return np.power(_MEMORY, np.arange(len(self.loads_kw))[::-1], dtype=np.float64)

    def _errors_kw(self) -> Floats:
        return self.loads_kw - self.predictions_kw[:, :3].sum(axis=1)

    def add(self, prediction_kw: Floats, load_kw: Floats) -> None:
        """Enter one day."""
        error_kw = load_kw - prediction_kw[0] - prediction_kw[1]
        self.running_kw = _RUNNING_MEMORIES * self.running_kw + (1 - _RUNNING_MEMORIES) * error_kw
        self.predictions_kw = np.concatenate([self.predictions_kw, prediction_kw[None]])[-_DAYS_KEPT:]
        self.loads_kw = np.concatenate([self.loads_kw, load_kw[None]])[-_DAYS_KEPT:]

    def correction_kw(self) -> Floats:
        """Return the last four rows of a prediction. Each running mean counts as far as it has helped."""
        means_kw = np.vstack([_smoothed(self.running_kw), self.running_kw[1]])
        past_kw = self.predictions_kw[:, 3:]
        weighted_kw = self._weights()[:, None, None] * past_kw
        hessian = np.einsum("dit,djt->ij", weighted_kw, past_kw)
        linear = np.einsum("dit,dt->i", weighted_kw, self._errors_kw() + self.predictions_kw[:, 2])
        gains = _PRIOR_GAINS
        if np.trace(hessian) > 0:
            precision = _PRIOR_DAYS * np.trace(hessian) / len(gains) / self._weights().sum()
            gains = _at_least_zero(hessian + precision * np.eye(len(gains)), linear + precision * gains)
        return np.vstack([gains / max(gains.sum(), 1) @ means_kw, means_kw])

    def spread(self, scale_kw: float) -> LoadSpread:
        """Fit the size of the errors to the load that was predicted. `scale_kw` is the size of the usual load."""
        units = np.array([1, scale_kw, scale_kw**2, scale_kw**2])
        prior = _PRIOR_ERROR**2 * np.array([0.3, 0.3, 0.3, 0.3])
        days = self._weights().sum()
        fitted = prior
        if days:
            fixed, flexible = np.abs(self.predictions_kw[:, :2]).transpose(1, 0, 2).reshape(2, -1) / scale_kw
            terms = np.array([np.ones(len(fixed)), flexible, flexible**2, fixed**2])
            squares = (self._errors_kw().ravel() / scale_kw) ** 2
            weight = np.repeat(self._weights(), self.loads_kw.shape[1])
            for _ in range(2):
                # A squared error scatters in proportion to its mean.
                weighted = terms * (weight / (fitted @ terms + prior[0] / 3) ** 2)
                fitted = _at_least_zero(weighted @ terms.T + 1e-9 * np.eye(len(terms)), weighted @ squares)
        return LoadSpread((days * fitted + prior / (1 + days)) / (days + 1) * scale_kw**2 / units)

    def standard_deviations(self, spread: LoadSpread, risk: float) -> float:
        """Return how many standard deviations above the prediction the day's peak stays, but for a share `risk`.

        A past day's score is the least number that would have put the top of the band at its real peak. As the
        worst of many slots, it is taken to follow Gumbel's distribution. With the scores' mean μ and standard
        deviation σ, and Euler's constant γ, the result is

            μ + σ·(√6 / π)·(−ln(−ln(1 − risk)) − γ)
        """
        predicted_kw = np.abs(self.predictions_kw[:, :3].sum(axis=1))
        spread_kw = spread.kw(self.predictions_kw[:, 0], self.predictions_kw[:, 1])
        scores = ((np.abs(self.loads_kw).max(axis=1, keepdims=True) - predicted_kw) / spread_kw).min(axis=1)
        weights = self._weights()
        days = weights.sum() + _PRIOR_DAYS
        mean = (weights @ scores + _PRIOR_DAYS * _PRIOR_SCORE[0]) / days
        variance = (weights @ (scores - mean) ** 2 + _PRIOR_DAYS * _PRIOR_SCORE[1] ** 2) / days
        quantile = (-np.log(-np.log1p(-risk)) - np.euler_gamma) * np.sqrt(6) / np.pi
        return max(float(mean + quantile * np.sqrt(variance)), 0.0)
