"""Notices that drivers have changed their habits, from a jump in how peaky the load is."""

from dataclasses import dataclass, field

import numpy as np

from dso.signals import Floats

_FEWEST_DAYS = 7
_MOST_DAYS = 14
# A jump is this share of the usual value plus about five standard deviations, taken from the median deviation.
_LEAST_JUMP = 0.05
_DEVIATIONS = 7.5
# One odd day is an event, two in a row are a habit.
_DAYS_IN_A_ROW = 2


@dataclass
class HabitWatch:
    """Keeps the recent days' ratios of peak to mean load."""

    peak_over_mean: list[float] = field(default_factory=list)
    jumps: int = 0

    def has_changed(self, load_kw: Floats) -> bool:
        """Take in a day, and return whether the ratio has now jumped on enough days in a row."""
        today = float(load_kw.max() / load_kw.mean())
        past = np.array(self.peak_over_mean)
        if len(past) >= _FEWEST_DAYS:
            usual = np.median(past)
            bar = usual * (1 + _LEAST_JUMP) + _DEVIATIONS * np.median(np.abs(past - usual))
            self.jumps = self.jumps + 1 if today > bar else 0
        if self.jumps >= _DAYS_IN_A_ROW:
            self.peak_over_mean = []
            self.jumps = 0
            return True
        self.peak_over_mean = [*self.peak_over_mean, today][-_MOST_DAYS:]
        return False
