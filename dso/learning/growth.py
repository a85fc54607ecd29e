"""How the size of the load that responds changes over the days.

There are two smoothers. `local_sizes` is a step of the learner, whose prior holds it near a constant size.
`spline_sizes` gives the growth that a fit reports. The first would not do for that: it finds a growth of 4% in a steady
fleet, and a factor of 1.7 in one that doubles in six weeks.
"""

from collections.abc import Callable

import numpy as np

from dso.learning.fixed_load import spline_basis
from dso.learning.kernels import Ints
from dso.signals import Floats

_BANDWIDTH_DAYS = 14.0
_SMALLEST_LOCAL_SIZE = 0.1
# The spline bends at most this often.
_SHORTEST_PIECE_DAYS = 28
_SMALLEST_SPLINE_SIZE = 0.02


def local_sizes(age_days: Floats, flexible: Floats, measured: Floats, weight: Floats) -> Floats:
    """Return the smooth factor on each day's flexible load f that brings it closest to what was measured, y.

    This is local linear regression (Cleveland, 1979) with a Gaussian kernel. A day's factor is 1 + a, from

        min over a, b of  Σ exp(−u² / 2)·weight·‖y − (1 + a + b·u)·f‖² + λ·(a² + 2·b²)

    The sum is over all days, and u is their distance from that day in 14 days. The prior λ is a mean day's weight·‖f‖².
    It keeps the line level where there is little to go by.
    """
    evidence = weight * (flexible**2).sum(axis=1)
    if not evidence.any():
        return np.ones(len(evidence))
    surplus = weight * (flexible * (measured - flexible)).sum(axis=1)
    apart = (age_days - age_days[:, None]) / _BANDWIDTH_DAYS
    near = np.exp(-0.5 * apart**2)
    prior = evidence.mean()
    level = near @ evidence + prior
    cross = (near * apart) @ evidence
    slope = (near * apart**2) @ evidence + 2 * prior
    change = (slope * (near @ surplus) - cross * ((near * apart) @ surplus)) / (level * slope - cross**2)
    return np.maximum(1 + change, _SMALLEST_LOCAL_SIZE)


def spline_sizes(days: Ints, modelled: Callable[[Floats], Floats], measured: Floats) -> Floats:
    """Return the simplest line of sizes over the days that the readings support: level, straight or broken.

    `modelled` turns sizes, with the days as their last axis, into what is compared with `measured`, and is linear. Of
    the linear splines s with k pieces, the best by the criterion of Schwarz (1978) over n days has the least

        n·ln Σ over the days of (error in that day's size)² + k·ln n
    """
    most_pieces = max((days[-1] - days[0]) // _SHORTEST_PIECE_DAYS, 1)
    level = modelled(np.ones(len(days)))
    strength = (level**2).sum(axis=1) + 1e-12
    # The fleet itself varies from day to day, so that even the clearest day counts little more than a usual one.
    weight = np.minimum(1, np.quantile(strength, 0.75) / strength)
    root = np.sqrt(weight)[:, None]
    lines = []
    for pieces in range(most_pieces + 1):
        basis = spline_basis(days, pieces)
        columns = modelled(basis.T)
        # A little stiffness carries the line across days without evidence.
        stiffness = 0.1 * np.sqrt(np.mean(weight * strength)) * np.diff(np.eye(pieces + 1), axis=0)
        rows = np.vstack([(root * columns).reshape(pieces + 1, -1).T, stiffness])
        knots = np.linalg.lstsq(rows, np.concatenate([(root * measured).ravel(), np.zeros(pieces)]))[0]
        along = ((measured - np.tensordot(knots, columns, 1)) * level).sum(axis=1)
        misfit = (weight * along**2 / strength).sum() + 1e-12
        lines.append((len(days) * np.log(misfit) + pieces * np.log(len(days)), pieces, basis @ knots))
    return np.maximum(min(lines)[2], _SMALLEST_SPLINE_SIZE)
