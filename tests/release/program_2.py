"""A user's program that uses the names, arguments, commands, flags and keys that version 0.2 added. Never edit it.

It imports no inner module, and runs in an empty folder. `command(*words)` runs `cosim` and returns its output.
"""

import datetime as dt
import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd

import cosim

GRID = Path(__file__).parents[1] / "fixtures" / "v2" / "net.json"
SMALL = {"slots_per_day": 24, "fleet.size": 8, "staggered.groups": 2, "tariff.profile": "vario-like"}
SMALL_FLAGS = " ".join(f"--set {key}={value}" for key, value in SMALL.items())

KEYS = """
days = 3
slots_per_day = 24
timezone = "Europe/Oslo"
currency = "NOK"
currency_scale = 11.0
strategies = ["night", "levelling", "staggered", "ofo-adaptive"]
grid = { file = "net.json", voltage_min_pu = 0.92, voltage_max_pu = 1.08 }
fleet = { size = 8, zones = ["a"], behaviour = "cheapest-block" }
tariff = { prices = [2.0, 3.0] }
tariffs.night = { prices = [1.0, 3.0], same_bill = true, stagger = true }
operator = { limit_kva = 50, power_factor = 0.9, revenue_target = "same-bill" }
levelling = { catch_up = true }
staggered = { groups = 2, period_h = 6.0, size = 0.2, revenue_target = "reference" }
ofo = { history_days = 3 }
hosting = { share = 0.1, seeds = 1 }
publish = { decimals = 4, component = "grid", program_id = "street" }
ray = { wait_s = 10 }

[base_load]
files = "meters.json"
table = "readings"
where = { meter = ["A", "B"] }
column = ["load_kw"]
export_column = ["export_kw"]
swapped_dates = false
peak_kw = 12.0
"""


@cosim.compiled(memory=2, discharge_efficiency=0.0, debug=True)
def cheapest(stay, prices, rng, memory, hurry: float = 0.1):
    assert 0 <= stay.weekday < 7 and stay.day >= 0 and len(memory) == 2 and hurry == 0.2
    memory[0] = rng.random()
    load_kw = np.zeros(len(prices))
    left = stay.energy_kwh / stay.slot_hours
    for slot in stay.by_price:
        load_kw[slot] = min(left, stay.limit_kw[slot])
        left -= load_kw[slot]
    return load_kw


class Watchful(cosim.Controller):
    def start(self):
        self.extra = np.zeros(self.slots)

    def observe(self, reading, posted):
        assert reading.billed > 0 and posted.wave_size >= 0
        assert reading.transformers.names == ("station",) and reading.zones.names == ("a", "b")
        for meters in reading.transformers, reading.zones:
            assert meters.load_kw.shape == meters.loading_pct.shape == (len(meters.names), self.slots)
            assert (meters.lowest_voltage_pu <= meters.highest_voltage_pu).all()
        self.extra += 1e-4 * reading.zones.loading_pct.max(axis=0)

    def publish(self, day):
        return day.reference_price + self.extra


def write_data():
    shutil.copy(GRID, "net.json")
    Path("night.csv").write_text("time,price\n00:00,0.1\n12:00,0.3\n")
    times = pd.date_range("2024-01-08", periods=24 * 4, freq="h")
    load_kw = 20 + 5 * np.sin(np.arange(len(times)) / 4)
    pd.DataFrame({"time": times, "load_kw": load_kw}).to_csv("load.csv", index=False)
    rows = [
        {"time": str(time), "meter": meter, "load_kw": kw, "export_kw": kw / 10}
        for meter in "ABC"
        for time, kw in zip(times, load_kw, strict=True)
    ]
    Path("meters.json").write_text(json.dumps({"readings": rows}))
    arrival = pd.date_range("2024-01-08 07:00", periods=12, freq="5h")
    count = 100 + 10 * np.arange(12)
    log = {
        "arrival": arrival,
        "departure": arrival + pd.Timedelta("4h"),
        "a": count,
        "b": count + 10,
        "who": [1, 2] * 6,
    }
    pd.DataFrame(log).to_csv("log.csv", index=False)


def use_the_arguments():
    write_data()
    settings = SMALL | {"fleet.behaviour": cheapest, "fleet.parameters.hurry": 0.2, "controllers.mine.stagger": True}
    result = cosim.run(
        grid="net.json",
        candidates=["night.csv"],
        controllers={"mine": Watchful(), "by-class": Watchful, "policy": lambda seen: np.full(24, 0.2)},
        strategies="night,mine,by-class,policy,zonal",
        days=2,
        settings=settings,
        what_if=True,
        out="on-a-grid",
    )
    assert list(result.summary["strategies"]) == ["night", "mine", "by-class", "policy", "zonal"]
    for name in "price_groups", "buses", "branches", "zones", "zone_prices", "what_if":
        assert len(getattr(result, name)) == len(getattr(cosim.load("on-a-grid"), name)) > 0
    assert cosim.FeederReading(dt.date(2025, 1, 1), np.ones(96), 4.8).billed == 4.8
    assert not cosim.PostedPrices(np.ones(96), np.ones(96), 0.03).is_reference


