"""A user's program that uses every name, argument, command and flag of the first release. Never edit it.

It imports `cosim` alone, and runs in an empty folder. `command(*words)` runs `cosim` and returns its output.
"""

import datetime as dt
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import mesa
import numpy as np
import pandas as pd

import cosim

SMALL = "--days 2 --seed 1 --strategy flat --set ofo.history_days=3"
DATA = "--sessions log.csv --tariff prices.csv --base-load load.csv"


class Evenly(cosim.Behaviour):
    share: float = 1.0

    def plan(self, stay, prices, rng, memory):
        assert isinstance(stay, cosim.Stay)
        assert stay.arrival_h < stay.departure_h and stay.power_kw > 0 < stay.stiffness
        assert len(stay.hours) == len(stay.previous_prices) == len(prices) and isinstance(stay.date, dt.date)
        memory["draw"] = rng.random()
        even = stay.limit_kw * stay.energy_kwh / stay.slot_hours / stay.limit_kw.sum()
        return self.share * even + (1 - self.share) * cosim.FollowPrices().plan(stay, prices, rng, memory)

    def discharge_efficiency(self):
        return 0.0


class Surcharge(cosim.Controller):
    step: float = 0.01

    def start(self):
        self.extra = np.zeros(self.slots)

    def observe(self, reading, posted):
        assert isinstance(reading, cosim.FeederReading) and isinstance(reading.date, dt.date)
        assert isinstance(posted, cosim.PostedPrices) and posted.price.shape == posted.reference_price.shape
        self.extra += self.step * reading.load_kw / reading.load_kw.max()

    def publish(self, day):
        assert isinstance(day, cosim.PricingDay) and day.unread_days == 0 and self.operator.fall_back
        noise = self.rng(day.date).normal(0, 1e-4, self.slots)
        return np.clip(day.reference_price + self.extra + noise, day.lowest, day.highest)

    def save(self):
        return {"extra": self.extra.tolist()}

    def restore(self, state):
        self.extra = np.array(state["extra"])


def write_data():
    arrival = pd.date_range("2024-01-08 07:00", periods=12, freq="5h")
    log = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta("4h"), "energy_kwh": 10})
    log.to_csv("log.csv", index=False)
    times, wave = pd.date_range("2024-01-08", periods=288, freq="15min"), 2 + np.sin(np.arange(288) / 15)
    pd.DataFrame({"time": times, "price": wave / 10}).to_csv("prices.csv", index=False)
    pd.DataFrame({"time": times, "load_kw": wave}).to_csv("load.csv", index=False)
    return log


def use_the_names():
    log = write_data()
    assert cosim.__version__.count(".") == 2
    assert issubclass(cosim.InputError, cosim.CosimError) and issubclass(cosim.RunError, cosim.CosimError)
    settings = {
        "fleet.behaviour": Evenly,
        "fleet.parameters.share": 0.5,
        "controllers.surcharge": {"controller": Surcharge, "parameters": {"step": 0.02}},
    }
    data = {"sessions": log, "tariff": "prices.csv", "base_load": [Path("load.csv")]}
    given = {"strategies": ["ofo", "surcharge"], "days": 3, "seed": 1, "settings": settings, "out": "o", **data}
    result = cosim.run(None, **given, resume=False, overwrite=True, engine="local", ray_address=None, shards=2)
    assert isinstance(result, cosim.Result) and result.folder == Path("o") and result.scenario["seed"] == 1
    assert abs(result.summary["strategies"]["surcharge"]["asked_kwh"] - 120) < 1e-6
    assert result.sensitivity["ofo", "final"].shape == (96, 96)
    assert "surcharge" in repr(result) and "surcharge" in result._repr_html_()
    assert cosim.load(folder="o").slots.equals(result.slots)
    assert cosim.run(scenario=None, **given, resume=True).daily.equals(result.daily)
    assert isinstance(cosim.Result(result.daily, result.slots, result.summary, result.scenario), cosim.Result)

    assert cosim.FeederReading(dt.date(2025, 1, 1), np.ones(96)).load_kw.sum() == 96
    assert cosim.PostedPrices(np.ones(96), np.ones(96)).is_reference
    assert cosim.PricingDay(dt.date(2025, 1, 1), np.ones(96), np.zeros(96), np.ones(96), 2).unread_days == 2
    limit_kw, prices = np.repeat([0.0, 4.0, 0.0], [8, 4, 12]), np.ones(24)
    stay = cosim.Stay(8.0, 12.0, 8.0, 4.0, 0.01, limit_kw, np.arange(24.0), 1.0, dt.date(2025, 1, 1), prices)
    assert np.allclose(cosim.FollowPrices().plan(stay, prices, np.random.default_rng(0), {}), limit_kw / 2)

    model = cosim.FeederModel(None, "levelling", **data, seed=1, settings={"days": 2}, per_agent=True)
    model.step()
    assert isinstance(model, mesa.Model) and isinstance(model.dso, mesa.Agent)
    assert model.date == dt.date(2024, 1, 8) and model.peak_kw == model.load_kw.max() and len(model.prices) == 96
    assert len(model.datacollector.get_model_vars_dataframe()) == 1
    ev = model.agents[0]
    assert ev.group == "fleet" and isinstance(ev.behaviour, cosim.FollowPrices) and ev.memory == {}
    assert abs(ev.energy_kwh - 10) < 1e-6 and abs(ev.load_kw.sum() - 40) < 1e-6
    assert len(cosim.FeederModel(scenario="paper", strategy="flat").agents) == 336


