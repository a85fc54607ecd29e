"""The scenario's `[predictive]` table."""

from pydantic import Field

from dso.settings import RevenueTarget
from dso.stagger import Stagger


class PredictiveSettings(Stagger):
    """How `predictive` prices, and its price groups.

    Attributes:
        period_h: The period of the groups' wave. At 6 hours every group has a trough in each half of the night.
        risk: The share of days that may pass the limit.
        history_days: How many days under the reference tariff it learns from before it sets a price.
        per_kw: Whether customers also pay the monthly charge per kW.
        revenue_target: What the feeder should pay in all, as for `staggered`.
    """

    period_h: float = Field(default=6.0, ge=1, le=24)
    size: float = Field(default=0.04, ge=0, le=1)
    risk: float = Field(default=0.05, gt=0, le=0.5)
    history_days: int = Field(default=28, ge=0)
    per_kw: bool = False
    revenue_target: RevenueTarget = "same-bill"
