"""The paper's loop, with the filter's variances, the temperature and the step taken from the data.

The filter's model is H = c · conserving(m) + R, with m the running mean load. The paper lets H wander at random;
here its first part follows the load to wherever prices and habits move it, and the rest R fades unless the
readings bear it out.

Source: our variation of Yu et al., arXiv 2605.26901.
"""

import numpy as np

from dso.ofo.objective import soft_maximum
from dso.ofo.ofo import Ofo, OfoSettings, prices_and_loads
from dso.ofo.sensitivity import conserving, kalman_update, movable_kw
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices

# The weight of a day in the running means, and the share of R that fades in a day.
_RECENT = 0.1
# The variance of R's entries, over the squared norm of a row of H. More lets H follow one day's noise.
_DOUBT = 1e-4
# The temperature, as a share of the usual peak, on a feeder without noise. Noise adds to it.
_TEMPERATURE = 0.2
# A step follows the day's noise too, so noise of 1/15 of the peak halves it.
_CAUTION = 15.0


class AdaptiveOfo(Ofo):
    """OFO on the soft maximum, with its constants estimated from the history and the readings."""

    def start(self) -> None:
        super().start()
        self.step_size = 0.0
        self.strength = 0.0
        """The model's factor c."""
        self.noise_share = 0.0
        """The noise that the history leaves unexplained, as a share of its peak."""
        self.usual_peak_kw = 0.0
        self.usual_kw: Floats = np.zeros(self.slots)
        """The model's m. It stays as the history gave it where the reverse flow hides the load."""

    def warm_start(self, history: MeteredDays) -> None:
        super().warm_start(history)
        if not self.sensitivity.any():
            return
        prices, loads = prices_and_loads(history)
        self.usual_kw = movable_kw(loads)
        self.usual_peak_kw = float(np.abs(loads).max(axis=1).mean())
        shape = conserving(self.usual_kw)
        self.strength = max(float(np.sum(self.sensitivity * shape) / np.sum(shape**2)), 0.0)
        unexplained = self._reshaping(loads - loads.mean(axis=0)) - (prices - prices.mean(axis=0)) @ self.sensitivity.T
        self.noise_share = float(np.sqrt(self._weights() @ np.mean(unexplained**2, axis=0))) / self.usual_peak_kw
        self.covariance = self._stated_or("initial_covariance", self._doubt()) * np.eye(self.slots)

    def _weights(self) -> Floats:
        return self.usual_kw / self.usual_kw.sum()

    def _reshaping(self, load_change: Floats) -> Floats:
        """Return what is left of a change once a busier or quieter day is allowed for, which no price causes."""
        return load_change - load_change.sum(axis=-1, keepdims=True) * self._weights()

    def _doubt(self) -> float:
        return _DOUBT * float(self._weights() @ np.sum(self.sensitivity**2, axis=1))

    def _stated_or(self, key: str, estimate: float) -> float:
        stated: float = getattr(self.settings, key)
        return estimate if stated == OfoSettings.model_fields[key].default else stated

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        if self.usual_peak_kw and reading.load_kw.any():
            self.usual_peak_kw += _RECENT * (float(np.abs(reading.load_kw).max()) - self.usual_peak_kw)
            super().observe(reading, posted)

    def _learn(self, price_change: Floats, load_change: Floats) -> None:
        assert self.latest is not None
        process_noise = self._stated_or("process_noise", self._doubt() * (1 - (1 - _RECENT) ** 2))
        if process_noise:
            rest = self.sensitivity - self.strength * conserving(self.usual_kw)
            if not self.directions.two_way:
                imports_kw = np.maximum(self.latest[2] + load_change, 0)
                self.usual_kw = self.usual_kw + _RECENT * (imports_kw - self.usual_kw)
            self.sensitivity = self.strength * conserving(self.usual_kw) + (1 - _RECENT) * rest
            self.covariance = (1 - _RECENT) ** 2 * self.covariance
        # A change holds two days' noise. The smallest number keeps a feeder without any from dividing by zero.
        noise = self._stated_or("measurement_noise", 2 * (max(self.noise_share, 1e-6) * self.usual_peak_kw) ** 2)
        self.sensitivity, self.covariance = kalman_update(
            self.sensitivity, self.covariance, price_change, self._reshaping(load_change), noise, process_noise
        )

    def _temperature_kw(self) -> float:
        return (_TEMPERATURE + self.noise_share) * self.usual_peak_kw

    def peak_gradient(self, load_kw: Floats) -> Floats:
        return soft_maximum(load_kw, self._temperature_kw())[1]

    def cost_gradient(self, surcharge: Floats, load_kw: Floats) -> Floats:
        """H overrates how far a dear slot can still empty. Trusting it would raise that price to lower the bill."""
        return load_kw

    def _full_step_size(self) -> float:
        """Return one over the soft maximum's largest curvature in the prices, which is about Hᵀ diag(w) H / τ."""
        curvature = float(np.linalg.eigvalsh(self.sensitivity.T @ (self._weights()[:, None] * self.sensitivity))[-1])
        return self._temperature_kw() / curvature / (1 + _CAUTION * self.noise_share) if curvature > 0 else 0.0