def use_the_commands(command):
    write_data()
    assert cosim.__version__ in command("--version")
    assert "reproduce" in command("--help") and "reproduce" in command("-h")
    assert "paper" in command("scenarios")
    assert "scenario.toml" in command("new study")
    assert "flat" in command("run study/scenario.toml", SMALL, "--out a --engine local --shards 2")
    assert "flat" in command("run", DATA, SMALL, "--out b --overwrite")
    assert "flat" in command("run --resume --out b")
    assert "both.html" in command("report a b --out both.html --overwrite")
    assert json.loads(command("inspect sessions log.csv --json"))["energy_kwh"] == 120
    assert json.loads(command("inspect tariff prices.csv --json"))["intervals"] == 288
    assert "kW" in command("inspect load load.csv --set base_load.scale=2")
    sweep = f"sweep scaling --vary fleet.power_kw=3.7,11 --seeds 2 {DATA} {SMALL} --out s --engine local --shards 1"
    command(sweep, "--overwrite")
    command(sweep, "--resume")
    assert len(pd.read_csv("s/sweep.csv")) == 4
    price = "price --state state --readings load.csv --tariff prices.csv --set timezone=Europe/Zurich --date 2024-01-12"
    command(price, "--out tomorrow.csv")
    command(price, "--out tomorrow.json")
    assert list(pd.read_csv("tomorrow.csv")) == ["start", "end", "price"]
    assert len(json.loads(Path("tomorrow.json").read_text())["prices"]) == 96


def use_the_reproduction(command):
    small = "--set days=3 --set fleet.size=20 --set replicates=1 --set slots_per_day=24"
    assert "623.63" in command("reproduce --out r --overwrite", small)
    assert list(pd.read_csv("r/comparison.csv"))[:3] == ["figure", "paper", "ours"]


def use_a_cluster(command, folder):
    """`folder` has a short path, and RAY_AUTH_TOKEN is set."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        head = f"127.0.0.1:{free.getsockname()[1]}"
    node = [sys.executable, "-m", "cosim.engines.node"]
    nodes = []
    try:
        for role, cpus in ("head", "0"), ("worker", "1"), ("guest", "0"):
            os.mkdir(own := f"{folder}/{role[0]}")  # noqa: PTH102
            with Path(f"{role}.log").open("w") as log:
                words = [*node, role, "--head", head, "--cpus", cpus, "--folder", own]
                nodes.append(subprocess.Popen(words, stdin=subprocess.PIPE, stdout=log, stderr=log))
            deadline = time.monotonic() + 120
            while "Ray runtime started" not in Path(f"{role}.log").read_text():
                assert nodes[-1].poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
        assert subprocess.run([*node, "health", "--head", head]).returncode == 0
        assert "flat" in command("run paper", SMALL, "--engine ray --ray-address", head)
        assert "flat" in command("sweep paper --seeds 2", SMALL, "--ray-address", head)
    finally:
        for process in reversed(nodes):
            process.terminate()
            process.communicate()
