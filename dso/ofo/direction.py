"""The direction QP, written in the price change d = αw.

Minimise ‖d − wish‖² subject to the price bounds and 0 ≤ l + Hd ≤ limit. Where no d can meet the load
bounds, all of them are widened by one slack that is penalised heavily.

Source: Yu et al., arXiv 2605.26901.
"""

import daqp
import numpy as np

from dso.signals import Floats

# The slack is measured in price units, like d, so this says that it weighs as much as 1,000 slots.
_SLACK_WEIGHT = 1e3
_UNBOUNDED = 1e30


def price_change(
    wish: Floats, down: Floats, up: Floats, sensitivity: Floats, load_kw: Floats, limit_kw: float | None
) -> tuple[Floats, bool]:
    """Return the change, between `down` and `up`, and whether the load bounds had to be softened."""
    norms = np.linalg.norm(sensitivity, axis=1)
    clipped = np.clip(wish, down, up)
    scale = norms.max() or 1.0
    rows = sensitivity / scale
    # A feeder that exports has no floor at zero, but its limit holds in reverse too.
    least = np.where(load_kw >= 0, -load_kw / scale, -_UNBOUNDED if limit_kw is None else (-limit_kw - load_kw) / scale)
    most = np.full(len(wish), _UNBOUNDED) if limit_kw is None else (limit_kw - load_kw) / scale
    if np.all((least <= rows @ clipped) & (rows @ clipped <= most)):
        return clipped, False
    # The solver's tolerances are absolute, so the problem is brought to a size of about one.
    unit = max(np.abs(clipped).max(), -most.min(), least.max(), 1e-9)
    n = len(wish)
    free = np.full(len(wish), _UNBOUNDED)
    change, _, status, _ = daqp.solve(np.eye(n), -wish / unit, rows, np.r_[up, most] / unit, np.r_[down, least] / unit)
    if status > 0:
        return np.clip(change * unit, down, up), False
    change, _, status, _ = daqp.solve(
        np.diag(np.r_[np.ones(n), _SLACK_WEIGHT]),
        np.r_[-wish, 0] / unit,
        np.block([[rows, -np.ones((n, 1))], [rows, np.ones((n, 1))]]),
        np.r_[up, _UNBOUNDED, most, free] / unit,
        np.r_[down, 0, -free, least] / unit,
    )
    return (np.clip(change[:n] * unit, down, up) if status > 0 else clipped), True
