"""The largest whole number whose stress is at most 1, in few trials."""

import math
from collections.abc import Callable

# No trial is more than this many times the size of the largest that fitted.
_GROWTH = 4
# The answer is exact up to this size, and beyond it to one part in as many.
FINE = 500


def _crossing(tried: dict[int, float], one: int, other: int) -> float:
    """Return the size at which the line through two trials reaches 1, or NaN if the line does not rise."""
    rise = tried[other] - tried[one]
    if not (math.isfinite(rise) and rise * (other - one) > 0):
        return math.nan
    return one + (1 - tried[one]) * (other - one) / rise


def _bisect(stress: Callable[[int], float], tried: dict[int, float], most: int, precision: int) -> int:
    """Add trials to `tried` until one that fits lies next to one that does not. Return the size that fits."""
    widths = [math.inf, math.inf]
    while True:
        low = max((size for size, value in tried.items() if value <= 1), default=0)
        high = min((size for size, value in tried.items() if value > 1 and size > low), default=None)
        step = max(low // precision, 1)
        if low == most or (high and high - low <= step):
            return low
        if high is None:
            guess = 1.02 * _crossing(tried, *sorted(tried)[-2:]) if len(tried) > 1 else 1.5 * low
            size = min(max(round(min(_GROWTH * low, guess)), math.ceil(1.1 * low)), most)
        else:
            guess = _crossing(tried, *list(tried)[-2:]) if len(tried) > 1 else math.nan
            # Noise can mislead the line, so the bracket must halve every other trial.
            if not low < guess < high or high - low > widths[-2] / 2:
                guess = (low + high) / 2
            size = min(max(round(guess), low + step), high - step) if high - low >= 2 * step else (low + high) // 2
            widths.append(high - low)
        tried[size] = stress(size)


def largest_that_fits(
    stress: Callable[[int], float], first: int, most: int, precision: int = FINE
) -> tuple[int, int | None]:
    """Return the largest size that fits, and the smallest above it that was seen not to, or None if `most` fits."""
    size = min(first, most)
    tried = {size: stress(size)}
    found = _bisect(stress, tried, most, precision)
    # Where solar power passes the limit, it takes more EVs to keep it, not fewer.
    while not found and 2 * size <= most:
        tried[2 * size] = stress(2 * size)
        if tried[2 * size] <= 1:
            found = _bisect(stress, tried, most, precision)
        elif tried[2 * size] >= tried[size]:
            break
        size *= 2
    return found, min((size for size in tried if size > found), default=None)
