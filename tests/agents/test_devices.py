"""Heat pumps and home batteries in whole runs."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from agents.fleet import Fleet
from agents.terms import PriceLists, Terms
from cosim.experiment.made_up_weather import sunshine_w_per_m2, winter_temperature_c
from cosim.experiment.preparation import prepare, with_another_fleet
from cosim.scenario.request import make_request
from tests.samples import stop_at, write

GROUPS = {
    "cars": {"size": 5, "behaviour": "cheapest-first"},
    "pumps": {"size": 7, "behaviour": "heat-pump", "changes": [{"day": 3, "size_factor": 2}]},
    "batteries": {"size": 6, "behaviour": "home-battery"},
}
STREET = {"days": 5, "spot.profile": "day-ahead", "tariff.prices": [0.07], "fleet.groups": GROUPS}


def only(behaviour, size=10, **parameters):
    return STREET | {"fleet.groups": {"homes": {"size": size, "behaviour": behaviour, "parameters": parameters}}}


def prepared(settings):
    return prepare(make_request(None, settings, strategies=["reference"]))


def shard_of(experiment):
    fleet = Fleet(experiment.fleet)
    fleet.begin(experiment.episode("reference", 0))
    return fleet


def terms(spot, tomorrows_spot=None, fee=0.07):
    def lists(prices):
        return PriceLists(np.full((1, 96), fee), None, np.asarray(prices, float))

    return Terms(lists(spot), None if tomorrows_spot is None else lists(tomorrows_spot), 52)


def temperatures(daily_c):
    times = pd.date_range("2025-01-06", periods=24 * len(daily_c), freq="h")
    return pd.DataFrame({"time": times, "temperature": np.repeat(daily_c, 24)})


def test_results_are_the_same_bytes_for_any_shards_and_across_a_resume(monkeypatch):
    scenario = write(
        "s.toml",
        'days = 9\nstrategies = ["staggered"]\nspot.profile = "day-ahead"\ntariff.prices = [0.07]\n[fleet.groups]\n'
        'pumps = { size = 7, behaviour = "heat-pump", changes = [{ day = 3, size_factor = 2 }] }\n'
        'batteries = { size = 6, behaviour = "home-battery" }\n',
    )
    whole = cosim.run(scenario, shards=1)
    stop_at(7, scenario, monkeypatch)
    for other in cosim.run(scenario, shards=8), cosim.run(scenario, out="out", resume=True, shards=2):
        assert other.slots.equals(whole.slots)
        assert other.daily.equals(whole.daily)
        assert other.summary["strategies"] == whole.summary["strategies"]


@pytest.mark.slow
def test_results_are_the_same_bytes_on_ray():
    local, on_ray = (
        cosim.run(settings=STREET, strategies=["staggered"], engine=engine, shards=2) for engine in ("local", "ray")
    )
    assert on_ray.slots.equals(local.slots)
    assert on_ray.daily.equals(local.daily)


@pytest.mark.parametrize("behaviour", ["heat-pump", "home-battery"])
def test_a_device_knows_tomorrow_only_from_the_hour_of_publication(behaviour):
    experiment = prepared(only(behaviour))
    spot = experiment.spot_price[0]
    usual = shard_of(experiment).answer(terms(spot, spot)).load_kw
    dear_tomorrow = shard_of(experiment).answer(terms(spot, spot + 0.5)).load_kw
    assert np.array_equal(dear_tomorrow[:52], usual[:52])
    assert dear_tomorrow[52:].sum() > usual[52:].sum() + 1

    group = experiment.fleet.groups[0]
    around = group.source.surroundings

    def load_with_other_weather_from(day):
        later = np.arange(experiment.days)[:, None] >= day
        other = replace(around, temperature_c=around.temperature_c - 25 * later, solar_share=around.solar_share + later)
        fleet = replace(experiment.fleet, groups=(replace(group, source=replace(group.source, surroundings=other)),))
        return shard_of(replace(experiment, fleet=fleet)).answer(terms(spot, spot)).load_kw

    assert np.array_equal(load_with_other_weather_from(1)[:52], usual[:52])
    assert np.array_equal(load_with_other_weather_from(2), usual)


@pytest.mark.parametrize("behaviour", ["heat-pump", "home-battery"])
@pytest.mark.parametrize("published", [True, False])
def test_a_store_is_full_at_midnight_if_the_evening_is_cheap_and_the_night_dear(behaviour, published):
    fleet = shard_of(prepared(only(behaviour, spread=0)))
    spot = np.where(np.arange(96) >= 64, 0.0, 0.3)
    fleet.answer(terms(spot, spot if published else None))
    full_kwh = {"heat-pump": 6 + 8, "home-battery": 10}[behaviour]
    assert np.ravel(fleet.agents.get("memory")) == pytest.approx(full_kwh)


def test_under_a_flat_price_a_heat_pump_follows_the_need_worked_out_by_hand():
    settings = only("heat-pump", spread=0, hot_water_kwh=0) | {"spot.profile": None, "days": 2}
    result = cosim.run(settings=settings, strategies=["reference"], forecasts={"temperature": temperatures([0, 0])})
    cop = 0.4 * 323.15 / 50
    assert result.slots.load_kw.to_numpy() == pytest.approx(10 * 0.259 * 14.84 / cop)
    assert "a made-up winter" not in result.summary["stand_ins"]


def test_comfort_is_lost_only_when_the_pump_is_too_small():
    def cold(power_kw):
        fleet = shard_of(prepared(only("heat-pump", power_kw=power_kw)))
        return fleet.answer(terms(np.linspace(0, 1, 96))).cold

    assert cold(4.5) == 0
    assert cold(0.3) > cold(0.6) > 0


def test_a_battery_buys_from_the_grid_only_if_that_pays_after_losses():
    def bought_at_night_kwh(day_spot):
        experiment = prepared(only("home-battery", spread=0, solar_kw=0) | {"base_load.load_kw": [50]})
        return shard_of(experiment).answer(terms(np.repeat([0.1, day_spot], [24, 72]), fee=0.1)).load_kw[:24].sum() / 4

    # A kWh at night costs 0.2, and after losses 0.2 / 0.88 = 0.227.
    assert bought_at_night_kwh(0.125) == 0
    assert bought_at_night_kwh(0.13) > 30


def test_exports_earn_no_fee_and_each_home_is_billed_on_its_own_meter():
    model = cosim.FeederModel(None, "reference", settings=only("home-battery") | {"start_date": "2025-06-01"})
    model.step()
    model.agents.do("step")
    meters_kw = np.array(model.agents.get("load_kw"))
    assert meters_kw.sum(axis=0) == pytest.approx(model.load_kw, abs=1e-6)
    assert meters_kw.min() < -1
    result = cosim.run(settings=only("home-battery") | {"start_date": "2025-06-01"}, strategies=["reference"])
    first_day = result.daily.iloc[0]
    assert first_day.bill == pytest.approx(0.07 * np.maximum(meters_kw, 0).sum() / 4, abs=1e-5)
    assert sum(model.agents.get("bill")) == pytest.approx(first_day.bill + first_day.spot_cost, abs=1e-5)


def test_a_batterys_home_is_on_the_feeder_once():
    def feeder_kw(base_load, **parameters):
        settings = only("home-battery", size=200, battery_kwh=0, solar_kw=0, **parameters) | base_load
        return cosim.run(settings=settings, strategies=["reference"]).slots.load_kw.mean()

    base_load = {"base_load.profile": "household", "base_load.scale": 200}
    homes_kw = prepared(STREET | base_load).base_kw.mean()
    assert feeder_kw(base_load) == pytest.approx(homes_kw)
    assert feeder_kw({}) == pytest.approx(homes_kw, rel=0.05)
    assert feeder_kw(base_load, in_base_load="nothing") == pytest.approx(2 * homes_kw, rel=0.05)
    too_small = prepared(only("home-battery", size=201) | base_load)
    assert "201 homes with a battery" in too_small.notes.warnings[0]


def test_made_up_weather_stands_in_is_named_and_reaches_controllers():
    experiment = prepared(STREET | {"forecasts.temperature.noise": 1.0})
    assert "a made-up winter" in experiment.notes.stand_ins
    forecasts = experiment.public_day(2).forecasts
    assert np.array_equal(forecasts["sunshine"], experiment.forecasts["sunshine"][2])
    assert 0 < np.abs(forecasts["temperature"] - experiment.forecasts["temperature"][2]).max() < 5


def test_the_made_up_weather_varies_by_day_and_season_and_depends_on_the_date_alone():
    first = dt.date(2025, 1, 1)
    temperature_c = winter_temperature_c(first, 365, 24)
    assert temperature_c.mean(axis=1).min() < -5 < 8 < temperature_c.mean(axis=1).max()
    assert np.abs(np.diff(temperature_c.ravel())).max() < 1
    assert np.array_equal(winter_temperature_c(first + dt.timedelta(9), 3, 24), temperature_c[9:12])
    daily_kwh = sunshine_w_per_m2(first, 365, 24).sum(axis=1) / 1000
    assert 850 < daily_kwh.sum() < 1150
    assert daily_kwh[150:180].mean() > 4 * daily_kwh[:30].mean()
    assert daily_kwh[150:180].max() > 2 * daily_kwh[150:180].min()


def test_a_temperature_that_may_be_in_kelvin_or_in_tenths_is_asked_about():
    with pytest.raises(cosim.InputError, match=r"270 under 'temperature' cannot be the air's temperature in °C"):
        cosim.run(settings=only("heat-pump") | {"days": 2}, forecasts={"temperature": temperatures([270, 275])})


def test_growth_adds_cars_and_no_devices():
    grown = with_another_fleet(prepared(STREET), seed=0, growth=3)
    assert [group.source.size for group in grown.fleet.groups] == [15, 7, 6]
    shared = {"fleet.size": 10, "fleet.groups": {"pumps": {"share": 0.4, "behaviour": "heat-pump"}}}
    assert [group.source.size for group in with_another_fleet(prepared(shared), 0, 3).fleet.groups] == [4, 18]


def test_a_drivers_key_in_a_group_of_devices_is_named_but_not_one_that_the_fleet_hands_down():
    groups = {"pumps": {"size": 20, "behaviour": "heat-pump", "power_kw": 3}}
    warnings = prepared(STREET | {"fleet.attendance": 0.5, "fleet.groups": groups}).notes.warnings
    assert len(warnings) == 1
    assert "no effect on it: power_kw." in warnings[0]


@pytest.mark.slow
def test_on_a_grid_devices_have_places_and_pay_their_zones_fee():
    experiment = prepare(make_request("village", STREET | {"start_date": "2025-06-01"}, strategies=["reference"]))
    lists = PriceLists(np.full((experiment.fleet.zones, 96), 0.07), np.zeros((3, 96)), experiment.spot_price[0])
    totals = shard_of(experiment).answer(Terms(lists))
    assert totals.fee_free.any()
    assert np.array_equal(totals.by_bus.sum(axis=0), totals.load.sum(axis=(0, 1)))
    assert np.array_equal(totals.by_zone.reshape(-1, 96), (totals.load - totals.fee_free).sum(axis=0))
    assert totals.by_bus.any(axis=1).sum() > 7
