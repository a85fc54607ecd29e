"""The operator's side of a scenario."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

from dso.signals import Floats

_PAPER_PRICE_BOUNDS = (0.001, 1.0)

RevenueTarget = Literal["reference", "measured", "same-bill"] | float


class Settings(BaseModel):
    """A table of a scenario: unknown keys are refused, and nothing changes after validation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OperatorSettings(Settings):
    price_min: float | None = None
    price_max: float | None = None
    limit_kw: PositiveFloat | None = None
    limit_kva: PositiveFloat | None = None
    power_factor: float = Field(default=0.95, gt=0, le=1)
    cost_weight: NonNegativeFloat = 2e-4
    revenue_target: RevenueTarget = "reference"
    max_daily_move: PositiveFloat | None = None
    max_deviation: PositiveFloat | None = None
    separate_weekends: bool = False
    fall_back: bool = True
    reference_days: int = Field(default=1, ge=1)

    def stated_bounds(self, currency_scale: float) -> tuple[float, float]:
        low, high = (bound * currency_scale for bound in _PAPER_PRICE_BOUNDS)
        return (low if self.price_min is None else self.price_min, high if self.price_max is None else self.price_max)

    def price_bounds(self, reference_price: Floats) -> tuple[float, float]:
        """The stated bounds, or else the paper's, widened to hold the reference tariff."""
        low = min(_PAPER_PRICE_BOUNDS[0], float(reference_price.min()))
        high = max(_PAPER_PRICE_BOUNDS[1], float(reference_price.max()))
        return (low if self.price_min is None else self.price_min, high if self.price_max is None else self.price_max)
