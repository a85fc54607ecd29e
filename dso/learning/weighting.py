"""How much each error of a fit counts: generalised least squares within a day, and robust weights between days."""

import numpy as np

from dso.signals import Floats

# So much of the errors' covariance is taken as measured. The rest is spread evenly, which keeps it well conditioned.
_MEASURED_SHARE = 0.7
# A day whose error is over this many times the usual one, such as a holiday, counts for less.
_ODD_DAY = 1.5
_USUAL_QUANTILE = 0.7


def whitening(covariance_kw2: Floats, floor_kw2: float = 0.0) -> Floats:
    """Return the matrix W, in 1/kW, that turns a day's errors e, as a row, into nearly independent ones e·W of size 1.

    Errors within a day go together, as when more cars come than usual. Their covariance C is shrunk towards a multiple
    of the identity, as by Ledoit and Wolf (2004) but by a fixed share:

        W·Wᵀ = (0.7·C + 0.3·(mean(diag C) + floor)·I)⁻¹
    """
    even = (np.mean(np.diag(covariance_kw2)) + floor_kw2) * np.eye(len(covariance_kw2))
    return np.linalg.inv(np.linalg.cholesky(_MEASURED_SHARE * covariance_kw2 + (1 - _MEASURED_SHARE) * even)).T


def whitening_of(errors_kw: Floats, weight: Floats) -> Floats:
    """Return the `whitening` for these errors, as days × periods. They may all be zero."""
    return whitening((weight * errors_kw.T) @ errors_kw / weight.sum(), floor_kw2=1e-12)


def robust_weights(whitened_errors: Floats) -> Floats:
    """Return each day's weight, min(1, (c / ‖e‖)²), where c is 1.5 times the 70% quantile of the days' ‖e‖.

    So no day adds more than c² to a weighted sum of squares.
    """
    size = np.linalg.norm(whitened_errors, axis=1)
    threshold = _ODD_DAY * np.quantile(size, _USUAL_QUANTILE) + 1e-9
    return (threshold / np.maximum(size, threshold)) ** 2
