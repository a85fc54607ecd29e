"""A fit finds a simulated fleet again, finds none where there is none, and leaves a scenario that runs."""

import datetime as dt
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.scenario.request import make_request
from cosim.studies.fit import groups
from cosim.studies.fit.fleet_table import fitted_fleet
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.reading import read_inputs

DAYS = 42
START = dt.date(2025, 3, 3)
HOURS = pd.date_range(START, periods=24 * DAYS, freq="h")
STREET = {"slots_per_day": 24, "start_date": START, "days": DAYS}
DEAR_NIGHTS = {"tariff.prices": [0.13] * 7 + [0.02] * 17}


def frame(column, values, times=HOURS):
    return pd.DataFrame({"time": times[: np.size(values)], column: np.ravel(values)})


def by_day(result, column):
    return result.slots[column].to_numpy().reshape(-1, result.summary["slots_per_day"])


def reference(scenario, settings=None, **more):
    return cosim.run(scenario, settings=settings, strategies="reference", shards=1, **more)


@pytest.fixture(scope="module")
def street():
    return reference("street", STREET)


@pytest.fixture(scope="module")
def meter(street):
    return frame("load_kw", street.slots.load_kw)


@pytest.fixture(scope="module")
def spot(street):
    return frame("price per kWh", street.slots.spot_price)


@pytest.fixture(scope="module")
def fitted(meter, spot, tmp_path_factory):
    settings = {"operator.limit_kw": 900.0, "timezone": "Europe/Berlin", "name": 'a "street" <b>'}
    exists = HOURS != "2025-03-30 02:00"
    return cosim.fit(meter[exists], spot=spot[exists], settings=settings, out=tmp_path_factory.mktemp("fit") / "street")


def test_the_fitted_scenario_predicts_a_fee_that_it_never_saw(fitted, street):
    assert fitted.responds
    assert fitted.summary["error_kw"] < 0.5 * fitted.summary["usual_day_error_kw"]
    true, found = reference("street", STREET | DEAR_NIGHTS), reference(fitted.folder, DEAR_NIGHTS)
    assert found.daily.peak_kw.mean() == pytest.approx(true.daily.peak_kw.mean(), rel=0.1)
    mean_days = [by_day(result, "load_kw").mean(axis=0) for result in (true, found, street)]
    assert np.abs(mean_days[1] - mean_days[0]).mean() < 0.3 * np.abs(mean_days[2] - mean_days[0]).mean()
    assert fitted.daily.scenario_peak_kw.std() == pytest.approx(street.daily.peak_kw.std(), rel=0.25)
    assert fitted.summary["growth"] == pytest.approx(1, abs=0.1)


def test_a_moved_folder_runs_with_the_same_prices_and_says_that_it_was_fitted(fitted, street):
    """The days hold a change of the clock."""
    shutil.copytree(fitted.folder, "elsewhere")
    assert not any(str(fitted.folder) in file.read_text() for file in Path("elsewhere").iterdir())
    result = reference("elsewhere")
    assert np.mean(by_day(result, "spot_price")[:DAYS] != by_day(street, "spot_price")) < 0.002
    assert result.summary["limit_kw"] == 900
    assert result.summary["fitted"]["error_kw"] == json.loads(Path("elsewhere/fit.json").read_text())["error_kw"]
    assert any("were fitted" in note and "not a count of cars" in note for note in result.summary["notes"])
    assert "&lt;b&gt;" in Path("elsewhere/report.html").read_text()


@pytest.mark.slow
def test_the_manuals_commands_and_a_sweep_run_on_a_month_of_readings(cli, meter, spot):
    meter[: 24 * 30].to_csv("meter.csv", index=False)
    spot.to_csv("prices.csv", index=False)
    said = cli("fit --readings meter.csv --spot prices.csv --set operator.limit_kw=900 --out my-feeder").out
    assert said.startswith("This feeder responds") and "30 days are few" in said
    assert "were fitted" in cli("run my-feeder --strategy reference").err
    said = " ".join(cli("hosting my-feeder --strategy reference --seeds 1 --shards 1").out.split())
    assert "times today's fleet" in said and "equivalent EVs" in said and "were fitted" in said
    cli("sweep my-feeder --vary fleet.size=100,200 --strategy reference --days 3 --shards 1")


