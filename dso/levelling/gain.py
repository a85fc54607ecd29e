"""How far levelling moves a price for a given load, learnt from how the load answered the last move."""

from dataclasses import dataclass

import numpy as np

from dso.signals import Floats

# In price units. The most eager fleets (stiffness 0.001) overshoot once at this gain, and then it is measured.
_FIRST = 0.012
# One day's answer is a noisy measure. Too high a gain costs more than too low a one, so it falls faster than it rises.
_GROWTH = 1.3
_FALL = 3.0
# Noise alone drives the measure towards zero. This share of the largest gain keeps it following slow drift.
_LEAST_SHARE = 0.05
# The cosine above which two days' unevenness is the same fault, not noise.
_SAME_FAULT = 0.9
# A lasting fault raises the gain by this factor. It stays short of the largest, which is where overshooting began.
_PUSH = 1.5
_PUSH_CEILING = 0.6
_ROUNDING = 1e-9


@dataclass
class Gain:
    """The step of the prices for a given load, in francs per kWh."""

    value: float = _FIRST
    largest: float = 0.0
    latest: tuple[Floats, Floats, Floats] | None = None
    """The price, the load's shape and its unevenness on the last day that counted."""
    days_to_wait: int = 0

    def observe(self, price: Floats, load_kw: Floats, at_floor: np.ndarray, late_days: int) -> None:
        """Measure the gain anew from one day, by Barzilai and Borwein's step |Δpᵀ Δx| / ΔxᵀΔx.

        Here x is the load over its level, and busy slots weigh more. It follows the slots that answer most strongly,
        which are the first to oscillate.
        """
        # With a late meter one step is spread over several days, and only the whole of it shows above the noise.
        if min(self.days_to_wait, late_days):
            self.days_to_wait -= 1
            return
        self.days_to_wait = late_days
        shape = load_kw / np.abs(load_kw).sum()
        uneven = np.sqrt(np.abs(shape)) * (shape - np.sign(shape) * (shape @ shape))
        uneven[at_floor & (uneven < 0)] = 0
        if self.latest is not None:
            price_before, shape_before, uneven_before = self.latest
            weight = (np.abs(shape) + np.abs(shape_before)) / 2
            moved = price - price_before
            moved = moved - weight @ moved
            answer = (shape - shape_before) / (weight @ weight)
            if weight @ answer**2 > 0 and np.abs(moved).max() > _ROUNDING:
                measured = float(abs(weight @ (moved * answer)) / (weight @ answer**2))
                self.value = min(max(measured, self.value / _FALL), _GROWTH * self.value)
                self.largest = max(self.largest, self.value)
                self.value = max(self.value, _LEAST_SHARE * max(self.largest, _LEAST_SHARE * _FIRST))
            if uneven @ uneven_before > _SAME_FAULT * np.linalg.norm(uneven) * np.linalg.norm(uneven_before):
                self.value = min(_PUSH * self.value, max(_PUSH_CEILING * self.largest, self.value))
        self.latest = price, shape, uneven

    def restart(self) -> None:
        """Go back to the largest gain so far, and forget the last day."""
        self.value = max(self.largest, self.value)
        self.latest = None
