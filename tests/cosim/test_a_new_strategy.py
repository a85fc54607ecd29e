"""One line makes a controller known to every command."""

import os
import re
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.scenario.strategies import STRATEGIES, register
from cosim.scenario.strategy import Strategy, built

SMALL = "paper --days 32 --set fleet.size=20 --set slots_per_day=24 --set operator.limit_kw=60"


class Muted(cosim.Controller):
    """Keeps a tenth of the reference tariff's swing."""

    def publish(self, day):
        return 0.9 * day.reference_price.mean() + 0.1 * day.reference_price


def register_muted():
    register(Strategy("muted", "controller", "a tenth of the swing", built(f"{__name__}:Muted")))


@pytest.fixture(autouse=True)
def muted():
    register_muted()
    yield
    del STRATEGIES["muted"]


def test_it_is_in_a_runs_folder_the_report_the_recommendation_and_what_if(cli):
    out = cli("run", SMALL, "--days 6 --strategy reference,muted --what-if --out run").out
    assert re.search("Recommended: muted|for all drivers: muted", out)
    result = cosim.load("run")
    assert result.summary["strategies"]["muted"]["kind"] == "controller"
    assert "muted" in set(result.daily.strategy) & set(result.what_if.strategy)
    assert "<dt>muted</dt><dd>a tenth of the swing</dd>" in Path("run/report.html").read_text()


@pytest.mark.slow
def test_it_is_in_hosting_unasked(cli, monkeypatch, tmp_path):
    # A line in the source holds in every process, so the workers of the study run it too, as they start.
    (tmp_path / "sitecustomize.py").write_text(f"from {__name__} import register_muted\nregister_muted()\n")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])]))
    cli("hosting", SMALL, "--seeds 1 --shards 1 --out hosting")
    assert pd.read_csv("hosting/hosting.csv", index_col="strategy").evs["muted"] > 0
