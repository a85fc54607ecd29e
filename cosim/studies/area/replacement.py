"""How a transformer bears a year, and which size takes its place."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.tables import DECIMALS
from dso.heat import Transformer
from dso.signals import Floats

# The usual ratings of distribution transformers in Europe. Past the largest, several of those stand side by side.
STANDARD_KVA = (50, 100, 160, 250, 400, 630, 800, 1000, 1250, 1600, 2000, 2500)
_MOST_UNITS = 200
BOUNDS = ("hot spot", "oil", "loading")


class Strain(NamedTuple):
    """One transformer's year as numbers, or many as arrays. They are stored along an array's last axis."""

    stress: Any
    """On its worst day. Over 1, it has passed a bound."""
    bound: Any
    """The place in `BOUNDS` of what was strained most on that day."""
    worst_day: Any
    days_over: Any
    peak_kw: Any
    """In either direction."""
    hot_spot_c: Any
    oil_c: Any
    loading: Any
    ageing_days: Any


@dataclass(frozen=True)
class Bearing:
    """Judges loads, as days × slots, by the bounds of `[transformer]`."""

    transformer: Transformer
    air_c: Floats
    power_factor: float

    @classmethod
    def of(cls, experiment: Experiment) -> "Bearing":
        """Make that of an area."""
        scenario = experiment.scenario
        assert scenario.transformer
        return cls(scenario.transformer, experiment.forecasts["temperature"], scenario.operator.power_factor)

    def _loading(self, load_kw: Floats, rating_kva: float) -> Floats:
        return load_kw.round(DECIMALS) / self.power_factor / rating_kva

    def strain(self, load_kw: Floats, rating_kva: float) -> Strain:
        """Return how a transformer of that rating bears a load."""
        days = self.transformer.by_day(self._loading(load_kw, rating_kva), self.air_c)
        strains = self.transformer.strains(days)
        stresses = np.array([strains[f"transformer's {bound}"] for bound in BOUNDS])
        bound, worst_day = np.unravel_index(stresses.argmax(), stresses.shape)
        loading = days["transformer_loading"].max()
        return Strain(
            stress=stresses.max(),
            bound=float(bound),
            worst_day=float(worst_day),
            days_over=float((stresses > 1).any(axis=0).sum()),
            peak_kw=loading * rating_kva * self.power_factor,
            hot_spot_c=days["hot_spot_c"].max(),
            oil_c=days["oil_c"].max(),
            loading=loading,
            ageing_days=days["ageing_days"].sum(),
        )

    def bears(self, load_kw: Floats, rating_kva: float) -> bool:
        """Say whether it passes no bound. Most years are settled by their peaks alone, which is far quicker."""
        peaks = self._loading(np.abs(load_kw).max(axis=1, keepdims=True), rating_kva)
        if peaks.max() > self.transformer.max_loading:
            return False
        # It would be hotter still if each day's peak and warmest hour lasted for ever.
        warmest_c = self.air_c.max(axis=1, keepdims=True)
        if not self.transformer.is_passed_by_slot(peaks[:, None], warmest_c[:, None]).any():
            return True
        return self.transformer.bears(self._loading(load_kw, rating_kva), self.air_c)

    def size_that_lasts(self, years_kw: Floats, rating_kva: float) -> float:
        """Return the smallest standard size above a rating that bears all those years."""
        sizes = [*STANDARD_KVA, *(units * STANDARD_KVA[-1] for units in range(2, _MOST_UNITS + 1))]
        for size in sizes:
            if size > rating_kva and all(self.bears(load_kw, size) for load_kw in years_kw[::-1]):
                return size
        raise InputError(
            f"No transformer keeps the bounds of [transformer] in air of up to {self.air_c.max():.0f} °C. "
            "Check those bounds, and the temperature's unit."
        )
