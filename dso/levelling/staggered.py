"""Levelling for price groups, with prices no further apart than the job needs."""

import numpy as np

from dso.levelling.levelling import Levelling, LevellingSettings
from dso.levelling.width import Width
from dso.settings import RevenueTarget
from dso.signals import FeederReading, PostedPrices
from dso.stagger import Stagger


class StaggeredSettings(Stagger):
    revenue_target: RevenueTarget = "same-bill"


class Staggered(Levelling):
    """The groups' wave is laid over its prices by `SupervisedController`, as over those of any other controller."""

    settings: LevellingSettings = LevellingSettings(catch_up=True)

    def start(self) -> None:
        super().start()
        self.width = Width()

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        self.floor = np.maximum(self.floor, posted.price.max() - self.width.bound)
        super().observe(reading, posted)
        if self.shape is not None and not posted.is_reference and (reading.load_kw > 0).any():
            self.shape = self.width.bounded(self.shape)
            reference_width = float(np.ptp(posted.reference_price)) - posted.wave_size
            self.width.observe(np.maximum(reading.load_kw, 0), reference_width)
