"""The operator's side of a scenario."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

from dso.signals import Floats

_PAPER_PRICE_BOUNDS = (0.001, 1.0)
# Real dynamic fees keep to about this range, in francs per kWh, or to twice the standard fee where that is more.
FEE_BOUNDS = (0.0, 0.15)

RevenueTarget = Literal["reference", "measured", "same-bill"] | float


class Settings(BaseModel):
    """A table of a scenario: unknown keys are refused, and nothing changes after validation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OperatorSettings(Settings):
    """The scenario's `[operator]` table: the feeder's limit, and the rules that the prices must keep."""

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
    publish_h: float | None = Field(default=None, ge=0, le=24)

    def price_bounds(self, reference_price: Floats) -> tuple[float, float]:
        """Return the lowest and the highest price: those that are stated, or else the usual ones."""
        return self._stated_or(*self._usual_bounds(reference_price))

    def stated_bounds(self, currency_scale: float, fee_only: bool = False) -> tuple[float, float]:
        """Return the price bounds in the tariff's currency, before any tariff is known."""
        low, high = (FEE_BOUNDS[0], _PAPER_PRICE_BOUNDS[1]) if fee_only else _PAPER_PRICE_BOUNDS
        return self._stated_or(low * currency_scale, high * currency_scale)

    def _stated_or(self, low: float, high: float) -> tuple[float, float]:
        return (low if self.price_min is None else self.price_min, high if self.price_max is None else self.price_max)

    def _usual_bounds(self, reference_price: Floats) -> tuple[float, float]:
        """Return the paper's bounds, widened to hold the reference tariff."""
        low = min(_PAPER_PRICE_BOUNDS[0], float(reference_price.min()))
        high = max(_PAPER_PRICE_BOUNDS[1], float(reference_price.max()))
        return low, high


class FeeSettings(OperatorSettings):
    """The settings of an operator that sets only a fee on top of a spot price, and so has a narrower range."""

    def _usual_bounds(self, reference_price: Floats) -> tuple[float, float]:
        low = min(FEE_BOUNDS[0], float(reference_price.min()))
        twice_the_fee = round(2 * float(reference_price.mean()), 12)
        high = max(FEE_BOUNDS[1], twice_the_fee, float(reference_price.max()), 2 * (self.price_min or 0.0))
        return low, high
