"""Whether a feeder's load must be taken in both directions, because its reverse flow has been its peak."""

from dataclasses import dataclass

import numpy as np

from dso.signals import Floats

# The sun comes back, so one day with a peak in reverse counts for a year of readings.
_DAYS_REMEMBERED = 365
# The weight of a day in the usual peaks.
_RECENT = 0.1


@dataclass
class Directions:
    """The usual peaks of a feeder's imports and exports, both counted as positive."""

    import_peak_kw: float = 0.0
    export_peak_kw: float = 0.0
    days: int = 0
    two_way_days_left: int = 0

    @property
    def two_way(self) -> bool:
        """Whether the reverse flow was lately the peak. Until then a controller can leave it aside."""
        return self.two_way_days_left > 0

    def observe(self, load_kw: Floats) -> None:
        """Take in one day's load."""
        import_peak_kw = float(np.max(load_kw, initial=0))
        export_peak_kw = float(np.max(-load_kw, initial=0))
        self.days += 1
        weight = max(1 / self.days, _RECENT)
        self.import_peak_kw += weight * (import_peak_kw - self.import_peak_kw)
        self.export_peak_kw += weight * (export_peak_kw - self.export_peak_kw)
        # A little export on a quiet day is not the feeder's peak, so it must pass the usual imports too.
        if export_peak_kw > max(import_peak_kw, self.import_peak_kw):
            self.two_way_days_left = _DAYS_REMEMBERED
        else:
            self.two_way_days_left = max(self.two_way_days_left - 1, 0)


def flows_both_ways(load_kw: Floats) -> bool:
    """Whether the reverse flow was a feeder's peak within these days, which are rows."""
    directions = Directions()
    for day_kw in load_kw:
        directions.observe(day_kw)
    return directions.two_way
