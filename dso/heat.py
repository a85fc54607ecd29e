"""A transformer's heat, after IEC 60076-7 as Alliander's `transformer-thermal-model` has it, with its constants.

K is the load over the rating, R the loss ratio and Δ a slot in minutes. Within a slot the load and the air are steady:

    oil  += (air + rise·((1 + R·K²) / (1 + R))^0.8 − oil)·(1 − exp(−Δ / 180))
    over += (27.6·K^1.6 − over)·(1 − exp(−Δ / 8))
    hot spot = oil + over
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat

from dso.limits import DailyFigures, daily_stress
from dso.settings import Settings
from dso.signals import Floats

_OIL_RISE_K = 60.0
_ENCLOSURE_RISE_K = 10.0
_WINDING_RISE_K = 27.6
_OIL_MINUTES = 180.0
_WINDING_MINUTES = 8.0
# Far past any bound, and low enough for the rate of ageing to stay a number.
_HOTTEST_C = 1000.0
_BISECTIONS = 24
# The room for a day's load is worked out from so many days before it.
RECENT_DAYS = 7


class Heat(NamedTuple):
    """Each is days × slots, at the end of the slot."""

    oil_c: Floats
    hot_spot_c: Floats


def _lagging(target: Floats, minutes: float) -> Floats:
    """Return what follows a target with a time constant. It starts as if the first day had always been."""
    from scipy.signal import lfilter

    slots = target.shape[-1]
    kept = np.exp(-1440 / slots / minutes)
    weights = kept ** np.arange(slots)[::-1]
    start = (weights * target[..., 0, :]).sum(axis=-1, keepdims=True) / weights.sum()
    in_a_row = target.reshape(*target.shape[:-2], -1)
    return np.reshape(lfilter([1 - kept], [1, -kept], in_a_row, zi=kept * start)[0], target.shape)


def _largest(is_allowed: Callable[[float], bool], most: float) -> float:
    """Bisect for the largest value up to `most` that is allowed."""
    low, high = (most, most) if is_allowed(most) else (0.0, most)
    for _ in range(_BISECTIONS * (low < high)):
        middle = (low + high) / 2
        low, high = (middle, high) if is_allowed(middle) else (low, middle)
    return low


class Transformer(Settings):
    """The scenario's `[transformer]` table. It is a `Limit`."""

    rating_kva: PositiveFloat | None = None
    enclosed: bool = True
    paper: Literal["plain", "upgraded"] = "plain"
    loss_ratio: PositiveFloat = 10.7
    max_oil_c: float = Field(default=105.0, ge=40, le=200)
    max_hot_spot_c: float = Field(default=120.0, ge=40, le=250)
    max_loading: float = Field(default=1.5, gt=0, le=3)

    def heat(self, loading: Floats, air_c: Floats) -> Heat:
        """Return its temperatures under a load, which is a share of its rating, as (feeders ×) days × slots."""
        rise_k = _OIL_RISE_K + _ENCLOSURE_RISE_K * self.enclosed
        squared = loading**2
        losses = (1 + self.loss_ratio * squared) / (1 + self.loss_ratio)
        oil_c = _lagging(air_c + rise_k * losses**0.8, _OIL_MINUTES)
        return Heat(oil_c, oil_c + _lagging(_WINDING_RISE_K * squared**0.8, _WINDING_MINUTES))

    def ageing_rate(self, hot_spot_c: Floats) -> Floats:
        """Return how many days of its insulation's life a day at that temperature uses."""
        if self.paper == "plain":
            return np.exp2((np.minimum(hot_spot_c, _HOTTEST_C) - 98) / 6)
        return np.exp(15000 / 383 - 15000 / (hot_spot_c + 273))

    def by_day(self, loading: Floats, air_c: Floats) -> dict[str, Floats]:
        """Return its columns of `daily.csv`."""
        heat = self.heat(loading, air_c)
        return {
            "hot_spot_c": heat.hot_spot_c.max(axis=1),
            "oil_c": heat.oil_c.max(axis=1),
            "ageing_days": self.ageing_rate(heat.hot_spot_c).mean(axis=1),
            "transformer_loading": np.abs(loading).max(axis=1),
        }

    def strains(self, days: DailyFigures) -> dict[str, Floats]:
        """Count a temperature in °C over its bound."""
        return {
            "transformer's hot spot": np.asarray(days["hot_spot_c"]) / self.max_hot_spot_c,
            "transformer's oil": np.asarray(days["oil_c"]) / self.max_oil_c,
            "transformer's loading": np.asarray(days["transformer_loading"]) / self.max_loading,
        }

    def is_passed_by_slot(self, loading: Floats, air_c: Floats) -> np.ndarray:
        """Say for each slot whether it passes a bound at that slot's end."""
        strains = self.strains(self.heat(loading, air_c)._asdict() | {"transformer_loading": np.abs(loading)})
        return np.asarray(np.max(list(strains.values()), axis=0) > 1)

    def bears(self, loading: Floats, air_c: Floats, first_day: int = 0) -> bool:
        """Return whether it keeps all its bounds on every day from one on."""
        days = self.by_day(loading, air_c)
        return bool(daily_stress([self], days | {"peak_kw": days["oil_c"]})[first_day:].max() <= 1)

    def smallest_rating_kva(self, load_kva: Floats, air_c: Floats, first_day: int = 0) -> float | None:
        """Return the smallest rating that bears a load, or None if the air alone is too hot for any."""
        peak_kva = float(np.abs(load_kva[first_day:]).max())
        if not peak_kva:
            return 0.0
        highest = _largest(
            lambda loading: self.bears(load_kva * (loading / peak_kva), air_c, first_day), self.max_loading
        )
        return peak_kva / highest if highest else None

    def room_kva(self, recent_kva: Floats, air_c: Floats) -> float:
        """Return the load up to which a day is safe, whatever its shape, from the air's forecast and recent days' load.

        The hottest shape under a ceiling is one block at that ceiling. It gets the energy of the busiest recent day,
        and comes at the forecast's warmest.
        """
        assert self.rating_kva
        recent = np.abs(recent_kva) / self.rating_kva
        slots = recent.shape[1]
        floor = float(recent.min(axis=1).max())
        above_the_floor = max(float(recent.sum(axis=1).max()) - slots * floor, 0.0)
        warmest_c = np.full((1, slots), air_c.max())

        def is_safe(ceiling: float) -> bool:
            height = max(ceiling - floor, 0.0)
            block = np.clip(above_the_floor - height * np.arange(slots), 0, height)
            return self.bears(min(floor, ceiling) + block[None], warmest_c)

        # Rounded down, so that the last bits, which depend on the processor, decide nothing.
        return math.floor(100 * self.rating_kva * _largest(is_safe, self.max_loading)) / 100
