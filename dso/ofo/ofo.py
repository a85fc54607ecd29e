"""The paper's online feedback optimisation: learn H, then take a projected gradient step.

Source: Algorithm 1 of Yu et al., arXiv 2605.26901. docs/paper.md lists where we depart from it.
"""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from dso.account import shift_to_bill
from dso.built_in import BuiltInController
from dso.directions import Directions
from dso.ofo.direction import price_change
from dso.ofo.objective import cost_deviation, cost_scale, soft_maximum
from dso.ofo.sensitivity import kalman_update, least_squares, regularised
from dso.price_limits import without_daily_move
from dso.settings import Settings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, PricingDay
from dso.usual_spot import UsualSpot

# A step α moves the peak by α‖H's row‖², so the automatic one aims to take this share off the peak.
_AUTOMATIC_SHARE = 0.13
# The soft maximum's temperature, as a share of the first peak.
_AUTOMATIC_TEMPERATURE = 0.02
# Fewer days have no two changes from which to tell how the load answers.
_FEWEST_HISTORY_DAYS = 3
# The constants as Yu et al. state them.
_PAPER = {"step_size": 5e-5, "warm_start": "least-squares", "temperature_kw": 0.1}


class OfoSettings(Settings):
    """The scenario's `[ofo]` table."""

    preset: Literal["automatic", "paper"] = "automatic"
    step_size: Literal["auto"] | PositiveFloat = "auto"
    decay: bool = False
    restart_days: PositiveInt | None = None
    excitation: NonNegativeFloat = 2e-4
    mask: bool = True
    warm_start: Literal["regularised", "least-squares", "none"] = "regularised"
    history_days: int = Field(default=180, ge=3, le=3660)
    history_noise: PositiveFloat = 0.01
    start_noise: NonNegativeFloat = 0.01
    replicate_noise: NonNegativeFloat = 0.02
    measurement_noise: PositiveFloat = 100.0
    process_noise: NonNegativeFloat = 100.0
    initial_covariance: PositiveFloat = 1000.0
    stop_after_days: PositiveInt | None = None
    stop_price_change: PositiveFloat | None = None
    stop_peak_kw: PositiveFloat | None = None
    temperature_kw: Literal["auto"] | PositiveFloat = "auto"

    @model_validator(mode="after")
    def _step_has_a_scale(self) -> Self:
        if self.warm_start == "none" and self.step_size == "auto":
            raise ValueError('step_size = "auto" needs a warm start; state a step_size such as 3e-6')
        return self

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return _PAPER | given if isinstance(given, dict) and given.get("preset") == "paper" else given


def prices_and_loads(history: MeteredDays) -> tuple[Floats, Floats]:
    """Return the prices that drivers saw and the loads in kW, each as days × slots."""
    prices = np.array([posted.with_spot(posted.price) for _, posted in history])
    return prices, np.array([reading.load_kw for reading, _ in history])


