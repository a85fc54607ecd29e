"""What every yardstick is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim.errors import RunError
from cosim.yardsticks.demand import Demand
from dso.ofo.objective import cost_deviation
from dso.signals import Floats


class YardstickError(RunError):
    """A yardstick has no result. The other strategies go on."""


@dataclass(frozen=True)
class Problem:
    demand: Demand
    reference_price: Floats
    price_min: float
    price_max: float
    cost_weight: float
    limit_kw: float | None = None
    time_limit_s: float = np.inf

    def neutral(self, price: Floats, load_kw: Floats) -> Floats:
        """`price` plus the constant, as far as the bounds allow, at which `load_kw` pays the reference's bill."""
        total = float(load_kw.sum())
        shift = float((self.reference_price - price) @ load_kw) / total if total else 0.0
        return price + np.clip(shift, self.price_min - price.min(), self.price_max - price.max())

    def objective(self, price: Floats, load_kw: Floats) -> float:
        return float(load_kw.max() + self.cost_weight * cost_deviation(price, self.reference_price, load_kw) ** 2)


@dataclass(frozen=True)
class Solution:
    price: Floats
    details: dict[str, Any] = field(default_factory=dict)
