import json
import math
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from cosim.studies.hosting.search import largest_that_fits
from cosim.studies.hosting.trial import most_evs
from tests.samples import contents, made_up_log


@given(st.integers(0, 5000), st.integers(1, 3000), st.sampled_from([0.3, 1, 4]), st.floats(0, 0.99))
def test_the_search_finds_the_edge(edge, first, power, floor):
    tried = []

    def stress(size):
        tried.append(size)
        return math.inf if size > 3 * edge else max((size / (edge + 0.5)) ** power, floor)

    found, too_many = largest_that_fits(stress, first, 4000)
    assert min(edge, 4000) - edge // 500 <= found <= edge
    assert (too_many is None) == (edge >= 4000)
    assert len(set(tried)) == len(tried) < 45


def test_more_evs_can_be_what_keeps_a_limit():
    assert largest_that_fits(lambda size: abs(size - 100) / 50, 20, 1000) == (150, 151)


def found(scenario, settings, **data):
    return most_evs(prepare(make_request(scenario, {"days": 32} | settings, **data)))


def test_chargers_that_all_start_at_once_fit_by_hand():
    alike = {"fleet.arrival_h": 18, "fleet.stay_h": 8, "fleet.energy_kwh": 20, "fleet.power_kw": 11}
    # 200 kVA at 0.9 are 180 kW, of which the base load leaves 130.
    limit = {"operator.limit_kva": 200, "operator.power_factor": 0.9, "base_load.load_kw": [50]}
    assert found(None, alike | limit, strategies="uncontrolled") == {
        "evs": 11,
        "binds": "the limit of 180 kW, most often from 18:00 to 19:00",
    }
    assert found(None, alike | limit | {"base_load.load_kw": [181]}, strategies="uncontrolled")["evs"] == 0


def test_on_a_grid_the_cable_that_binds_is_named():
    grid = write_grid(Path("net.json"), radial_grid(630, [Cable("thin", 3, 1, 60), Cable("thick", 3, 1, 400)]))
    result = found(None, {"fleet.size": 20, "slots_per_day": 24}, strategies="flat", grid=grid)
    assert result["binds"].startswith("the rating of line thin")
    for size, days in (result["evs"], 0), (result["evs"] + 1, 1):
        run = cosim.run(grid=grid, days=32, strategies="flat", settings={"fleet.size": size, "slots_per_day": 24})
        assert (run.daily.highest_loading_pct[30:] > 100).any() == days


def test_a_run_of_a_log_at_that_size_keeps_the_share_and_one_more_does_not(cli):
    made_up_log(300, 50).to_csv("log.csv", index=False)
    command = "hosting --sessions log.csv --set operator.limit_kw=60 --strategy flat --share 0.1 --seeds 2 --shards 1"
    assert "sessions a day" in cli(command, "--out h").out
    counts = json.loads(Path("h/hosting.json").read_text())["strategies"][0]["evs_by_seed"]
    assert pd.read_csv("h/hosting.csv")[["evs", "highest_evs"]].to_numpy().tolist() == [sorted(counts)]
    for size, fits in (counts[1], True), (counts[1] + 1, False):
        run = cosim.run(sessions="log.csv", strategies="flat", seed=1, settings={"fleet.size": size})
        assert ((run.daily.peak_kw[30:] > 60).mean() <= 0.1) == fits
    before = contents("h")
    assert "--overwrite" in cli(command, "--out h", code=2).err
    assert contents("h") == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "operator.limit_kva"),
        ("--set operator.limit_kw=9 --days 30", "from day 31"),
        ("--share 5", "hosting.share"),
    ],
)
def test_a_question_without_an_answer_is_refused(cli, flags, cause):
    assert cause in cli("hosting overnight", flags, code=2).err
    assert not Path("runs").exists()


@pytest.mark.slow
def test_ray_finds_the_same(cli):
    command = "hosting overnight --days 35 --set operator.limit_kw=500 --strategy staggered --seeds 2 --out"
    cli(command, "local"), cli(command, "ray --engine ray")
    assert Path("ray/hosting.csv").read_text() == Path("local/hosting.csv").read_text()
