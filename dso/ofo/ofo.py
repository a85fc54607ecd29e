"""The paper's online feedback optimisation: learn H, then take a projected gradient step."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from dso.controller import Controller
from dso.ofo.direction import price_change
from dso.ofo.objective import cost_deviation, cost_scale, soft_maximum
from dso.ofo.sensitivity import kalman_update, least_squares, regularised
from dso.settings import Settings
from dso.signals import FeederReading, Floats, History, PostedPrices, PricingDay

# A step α moves the peak by α‖H's row‖², so the automatic one aims to take this share off the peak.
_AUTOMATIC_SHARE = 0.13
_AUTOMATIC_TEMPERATURE = 0.02
_PAPER = {"step_size": 5e-5, "warm_start": "least-squares", "temperature_kw": 0.1}


class OfoSettings(Settings):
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


class Ofo(Controller):
    settings: OfoSettings = OfoSettings()

    def start(self) -> None:
        self.sensitivity: Floats = np.zeros((self.slots, self.slots))
        self.initial_sensitivity = self.sensitivity
        self.covariance: Floats = self.settings.initial_covariance * np.eye(self.slots)
        self.first_peak_kw = 0.0
        self.step_size = 0.0 if self.settings.step_size == "auto" else self.settings.step_size
        self.price: Floats | None = None
        self.latest: tuple[Floats, Floats, Floats] | None = None
        self.unused_reading = self.stopped = False
        self.days = self.steps = self.softened_days = 0

    def warm_start(self, history: History) -> None:
        if len(history) < 3:
            return
        prices = np.array([posted.price for _, posted in history])
        loads = np.array([reading.load_kw for reading, _ in history])
        estimate = regularised if self.settings.warm_start == "regularised" else least_squares
        self.sensitivity = self.initial_sensitivity = estimate(prices, loads)
        # The history's mean stands in for the first day's peak, which on a real log may be a holiday's.
        self.first_peak_kw = float(loads.max(axis=1).mean())

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        load_kw, settings = reading.load_kw, self.settings
        if not load_kw.any():
            return
        if self.latest is not None:
            self._learn(posted.price - self.latest[0], load_kw - self.latest[2])
        self.latest, self.unused_reading = (posted.price, posted.reference_price, load_kw), True
        self.first_peak_kw = self.first_peak_kw or float(np.abs(load_kw).max())
        self.stopped |= bool(settings.stop_peak_kw is not None and load_kw.max() <= settings.stop_peak_kw)

    def _learn(self, price_change: Floats, load_change: Floats) -> None:
        noises = self.settings.measurement_noise, self.settings.process_noise
        self.sensitivity, self.covariance = kalman_update(
            self.sensitivity, self.covariance, price_change, load_change, *noises
        )

    def publish(self, day: PricingDay) -> Floats:
        settings, rng = self.settings, self.rng(day.date)
        self.days += 1
        self.stopped |= settings.stop_after_days is not None and self.days > settings.stop_after_days
        if self.price is not None and self.stopped:
            price = self.price
        elif self.price is None or self.days == 2:
            price = day.reference_price + rng.normal(0, settings.start_noise, self.slots) * (self.days == 2)
            price = price + rng.normal(0, settings.replicate_noise, self.slots) * (self.replicate > 0)
        elif self.unused_reading:
            change = self._step(day, self.price, rng)
            price = self.price + change
            moved = np.linalg.norm(np.clip(price, day.lowest, day.highest) - self.price)
            self.stopped |= bool(settings.stop_price_change is not None and moved < settings.stop_price_change)
        else:
            price = self.price
        self.price = np.clip(price, day.lowest, day.highest)
        return self.price

    def peak_gradient(self, load_kw: Floats) -> Floats:
        return np.eye(self.slots)[np.argmax(load_kw)]

    def cost_gradient(self, surcharge: Floats, load_kw: Floats) -> Floats:
        return load_kw + self.sensitivity.T @ surcharge

    def _step(self, day: PricingDay, price: Floats, rng: np.random.Generator) -> Floats:
        assert self.latest is not None
        price_then, reference_then, load_kw = self.latest
        step_size, sensitivity = self._step_size(), self.sensitivity
        # A late reading shows a peak that the steps since have already answered; the steps share the work.
        step_size /= day.unread_days + 1
        cost_gradient = self.cost_gradient(price_then - reference_then, load_kw) * cost_scale(self.slots)
        # The cost term grows with the square of the fleet. This cap keeps a step from overshooting its zero.
        reach = min(2 * step_size * self.operator.cost_weight, 1 / (cost_gradient @ cost_gradient or 1.0))
        wish = -step_size * sensitivity.T @ self.peak_gradient(load_kw)
        wish -= reach * cost_deviation(price_then, reference_then, load_kw) * cost_gradient
        change, softened = price_change(
            wish, day.lowest - price, day.highest - price, sensitivity, load_kw, self.operator.limit_kw
        )
        self.steps, self.unused_reading = self.steps + 1, False
        self.softened_days += softened
        change = change + rng.normal(0, self.settings.excitation, self.slots)
        return change * (load_kw != 0) if self.settings.mask else change

    def report_details(self) -> dict[str, Any]:
        keys = ("step_size", "stopped", "sensitivity", "initial_sensitivity", "softened_days")
        return {key: getattr(self, key) for key in keys}

    def _full_step_size(self) -> float:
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
