"""Drivers who charge at full power or not at all.

Source: our own rules. Late ties follow evcc's planner.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from agents.behaviours.base import Compiled
from agents.numerics.arrays import Floats
from agents.numerics.draws import quantiles
from agents.solvers.greedy import cheapest_start, fill_from, fill_in_order, fill_under_limits
from agents.stays import Batch

# Keeps the draw of price limits apart from the others.
_LIMIT_KEY = np.uint64(0x6C696D6974)


class ChargeAtOnce(Compiled):
    """Takes no part: full power from the moment of arrival, whatever the prices and any charge per kW."""

    def plan_batch(self, batch: Batch) -> Floats:
        return fill_from(batch.stays, batch.windows, batch.stays.arrival_h)

    def plans_ahead(self, batch: Batch) -> np.ndarray:
        return np.zeros(batch.stays.size, bool)


class Timer(Compiled):
    """Waits for the timer's window to open, but never so long that the energy would not fit."""

    start_h: Annotated[float, Field(ge=0, lt=24)] = 22.0
    open_h: Annotated[float, Field(gt=0, le=24)] = 8.0

    def plan_batch(self, batch: Batch) -> Floats:
        stays = batch.stays
        since_opening_h = stays.arrival_h - self.start_h
        since_opening_h -= 24 * np.floor(since_opening_h / 24)
        opens_h = stays.arrival_h + np.where(since_opening_h >= self.open_h, 24 - since_opening_h, 0.0)
        latest_h = np.maximum(stays.departure_h - stays.energy_kwh / stays.power_kw, stays.arrival_h)
        return fill_from(stays, batch.windows, np.minimum(opens_h, latest_h))

    def seeks_cheap_slots(self, batch: Batch) -> np.ndarray:
        return np.zeros(batch.stays.size, bool)


class _Cheapest(Compiled):
    """The habits in which real planners of the cheapest time differ."""

    ties: Literal["early", "late"] = "early"
    """Which it takes of two times that cost the same."""
    minutes: Literal[15, 30, 60] | None = None
    """It averages the prices over periods of this length before it plans."""

    def _prices_seen(self, batch: Batch) -> Floats:
        """Return the prices with a row for each list."""
        prices = np.atleast_2d(batch.prices)
        slots = round((self.minutes or 0) / 60 / batch.windows.slot_hours)
        if slots <= 1:
            return prices
        # Rounding makes means equal that differ only in the order of their sums.
        return np.repeat(prices.reshape(len(prices), -1, slots).mean(axis=2).round(12), slots, axis=1)


class CheapestFirst(_Cheapest):
    """Full power in the cheapest slots."""

    def plan_batch(self, batch: Batch) -> Floats:
        prices = self._prices_seen(batch)
        if self.ties == "late":
            order = prices.shape[1] - 1 - np.argsort(prices[:, ::-1], kind="stable")
        else:
            order = np.argsort(prices, kind="stable")
        return fill_in_order(batch.stays, batch.windows, order, batch.list_of_each_stay)


class CheapestBlock(_Cheapest):
    """Full power without a break, in the cheapest such block. One that has begun goes on when new prices come."""

    def plan_batch(self, batch: Batch) -> Floats:
        prices = self._prices_seen(batch).ravel()
        start_h = cheapest_start(batch.stays, batch.windows, prices, batch.first_price, self.ties == "late")
        if batch.under_way is not None:
            start_h[batch.under_way] = batch.stays.arrival_h[batch.under_way]
        return fill_from(batch.stays, batch.windows, start_h)


class PriceLimit(Compiled):
    """Full power whenever the price is at most the driver's own limit. What does not fit so is left uncharged."""

    limit: float = 0.2
    spread: Annotated[float, Field(ge=0)] = 0.03
    """The drivers' limits lie evenly within this much of `limit`."""
    top_up: bool = False
    """Whether it takes the cheapest of the other slots for what does not fit."""

    def plan_batch(self, batch: Batch) -> Floats:
        limits = self.limit + self.spread * (2 * quantiles(_LIMIT_KEY, batch.evs[batch.stays.row]) - 1)
        prices = np.atleast_2d(batch.prices)
        order = np.argsort(prices, kind="stable")
        lists = batch.list_of_each_stay
        return fill_under_limits(batch.stays, batch.windows, prices, order, lists, limits, self.top_up)

    def may_leave_uncharged(self) -> bool:
        return not self.top_up
