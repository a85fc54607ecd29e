"""What every yardstick is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.terms import cost, energy_kwh
from cosim.errors import RunError
from cosim.yardsticks.demand import Demand
from dso.ofo.objective import cost_deviation
from dso.signals import Floats


class YardstickError(RunError):
    """A yardstick has no result. The other strategies go on."""


@dataclass(frozen=True)
class Problem:
    """The search for one day's prices, in francs: who answers them, their bounds, and the cost term's weight."""

    demand: Demand
    reference_price: Floats
    price_min: float
    price_max: float
    cost_weight: float
    limit_kw: float | None = None
    time_limit_s: float = np.inf

    def neutral(self, price: Floats, load_kw: Floats) -> Floats:
        """Shift all prices alike, as far as the bounds allow, so that `load_kw` pays the reference's bill."""
        kwh = float(energy_kwh(load_kw))
        shift = float(cost(load_kw, self.reference_price - price)) / kwh if kwh else 0.0
        return price + np.clip(shift, self.price_min - price.min(), self.price_max - price.max())

    def objective(self, price: Floats, load_kw: Floats) -> float:
        """Return the paper's objective: the peak, plus the weighted square of the change in cost."""
        return float(load_kw.max() + self.cost_weight * cost_deviation(price, self.reference_price, load_kw) ** 2)


@dataclass(frozen=True)
class Solution:
    """One day's prices in francs, and what the summary says about how they were found."""

    price: Floats
    details: dict[str, Any] = field(default_factory=dict)
