"""The published prices of many days as a few arrays, which are quicker to store than several for each day."""

import datetime as dt
from typing import Any

import numpy as np

from dso.signals import Floats, PostedPrices


def packed(prices: dict[dt.date, PostedPrices], slots: int) -> dict[str, Any]:
    """Return the prices as plain data. A series that a day lacks is NaN."""
    days = list(prices.values())
    missing = np.full(slots, np.nan)
    names = sorted({name for day in days for name in day.forecasts})
    return {
        "dates": list(prices),
        "price": np.array([day.price for day in days]),
        "reference_price": np.array([day.reference_price for day in days]),
        "wave_size": np.array([day.wave_size for day in days]),
        "spot_price": np.array([missing if day.spot_price is None else day.spot_price for day in days]),
        "forecasts": {name: np.array([day.forecasts.get(name, missing) for day in days]) for name in names},
    }


def _is_given(series: Floats) -> bool:
    return not np.isnan(series).all()


def unpacked(stored: dict[str, Any]) -> dict[dt.date, PostedPrices]:
    """Return the prices that `packed` was given."""
    return {
        date: PostedPrices(
            price=stored["price"][day],
            reference_price=stored["reference_price"][day],
            wave_size=float(stored["wave_size"][day]),
            spot_price=stored["spot_price"][day] if _is_given(stored["spot_price"][day]) else None,
            forecasts={name: series[day] for name, series in stored["forecasts"].items() if _is_given(series[day])},
        )
        for day, date in enumerate(stored["dates"])
    }
