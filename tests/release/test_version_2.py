"""What version 0.2 stored must open in every later one. Never write these fixtures again."""

import base64
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import ROOT, contents


@pytest.fixture(autouse=True)
def stored(in_an_empty_folder):
    shutil.copytree(ROOT / "tests" / "fixtures" / "v2", ".", dirs_exist_ok=True)


def assert_holds(table, stored_file):
    """A later version may add columns."""
    stored = pd.read_csv(stored_file)
    pd.testing.assert_frame_equal(table[stored.columns], stored, check_dtype=False, rtol=1e-4, atol=1e-5)


def assert_goes_on_as(table, stored, rtol=1e-4):
    """The same bill had been learnt from the days to come, so the level of the prices differs after the stop."""
    money = [column for column in stored if re.search(r"bill(_change)?$|^price$|^slot_", column)]
    others = stored.columns.drop(money)
    pd.testing.assert_frame_equal(table[others], stored[others], check_dtype=False, rtol=rtol, atol=1e-4)
    assert table[money].to_numpy() == pytest.approx(stored[money].to_numpy(), rel=0.03, abs=0.03)


def add_to_the_first_days_demand(checkpoint, kwh, lead_in_days=0):
    """Mark a stored day, so that a run that goes on from it can be told from one that starts again."""
    stored = json.loads(checkpoint.read_text())
    array = stored["data"]["table"]["energy_kwh"]["array"]
    values = np.frombuffer(base64.b64decode(array[2]), array[0]).copy()
    values[lead_in_days] += kwh
    array[2] = base64.b64encode(values.tobytes()).decode()
    checkpoint.write_text(json.dumps(stored))


def test_a_run_folder_and_a_checkpoint_on_a_grid(cli):
    stored, resumed = cosim.load("run"), cosim.run(out="stopped", resume=True, what_if=True)
    for name in "daily", "slots", "price_groups", "buses", "branches", "zones", "zone_prices", "what_if":
        table = getattr(stored, name)
        # What-if may try further kinds of drivers, after the stored ones.
        now = resumed.what_if.head(len(table)) if name == "what_if" else getattr(resumed, name)
        assert_goes_on_as(now, table, rtol=1e-3)
    assert "zonal" in cli("report run").out


def test_an_operators_state(cli):
    cli("price --state state --readings meter.csv --tariff tariff.csv --out p.csv")
    pd.testing.assert_frame_equal(pd.read_csv("p.csv"), pd.read_csv("next-prices.csv"))
    assert "Over the last 3 days" in cli("status --state state").out


@pytest.mark.parametrize(
    ("name", "strategy"), [("same-bill", "levelling"), ("staggered", "staggered"), ("ofo-adaptive", "ofo-adaptive")]
)
def test_a_stopped_run_goes_on(name, strategy):
    folder = Path(f"stopped-{name}")
    add_to_the_first_days_demand(folder / "out" / "checkpoint" / f"{strategy}.0.json", 1.0)
    daily = cosim.run(out=folder / "out", resume=True).daily
    daily.loc[(daily.strategy == strategy) & (daily.day == 1), "asked_kwh"] -= 1.0
    assert_goes_on_as(daily, pd.read_csv(folder / "finished-daily.csv"))


@pytest.mark.slow
def test_a_sweep_does_only_the_run_that_is_missing(cli):
    (finished,) = Path("sweep/out/sweep-runs").iterdir()
    written = finished.stat().st_mtime_ns
    cli("sweep sweep/scenario.toml --out sweep/out --resume --shards 1")
    assert finished.stat().st_mtime_ns == written and len(contents("sweep/out/sweep-runs")) == 2
    assert_goes_on_as(pd.read_csv("sweep/out/sweep.csv"), pd.read_csv("sweep/finished-sweep.csv"))


def test_a_staggered_state_with_billed_sums_and_exports_that_end_at_noon(cli, monkeypatch):
    monkeypatch.chdir("staggered-operator")
    cli("price --state state --readings meter.csv --tariff tariff.csv --out p.csv")
    assert_holds(pd.read_csv("p.csv"), "next-prices.csv")
    days = json.loads(cli("status --state state --json").out)["days"]
    assert [day["bill"] for day in days] == pytest.approx([117.494909, 121.5, 123.451693, 120.822288])


@pytest.mark.slow
def test_a_hosting_study_is_kept_or_made_again_with_nearly_the_same_figures(cli):
    before = contents("hosting/out")
    assert "--overwrite" in cli("hosting hosting/scenario.toml --out hosting/out", code=2).err
    assert contents("hosting/out").items() >= before.items()

    shutil.copytree("hosting/out", "again")
    cli("hosting hosting/scenario.toml --out again --overwrite --shards 1")
    # Fixed tariffs are now judged on all days, and no longer on the last few alone.
    now, stored = (pd.read_csv(f"{folder}/hosting.csv") for folder in ("again", "hosting/out"))
    counts = ["evs", "median_evs", "highest_evs"]
    assert set(stored.columns) <= set(now.columns)
    assert now[counts].to_numpy() == pytest.approx(stored[counts].to_numpy(), abs=1)
    stored = json.loads(Path("hosting/out/hosting.json").read_text())
    now = json.loads(Path("again/hosting.json").read_text())
    assert now.keys() >= stored.keys()
    for strategy_now, strategy_stored in zip(now["strategies"], stored["strategies"], strict=True):
        assert strategy_now.keys() >= strategy_stored.keys()
        assert strategy_now["kind"] == "fixed tariff" or strategy_now.items() >= strategy_stored.items()
