"""Whether a meter shows drivers with a price limit.

Their kinds are not always in the fit. Where there are no such drivers, those kinds would stand in for load that no
price moves, and promise what no fee can do.
"""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from dso.learning.answers import Answers, total_price
from dso.learning.fleet import LearntFleet
from dso.learning.kinds import kinds_with_limits
from dso.learning.learner import learn
from dso.signals import Floats

_ROUNDS = 2
# Further kinds always explain a little, so these may leave at most this share of the squared error.
_MOST_ERROR_LEFT = 0.8
# A driver whose limit the price hardly ever passes just charges at once. So this share of the fleet's energy must have
# a limit under that quantile of the prices.
_LEAST_SHARE = 0.08
_PRICE_QUANTILE = 0.9


def _share_held_back(fleet: LearntFleet, price: float) -> float:
    """Return the share of the fleet's energy that belongs to kinds whose limit lies under `price`."""
    kinds = kinds_with_limits()
    assert kinds.price_limits is not None
    energy_kwh = fleet.power_kw.mean(axis=0) * kinds.charging_h
    return float(energy_kwh @ (kinds.price_limits < price).mean(axis=1) / (energy_kwh.sum() or 1.0))


def with_limits_if_shown(answers: Answers, loads_kw: Mapping[dt.date, Floats], fleet: LearntFleet) -> LearntFleet:
    """Return a fleet that also has drivers with a price limit if the readings show them, and otherwise `fleet`."""
    wider = fleet.with_price_limits()
    for _ in range(_ROUNDS):
        wider = learn(answers, loads_kw, start=wider)
    explains_more = np.trace(wider.error_kw2) <= _MOST_ERROR_LEFT * np.trace(fleet.error_kw2)
    high_price = float(np.quantile([total_price(answers.prices[date]) for date in loads_kw], _PRICE_QUANTILE))
    return wider if explains_more and _share_held_back(wider, high_price) >= _LEAST_SHARE else fleet