class Ofo(BuiltInController):
    """Learns the sensitivity H of the load to the prices, and steps each day against the gradient of the peak.

    With a spot price it learns from the sum that drivers saw, and steps on the fee for a day of usual spot prices.
    What it publishes makes up for how the day's spot price differs from those, as far as the fee's range allows.
    """

    settings: OfoSettings = OfoSettings()

    def start(self) -> None:
        self.sensitivity: Floats = np.zeros((self.slots, self.slots))
        self.initial_sensitivity = self.sensitivity
        self.covariance: Floats = self.settings.initial_covariance * np.eye(self.slots)
        self.first_peak_kw = 0.0
        self.step_size = 0.0 if self.settings.step_size == "auto" else self.settings.step_size
        self.price: Floats | None = None
        self.latest: tuple[Floats, Floats, Floats] | None = None
        """The price, the reference tariff and the load of the last reading. The prices include any spot price."""
        self.unused_reading = False
        self.stopped = False
        self.days = 0
        self.steps = 0
        self.softened_days = 0
        self.directions = Directions()
        self.usual_spot = UsualSpot()

    def warm_start(self, history: MeteredDays) -> None:
        if len(history) < _FEWEST_HISTORY_DAYS:
            return
        prices, loads_kw = prices_and_loads(history)
        for load_kw in loads_kw:
            self.directions.observe(load_kw)
        if self.settings.warm_start == "regularised":
            self.sensitivity = regularised(prices, loads_kw)
        else:
            self.sensitivity = least_squares(prices, loads_kw)
        self.initial_sensitivity = self.sensitivity
        # The history's mean stands in for the first day's peak, which on a real log may be a holiday's.
        self.first_peak_kw = float(self._flow_kw(loads_kw).max(axis=1).mean())

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        load_kw = reading.load_kw
        if not load_kw.any():
            return
        self.directions.observe(load_kw)
        price = posted.with_spot(posted.price)
        if self.latest is not None:
            price_before, _, load_before_kw = self.latest
            self._learn(price - price_before, load_kw - load_before_kw)
        self.latest = (price, posted.with_spot(posted.reference_price), load_kw)
        self.unused_reading = True
        peak_kw = float(np.abs(load_kw).max())
        self.first_peak_kw = self.first_peak_kw or peak_kw
        if self.settings.stop_peak_kw is not None and peak_kw <= self.settings.stop_peak_kw:
            self.stopped = True

    def _learn(self, price_change: Floats, load_change: Floats) -> None:
        noises = self.settings.measurement_noise, self.settings.process_noise
        self.sensitivity, self.covariance = kalman_update(
            self.sensitivity, self.covariance, price_change, load_change, *noises
        )

    def publish(self, day: PricingDay) -> Floats:
        self.days += 1
        if self.settings.stop_after_days is not None and self.days > self.settings.stop_after_days:
            self.stopped = True
        if day.spot_price is None:
            self.price = np.clip(self._next_price(day), day.lowest, day.highest)
            return self.price
        usual_day = without_daily_move(self.operator, day)
        self.price = np.clip(self._next_price(usual_day), usual_day.lowest, usual_day.highest)
        return self._making_up_for(day.spot_price - self.usual_spot.include(day.spot_price), self.price, day)

    def _making_up_for(self, dearer: Floats, usual_fee: Floats, day: PricingDay) -> Floats:
        """Lower the fee where the spot price is dearer than usual, and shift it to bring the same revenue."""
        if self.latest is None or not (imports_kw := np.maximum(self.latest[2], 0)).any():
            return usual_fee
        return shift_to_bill(usual_fee - dearer, day.lowest, day.highest, imports_kw, float(usual_fee @ imports_kw))

    def _next_price(self, day: PricingDay) -> Floats:
        """Return the reference tariff on the first day, that with noise on the second, and from then on a step."""
        settings = self.settings
        rng = self.rng(day.date)
        if self.price is not None and self.stopped:
            return self.price
        if self.price is None or self.days == 2:
            start_noise = rng.normal(0, settings.start_noise, self.slots)
            replicate_noise = rng.normal(0, settings.replicate_noise, self.slots)
            price = day.reference_price + start_noise if self.days == 2 else day.reference_price
            return price + replicate_noise if self.replicate > 0 else price
        if not self.unused_reading:
            return self.price
        price = self.price + self._step(day, self.price, rng)
        moved = np.linalg.norm(np.clip(price, day.lowest, day.highest) - self.price)
        if settings.stop_price_change is not None and moved < settings.stop_price_change:
            self.stopped = True
        return price

    def _flow_kw(self, load_kw: Floats) -> Floats:
        """Return the load whose peak is to be lowered: in either direction, where the reverse flow is a peak."""
        return np.abs(load_kw) if self.directions.two_way else load_kw

    def peak_gradient(self, load_kw: Floats) -> Floats:
        """Return the gradient of the peak in the load."""
        return np.eye(self.slots)[np.argmax(load_kw)]

    def cost_gradient(self, surcharge: Floats, load_kw: Floats) -> Floats:
        """Return the gradient in the prices of what is billed over the reference tariff."""
        return load_kw + self.sensitivity.T @ surcharge

    def _step(self, day: PricingDay, price: Floats, rng: np.random.Generator) -> Floats:
        """Return the change of the prices that the last reading asks for."""
        assert self.latest is not None
        price_then, reference_then, load_kw = self.latest
        # A late reading shows a peak that the steps since have already answered; the steps share the work.
        step_size = self._step_size() / (day.unread_days + 1)
        cost_gradient = self.cost_gradient(price_then - reference_then, load_kw) * cost_scale(self.slots)
        # The cost term grows with the square of the fleet. This cap keeps a step from overshooting its zero.
        reach = min(2 * step_size * self.operator.cost_weight, 1 / (cost_gradient @ cost_gradient or 1.0))
        peak_gradient = self.peak_gradient(self._flow_kw(load_kw))
        if self.directions.two_way:
            peak_gradient = peak_gradient * np.sign(load_kw)
        wish = -step_size * self.sensitivity.T @ peak_gradient
        wish -= reach * cost_deviation(price_then, reference_then, load_kw) * cost_gradient
        change, softened = price_change(
            wish, day.lowest - price, day.highest - price, self.sensitivity, load_kw, self.operator.limit_kw
        )
        self.steps += 1
        self.unused_reading = False
        self.softened_days += softened
        change = change + rng.normal(0, self.settings.excitation, self.slots)
        return change * (load_kw != 0) if self.settings.mask else change

    def report_details(self) -> dict[str, Any]:
        keys = ("step_size", "stopped", "sensitivity", "initial_sensitivity", "softened_days")
        return {key: getattr(self, key) for key in keys}

    def _full_step_size(self) -> float:
        """Return the stated step size, or the one that takes a set share off the peak."""
        if self.step_size:
            return self.step_size
        steepest = float(np.sum(self.initial_sensitivity**2, axis=1).max())
        return _AUTOMATIC_SHARE * self.first_peak_kw / steepest if steepest else 0.0

    def _step_size(self) -> float:
        self.step_size = self._full_step_size()
        if not self.settings.decay:
            return self.step_size
        restart = self.settings.restart_days
        return self.step_size / ((self.steps % restart if restart else self.steps) + 1)


class SmoothOfo(Ofo):
    """OFO on the soft maximum of the load."""

    def peak_gradient(self, load_kw: Floats) -> Floats:
        temperature = self.settings.temperature_kw
        if temperature == "auto":
            temperature = _AUTOMATIC_TEMPERATURE * self.first_peak_kw
        # The paper's log Σ exp(l / τ) lacks the factor τ, so its gradient is 1 / τ times as long.
        return soft_maximum(load_kw, temperature)[1] / (temperature if self.settings.preset == "paper" else 1)
