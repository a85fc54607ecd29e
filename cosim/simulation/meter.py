"""The feeder's meter: what the operator gets to see of the true total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.drivers.population import Day
from cosim.scenario.schema import MeterSettings
from dso.signals import FeederReading, Floats, Meters

# Keeps the meter's random numbers apart from the operator's, which use the same seed.
_STREAM = 0x6D65746572


@dataclass(frozen=True)
class Meter:
    settings: MeterSettings
    seed: int

    def read(self, day: Day, load_kw: Floats, billed: float, of_grid: Sequence[Meters] = ()) -> FeederReading | None:
        """None if the day is lost. Every strategy meets the same faults."""
        settings = self.settings
        if not (settings.noise or settings.noise_kw or settings.missing_days or settings.missing_slots):
            return FeederReading(day.date, load_kw, billed, *of_grid)
        rng = np.random.default_rng([self.seed, _STREAM, day.replicate, day.history, day.index])
        if rng.random() < settings.missing_days:
            return None
        relative, absolute = rng.standard_normal((2, len(load_kw)))
        measured = load_kw * (1 + settings.noise * relative) + settings.noise_kw * absolute
        missed = np.where(rng.random(len(load_kw)) < settings.missing_slots, np.nan, 1.0)

        def faulty(true: Meters) -> Meters:
            error = (
                missed * (1 + settings.noise * rng.standard_normal(true.load_kw.shape)) if settings.noise else missed
            )
            voltages = true.lowest_voltage_pu * missed, true.highest_voltage_pu * missed
            return Meters(true.names, true.load_kw * error, true.loading_pct * error, *voltages)

        return FeederReading(day.date, measured * missed, billed, *map(faulty, of_grid))
