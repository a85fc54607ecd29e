"""Notices that drivers have changed their habits, from a jump in how peaky the load is."""

from dataclasses import dataclass, field

import numpy as np

from dso.signals import Floats

_FEWEST_DAYS, _MOST_DAYS = 7, 14
# A jump is this share of the usual value plus about five standard deviations, taken from the median deviation.
_LEAST_JUMP, _DEVIATIONS = 0.05, 7.5
# One odd day is an event, two in a row are a habit.
_DAYS_IN_A_ROW = 2


@dataclass
class HabitWatch:
    peak_over_mean: list[float] = field(default_factory=list)
    jumps: int = 0

    def has_changed(self, load_kw: Floats) -> bool:
        today, past = float(load_kw.max() / load_kw.mean()), np.array(self.peak_over_mean)
        if len(past) >= _FEWEST_DAYS:
            usual = np.median(past)
            bar = usual * (1 + _LEAST_JUMP) + _DEVIATIONS * np.median(np.abs(past - usual))
            self.jumps = self.jumps + 1 if today > bar else 0
        if self.jumps >= _DAYS_IN_A_ROW:
            self.peak_over_mean, self.jumps = [], 0
            return True
        self.peak_over_mean = [*self.peak_over_mean, today][-_MOST_DAYS:]
        return False
