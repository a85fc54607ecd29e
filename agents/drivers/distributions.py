"""How a habit is spread over a group's drivers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents.numerics.arrays import Floats


@dataclass(frozen=True)
class Distribution:
    """A distribution by its mean and standard deviation, or a uniform one between its ends."""

    kind: Literal["fixed", "normal", "gamma", "uniform"]
    mean: float = 0.0
    sd: float = 0.0
    low: float = -np.inf
    high: float = np.inf

    def at(self, quantile: Floats) -> Floats:
        """Return the value at each quantile, clipped to `low` and `high`."""
        from scipy import special

        if self.kind == "uniform":
            return self.low + quantile * (self.high - self.low)
        if self.kind == "fixed" or self.sd == 0:
            values = np.full(len(quantile), self.mean)
        elif self.kind == "normal":
            values = self.mean + self.sd * special.ndtri(quantile)
        else:
            values = special.gammaincinv((self.mean / self.sd) ** 2, quantile) * self.sd**2 / self.mean
        return np.clip(values, self.low, self.high)
