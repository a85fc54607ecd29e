"""A function from the meters' last reading to the prices, such as one that was trained in `FeederEnv`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dso.controller import Controller
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay


class Policy(Controller):
    act: Callable[[np.ndarray], Any]
    meters: int = 0
    """How many transformers and zones the grid has."""

    def start(self) -> None:
        self.seen = np.zeros(self.slots * (1 + 4 * self.meters), np.float32)

    def publish(self, day: PricingDay) -> Floats:
        return np.asarray(self.act(self.seen.copy()), np.float32).astype(np.float64)

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        of_grid = [
            rows
            for meters in (reading.transformers, reading.zones)
            if meters
            for rows in list(vars(meters).values())[1:]
        ]
        self.seen = np.concatenate([reading.load_kw, *map(np.nan_to_num, of_grid)], axis=None, dtype=np.float32)
