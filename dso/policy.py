"""A function from the meters' last reading to the prices, such as one that was trained in `FeederEnv`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dso.built_in import BuiltInController
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

# Each meter of a grid reads a load, a loading, and a lowest and a highest voltage.
_SERIES_PER_METER = 4


class Policy(BuiltInController):
    """Publishes what `act` returns for the observation of the day."""

    needs_one_thread = False

    act: Callable[[np.ndarray], Any]
    meters: int = 0
    """How many transformers and zones the grid has."""

    def start(self) -> None:
        self.seen = np.zeros(self.slots * (1 + _SERIES_PER_METER * self.meters), np.float32)
        self.has_published = False

    def observation(self, spot_price: Floats | None, forecasts: Mapping[str, Floats]) -> np.ndarray:
        """Join the last reading with the spot price and the forecasts, by name, of the day to be priced."""
        public = [] if spot_price is None else [spot_price]
        public += [forecasts[name] for name in sorted(forecasts)]
        return np.concatenate([self.seen, *public], dtype=np.float32)

    def publish(self, day: PricingDay) -> Floats:
        """Return the action. Where prices go out a day ahead, the first day has the reference tariff."""
        is_first_day = not self.has_published
        self.has_published = True
        if is_first_day and self.operator.publish_h is not None:
            return day.reference_price
        action = self.act(self.observation(day.spot_price, day.forecasts))
        return np.asarray(action, np.float32).astype(np.float64)

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        series = [reading.load_kw]
        for meters in (reading.transformers, reading.zones):
            if meters:
                series += [meters.load_kw, meters.loading_pct, meters.lowest_voltage_pu, meters.highest_voltage_pu]
        self.seen = np.concatenate([np.nan_to_num(rows) for rows in series], axis=None, dtype=np.float32)

    def settings_in_force(self, stated: OperatorSettings) -> OperatorSettings:
        """Run as it was trained: with no fall-back, and on all days of the week."""
        return stated.model_copy(update={"fall_back": False, "separate_weekends": False})

    def code_to_blame(self) -> tuple[str, Callable[..., Any]]:
        return type(self).__name__, self.act if inspect.isfunction(self.act) else self.publish
