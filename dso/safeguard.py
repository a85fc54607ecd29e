"""Notices when a controller does worse than the reference tariff did, and falls back to that tariff.

The operator cannot see what the reference tariff would have done today, only what it did on other days. So a
week counts as worse only if both its peak and its peak per unit of energy are higher: the first alone would
blame the controller for a growing fleet, the second for a quiet week. The reverse flow is judged likewise, and a
day with a spot price only against days whose spot price had a like shape. A fall-back measures the reference
tariff anew. If that confirms the verdict it goes on, twice as long each time, before the next try.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dso.signals import Floats

_WEEK = 7
# Two weeks of a noisy feeder differ by this much with no cause at all.
_MARGIN = 1.05
# More cars even each other out. Past this growth, the reference tariff's old peak per unit of energy is too
# kind a bar, and is lowered by the fourth root of the growth: half of what independent cars would give.
_OUTGROWN = 2.0
# A sunny day's solar peak is about this many times its mean. By that much, more sun explains a higher reverse peak.
_SOLAR_PEAK_OVER_MEAN = 4.0
# Spot prices with a higher correlation than this send the chargers to the same hours.
_LIKE_SHAPE = 0.9
# With a spot price this many days under the reference tariff are kept, so that more shapes have their like.
_SPOT_DAYS_KEPT = 28


class _Day(NamedTuple):
    """What the safeguard keeps of a day. States of earlier releases have the first two alone."""

    import_peak_kw: float
    mean_import_kw: float
    export_peak_kw: float = 0.0
    mean_net_kw: float = 0.0
    spot_price: Floats | None = None


def _mean(days: list[_Day]) -> _Day:
    return _Day(*np.mean([day[:4] for day in days], axis=0))


def _imports_are_worse(week: _Day, baseline: _Day) -> bool:
    if week.import_peak_kw <= _MARGIN * baseline.export_peak_kw:
        return False
    if not baseline.import_peak_kw:
        return True
    growth = week.mean_import_kw / baseline.mean_import_kw
    expected = growth**0.75 if growth > _OUTGROWN else max(growth, 1)
    return bool(week.import_peak_kw / baseline.import_peak_kw > _MARGIN * expected)


def _exports_are_worse(week: _Day, baseline: _Day) -> bool:
    # No price changes a day's net energy, so that tells how much sunnier the week was.
    sunnier_kw = max(baseline.mean_net_kw - week.mean_net_kw, 0)
    expected_kw = baseline.export_peak_kw + _SOLAR_PEAK_OVER_MEAN * sunnier_kw
    return bool(week.export_peak_kw > _MARGIN * max(expected_kw, baseline.import_peak_kw))


def _has_a_like_shape(spot_price: Floats, other: Floats | None) -> bool:
    if other is None:
        return False
    if not np.ptp(spot_price) or not np.ptp(other):
        return bool(np.ptp(spot_price) == np.ptp(other))
    return bool(np.corrcoef(spot_price, other)[0, 1] > _LIKE_SHAPE)


@dataclass
class Safeguard:
    """The latest days under the reference tariff and under the controller, and what is left of a fall-back."""

    reference_days: list[_Day] = field(default_factory=list)
    controlled_days: list[_Day] = field(default_factory=list)
    days_left: int = 0
    """How many more readings under the reference tariff end the fall-back."""
    confirmed: int = 0
    """How many verdicts a fall-back has confirmed."""
    checked: bool = False
    """Whether this fall-back has already confirmed its verdict."""

    def __post_init__(self) -> None:
        self.reference_days = [_Day(*day) for day in self.reference_days]
        self.controlled_days = [_Day(*day) for day in self.controlled_days]

    @property
    def falling_back(self) -> bool:
        """Whether the reference tariff is to be published."""
        return self.days_left > 0

    def observe(self, load_kw: Floats, under_reference: bool, spot_price: Floats | None = None) -> None:
        """Take in one day, and begin or end a fall-back."""
        if not load_kw.any():
            return
        imports_kw = np.maximum(load_kw, 0)
        export_peak_kw = float(np.max(-load_kw, initial=0))
        day = _Day(float(imports_kw.max()), float(imports_kw.mean()), export_peak_kw, float(load_kw.mean()), spot_price)
        if under_reference:
            kept = _WEEK if spot_price is None else _SPOT_DAYS_KEPT
            self.reference_days = [*self.reference_days, day][-kept:]
            if self.falling_back:
                self._count_down()
        elif not self.falling_back and (spot_price is None or self._worst_like(day)):
            self.controlled_days = [*self.controlled_days, day][-_WEEK:]
            if len(self.controlled_days) == _WEEK and self._is_worse():
                self.days_left = _WEEK
                self.checked = False

    def save(self) -> dict[str, Any]:
        """Return the arguments that make it again, as plain data."""
        return asdict(self) | {
            "reference_days": [tuple(day) for day in self.reference_days],
            "controlled_days": [tuple(day) for day in self.controlled_days],
        }

    def _worst_like(self, day: _Day) -> _Day | None:
        """Return the day with the highest peak under the reference tariff and a like spot price, if there is any."""
        if day.spot_price is None:
            return None
        alike = [other for other in self.reference_days if _has_a_like_shape(day.spot_price, other.spot_price)]
        return max(alike, key=lambda other: max(other.import_peak_kw, other.export_peak_kw), default=None)

    def _is_worse(self) -> bool:
        baseline = self.reference_days[-_WEEK:]
        if any(day.spot_price is not None for day in self.controlled_days):
            baseline = [like for day in self.controlled_days if (like := self._worst_like(day))]
        if not baseline:
            return False
        week = _mean(self.controlled_days)
        return _imports_are_worse(week, _mean(baseline)) or _exports_are_worse(week, _mean(baseline))

    def _count_down(self) -> None:
        self.days_left -= 1
        if self.days_left:
            return
        if not self.checked and self._is_worse():
            self.confirmed += 1
            self.days_left = 2 * _WEEK * 2**self.confirmed
            self.checked = True
        else:
            self.controlled_days = []
