"""A user's program that uses the names, arguments, commands and flags that version 0.4 added. Never edit it.

Its new keys are in the stored files of test_version_4.py. It imports no inner module, and runs in an empty folder.
`command(*words)` runs `cosim` and returns its output.
"""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd

import cosim

TIMES = pd.date_range("2025-01-06", periods=24 * 4, freq="h")
# At 0 °C a steady 90 kW is too much for 50 kVA, and little for 400.
TRANSFORMERS = pd.DataFrame({"name": ["small", "large"], "rating_kva": [50, 400], "homes": 30, "evs": 0})
READINGS = pd.DataFrame({"time": TIMES, "small": 90 + np.sin(np.arange(96)), "large": 90 + np.cos(np.arange(96))})
FEE = pd.DataFrame({"time": TIMES, "price": 0.07})
NIGHTS = pd.DataFrame({"time": TIMES, "price": np.where(TIMES.hour < 6, 0.03, 0.09)})
SPOT = pd.DataFrame({"time": TIMES, "price": (0.1 + 0.05 * np.sin(np.arange(96) / 4)).round(4)})
AIR = pd.DataFrame({"time": TIMES, "temperature": np.sin(np.arange(96) / 4).round(1)})
PLAN = """
slots_per_day = 24
costs = { transformer = 15000, per_kva = 20, discount_rate = 0.0 }
growth = { years = [2027, 2028], evs_per_home = { 2027 = 0.0, 2028 = 0.1 } }
"""


def write_the_files():
    tables = {"table": TRANSFORMERS, "meters": READINGS, "fee": FEE, "nights": NIGHTS, "spot": SPOT, "air": AIR}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    Path("plan.toml").write_text(PLAN)


def check(plan):
    assert isinstance(plan, cosim.AreaResult)
    of_today = plan.transformers.query("strategy == 'reference'").set_index("name")
    assert of_today.replaced_in["small"] == 2027 and pd.isna(of_today.replaced_in["large"])
    assert (len(plan.transformers), len(plan.years), len(plan.transformer_years)) == (4, 4, 8)
    assert set(plan.households.strategy) == set(plan.summary["strategies"]) == {"reference", "nights"}
    assert {"recommended", "one_list", "reason", "changes_with", "one_list_changes_with"} <= set(plan.verdict)


def use_area():
    write_the_files()
    arguments = {
        "transformers": TRANSFORMERS,
        "readings": READINGS,
        "tariff": "fee.csv",
        "spot": SPOT,
        "forecasts": {"temperature": AIR},
        "candidates": ["nights.csv"],
        "strategies": ["reference", "nights"],
        "what_if": False,
        "days": 3,
        "seed": 1,
        "settings": {"currency": "EUR"},
        "out": "plan",
        "engine": "local",
        "ray_address": None,
        "shards": 1,
    }
    plan = cosim.area("plan.toml", overwrite=True, resume=False, **arguments)
    check(plan)
    check(cosim.load(plan.folder))


def use_the_area_command(command):
    write_the_files()
    files = "--transformers table.csv --readings meters.csv --tariff fee.csv --spot spot.csv --candidate nights.csv"
    flags = "--forecast temperature=air.csv --strategy reference --strategy nights --days 3 --seed 1 --set currency=EUR"
    command("area plan.toml", files, flags, "--engine local --shards 1 --what-if --out plan")
    assert cosim.load("plan").summary["what_if"]
    command("area plan.toml", files, flags, "--no-what-if --out plan --overwrite")
    command("area --resume --out plan")
    assert not cosim.load("plan").summary["what_if"]
    check(cosim.load("plan"))


def use_measure_and_the_verdict():
    class Counted(cosim.Behaviour):
        def plan(self, stay, prices, rng, memory):
            cosim.measure("cars", 1)
            return cosim.FollowPrices().plan(stay, prices, rng, memory)

    settings = {"fleet.behaviour": Counted, "fleet.size": 5, "operator.limit_kw": 1000}
    result = cosim.run("paper", strategies="reference,flat", days=2, settings=settings)
    assert result.daily.cars.tolist() == [5] * 4
    assert result.verdict["recommended"] == result.verdict["one_list"] == "reference"


def use_the_flags(command):
    run = "run paper --days 2 --set fleet.size=5 --strategy reference,flat"
    assert len(command(run, "--details --out details")) > len(command(run, "--out plain"))
    assert len(command("report plain --details")) > len(command("report plain"))

    write_the_files()
    assert json.loads(command("inspect temperature air.csv --json"))
    times = pd.date_range(dt.date.today() - dt.timedelta(3), periods=84, freq="h")
    pd.DataFrame({"time": times, "load_kw": READINGS.small[:84]}).to_csv("meter.csv", index=False)
    Path("fee.csv").write_text("time,price\n00:00,0.07\n")
    command("price --state state --readings meter.csv --tariff fee.csv --out p.csv --set timezone=UTC")
    assert json.loads(command("status --state state --check --json"))["warnings"] == []
