"""Notices when a controller does worse than the reference tariff did, and falls back to that tariff.

The operator cannot see what the reference tariff would have done today, only what it did on other days. So a
week counts as worse only if both its peak and its peak per unit of energy are higher: the first alone would
blame the controller for a growing fleet, the second for a quiet week. A fall-back measures the reference
tariff anew. If that confirms the verdict it goes on, twice as long each time, before the next try.
"""

from dataclasses import dataclass, field

import numpy as np

from dso.signals import Floats

_WEEK = 7
# Two weeks of a noisy feeder differ by this much with no cause at all.
_MARGIN = 1.05
# More cars even each other out. Past this growth, the reference tariff's old peak per unit of energy is too
# kind a bar, and is lowered by the fourth root of the growth: half of what independent cars would give.
_OUTGROWN = 2.0

_Days = list[tuple[float, float]]


def _is_worse(days: _Days, baseline: _Days) -> bool:
    peak_growth, growth = np.mean(days, axis=0) / np.mean(baseline, axis=0)
    expected = growth**0.75 if growth > _OUTGROWN else max(growth, 1)
    return bool(peak_growth > _MARGIN * expected)


@dataclass
class Safeguard:
    reference_days: _Days = field(default_factory=list)
    controlled_days: _Days = field(default_factory=list)
    days_left: int = 0
    """How many more readings under the reference tariff end the fall-back."""
    confirmed: int = 0
    checked: bool = False

    @property
    def falling_back(self) -> bool:
        return self.days_left > 0

    def reference_peaks_kw(self) -> list[float]:
        """Return the peaks of the latest days under the reference tariff."""
        return [peak_kw for peak_kw, _ in self.reference_days]

    def observe(self, load_kw: Floats, under_reference: bool) -> None:
        day = (float(load_kw.max()), float(np.maximum(load_kw, 0).mean()))
        if day[0] <= 0:
            return
        if under_reference:
            self.reference_days = [*self.reference_days, day][-_WEEK:]
            if self.falling_back:
                self._count_down()
        elif not self.falling_back:
            self.controlled_days = [*self.controlled_days, day][-_WEEK:]
            enough = len(self.controlled_days) == _WEEK and self.reference_days
            if enough and _is_worse(self.controlled_days, self.reference_days):
                self.days_left, self.checked = _WEEK, False

    def _count_down(self) -> None:
        self.days_left -= 1
        if self.days_left:
            return
        if not self.checked and _is_worse(self.controlled_days, self.reference_days):
            self.confirmed += 1
            self.days_left, self.checked = 2 * _WEEK * 2**self.confirmed, True
        else:
            self.controlled_days = []
