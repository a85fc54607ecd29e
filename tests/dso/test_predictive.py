"""The controller `predictive`, on a small street that is written out here and shares no code with it."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pytest

import cosim
from cosim.system import plain
from dso.agent import DSOAgent, OperatorSpec
from dso.learning.answers import Answers
from dso.predictive.controller import Predictive
from dso.predictive.grid_watches import MOST_WATCHES, GridWatches
from dso.predictive.settings import PredictiveSettings
from dso.predictive.troughs import unfilled_depth
from dso.settings import FeeSettings
from dso.signals import FeederReading, PostedPrices, PricingDay
from tests.samples import by_slot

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
    price_limits: tuple | None = None
    """With these, cars charge as soon as the price is under a limit of their own, which lies between the two."""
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
            wanted = window[np.argsort(price[window])]
            if self.price_limits:
                wanted = window[price[window] <= np.linspace(*self.price_limits, self.cars)[car]]
            taken = wanted[: round(rng.integers(1, 4) * per_hour)]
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


def test_it_keeps_a_limit_that_the_spot_price_alone_passes(held):
    assert (held.peaks_kw(1)[:9] > 400).sum() >= 8
    assert (held.peaks_kw() > 400).sum() <= 1
    assert held.agent.details()["goal"] == "limit"


def test_its_band_holds_the_load_and_is_narrow(held):
    load_kw = held.load_kw[15:30]
    low_kw, high_kw = np.array([(made.low_kw, made.high_kw) for made in held.predictions[15:30]]).transpose(1, 0, 2)
    assert np.mean((low_kw <= load_kw) & (load_kw <= high_kw)) > 0.85
    assert np.mean(high_kw - low_kw) < 0.6 * load_kw.mean()


def test_it_holds_the_revenue_and_every_groups_list_keeps_the_bounds():
    street = Street(operator={"limit_kw": 400, "price_min": 0.02, "price_max": 0.12}).run()
    lists = street.fee[:, None] + street.waves
    assert 0.02 - 1e-12 <= lists.min() < lists.max() <= 0.12 + 1e-12
    assert street.billed[10:30].sum() == pytest.approx(FEE * street.load_kw[10:30].sum(), rel=0.02)


def test_under_a_limit_that_never_binds_the_fee_stays_flat():
    assert np.ptp(Street(days=16, operator={"limit_kw": 5000}).run().fee, axis=1).max() < 1e-6


@pytest.mark.parametrize(("operator", "goal"), [({}, "lowest peak"), ({"limit_kw": 100}, "limit")])
def test_with_no_limit_or_one_out_of_reach_it_seeks_the_lowest_peak_and_says_which(held, operator, goal):
    street = Street(days=24, operator=operator).run()
    assert street.peaks_kw().mean() < 0.95 * held.peaks_kw()[:9].mean()
    assert street.agent.details()["goal"] == goal
    assert street.predictions[-1].holds_limit is (False if operator else None)


def test_it_learns_drivers_with_a_price_limit_and_keeps_the_limit():
    def street():
        operator = {"limit_kw": 300, "price_min": 0.0, "price_max": 0.15}
        return Street(days=40, price_limits=(0.13, 0.17), operator=operator, settings={"history_days": 28})

    learnt = street().run()
    assert (learnt.peaks_kw(1)[:27] > 300).sum() >= 20
    assert (learnt.peaks_kw(29) > 300).sum() <= 1
    assert learnt.load_kw[29:40].mean() > 0.97 * learnt.load_kw[1:28].mean()
    assert (street().run(restart_on=(13, 27, 33)).fee == learnt.fee).all()


def test_looking_for_price_limits_changes_no_price_where_there_are_none(held, monkeypatch):
    monkeypatch.setattr("dso.predictive.watch._DAYS_BETWEEN_LOOKS", 1000)
    assert (Street(operator={"limit_kw": 400}).run().fee == held.fee).all()


def test_a_trough_that_the_fee_cannot_fill_is_named_and_widens_the_band(monkeypatch):
    def run():
        street = Street(days=18, operator={"limit_kw": 400, "price_min": 0.0, "price_max": 0.15})
        street.spot[16, 2] = -0.2
        return street.run()

    street = run()
    assert [made.trough_slot for made in street.predictions[10:]] == [None] * 6 + [2, None, None]
    widened = street.predictions[16]
    assert 400 < street.load_kw[16, 2] < widened.high_kw[2]
    assert widened.holds_limit is False

    monkeypatch.setattr("dso.predictive.troughs._DOUBLING_DEPTH", np.inf)
    added_kw = widened.high_kw - run().predictions[16].high_kw
    assert np.flatnonzero(added_kw).tolist() == [2]
    assert added_kw[2] > 0.3 * widened.load_kw[2]


def test_a_troughs_depth_is_what_the_fees_range_leaves_and_a_spike_makes_none():
    spot_price = np.full(24, 0.05)
    spot_price[[3, 13, 19]] = -0.05, -0.2, 0.9
    day = PricingDay(FIRST_DAY, np.full(24, FEE), np.full(24, 0.02), np.full(24, 0.13), spot_price=spot_price)
    assert unfilled_depth(day) == pytest.approx(0.14 * (np.arange(24) == 13))


def test_it_draws_cars_under_a_solar_peak():
    day_shift = {"solar_kw": 330, "arrival_h": 7, "stay_h": 11, "days": 24}
    assert Street(**day_shift, settings={"history_days": 24}).run().peaks_kw().min() > 215
    assert np.median(Street(**day_shift, operator={"limit_kw": 215}).run().peaks_kw()) < 215


def test_with_no_history_it_begins_with_price_groups_and_learns_as_it_goes():
    street = Street(operator={"limit_kw": 400}, settings={"history_days": 0}).run(unread=(5, 6, 17))
    assert street.waves[0].any()
    assert (street.fee[0] == FEE).all()
    assert (street.peaks_kw() > 400).sum() <= 1


@pytest.mark.parametrize("scale", [0.001, 1000])
def test_its_prices_hardly_depend_on_the_feeders_size(held, scale):
    """Rounding can change which slot a car finds cheapest, and the search then takes another path."""
    scaled = Street(scale=scale, operator={"limit_kw": 400 * scale})
    scaled.days = 16
    apart = np.abs(scaled.run().fee - held.fee)[10:17]
    assert apart.max() < 0.015
    assert apart.mean() < np.abs(held.fee[10:17] - FEE).mean() / 3


def test_a_runs_readings_alone_give_its_prices():
    settings = {"slots_per_day": 24, "predictive.history_days": 5, "predictive.revenue_target": 0.07}
    result = cosim.run("street", days=10, strategies="predictive", settings=settings)
    price, spot_price, load_kw = (by_slot(result, "predictive", name) for name in ("price", "spot_price", "load_kw"))
    groups = PredictiveSettings(history_days=5)
    stated = FeeSettings(publish_h=13, limit_kw=460, price_min=0, price_max=0.15, revenue_target=0.07)
    operator = DSOAgent(OperatorSpec(lambda: Predictive(settings=groups), stated, 24, stagger=groups))
    dates = [dt.date.fromisoformat(date) for date in result.daily.date]
    operator.publish(dates[0], np.full(24, FEE), spot_price[0])
    for day in range(9):
        replayed = operator.publish(dates[day + 1], np.full(24, FEE), spot_price[day + 1])
        assert replayed == pytest.approx(price[day + 1], abs=1e-4)
        operator.observe(FeederReading(dates[day], load_kw[day], result.daily.bill[day]))
    assert np.ptp(price) > 0.01


def test_on_a_grid_it_relieves_the_cable_that_the_total_hides():
    settings = {"spot.profile": "day-ahead", "tariff": {"prices": [FEE]}, "slots_per_day": 24}
    settings["predictive.history_days"] = 14
    daily = cosim.run("village", days=40, strategies="reference,predictive", settings=settings).daily
    overloaded = (daily.highest_loading_pct > 100)[daily.day > 20].groupby(daily.strategy).sum()
    assert overloaded.predictive <= 2 < 15 < overloaded.reference


def test_on_a_large_grid_it_watches_the_most_loaded_meters():
    watches = GridWatches(24)
    loadings = np.linspace(0, 1, 100)[:, None] * np.ones(24)
    watches.read(FIRST_DAY, loadings)
    assert sorted(watches.watches) == list(range(100 - MOST_WATCHES, 100))
    loadings[3] = -1.2
    watches.read(FIRST_DAY + dt.timedelta(1), loadings)
    assert sorted(watches.watches) == [3, *range(101 - MOST_WATCHES, 100)]


@pytest.mark.slow
def test_its_state_stops_growing():
    street = Street(days=100, cars=30, operator={"limit_kw": 150})
    street.days = 90
    size = len(plain.dumps(street.run().agent.save(), 3))
    longer = Street(days=130, cars=30, operator={"limit_kw": 150}).run()
    assert len(plain.dumps(longer.agent.save(), 3)) < 1.02 * size < 1e6


def test_answers_that_are_reused_for_other_dates_are_those_of_the_same_prices():
    rng = np.random.default_rng(0)
    days = [PostedPrices(price, price) for price in rng.uniform(0, 0.2, (5, 24))]
    dates = [dt.date(2024, 1, 1 + day) for day in range(5)]
    first = Answers(dict(zip(dates, days, strict=True)), 24, 13.0)
    known = [first.of_all_kinds(date) for date in dates]
    moved = dict(zip(dates, days[2:] + days[:2], strict=True))
    reusing = Answers(moved, 24, 13.0)
    reusing.reuse(first)
    assert reusing.of_all_kinds(dates[0]) is known[2]
    afresh = Answers(moved, 24, 13.0)
    assert all((reusing.of_all_kinds(date) == afresh.of_all_kinds(date)).all() for date in dates)
