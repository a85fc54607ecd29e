"""Price groups: each pays the operator's price plus a small wave, shifted by its share of the period.

Chargers that take the cheapest slots all jump at the smallest difference in one list. With the offsets spread evenly
over a width a, the share that charges at a price p is clip((λ − p) / a, 0, 1), which is the paper's QP.

Source: our own waves. A forerunner is Muratori and Rizzoni's Multi-TOU (IEEE Transactions on Power Systems 31(2),
2016).
"""

from functools import lru_cache

import numpy as np
from pydantic import Field, field_validator

from dso.settings import Settings
from dso.signals import Floats, frozen

# The learnt price tends to a slope that cancels the triangle's. Half the groups would then see a flat price, and herd
# again. A fixed ripple of this share of the triangle, different for each group, keeps their choices apart.
_RIPPLE = 0.1


class Stagger(Settings):
    """The price groups: how many there are, the period of their wave, and its size per kWh."""

    groups: int = Field(default=24, ge=1, le=1000)
    period_h: float = Field(default=12.0, ge=1, le=24)
    size: float = Field(default=0.03, ge=0, le=1)

    @field_validator("period_h")
    @classmethod
    def _repeats_daily(cls, period_h: float) -> float:
        if abs(24 / period_h - round(24 / period_h)) > 1e-9:
            raise ValueError(f"should divide the day evenly, such as 8, 12 or 24, not {period_h:g}")
        return period_h

    def offsets(self, slots: int, size: float) -> Floats | None:
        """Return what each group pays on top, as groups × slots and `size` from trough to crest. None for one group."""
        return size * _wave(self.groups, self.period_h, slots) if self.groups > 1 else None


@lru_cache(maxsize=16)
def _wave(groups: int, period_h: float, slots: int) -> Floats:
    """Make a rippled triangle within ±1/2, whose mean is zero for each group and in each slot."""
    phase = (np.arange(slots) + 0.5) * 24 / slots / period_h - np.arange(groups)[:, None] / groups
    scattered = (np.arange(groups * slots).reshape(groups, slots) ** 2 * np.sqrt(2.0)) % 1
    wave = 2 * np.abs(phase % 1 - 0.5) + _RIPPLE * scattered
    wave -= wave.mean(axis=0)
    wave -= wave.mean(axis=1, keepdims=True)
    return frozen(wave / (2 * np.abs(wave).max()))
