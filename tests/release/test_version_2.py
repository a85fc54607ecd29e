"""What version 0.2 stored must open in every later one. Never write these fixtures again."""

import shutil

import pandas as pd
import pytest

import cosim
from tests.samples import ROOT


@pytest.fixture(autouse=True)
def stored(in_an_empty_folder):
    shutil.copytree(ROOT / "tests" / "fixtures" / "v2", ".", dirs_exist_ok=True)


def test_a_run_folder_and_a_checkpoint_on_a_grid(cli):
    stored, resumed = cosim.load("run"), cosim.run(out="stopped", resume=True, what_if=True)
    for name in "daily", "slots", "price_groups", "buses", "branches", "zones", "zone_prices", "what_if":
        table = getattr(stored, name)
        pd.testing.assert_frame_equal(
            getattr(resumed, name)[table.columns], table, check_dtype=False, rtol=1e-3, atol=1e-4
        )
    assert "zonal" in cli("report run").out


def test_an_operators_state(cli):
    cli("price --state state --readings meter.csv --tariff tariff.csv --out p.csv")
    pd.testing.assert_frame_equal(pd.read_csv("p.csv"), pd.read_csv("next-prices.csv"))
    assert "Over the last 3 days" in cli("status --state state").out
