"""How far apart a day's prices may lie: as far as lowers the peak, and no further.

Where the peak is load that cannot move, levelling would raise its price for ever. So the width is bounded, and the
bound is reviewed each week by the ratio of peak to mean load. It widens while that pays or when narrowing has done
harm, and otherwise drifts back. A doubt counts for widening, but beyond the reference tariff's own width only after
a widening has clearly paid.
"""

from dataclasses import dataclass, field

import numpy as np

from dso.signals import Floats

_WEEK = 7
# In francs per kWh: most of what moves the paper's driver between no power and full power.
_FIRST = 0.12
_WIDENING = 1.4
_DRIFT = 0.95
_NARROWEST = 0.03
# A smaller share of the peak is not worth wider prices.
_WORTHWHILE = 0.01
# Standard errors by which an effect must pass that, to be clear.
_CLEAR = 2.0

_Days = list[tuple[float, float]]


def _cut(week: _Days, before: _Days) -> tuple[float, float]:
    """Return the share by which peak over mean load has fallen, and its standard error. Like weekdays are paired."""
    peaks, means = np.array([week, before]).transpose(2, 0, 1)
    ratio = peaks.sum(axis=1) / means.sum(axis=1)
    odd = (peaks - ratio[:, None] * means) / peaks.sum(axis=1, keepdims=True)
    return float(1 - ratio[0] / ratio[1]), float(np.linalg.norm(odd[0] - odd[1]))


@dataclass
class Width:
    """The bound on the range of a day's prices, and the record by which it is reviewed."""

    bound: float = _FIRST
    proven: float = _FIRST
    """The widest bound that has clearly paid."""
    week: _Days = field(default_factory=list)
    before: _Days = field(default_factory=list)
    """The week that the next is compared with: the last before a widening, or the best since."""
    widened: bool = False
    binds: bool = False

    def bounded(self, shape: Floats) -> Floats:
        """Return the prices with none further below the highest than the bound allows."""
        self.binds |= bool(np.ptp(shape) > self.bound)
        return np.maximum(shape, shape.max() - self.bound)

    def observe(self, load_kw: Floats, reference_width: float) -> None:
        """Take in a day, and review the bound at the end of each week."""
        self.week = [*self.week, (float(load_kw.max()), float(load_kw.mean()))]
        if len(self.week) < _WEEK:
            return
        effect, error = _cut(self.week, self.before) if self.before else (np.inf, 0.0)
        effect *= 1 if self.widened or not self.before else -1
        if self.widened and effect > _WORTHWHILE + _CLEAR * error:
            self.proven = max(self.proven, self.bound)
        useful = self.binds and effect > _WORTHWHILE - error
        if useful or self.widened or not self.binds or effect < 0:
            self.before = self.week
        bound = self.bound
        if useful:
            self.bound = min(_WIDENING * bound, max(_WIDENING * self.proven, reference_width))
        elif self.binds and not self.widened:
            self.bound = max(_DRIFT * bound, _NARROWEST)
        self.week = []
        self.widened = self.bound > bound
        self.binds = False
