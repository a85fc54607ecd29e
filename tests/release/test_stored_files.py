"""What the first release stored must open in every later one. Never write these fixtures again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.simulation.day_loop import DayLoop
from tests.samples import ROOT, contents


@pytest.fixture(autouse=True)
def stored(in_an_empty_folder):
    shutil.copytree(ROOT / "tests" / "fixtures" / "v1", ".", dirs_exist_ok=True)


def assert_is_the_stored_run(result):
    for name in ("daily", "slots"):
        table = pd.read_csv(f"run/{name}.csv")
        pd.testing.assert_frame_equal(getattr(result, name)[table.columns], table, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("scenario", ["scenario.toml", "run/scenario.toml"])
def test_a_scenario(scenario):
    assert_is_the_stored_run(cosim.run(scenario))


def test_a_run_folder(cli):
    assert_is_the_stored_run(cosim.load("run"))
    assert cosim.load("run").sensitivity["ofo", "final"].shape == (24, 24)
    cli("report run")
    assert "Stored by the first release." in Path("run/report.html").read_text()


def test_a_checkpoint(monkeypatch):
    days, step = [], DayLoop.step
    monkeypatch.setattr(DayLoop, "step", lambda loop: days.append(step(loop)))
    assert_is_the_stored_run(cosim.run(out="stopped", resume=True))
    assert len(days) == 3


def test_a_sweep(cli):
    before, table = contents("sweep/sweep-runs"), pd.read_csv("sweep/sweep.csv")
    cli("sweep scenario.toml --seeds 2 --strategy flat --out sweep --resume")
    assert contents("sweep/sweep-runs") == before
    pd.testing.assert_frame_equal(pd.read_csv("sweep/sweep.csv")[table.columns], table)


def test_an_operators_state(cli):
    assert (
        "Learnt from 2025-03-06." in cli("price --state state --readings meter.csv --tariff tariff.csv --out p.csv").out
    )
    pd.testing.assert_frame_equal(pd.read_csv("p.csv"), pd.read_csv("next-prices.csv"))


def test_a_checkpoint_and_a_sweep_keep_the_default_strategies_that_they_began_with(cli):
    then = ["reference", "flat", "uncontrolled", "ofo", "levelling", "optimal"]
    assert list(cosim.run("defaults.toml", out="defaults-stopped", resume=True).summary["strategies"]) == then
    before = contents("defaults-sweep/sweep-runs")
    cli("sweep defaults.toml --seeds 2 --out defaults-sweep --resume")
    assert contents("defaults-sweep/sweep-runs") == before
    assert pd.read_csv("defaults-sweep/sweep.csv").strategy.tolist() == 2 * then
