"""What version 0.4 stored must open in every later one, and give its numbers. Never write these fixtures again.

Between them, scenario.toml and plan.toml hold the keys that this version added.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cosim
from tests.release.test_version_2 import add_to_the_first_days_demand, assert_holds
from tests.samples import ROOT

AREA_FILES = {
    "transformers": "transformers.csv",
    "transformer_years": "transformer_years.csv",
    "years": "area.csv",
    "households": "households.csv",
}


@pytest.fixture(autouse=True)
def stored(in_an_empty_folder):
    for version in "v3", "v4":
        shutil.copytree(ROOT / "tests" / "fixtures" / version, version)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("v4")
        yield


def assert_is_the_stored_run(daily):
    finished = pd.read_csv("run/daily.csv")
    # The search for a fee magnifies the last digits, in which processors differ.
    for rows, rtol in (finished.strategy != "predictive", 1e-4), (finished.strategy == "predictive", 0.02):
        now = daily.loc[rows, finished.columns]
        pd.testing.assert_frame_equal(now, finished[rows], check_dtype=False, rtol=rtol, atol=rtol)


def assert_is_the_stored_area(area):
    for name, file in AREA_FILES.items():
        table, stored = getattr(area, name), pd.read_csv(f"area/{file}")
        numbers = stored.select_dtypes("number").columns
        pd.testing.assert_frame_equal(table[numbers].astype(float), stored[numbers].astype(float), rtol=1e-4, atol=0.02)
    assert (area.verdict["recommended"], area.verdict["one_list"]) == ("groups", "reference")


def test_a_run_folder_with_homes_a_transformer_and_presets(cli):
    stored = cosim.load("run")
    for name in "daily", "slots", "households", "predictions":
        assert_holds(getattr(stored, name), f"run/{name}.csv")
    cli("report run")
    assert "Which households gain" in Path("run/report.html").read_text()


def test_its_scenario_gives_the_same_numbers():
    result = cosim.run("scenario.toml")
    assert_is_the_stored_run(result.daily)
    bills = pd.read_csv("run/households.csv").bill_after
    assert result.households.bill_after.tolist() == pytest.approx(bills.tolist(), rel=0.02)


def test_a_run_that_was_stopped_goes_on():
    add_to_the_first_days_demand(Path("stopped/checkpoint/predictive.0.json"), 1.0, lead_in_days=2)
    daily = cosim.run(out="stopped", resume=True).daily
    daily.loc[(daily.strategy == "predictive") & (daily.day == 1), "asked_kwh"] -= 1.0
    assert_is_the_stored_run(daily)


def test_an_operators_state_that_holds_a_transformers_heat(cli):
    files = "--readings ../v3/meter.csv --spot ../v3/spot.csv --tariff ../v3/fee.csv --forecast temperature=air.csv"
    assert "hot spot" in cli("price --state state", files, "--out p.csv").err
    stored = pd.read_csv("next-prices.csv")
    pd.testing.assert_frame_equal(pd.read_csv("p.csv")[stored.columns], stored, rtol=0, atol=1e-3)


def test_a_fitted_scenario_with_its_other_fleets():
    result = cosim.run("fit", days=3, strategies="reference")
    assert_holds(result.daily, "fit-daily.csv")
    assert set(result.scenario["fitted"]["fleets"]) == set(json.loads(Path("fit/fit.json").read_text())["other_fleets"])


def test_an_areas_folder_opens():
    assert_is_the_stored_area(cosim.load("area"))


def test_its_plan_gives_the_same_numbers(cli):
    cli("area plan.toml --transformers table.csv --readings meters.csv --shards 1 --out again")
    assert_is_the_stored_area(cosim.load("again"))


def test_an_area_that_was_stopped_does_only_what_is_missing(monkeypatch):
    from cosim.studies.area import job

    done, do = [], job.do
    monkeypatch.setattr(job, "do", lambda its: done.append(its) or do(its))
    assert_is_the_stored_area(cosim.area(out="stopped-area", resume=True, shards=1))
    assert len(done) == 2
