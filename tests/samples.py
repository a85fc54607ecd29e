"""Small scenarios and files that several tests use."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.engines.choice import EngineChoice
from cosim.report.overview import as_text
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request

ROOT = Path(__file__).resolve().parents[1]
HOMES = {
    "fleet.arrival_h": {"mean": 18.5, "sd": 2.0, "min": 12.0, "max": 23.9},
    "fleet.stay_h": {"mean": 12.5, "sd": 2.0, "min": 4.0},
    "fleet.latest_departure_h": 48.0,
}

_MIXED = """
days = 24
strategies = ["reference", "ofo", "levelling", "nudge", "staggered", "ofo-adaptive"]
meter = { noise = 0.01, delay_days = 1, missing_days = 0.1 }
ofo = { history_days = 12 }
tariff = { profile = "vario-like" }
controllers.nudge = { controller = "authors.py:Nudge" }

[fleet]
size = 40
arrival_h = { mean = 18.0, sd = 3.0 }
stay_h = { mean = 12.0, sd = 3.0 }
groups.moody = { share = 0.2, behaviour = "authors.py:Moody" }
groups.sellers = { share = 0.2, behaviour = "vehicle-to-grid" }
groups.blocks = { share = 0.2, behaviour = "cheapest-block" }
groups.logged = { sessions = { files = "log.csv" } }
"""
_AUTHORS = """
import time
import numpy as np
import cosim

class Moody(cosim.Behaviour):
    pause_s: float = 0.0

    def plan(self, stay, prices, rng, memory):
        time.sleep(self.pause_s)
        memory["mood"] = 0.9 * memory.get("mood", 0) + rng.normal()
        return cosim.FollowPrices().plan(stay, prices + 0.002 * memory["mood"] * stay.hours, rng, memory)

class Nudge(cosim.Controller):
    def start(self):
        self.extra = np.zeros(self.slots)

    def observe(self, reading, posted):
        self.extra += 1e-4 * reading.load_kw

    def publish(self, day):
        return day.reference_price + self.extra + self.rng(day.date).normal(0, 1e-3, self.slots)
"""


def run(strategies, settings=None, **arguments):
    """The paper's scenario, smaller unless the settings say otherwise."""
    sizes = {"fleet.size": 60, "days": 20, "operator": {}}
    return cosim.run("paper", strategies=strategies, settings=sizes | (settings or {}), **arguments)


def peaks(result):
    return result.daily.pivot_table("peak_kw", "day", "strategy")


def by_slot(result, strategy, column="load_kw"):
    return (
        result.slots[result.slots.strategy == strategy][column].to_numpy().reshape(-1, result.summary["slots_per_day"])
    )


def group_prices(result, strategy):
    """Days by price groups by slots."""
    price, rows = by_slot(result, strategy, "price"), result.price_groups.query("strategy == @strategy")
    offsets = np.zeros((len(price), rows.group.nunique(), price.shape[1]))
    for day, own in rows.groupby("from_day"):
        offsets[day - 1 :] = own.offset.to_numpy().reshape(offsets.shape[1:])
    return price[:, None] + offsets


def made_up_log(sessions=150, days=24, seed=1):
    rng = np.random.default_rng(seed)
    arrival = pd.Timestamp("2024-01-08") + pd.to_timedelta(np.sort(rng.integers(0, days * 1440, sessions)), "min")
    departure = arrival + pd.to_timedelta(rng.integers(200, 4000, sessions), "min")
    return pd.DataFrame(
        {"arrival": arrival, "departure": departure, "energy_kwh": rng.uniform(2, 22, sessions).round(2)}
    )


def mixed_scenario(folder):
    """All that an engine must get right at once: overnight stays, a log, memories, random draws and authors' files."""
    made_up_log().to_csv(folder / "log.csv", index=False)
    (folder / "authors.py").write_text(_AUTHORS)
    (folder / "mixed.toml").write_text(_MIXED)
    return folder / "mixed.toml"


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def stop_at(day, scenario, monkeypatch):
    def progress(label, done, total):
        if done == day:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("cosim.storage.checkpoint.Checkpoint.due", lambda self: True)
        run_request(
            make_request(scenario), EngineChoice(), Path("out"), resume=False, overwrite=False, progress=progress
        )


def in_full(result):
    """All that `--details` prints, with one space between any two words."""
    return " ".join(as_text(result, details=True).split())
