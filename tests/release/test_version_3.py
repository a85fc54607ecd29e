"""What version 0.3 stored must open in every later one. Never write these fixtures again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cosim
from tests.release.test_version_2 import add_to_the_first_days_demand, assert_holds
from tests.samples import ROOT


@pytest.fixture(autouse=True)
def stored(in_an_empty_folder):
    shutil.copytree(ROOT / "tests" / "fixtures" / "v3", ".", dirs_exist_ok=True)


def test_a_run_folder_with_a_spot_price_devices_and_predictions(cli):
    stored = cosim.load("run")
    for name in "daily", "slots", "predictions", "price_groups":
        assert_holds(getattr(stored, name), f"run/{name}.csv")
    cli("report run")
    assert "predictive" in Path("run/report.html").read_text()


def test_a_run_that_was_stopped_while_predictive_was_pricing_goes_on():
    add_to_the_first_days_demand(Path("stopped/checkpoint/predictive.0.json"), 1.0)
    daily = cosim.run(out="stopped", resume=True).daily
    daily.loc[(daily.strategy == "predictive") & (daily.day == 1), "asked_kwh"] -= 1.0
    finished = pd.read_csv("run/daily.csv")
    # The search for a fee magnifies the last digits, in which processors differ.
    pd.testing.assert_frame_equal(daily[finished.columns], finished, check_dtype=False, rtol=0.02, atol=0.01)


def test_a_predictive_operators_state(cli):
    cli("price --state state --readings meter.csv --spot spot.csv --tariff fee.csv --out p.csv")
    stored = pd.read_csv("next-prices.csv")
    pd.testing.assert_frame_equal(pd.read_csv("p.csv")[stored.columns], stored, rtol=0, atol=1e-3)
    assert "On 2024-02-04 it expects a peak of 339.2 kW" in cli("status --state state").out


def test_a_fitted_scenario():
    result = cosim.run("fit", days=3, strategies="reference")
    assert_holds(result.daily, "fit-daily.csv")
    fitted = json.loads(Path("fit/fit.json").read_text())
    assert result.summary["fitted"]["error_kw"] == pytest.approx(fitted["error_kw"], abs=0.1)
