import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from tests.samples import in_full


def air(value_c, start="2020-01-25"):
    return pd.DataFrame({"time": pd.date_range(start, periods=24 * 60, freq="h"), "temperature": float(value_c)})


def steady(load_kw, air_c, **more):
    """One car that hardly counts, on 100 kVA at a power factor of 1."""
    settings = {"fleet.size": 1, "fleet.attendance": 0.0, "base_load.load_kw": [load_kw], "days": 2}
    settings |= {"operator.limit_kw": None, "operator.power_factor": 1.0, "transformer.rating_kva": 100} | more.pop(
        "settings", {}
    )
    return cosim.run("paper", strategies="reference", forecasts={"temperature": air(air_c)}, settings=settings, **more)


@pytest.mark.parametrize(
    ("load_kw", "air_c", "is_over"), [(100, 20, False), (100, 25, True), (-100, 25, True), (110, 0, False)]
)
def test_the_air_decides_whether_a_load_is_too_much(load_kw, air_c, is_over):
    result = steady(load_kw, air_c)
    assert (result.verdict["recommended"] is None) == is_over
    assert result.summary["baseline"]["days_beyond_limits"] == 2 * is_over
    assert (result.summary["baseline"]["smallest_rating_kva"] > 100) == is_over


def test_a_limit_in_kw_holds_beside_it_and_the_folder_shows_the_hottest_days():
    result = steady(100, 20, settings={"operator.limit_kw": 90}, out="o")
    assert result.daily.hot_spot_c.tolist() == pytest.approx([117.6] * 2) and result.verdict["recommended"] is None
    assert "117.6" in in_full(cosim.load("o")) and "around the hottest day" in Path("o/report.html").read_text()


def test_made_up_weather_and_hourly_slots_are_named():
    settings = {"transformer.rating_kva": 630, "slots_per_day": 24}
    result = cosim.run("paper", strategies="flat", days=2, settings=settings)
    assert "a made-up winter and on means over 60 minutes" in result.verdict["reason"]


def test_hosting_finds_the_fleet_that_a_run_shows_to_be_the_largest():
    settings = {"operator.limit_kw": None, "transformer.rating_kva": 100, "slots_per_day": 24, "fleet.size": 50}
    common = {"strategies": "flat", "days": 3, "forecasts": {"temperature": air(30)}}
    row = cosim.hosting("paper", settings=settings, seeds=1, what_if=False, shards=1, **common).iloc[0]
    assert row.binds.startswith("the transformer's")
    for size, fits in (row.evs, True), (row.evs + 1, False):
        figures = cosim.run("paper", settings=settings | {"fleet.size": int(size)}, **common).summary["strategies"]
        assert (figures["flat"]["days_beyond_limits"] == 0) == fits


def test_a_grids_transformer_may_pass_its_nameplate_in_the_cold():
    grid = write_grid(Path("net.json"), radial_grid(50, [Cable("thick", 3, 1, 400)]))
    common = {"grid": grid, "days": 2, "strategies": "reference", "forecasts": {"temperature": air(-10)}}
    settings = {"fleet.size": 1, "fleet.attendance": 0.0, "base_load.load_kw": [52], "start_date": "2020-02-01"}
    assert cosim.run(settings=settings, **common).verdict["recommended"] is None
    result = cosim.run(settings=settings | {"transformer.enclosed": True}, **common)
    assert result.daily.transformer_loading.min() > 1 and result.verdict["recommended"] == "reference"


@pytest.mark.parametrize("settings", [{"transformer.paper": "upgraded"}, {"transformer.rating_kva": -1}])
def test_a_transformer_needs_its_rating(settings):
    with pytest.raises(cosim.InputError, match="rating_kva"):
        cosim.run("paper", settings=settings)


@pytest.mark.slow
def test_predictive_uses_the_room_that_the_cold_gives():
    def run(air_c):
        settings = {"operator.limit_kw": None, "transformer.rating_kva": 360, "slots_per_day": 24}
        forecasts = {"temperature": air(air_c, "2025-01-01")}
        return cosim.run("street", strategies="predictive", days=44, forecasts=forecasts, settings=settings).daily[30:]

    cold, warm = run(-10), run(25)
    assert cold.peak_kw.mean() > max(0.95 * 360, 1.05 * warm.peak_kw.mean())
    assert max(cold.hot_spot_c.max(), warm.hot_spot_c.max()) < 120


def test_a_daily_call_and_status_warn_of_a_hot_day(cli):
    today = dt.date.today()
    times = pd.date_range(today - dt.timedelta(3), periods=84, freq="h")
    pd.DataFrame({"time": times, "load_kw": 100 + np.random.default_rng(0).normal(0, 0.1, 84)}).to_csv(
        "m.csv", index=False
    )
    Path("fee.csv").write_text("time,price\n00:00,0.2\n")
    call = "price --readings m.csv --tariff fee.csv --out p.csv --set timezone=UTC --set transformer.rating_kva=100"
    call += " --set operator.power_factor=1 --state"
    assert "--forecast temperature" in cli(call, "none", code=2).err
    for air_c, is_over in (20, False), (25, True):
        air(air_c, str(today - dt.timedelta(5))).to_csv("air.csv", index=False)
        assert ("hot spot was over its bound" in cli(call, f"s{air_c} --forecast temperature=air.csv").err) == is_over
        status = json.loads(cli(f"status --state s{air_c} --json --check", code=int(is_over)).out)
        assert status["transformer"]["hot_spot_c"] == pytest.approx(air_c + 97.6, abs=0.5)


def test_an_export_that_begins_in_a_days_peak_leaves_that_days_heat(cli):
    times = pd.date_range("2020-02-01", periods=24 * 5, freq="h")
    load_kw = np.where(times.hour.isin([18, 19]), 120, 50) + np.random.default_rng(0).normal(0, 0.1, len(times))
    air(20).to_csv("air.csv", index=False)
    Path("fee.csv").write_text("time,price\n00:00,0.2\n")
    call = "price --readings m.csv --tariff fee.csv --out p.csv --set timezone=UTC --set transformer.rating_kva=100"
    call += " --set operator.power_factor=1 --state state --forecast temperature=air.csv"
    hot_spots_c = []
    for rows in slice(0, 24 * 3 + 12), slice(24 * 2 + 18, 24 * 4 + 12):
        pd.DataFrame({"time": times, "load_kw": load_kw})[rows].to_csv("m.csv", index=False)
        cli(call)
        hot_spots_c.append(json.loads(cli("status --state state --json").out)["transformer"]["hot_spot_c"])
    assert hot_spots_c[1] == pytest.approx(hot_spots_c[0], abs=0.5)
