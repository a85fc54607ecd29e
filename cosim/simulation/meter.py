"""The operator's meters: what it gets to see of the true loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.drivers.population import Day
from cosim.scenario.schema import MeterSettings
from dso.signals import FeederReading, Floats, Meters

# Keeps the meter's random numbers apart from the operator's, which use the same seed.
_STREAM = 0x6D65746572


def _reading(day: Day, load_kw: Floats, billed: float | None, of_grid: Sequence[Meters]) -> FeederReading:
    transformers, zones = of_grid or (None, None)
    return FeederReading(day.date, load_kw, billed, transformers, zones)


@dataclass(frozen=True)
class Meter:
    """Adds the scenario's noise and gaps to a day's true loads. Every strategy meets the same faults."""

    settings: MeterSettings
    seed: int

    def read(self, day: Day, load_kw: Floats, billed: float, of_grid: Sequence[Meters] = ()) -> FeederReading | None:
        """Return what the feeder's meter and the grid's meters read, or None if the day is lost."""
        settings = self.settings
        told = billed if settings.billed else None
        if not (settings.noise or settings.noise_kw or settings.missing_days or settings.missing_slots):
            return _reading(day, load_kw, told, of_grid)
        rng = np.random.default_rng([self.seed, _STREAM, day.replicate, day.history, day.index])
        if rng.random() < settings.missing_days:
            return None
        relative, absolute = rng.standard_normal((2, len(load_kw)))
        measured_kw = load_kw * (1 + settings.noise * relative) + settings.noise_kw * absolute
        gaps = np.where(rng.random(len(load_kw)) < settings.missing_slots, np.nan, 1.0)
        of_grid = [self._with_gaps_and_relative_noise(meters, gaps, rng) for meters in of_grid]
        if settings.noise_kw:
            of_grid = [self._with_absolute_noise(meters, rng) for meters in of_grid]
        return _reading(day, measured_kw * gaps, told, of_grid)

    def _with_gaps_and_relative_noise(self, meters: Meters, gaps: Floats, rng: np.random.Generator) -> Meters:
        factor = gaps
        if self.settings.noise:
            factor = gaps * (1 + self.settings.noise * rng.standard_normal(meters.load_kw.shape))
        return replace(
            meters,
            load_kw=meters.load_kw * factor,
            loading_pct=meters.loading_pct * factor,
            lowest_voltage_pu=meters.lowest_voltage_pu * gaps,
            highest_voltage_pu=meters.highest_voltage_pu * gaps,
        )

    def _with_absolute_noise(self, meters: Meters, rng: np.random.Generator) -> Meters:
        """Give each meter an error in kW of its own. Its loading is off by as much, as a share of its rating."""
        error_kw = self.settings.noise_kw * rng.standard_normal(meters.load_kw.shape)
        # Days that an earlier release left unread in a checkpoint have no ratings.
        rating_kva = np.inf if meters.rating_kva is None else meters.rating_kva[:, None]
        error_pct = 100 * error_kw * np.where(meters.load_kw < 0, -1, 1) / rating_kva
        return replace(meters, load_kw=meters.load_kw + error_kw, loading_pct=np.abs(meters.loading_pct + error_pct))
