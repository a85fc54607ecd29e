"""Levelling for price groups, with prices no further apart than the job needs."""

import numpy as np

from dso.levelling.levelling import Levelling, LevellingSettings
from dso.levelling.width import Width
from dso.settings import RevenueTarget
from dso.signals import FeederReading, PostedPrices
from dso.stagger import Stagger


class StaggeredSettings(Stagger):
    """The scenario's `[staggered]` table."""

    revenue_target: RevenueTarget = "same-bill"


class Staggered(Levelling):
    """Levels the load with prices of a bounded range. `SupervisedController` lays the groups' wave over them."""

    settings: LevellingSettings = LevellingSettings(catch_up=True)

    def start(self) -> None:
        super().start()
        self.width = Width()

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        if not self.directions.two_way:
            lowest_sum = posted.with_spot(posted.price).max() - self.width.bound
            self.floor = np.maximum(self.floor, lowest_sum - posted.with_spot(np.zeros(self.slots)))
        super().observe(reading, posted)
        if self.shape is None or self.directions.two_way or self.retreat.holding:
            return
        load_kw = self._levelled_part(reading.load_kw)
        if not posted.is_reference and load_kw.any():
            self.shape = self.width.bounded(self.shape)
            reference_width = float(np.ptp(posted.with_spot(posted.reference_price))) - posted.wave_size
            self.width.observe(load_kw, reference_width)