@pytest.mark.slow
def test_a_growing_fleet_gets_its_last_size(spot):
    changes = [{"day": day, "size_factor": (day + 40) / (day + 39)} for day in range(2, DAYS + 1)]
    load_kw = reference("street", STREET | {"fleet.size": 150, "fleet.changes": changes}).slots.load_kw
    found = cosim.fit(frame("load_kw", load_kw), spot=spot, out="grown")
    assert found.summary["growth"] == pytest.approx(2, rel=0.25)
    at_the_end = reference("street", STREET).daily.peak_kw.mean()
    assert reference("grown").daily.peak_kw.mean() == pytest.approx(at_the_end, rel=0.12)


@pytest.mark.slow
def test_heating_that_goes_with_the_price_is_no_response(street):
    """Cold spells raise the load and the price alike, so that the load is low whenever power is cheap."""
    rng = np.random.default_rng(0)
    cold = np.interp(np.arange(len(HOURS)), np.arange(0, len(HOURS), 12), rng.normal(size=2 * DAYS))
    load_kw = street.slots.base_kw + 40 * (3 + cold) + rng.normal(0, 5, len(HOURS))
    found = cosim.fit(
        frame("load_kw", load_kw),
        spot=frame("price per kWh", street.slots.spot_price + 0.02 * cold),
        forecasts={"temperature": frame("temperature", 5 - 4 * cold)},
        out="cold",
    )
    assert not found.responds and found.groups.empty
    assert found.summary["error_kw"] < 0.6 * found.summary["usual_day_error_kw"]
    result = reference("cold")
    assert result.slots.base_kw[: len(HOURS)].to_numpy() == pytest.approx(load_kw.to_numpy(), abs=1e-3)
    assert "assumed, not measured" in result.summary["fitted"]["in_words"]
    assert all(
        name.startswith("assumed") for name in tomllib.loads(Path("cold/scenario.toml").read_text())["fleet"]["groups"]
    )


@pytest.mark.parametrize(
    ("rule", "arrival_h", "departure_h", "arrival_sd_h", "departure_sd_h"),
    [("slots", 18, 31, 2.5, 1.0), ("block", 8, 17, 1.0, 2.0), ("smooth", 11, 30, 2.0, 2.0)],
)
def test_a_written_group_draws_the_load_that_was_fitted(
    street, rule, arrival_h, departure_h, arrival_sd_h, departure_sd_h
):
    group = groups.FittedGroup(rule, arrival_h, departure_h, arrival_sd_h, departure_sd_h, 2.5, 0.5, 0.1, 20_000, 8_000)
    settings = STREET | {"days": 8, "fleet": fitted_fleet([group], 0.0), "spot.profile": "day-ahead"}
    simulated_kw = by_day(reference(None, settings), "load_kw")[1:7]
    prices = by_day(street, "spot_price")
    history = MeterHistory(START, prices, prices, None, {}, np.ones(DAYS, bool), 13.0)
    expected_kw = groups.load_kw([group], history, np.arange(1, 7))
    assert simulated_kw.sum() == pytest.approx(expected_kw.sum(), rel=0.04)
    assert np.abs(simulated_kw - expected_kw).sum() < 0.1 * expected_kw.sum()


@pytest.mark.parametrize("daily_sd", [0.04, 0.2])
def test_a_written_fleet_varies_as_much_as_was_asked(daily_sd):
    pair = [groups.FittedGroup(rule, 9, 16, 1, 1, 1.5, 0.4, 0.1, 600, 600) for rule in ("slots", "block")]
    energy_kwh = reference(None, STREET | {"days": 150, "fleet": fitted_fleet(pair, daily_sd)}).daily.energy_kwh
    assert energy_kwh.std() / energy_kwh.mean() == pytest.approx(daily_sd, rel=0.2)