def use_the_keys():
    write_data()
    Path("keys.toml").write_text(KEYS)
    result = cosim.run("keys.toml")
    assert result.summary["currency"] == "NOK" and result.summary["limit_kw"] == 45
    assert abs(result.slots.base_kw.max() - 12) < 0.1
    log = {"sessions.meter_columns": ["a", "b"], "sessions.user_column": "who", "sessions.energy_unit": "kWh"}
    result = cosim.run(sessions="log.csv", strategies="flat", settings=log | {"tariff.profile": "vario-like"})
    assert abs(result.summary["strategies"]["flat"]["asked_kwh"] - 120) < 1e-6


def use_the_model():
    write_data()
    model = cosim.FeederModel(None, "staggered", grid="net.json", replicate=1, days=3, **SMALL)
    model.step()
    model.step(np.linspace(0.3, 0.1, 24))
    model.prices = np.full(24, 0.2)
    model.agents.do("step")
    ev = next(ev for ev in model.agents if ev.stay is not None)
    assert ev.arrival_h < ev.departure_h and ev.power_kw > 0 < ev.stiffness and ev.price_group in (0, 1)
    assert (ev.prices == 0.2).all() and abs(ev.bill - 0.2 * ev.energy_kwh) < 1e-6
    assert isinstance(ev.stay, cosim.Stay) and model.running


def use_the_environment():
    write_data()

    def reward(day):
        assert isinstance(day.date, dt.date) and day.prices.shape == day.load_kw.shape == (24,)
        assert min(day.bill, day.due, day.usual_bill, day.usual_peak_kw) > 0
        return -day.peak_kw

    data = {"sessions": None, "tariff": "night.csv", "base_load": "load.csv", "grid": "net.json"}
    settings = {"slots_per_day": 24, "fleet.size": 8}
    env = cosim.FeederEnv(None, **data, days=1, seed=1, settings=settings, stagger=True, reward=reward)
    observation, info = env.reset(seed=0, options=None)
    assert observation.shape == (24 * 13,) and env.observation_space.contains(observation)
    observation, value, ended, truncated, info = env.step(info["reference_price"])
    assert abs(value + observation[:24].max()) < 1e-3 and truncated and not ended
    many = gymnasium.make_vec("cosim.env:Feeder-v0", 2, scenario="paper", days=1, settings=settings)
    assert many.reset()[0].shape == (2, 24)


def use_the_commands(command):
    write_data()
    assert {"mixed", "village"} <= set(command("scenarios").split())
    assert "app.py" in command("new study")
    assert json.loads(command("inspect grid net.json --json"))["zones"] == ["a", "b"]
    given = f"--grid net.json --candidate night.csv --strategy night --days 2 {SMALL_FLAGS}"
    command("run", given, "--what-if --out a")
    command("run", given, "--no-what-if --out b")
    assert Path("a/what_if.csv").exists() and not Path("b/what_if.csv").exists()
    command("sweep paper", given, "--seeds 2 --shards 1 --out s")
    assert pd.read_csv("s/sweep.csv").strategy.tolist() == ["night", "night"]

    price = "price --state state --readings load.csv --tariff night.csv --set timezone=Europe/Zurich"
    command(price, "--strategy staggered --set staggered.groups=2 --format csv --out p.csv --accept-changes")
    assert list(pd.read_csv("p.csv")) == ["group", "start", "end", "price"]
    for layout in "vario", "evcc", "openadr":
        command(price, f"--date 2024-01-12 --format {layout} --out {layout}.json")
        assert json.loads(Path(f"{layout}-group-1.json").read_text())
    times = pd.date_range("2024-01-08", periods=24 * 5, freq="h")
    pd.DataFrame({"time": times, "load_kw": 20 + 5 * np.sin(np.arange(120) / 4)}).to_csv("load.csv", index=False)
    command(price, "--billed 2024-01-12=95 --out p.csv")
    assert "status.html" in command("status --state state --report status.html")
    status = json.loads(command("status --state state --json"))
    assert status["strategy"] == "staggered" and status["days"][-1]["bill"] == 95
    assert {"paid", "target", "change", "basis"} <= set(status["bill"])
    assert {"date", "peak_kw", "over_limit", "fell_back", "not_learnt", "bill_target"} <= set(status["days"][-1])
    assert {"warnings", "recent_peak_kw", "highest_recent_peak_kw", "limit_kw", "peak_before_control_kw"} <= set(status)
    assert {"peak_change", "falling_back", "fallback_days_left", "priced_until", "learnt_until"} <= set(status)


def use_hosting(command):
    write_data()
    given = "--candidate night.csv --strategy night --days 34 --seed 1 --set slots_per_day=24 --tariff night.csv"
    flags = "--share 0.25 --seeds 1 --out h --overwrite --engine local --shards 1"
    assert "night" in command("hosting paper --grid net.json --set fleet.size=20", given, flags)
    assert pd.read_csv("h/hosting.csv").evs[0] > 0
    arrival = pd.date_range("2024-01-08 07:00", periods=170, freq="5h")
    log = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta("4h"), "energy_kwh": 10})
    log.to_csv("long.csv", index=False)
    data = "--sessions long.csv --base-load load.csv --set operator.limit_kw=60"
    assert "night" in command("hosting", data, given, flags)
