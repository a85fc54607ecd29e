"""What is "over the limit". A limit turns load into stress, which is 1 where it is just kept."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dso.signals import Floats

# The columns of `daily.csv` by name, each with a value for every day, or one day's figures.
DailyFigures = Mapping[str, Any]


class Limit(Protocol):
    """Something that a feeder must not pass."""

    def strains(self, days: DailyFigures) -> dict[str, Floats]:
        """Return each day's stress, by what is strained."""


@dataclass(frozen=True)
class PowerLimit:
    """The most that the feeder may carry, in either direction."""

    kw: float

    def stress(self, load_kw: Floats | float) -> Floats:
        """Return the stress of each load."""
        return np.abs(load_kw) / self.kw

    def is_passed_by(self, load_kw: Any) -> Any:
        """Say for each load whether it is over the limit."""
        return self.stress(load_kw) > 1

    def strains(self, days: DailyFigures) -> dict[str, Floats]:
        return {"imports": np.maximum(days["peak_kw"], 0) / self.kw, "exports": self.stress(days["export_peak_kw"])}


@dataclass(frozen=True)
class GridLimit:
    """The ratings of a grid's lines and transformers, and the band of its voltages."""

    voltage_band_pu: tuple[float, float]

    def strains(self, days: DailyFigures) -> dict[str, Floats]:
        """Count a voltage by its distance from 1 p.u. over the band's, and a day without a solution as infinite."""
        low_pu, high_pu = self.voltage_band_pu
        return {
            "no solution": np.where(np.asarray(days.get("unsolved_slots", 0)) > 0, np.inf, 0.0),
            # Where transformers are judged by their heat, the ratings are those of the lines alone.
            "loading": np.asarray(days.get("line_loading_pct", days["highest_loading_pct"])) / 100,
            "lowest voltage": (1 - np.asarray(days["lowest_voltage_pu"])) / (1 - low_pu),
            "highest voltage": (np.asarray(days["highest_voltage_pu"]) - 1) / (high_pu - 1),
        }


def limits_of(
    limit_kw: float | None, voltage_band_pu: Iterable[float] | None = None, transformer: Limit | None = None
) -> list[Limit]:
    """Return the limits of a feeder. It has a voltage band if it has a grid."""
    limits: list[Limit] = [PowerLimit(limit_kw)] if limit_kw else []
    if voltage_band_pu is not None:
        low_pu, high_pu = voltage_band_pu
        limits.append(GridLimit((low_pu, high_pu)))
    return [*limits, transformer] if transformer else limits


def daily_stress(limits: Iterable[Limit], days: DailyFigures) -> Floats:
    """Return each day's highest stress under all the limits, or 0 if there are none."""
    highest = np.zeros(np.shape(days["peak_kw"]))
    for limit in limits:
        for stress in limit.strains(days).values():
            highest = np.fmax(highest, np.asarray(stress))
    return highest