def test_the_regression_predicts_unseen_days_from_the_calendar_and_a_forecast():
    rng = np.random.default_rng(0)
    rows = np.arange(DAYS)
    temperature = rng.normal(size=(DAYS, 24))
    load_kw = rng.uniform(50, 100, 24) + (rows % 7 == 6)[:, None] * rng.uniform(0, 30, 24) + 0.5 * rows[:, None]
    load_kw -= 8 * temperature
    history = MeterHistory(START, load_kw, load_kw, None, {"temperature": temperature}, np.ones(DAYS, bool), None)
    seen = (rows // 7 != 2).astype(float)
    assert history.regression(rows, 24).fitted(seen[:, None] * load_kw, seen) == pytest.approx(load_kw, abs=1)


def test_gaps_and_outages_are_left_out_and_named(meter, spot):
    broken = meter.assign(load_kw=meter.load_kw.mask(meter.index // 24 == 9, 0)).drop([30, *range(100, 110)])
    inputs = read_inputs(make_request(spot=spot[: 24 * 40]), [broken])
    assert np.flatnonzero(~inputs.history.usable).tolist() == [4, 9]
    assert inputs.history.dates[-1] == START + dt.timedelta(39)
    assert inputs.history.load_kw[1, 6] == pytest.approx(meter.load_kw[[29, 31]].mean())
    assert any("2025-03-07, 2025-03-12" in note for note in inputs.notes.assumptions)


def test_a_peak_that_is_bridged_or_left_out_is_named(meter, spot):
    assert not read_inputs(make_request(spot=spot), [meter]).notes.warnings
    overloaded = meter.assign(load_kw=meter.load_kw.mask(meter.index == 24 * 9 + 18, 5000))
    (said,) = read_inputs(make_request(spot=spot), [overloaded]).notes.warnings
    assert "up to 5,000.0 kW on 2025-03-12" in said


def test_a_fee_and_a_spot_price_in_different_currencies_are_named(meter, spot):
    request = make_request(spot=spot.set_axis(["time", "EUR/kWh"], axis=1), tariff=frame("CHF/kWh", np.full(24, 0.07)))
    inputs = read_inputs(request, [meter])
    assert (
        inputs.scenario.currency == "CHF" and "is in EUR, but its numbers are taken as CHF" in inputs.notes.warnings[-1]
    )


def test_files_on_different_clocks_need_a_time_zone(meter, spot):
    in_utc = meter.assign(time=HOURS.tz_localize("UTC"))
    local = spot.assign(time=HOURS.tz_localize("UTC").tz_convert("Europe/Berlin"))
    with pytest.raises(cosim.InputError, match="different time zones"):
        cosim.fit(in_utc, spot=local)
    history = read_inputs(make_request(None, {"timezone": "Europe/Berlin"}, spot=local), [in_utc]).history
    assert (history.load_kw[0, 5], history.spot[0, 5]) == pytest.approx((meter.load_kw[4], spot["price per kWh"][4]))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--spot prices.csv --set days=20", "at least 28 whole days"),
        ("--spot last_year.csv", "There are 0: meter.csv runs from 2025-03-03"),
        ("--tariff steady.csv", "hardly varied"),
        ("", "Give the day-ahead prices"),
        ("--spot prices.csv --set fleet.size=3", "does not use fleet"),
        ("--spot prices.csv --set start_date=2030-01-01", "after the last reading"),
        ("--spot prices.csv --set operator.limit_kw=-1", "limit_kw"),
    ],
)
def test_what_cannot_be_fitted_is_refused_and_nothing_is_written(cli, meter, spot, flags, said):
    meter.to_csv("meter.csv", index=False)
    spot.to_csv("prices.csv", index=False)
    spot.assign(time=HOURS - dt.timedelta(364)).to_csv("last_year.csv", index=False)
    frame("price per kWh", 0.2 + 0.1 * (HOURS.hour > 6) * (HOURS.day_of_week < 5)).to_csv("steady.csv", index=False)
    assert said in cli("fit --readings meter.csv --out new", flags, code=2).err
    assert not Path("new").exists()


def test_a_folder_that_holds_anything_is_left_alone(meter, spot):
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("mine")
    with pytest.raises(cosim.InputError, match="nothing in it is replaced"):
        cosim.fit(meter, spot=spot, out="mine")
    assert [file.name for file in Path("mine").iterdir()] == ["notes.txt"]
