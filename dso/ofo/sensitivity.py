"""Learning the sensitivity H = ∂load/∂price from the feeder's total.

Source: the Kalman filter and the warm start of Yu et al., arXiv 2605.26901.
"""

import numpy as np

from dso.directions import flows_both_ways
from dso.signals import Floats

# Ridge weights to try, relative to the mean squared singular value of the price changes.
_RIDGES = np.logspace(-3, 3, 25)


def kalman_update(
    sensitivity: Floats,
    covariance: Floats,
    price_change: Floats,
    load_change: Floats,
    measurement_noise: float,
    process_noise: float,
) -> tuple[Floats, Floats]:
    """Take one step of the filter on vec(H).

    With isotropic noise its covariance is S ⊗ I, so S is enough:
    k = SΔp / (σ_m + ΔpᵀSΔp),  H += (Δl − HΔp)kᵀ,  S += σ_p·I − kΔpᵀS.
    """
    spread = covariance @ price_change
    gain = spread / (measurement_noise + price_change @ spread)
    sensitivity = sensitivity + np.outer(load_change - sensitivity @ price_change, gain)
    return sensitivity, covariance + process_noise * np.eye(len(gain)) - np.outer(gain, spread)


def least_squares(prices: Floats, loads: Floats) -> Floats:
    """Return the paper's H₀: argmin ‖Δl − Δp Hᵀ‖ over day-to-day changes. Rows are days."""
    return np.linalg.lstsq(np.diff(prices, axis=0), np.diff(loads, axis=0), rcond=None)[0].T.astype(np.float64)


def conserving(usual_kw: Floats) -> Floats:
    """mmᵀ/Σm − diag(m): load leaves a dear slot in proportion to what is there, and spreads over the others."""
    return np.outer(usual_kw, usual_kw) / usual_kw.sum() - np.diag(usual_kw)


def movable_kw(loads: Floats) -> Floats:
    """Return how much load there is to move in each slot, up to a factor. Rows are days.

    That is the mean load. Where solar roofs hide it, it is how much the load varies from day to day.
    """
    return loads.std(axis=0) if flows_both_ways(loads) else np.maximum(loads.mean(axis=0), 0)


def regularised(prices: Floats, loads: Floats) -> Floats:
    """H₀ by ridge regression towards the simplest answer that conserves energy.

    That prior is `conserving` of the mean load, times one fitted number. Cross-validation picks the ridge, so
    a noisy history gives little more than the prior. The true H is symmetric with rows that sum to zero, and
    the estimate is made so too.
    """
    usual = movable_kw(loads)
    # Deviations from the mean carry the same information as daily changes, with independent errors.
    prices = prices - prices.mean(axis=0)
    loads = loads - loads.mean(axis=0)
    moving = np.ptp(loads, axis=0) > 0
    usual = usual * moving
    if not usual.any() or not prices.any():
        return np.zeros((len(usual), len(usual)))
    prior = conserving(usual)
    predicted = prices @ prior
    prior *= max(np.sum(predicted * loads), 0) / max(np.sum(predicted**2), np.finfo(float).tiny)
    rest = loads - prices @ prior
    left, singular, right = np.linalg.svd(prices, full_matrices=False)
    seen = left.T @ rest
    ridges = _RIDGES * np.mean(singular**2)

    def validation_error(ridge: float) -> float:
        kept = singular**2 / (singular**2 + ridge)
        return float(np.sum((rest - left @ (kept[:, None] * seen)) ** 2) / (len(prices) - 1 - kept.sum()) ** 2)

    estimate = prior + right.T @ ((singular / (singular**2 + min(ridges, key=validation_error)))[:, None] * seen)
    centring = np.diag(moving * 1.0) - np.outer(moving, moving) / moving.sum()
    return centring @ (estimate + estimate.T) @ centring / 2
