"""Drivers who weigh the price against charging gently: the paper's QP and its variations.

Source: Yu et al., arXiv 2605.26901, for the QP. The variations are ours.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from agents.behaviours.base import Compiled, Memory
from agents.numerics.arrays import Floats
from agents.numerics.draws import first_random, generator_states
from agents.solvers.greedy import fill_from
from agents.solvers.penalty import penalty_fill
from agents.solvers.waterfill import waterfill
from agents.stays import Batch, Stay


def _at(prices: Floats, batch: Batch) -> Floats:
    return waterfill(batch.stays, batch.windows, prices.ravel(), batch.first_price)


class FollowPrices(Compiled):
    """The paper's driver: minimise pᵀl + stiffness · lᵀl."""

    def plan_batch(self, batch: Batch) -> Floats:
        return _at(batch.prices, batch)


class FollowYesterday(Compiled):
    """Solves the same problem with yesterday's prices."""

    def plan_batch(self, batch: Batch) -> Floats:
        return _at(batch.previous_prices, batch)


class WantEarly(Compiled):
    """Counts each hour of waiting as `impatience` on top of the price."""

    impatience: Annotated[float, Field(ge=0)] = 0.02

    def plan_batch(self, batch: Batch) -> Floats:
        hours = np.arange(batch.prices.shape[-1]) * batch.windows.slot_hours
        return _at(batch.prices + self.impatience * hours, batch)


class FollowSomeDays(Compiled):
    """Follows the prices on a day with `probability`, and otherwise charges at once."""

    probability: Annotated[float, Field(ge=0, le=1)] = 0.5

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        if rng.random() < self.probability:
            return FollowPrices().plan(stay, prices, rng, memory)
        before = np.cumsum(stay.limit_kw) - stay.limit_kw
        return np.clip(stay.energy_kwh / stay.slot_hours - before, 0, stay.limit_kw)

    def plan_batch(self, batch: Batch) -> Floats:
        stays = batch.stays
        windows = batch.windows
        follows = first_random(generator_states(batch.key, batch.evs[stays.row])) < self.probability
        return np.where(
            np.repeat(follows, np.diff(windows.offset)),
            _at(batch.prices, batch),
            fill_from(stays, windows, stays.arrival_h),
        )


class FollowWithPenalties(Compiled):
    """The smooth driver of `ofo-smooth` and `mpec-smooth`, who may miss a constraint slightly."""

    energy_weight: float
    bound_weight: float

    def plan_batch(self, batch: Batch) -> Floats:
        weights = self.energy_weight, self.bound_weight
        return penalty_fill(batch.stays, batch.windows, batch.prices.ravel(), batch.first_price, *weights)
