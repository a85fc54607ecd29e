"""Drivers who charge at full power or not at all."""

from typing import Annotated

import numpy as np
from pydantic import Field

from agents.behaviours.base import Compiled
from agents.numerics.arrays import Floats
from agents.solvers.greedy import cheapest_start, fill_from, fill_in_order
from agents.stays import Batch


class ChargeAtOnce(Compiled):
    """Takes no part: full power from the moment of arrival."""

    def plan_batch(self, batch: Batch) -> Floats:
        return fill_from(batch.stays, batch.windows, batch.stays.arrival_h)


class Timer(Compiled):
    """Waits for the timer's window to open, but never so long that the energy would not fit."""

    start_h: Annotated[float, Field(ge=0, lt=24)] = 22.0
    open_h: Annotated[float, Field(gt=0, le=24)] = 8.0

    def plan_batch(self, batch: Batch) -> Floats:
        stays = batch.stays
        since = stays.arrival_h - self.start_h
        since -= 24 * np.floor(since / 24)
        opens = stays.arrival_h + (since >= self.open_h) * (24 - since)
        latest = np.maximum(stays.departure_h - stays.energy_kwh / stays.power_kw, stays.arrival_h)
        return fill_from(stays, batch.windows, np.minimum(opens, latest))


class CheapestFirst(Compiled):
    """Full power in the cheapest slots, the earlier one of two that cost the same."""

    def plan_batch(self, batch: Batch) -> Floats:
        order = np.argsort(np.atleast_2d(batch.prices), kind="stable")
        lists = np.zeros(batch.stays.size, np.int64) if batch.lists is None else batch.lists
        return fill_in_order(batch.stays, batch.windows, order, lists)


class CheapestBlock(Compiled):
    """Full power without a break, in the cheapest such block. One that has begun goes on past midnight."""

    def plan_batch(self, batch: Batch) -> Floats:
        start_h = cheapest_start(batch.stays, batch.windows, batch.prices.ravel(), batch.first_price)
        if batch.under_way is not None:
            start_h[batch.under_way] = batch.stays.arrival_h[batch.under_way]
        return fill_from(batch.stays, batch.windows, start_h)
