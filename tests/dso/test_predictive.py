"""The controller `predictive`, on a small street that is written out here and shares no code with it."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pytest

from dso.agent import DSOAgent, OperatorSpec
from dso.predictive.controller import Predictive
from dso.predictive.settings import PredictiveSettings
from dso.settings import FeeSettings
from dso.signals import FeederReading

FIRST_DAY = dt.date(2025, 1, 20)
FEE = 0.07
POWER_KW = 7.0


@dataclass
class Street:
    """Cars that come in the evening and take the cheapest slots of the night, beside homes. Prices go out at 13:00."""

    days: int = 30
    slots: int = 24
    cars: int = 120
    scale: float = 1.0
    solar_kw: float = 0.0
    arrival_h: float = 18.0
    stay_h: float = 13.0
    operator: dict = field(default_factory=dict)
    settings: dict = field(default_factory=lambda: {"history_days": 10})

    def __post_init__(self):
        self.groups = PredictiveSettings(**self.settings)
        rng = np.random.default_rng(1)
        hours = (np.arange(self.slots) + 0.5) * 24 / self.slots
        troughs_h = rng.normal(3, 1.5, (self.days + 1, 1))
        self.spot = 0.08 - rng.uniform(0.02, 0.06, (self.days + 1, 1)) * np.cos((hours - troughs_h) * np.pi / 12)
        homes_kw = 70 + 40 * np.exp(-(((hours - 19) / 3) ** 2)) - self.solar_kw * np.exp(-(((hours - 12) / 3) ** 2))
        self.load_kw = homes_kw * rng.normal(1, 0.03, (self.days + 1, 1))
        self.billed = np.zeros(self.days + 1)
        self.fee = np.full((self.days + 1, self.slots), FEE)
        self.waves = np.zeros((self.days + 1, self.groups.groups, self.slots))
        self.predictions = []
        self.agent = self.new_agent()

    def new_agent(self):
        settings = FeeSettings(publish_h=13, **self.operator)
        return DSOAgent(
            OperatorSpec(lambda: Predictive(settings=self.groups), settings, self.slots, stagger=self.groups)
        )

    def publish(self, day):
        self.fee[day] = self.agent.publish(FIRST_DAY + dt.timedelta(day), np.full(self.slots, FEE), self.spot[day])
        self.waves[day] = self.groups.offsets(self.slots, self.agent.posted.wave_size)
        self.predictions.append(self.agent.prediction)

    def charge(self, day):
        rng = np.random.default_rng([2, day])
        per_hour = self.slots / 24
        load_kw = self.load_kw[day : day + 2].reshape(-1)
        for car in np.flatnonzero(rng.random(self.cars) < 0.8):
            wave = self.waves[day : day + 2, car % self.groups.groups].ravel()
            price = (self.spot + self.fee)[day : day + 2].ravel() + wave
            first = round(np.clip(rng.normal(self.arrival_h, 1.5), 0, 23) * per_hour)
            window = np.arange(first, first + round(self.stay_h * per_hour))
            taken = window[np.argsort(price[window])[: round(rng.integers(1, 4) * per_hour)]]
            load_kw[taken] += POWER_KW
            np.add.at(self.billed, day + taken // self.slots, POWER_KW * wave[taken] / per_hour)
        self.billed[day] += self.fee[day] @ self.load_kw[day] / per_hour

    def run(self, restart_on=(), unread=()):
        self.publish(0)
        for day in range(self.days):
            if day in restart_on:
                state = self.agent.save()
                self.agent = self.new_agent()
                self.agent.restore(state)
            self.publish(day + 1)
            self.charge(day)
            if day not in unread:
                date = FIRST_DAY + dt.timedelta(day)
                self.agent.observe(FeederReading(date, self.scale * self.load_kw[day], self.scale * self.billed[day]))
        return self

    def peaks_kw(self, first_day=15):
        return np.abs(self.load_kw[first_day:-1]).max(axis=1)


@pytest.fixture(scope="module")
def held():
    return Street(operator={"limit_kw": 400}).run()


def test_its_history_goes_out_under_the_reference_tariff_with_no_wave(held):
    assert (held.fee[:10] == FEE).all()
    assert not held.waves[:10].any()
    assert held.waves[10].any()
    assert held.agent.details()["first_priced_date"] == "2025-01-30"


def test_a_restart_changes_no_price(held):
    restarted = Street(operator={"limit_kw": 400})
    restarted.days = 16
    assert (restarted.run(restart_on=(2, 12, 14)).fee[:17] == held.fee[:17]).all()
