"""The room that the operator's limits leave for a day's prices, and for the price groups' wave on top of them."""

from dataclasses import replace

import numpy as np

from dso.settings import OperatorSettings
from dso.signals import Floats, PricingDay


def wave_size(settings: OperatorSettings, reference_price: Floats, wanted: float, yesterday: float) -> float:
    """Return the size that the groups' wave may have. It takes at most half of what any limit allows."""
    low, high = settings.price_bounds(reference_price)
    size = min(wanted, (high - low) / 2, settings.max_deviation or np.inf)
    move = settings.max_daily_move or np.inf
    return float(min(max(size, yesterday - move), yesterday + move))


def price_range(
    settings: OperatorSettings, reference_price: Floats, yesterday: Floats, size: float, size_yesterday: float
) -> tuple[Floats, Floats]:
    """Return the lowest and the highest price allowed in each slot, which leave room for the wave.

    Where limits conflict, the price bounds win over the band, and the band over the daily move.
    """
    low, high = settings.price_bounds(reference_price)
    lowest, highest = (np.full(len(reference_price), bound) for bound in (low + size / 2, high - size / 2))
    for centre, reach, taken in (
        (reference_price, settings.max_deviation, size / 2),
        (yesterday, settings.max_daily_move, abs(size - size_yesterday) / 2),
    ):
        if reach is not None:
            left = max(reach - taken, 0.0)
            lowest, highest = np.clip([centre - left, centre + left], lowest, highest)
    return lowest, highest


def without_daily_move(settings: OperatorSettings, day: PricingDay) -> PricingDay:
    """Return the day with the range that its prices would have if they could move any distance from yesterday's."""
    if settings.max_daily_move is None:
        return day
    unhurried = settings.model_copy(update={"max_daily_move": None})
    lowest, highest = price_range(unhurried, day.reference_price, day.reference_price, 0.0, 0.0)
    return replace(day, lowest=lowest, highest=highest)
