"""Notices that levelling has made the peak grow past what it had already reached, and holds its best prices.

Chargers that share a price limit cause that: each rise pushes them all into the first slot that is still under the
limit. The safeguard cannot see it, since the reference tariff may be worse still.
"""

from dataclasses import dataclass, field

import numpy as np

from dso.signals import Floats

# A peak counts as reached once this many days in a row have kept it.
_DAYS_TO_REACH = 3
# Later prices replace the best ones only if they are better by more than a few days' noise.
_CLEARLY_BETTER = 0.97
# The peak has grown once it has been this much higher on so many days in a row.
_GROWN = 1.15
_DAYS_GROWN = 10
# The second half of those days must not lie below this share of the first: then levelling is still at work.
_RECOVERING = 0.97
# Days whose mean load differs by more than this factor are another season's or another fleet's.
_ALIKE = 1.15
# The best prices are held for so many readings, and twice as long each further time.
_DAYS_HELD = 56
# After so many days it is clear whether going back has helped.
_DAYS_ON_TRIAL = 5


@dataclass
class Retreat:
    """The best prices so far, and whether the controller has gone back to them."""

    best_shape: Floats | None = None
    best_peak_kw: float = 0.0
    best_mean_kw: float = 0.0
    peaks_kw: list[float] = field(default_factory=list)
    means_kw: list[float] = field(default_factory=list)
    shapes: list[Floats] = field(default_factory=list)
    """The prices of the last few days, up to a shift."""
    days_left: int = 0
    times: int = 0
    days_held: int = 0
    """On how many days in all the best prices were held."""

    @property
    def holding(self) -> bool:
        """Whether the best prices are to be published."""
        return self.days_left > 0

    def observe(self, shape: Floats, imports_kw: Floats) -> None:
        """Take in a busy day's prices, and what the feeder drew in each slot."""
        self.peaks_kw = [*self.peaks_kw, float(imports_kw.max())][-_DAYS_GROWN:]
        self.means_kw = [*self.means_kw, float(imports_kw.mean())][-_DAYS_GROWN:]
        self.shapes = [*self.shapes, shape][-_DAYS_TO_REACH:]
        if self.holding:
            self.days_left -= 1
            if not self.holding or self._has_grown(_DAYS_ON_TRIAL):
                # If the best prices no longer give their peak, the feeder has changed, and they were not the cause.
                self.forget()
        elif self._has_grown(_DAYS_GROWN) and not self._is_recovering():
            self.days_left = _DAYS_HELD * 2**self.times
            self.times += 1
            self._forget_days()
        elif len(self.shapes) == _DAYS_TO_REACH:
            self._keep_if_best()

    def forget(self) -> None:
        """Begin afresh, since the best prices say nothing about today's drivers."""
        self.best_shape = None
        self.days_left = 0
        self._forget_days()

    def _forget_days(self) -> None:
        self.peaks_kw = []
        self.means_kw = []
        self.shapes = []

    def _keep_if_best(self) -> None:
        peak_kw = max(self.peaks_kw[-_DAYS_TO_REACH:])
        mean_kw = float(np.mean(self.means_kw[-_DAYS_TO_REACH:]))
        if self.best_shape is not None:
            is_alike = 1 / _ALIKE < np.mean(self.means_kw) / self.best_mean_kw < _ALIKE
            if is_alike and peak_kw / mean_kw > _CLEARLY_BETTER * self.best_peak_kw / self.best_mean_kw:
                return
        self.best_shape = self.shapes[0]
        self.best_peak_kw = peak_kw
        self.best_mean_kw = mean_kw

    def _has_grown(self, days: int) -> bool:
        """Whether on each of the last days the peak was too high, both in kW and for that day's energy."""
        if self.best_shape is None or len(self.peaks_kw) < days:
            return False
        growth = np.maximum(np.array(self.means_kw[-days:]) / self.best_mean_kw, 1)
        return bool((np.array(self.peaks_kw[-days:]) > _GROWN * growth * self.best_peak_kw).all())

    def _is_recovering(self) -> bool:
        earlier_kw, later_kw = np.reshape(self.peaks_kw, (2, -1)).mean(axis=1)
        return bool(later_kw < _RECOVERING * earlier_kw)
