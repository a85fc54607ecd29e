"""A spot price, a charge per kW, devices and `predictive` give the same bytes on any engine and across a resume."""

from pathlib import Path

import pytest

import cosim
from cosim.engines.choice import EngineChoice
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request
from cosim.storage.checkpoint import Checkpoint
from tests.samples import made_up_log

DAYS = 12
TABLES = ("slots.csv", "daily.csv")
SCENARIO = f"""
days = {DAYS}
start_date = 2024-01-25
strategies = ["reference", "per-kw", "dimmed", "staggered", "predictive"]
spot = {{ profile = "day-ahead" }}
tariff = {{ prices = [0.07] }}
tariffs.dimmed.dimming = {{ kw = 2.0, start = "17:00", end = "03:00" }}
per_kw = {{ price = 3.0, peaks = 3, night_share = 0.5 }}
predictive = {{ history_days = 4 }}
operator = {{ limit_kw = 90.0 }}

[fleet]
size = 30
arrival_h = {{ mean = 16.0, sd = 4.0 }}
stay_h = {{ mean = 13.0, sd = 3.0 }}
groups.blocks = {{ share = 0.3, behaviour = "cheapest-block" }}
groups.limits = {{ share = 0.3, behaviour = "price-limit" }}
groups.logged = {{ sessions = {{ files = "log.csv" }} }}
groups.heating = {{ size = 5, behaviour = "heat-pump" }}
groups.batteries = {{ size = 5, behaviour = "home-battery" }}
"""


def tables(folder):
    return [Path(folder, name).read_bytes() for name in TABLES]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spot")
    log = made_up_log(days=40)
    log.assign(user=[f"user {row % 23}" for row in range(len(log))]).to_csv(folder / "log.csv", index=False)
    (folder / "world.toml").write_text(SCENARIO)
    cosim.run(folder / "world.toml", out=folder / "out")
    return folder / "world.toml", tables(folder / "out")


@pytest.mark.parametrize("engine", ["local", pytest.param("ray", marks=pytest.mark.slow)])
def test_shards_and_engines(world, engine):
    scenario, undisturbed = world
    cosim.run(scenario, engine=engine, shards=3 if engine == "local" else 2, out="out")
    assert tables("out") == undisturbed


@pytest.mark.slow
def test_a_run_that_is_stopped_in_every_strategy(world, monkeypatch):
    scenario, undisturbed = world
    monkeypatch.setattr(Checkpoint, "due", lambda checkpoint: True)
    stops = {DAYS * strategy + 9 for strategy in range(5)}

    def stop(label, done, total):
        if done in stops:
            stops.remove(done)
            raise KeyboardInterrupt

    for attempt in range(5):
        with pytest.raises(KeyboardInterrupt):
            run_request(
                make_request(scenario), EngineChoice(), Path("out"), resume=attempt > 0, overwrite=False, progress=stop
            )
    cosim.run(scenario, out="out", resume=True)
    assert tables("out") == undisturbed
