"""Tells placeholders and slips in a day's prices from the swings of a real market.

A market's level can change several hundred times over from one day to the next, as Finland's did in 2025. So a change
of level alone counts as a slip only in prices that are not a market's.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cosim.inputs.profiles import spans
from dso.signals import Floats

EARLIER_DAYS = 14
# A slip of the unit is tenfold or more.
_FAR_OFF = 8
# In francs per kWh. No market's day has had a higher mean, not even in 2022.
_DEAREST_LEVEL = 0.9
# Prices are steady if their level has stayed within this factor for this many days.
_STEADY_FACTOR = 1.5
_STEADY_DAYS = 7
_MANY_ZEROS = 0.4
# A slipped decimal mark stands this many times above the dearest usual price, which counts as at least 0.1 francs.
_SLIP = 5
_LEAST_DEAR = 0.1


def fault_in_prices(
    price: Floats, earlier: Sequence[Floats], is_typical_day: bool, in_currency: Callable[[float], float]
) -> str | None:
    """Say what is wrong with a day's prices, as the rest of a sentence about them, or return None.

    `earlier` holds the prices of the days before, and `is_typical_day` says that the file has no dates.
    """
    level = float(np.abs(price).mean())
    levels = [float(np.abs(day).mean()) for day in earlier if day.any()]
    is_steady = is_typical_day or (len(levels) >= _STEADY_DAYS and max(levels) < _STEADY_FACTOR * min(levels))
    if not price.any() or (levels and _has_new_zeros(price, earlier, is_steady)):
        share = "mostly" if price.any() else "all"
        return f"are {share} zero, as placeholders are. They are probably not out yet: fetch them again later."
    is_far_off = levels and not min(levels) / _FAR_OFF <= level <= max(levels) * _FAR_OFF
    if is_far_off and (is_steady or level > _DEAREST_LEVEL or _is_scaled_copy(price, earlier[-1])):
        return (
            f"are around {in_currency(level):.3g} per kWh, far off the level of earlier days, "
            f"{in_currency(float(np.median(levels))):.3g}. Check the file and its unit."
        )
    usual = max([_LEAST_DEAR, np.quantile(np.abs(price), 0.9), *(np.abs(day).max() for day in earlier)])
    if (slipped := np.abs(price) > _SLIP * usual).any():
        return (
            f"reach {in_currency(price[np.abs(price).argmax()]):g} per kWh at {spans(slipped)}, "
            "far beyond all the others. Check that cell."
        )
    return None


def _has_new_zeros(price: Floats, earlier: Sequence[Floats], is_steady: bool) -> bool:
    """Whether much of the day is suddenly zero. A market may rest at zero, but placeholders fill the end of a day."""
    suspect = (price == 0).mean() if is_steady else np.argmax(price[::-1] != 0) / len(price)
    return bool(suspect > _MANY_ZEROS > 2 * (np.array(earlier) == 0).mean())


def _is_scaled_copy(price: Floats, other: Floats) -> bool:
    """Whether two days have the same shape, which no two days of a market have."""
    return bool(other.any()) and np.allclose(price / np.abs(price).mean(), other / np.abs(other).mean(), atol=0.01)
