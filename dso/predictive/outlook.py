"""What the spot price may be on the day after the one that is being priced.

Cars that arrive in the evening weigh its price against the next morning's, which is not out when the evening is priced.
"""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from dso.learning.answers import DAY
from dso.signals import Floats, PostedPrices

# The mornings that are tried, from cheap to dear: where each lies among those of the past, and its chance.
_QUANTILES = np.array([0.04, 0.25, 0.6, 0.87, 0.98])
_CHANCES = np.array([0.1, 0.32, 0.34, 0.18, 0.06])
_FEWEST_DAYS = 5
# The night that cars choose from: the last hours of one day, and the first of the next.
_EVENING_SHARE = 3 / 24
_MORNING_SHARE = 7 / 24


def _evening(spot_price: Floats) -> Floats:
    slots = max(round(_EVENING_SHARE * spot_price.shape[-1]), 1)
    return spot_price[..., -slots:].mean(axis=-1, keepdims=True)


def next_spot_prices(prices: Mapping[dt.date, PostedPrices], spot_price: Floats) -> tuple[Floats, Floats]:
    """Return a few spot prices that may follow a day with `spot_price`, as rows, and the chance of each.

    Measured from the evening's price, the next day is the usual one plus a share of today's difference from it. What
    that rule missed on past days is added to it.
    """
    pairs = [
        (posted.spot_price, after.spot_price)
        for date, posted in prices.items()
        if (after := prices.get(date + DAY)) and posted.spot_price is not None and after.spot_price is not None
    ]
    if len(pairs) < _FEWEST_DAYS:
        return spot_price[None], np.ones(1)
    first, second = np.array(pairs).transpose(1, 0, 2)
    before = first - _evening(first)
    after = second - _evening(first)
    unusual_before = before - before.mean(axis=0)
    unusual_after = after - after.mean(axis=0)
    morning = slice(max(round(_MORNING_SHARE * len(spot_price)), 1))
    variance = np.sum(unusual_before[:, morning] ** 2)
    share = np.clip(np.sum(unusual_before[:, morning] * unusual_after[:, morning]) / variance, 0, 1) if variance else 0
    missed = unusual_after - share * unusual_before
    today = spot_price - _evening(spot_price)
    expected = _evening(spot_price) + after.mean(axis=0) + share * (today - before.mean(axis=0))
    ranked = np.argsort(missed[:, morning].mean(axis=1), kind="stable")
    return expected + missed[ranked[(_QUANTILES * len(ranked)).astype(int)]], _CHANCES
