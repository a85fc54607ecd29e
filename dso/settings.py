"""The operator's side of a scenario."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from dso.signals import Floats

_PAPER_PRICE_BOUNDS = (0.001, 1.0)


class Settings(BaseModel):
    """A table of a scenario: unknown keys are refused, and nothing changes after validation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OperatorSettings(Settings):
    price_min: float | None = None
    price_max: float | None = None
    limit_kw: PositiveFloat | None = None
    cost_weight: NonNegativeFloat = 2e-4
    revenue_target: Literal["reference", "measured"] | float = "reference"
    max_daily_move: PositiveFloat | None = None
    max_deviation: PositiveFloat | None = None
    separate_weekends: bool = False
    fall_back: bool = True
    reference_days: int = Field(default=1, ge=1)

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        low = _PAPER_PRICE_BOUNDS[0] if self.price_min is None else self.price_min
        high = _PAPER_PRICE_BOUNDS[1] if self.price_max is None else self.price_max
        if low >= high:
            raise ValueError(f"price_min ({low:g}) must be below price_max ({high:g}); swap or change them")
        return self

    def price_bounds(self, reference_price: Floats) -> tuple[float, float]:
        """The stated bounds, or else the paper's, widened to hold the reference tariff."""
        low = min(_PAPER_PRICE_BOUNDS[0], float(np.min(reference_price)))
        high = max(_PAPER_PRICE_BOUNDS[1], float(np.max(reference_price)))
        return (low if self.price_min is None else self.price_min, high if self.price_max is None else self.price_max)
