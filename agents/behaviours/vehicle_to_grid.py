"""Drivers who also sell from their battery."""

import math
from typing import Annotated

from pydantic import Field

from agents.behaviours.base import Compiled
from agents.numerics.arrays import Floats
from agents.solvers.battery import battery_fill
from agents.stays import Batch

_Share = Annotated[float, Field(ge=0, le=1)]


class VehicleToGrid(Compiled):
    """Leaves with `departure_charge` of its battery, and in between stays from `min_charge` to full."""

    battery_kwh: Annotated[float, Field(gt=0)] = 60.0
    departure_charge: _Share = 0.8
    min_charge: _Share = 0.3
    round_trip_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.85

    def __post_init__(self) -> None:
        if self.min_charge > self.departure_charge:
            raise ValueError("min_charge must not be above departure_charge")

    def discharge_efficiency(self) -> float:
        return self.round_trip_efficiency

    def plan_batch(self, batch: Batch) -> Floats:
        # A stay's energy is measured at the meter, so the battery is too. Both ways lose the same share.
        metered_kwh = self.battery_kwh / math.sqrt(self.round_trip_efficiency)
        below = metered_kwh * (self.departure_charge - self.min_charge)
        above = metered_kwh * (1 - self.departure_charge)
        return battery_fill(
            batch.stays,
            batch.windows,
            batch.prices.ravel(),
            batch.first_price,
            below,
            above,
            self.round_trip_efficiency,
        )
