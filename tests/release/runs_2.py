"""Short runs of the scenarios, strategies and studies that version 0.2 added.

`python -m tests.release.runs_2 NAME...` writes fixtures/v2/numbers/NAME.json. They were written by commit 8feadc9.
Write one again only where its numbers were wrong, and say why in the commit.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from tests.samples import HOMES, ROOT, made_up_log

FOLDER = ROOT / "tests" / "fixtures" / "v2" / "numbers"
TABLES = ("daily", "slots", "price_groups", "buses", "branches", "zones", "zone_prices", "what_if")
# A later version may try further kinds.
DRIVERS = ("gentle", "eager", "cheapest slots", "half take no part", "a mix")

# Most runs are without the safeguard, so that a correction of it does not touch them.
_GUARDED = {"days": 8, "slots_per_day": 24, "staggered.groups": 4}
_SHORT = _GUARDED | {"operator.fall_back": False}
_SMALL = _SHORT | {"fleet.size": 30}
_ON_A_GRID = _SHORT | {"days": 5, "fleet.groups.staff.size": 15, "fleet.groups.residents.size": 12}
# A stated base load takes the place of the village's solar roofs.
_WITHOUT_SOLAR = _ON_A_GRID | {"base_load.profile": "household", "base_load.scale": 36}
_SAME_BILL = {"strategies": "levelling,staggered", "operator.revenue_target": "same-bill"}
_NIGHT = {
    "periods": [{"start": "06:00", "end": "22:00", "price": 0.3}, {"start": "22:00", "end": "06:00", "price": 0.2}]
}
_CANDIDATES = {
    "tariffs.night": _NIGHT,
    "tariffs.shifted": _NIGHT | {"same_bill": True},
    "tariffs.grouped": _NIGHT | {"same_bill": True, "stagger": True},
    "strategies": "night,shifted,grouped",
}

# Each is a scenario and its settings.
RUNS = {
    "staggered": ("paper", _SMALL | {"strategies": "reference,staggered"}),
    "staggered-defaults": ("overnight", {"strategies": "staggered", "days": 4, "fleet.size": 50}),
    "staggered-cheapest": (
        "paper",
        _SMALL | HOMES | {"strategies": "staggered", "fleet.behaviour": "cheapest-first"},
    ),
    "staggered-limits": (
        "paper",
        _SMALL | {"strategies": "staggered", "operator.max_daily_move": 0.01, "operator.max_deviation": 0.05},
    ),
    "ofo-adaptive": ("paper", _SMALL | {"strategies": "ofo-adaptive", "ofo.history_days": 20}),
    "time-of-use": ("paper", _SMALL | {"strategies": "time-of-use", "days": 2, "fleet.size": 10}),
    "candidates": ("paper", _SMALL | HOMES | _CANDIDATES | {"days": 3}),
    "same-bill": ("paper", _SMALL | _SAME_BILL),
    "same-bill-changing-tariff": ("paper", _SMALL | _SAME_BILL | {"tariff.day": "follow", "start_date": "2025-01-06"}),
    "currency": ("paper", _SMALL | _SAME_BILL | {"currency": "NOK", "currency_scale": 11.0, "days": 4}),
    "mixed": ("mixed", _SMALL | {"strategies": "reference,levelling,staggered", "base_load.scale": 45}),
    "safeguard": ("mixed", _GUARDED | {"strategies": "levelling,staggered", "days": 16}),
    "what-if": ("paper", _SMALL | {"strategies": "reference,flat,staggered", "days": 4}),
    "log": (None, _SHORT | {"strategies": "staggered", "tariff.profile": "vario-like"}),
    "grid": ("village", _WITHOUT_SOLAR | {"strategies": "reference,staggered,zonal"}),
    "grid-exporting": ("village", _ON_A_GRID | {"strategies": "reference,zonal"}),
    "grid-meter-noise": ("village", _WITHOUT_SOLAR | {"strategies": "zonal", "meter.noise_kw": 2.0}),
}


def changing_tariff():
    """Return twelve days of hourly prices whose level changes from day to day."""
    hours = np.arange(12 * 24)
    price = (0.2 + 0.05 * np.sin(hours * np.pi / 12)) * (1 + 0.4 * np.sin(hours // 24))
    return pd.DataFrame({"time": pd.date_range("2025-01-06", periods=len(hours), freq="h"), "price": price.round(4)})


def numbers(name):
    """Run it, and return each column of its tables and each figure of its summary by name."""
    scenario, settings = RUNS[name]
    with tempfile.TemporaryDirectory() as folder:
        tariff = None
        if name == "same-bill-changing-tariff":
            tariff = Path(folder, "prices.csv")
            changing_tariff().to_csv(tariff, index=False)
        sessions = None if scenario else made_up_log()
        result = cosim.run(scenario, settings=settings, sessions=sessions, tariff=tariff, what_if=name == "what-if")
    found = {}
    for table_name in TABLES:
        table = getattr(result, table_name)
        if table is None:
            continue
        if table_name == "what_if":
            table = table[table.drivers.isin(DRIVERS)]
        for strategy, rows in table.groupby("strategy"):
            for column, values in rows.select_dtypes("number").items():
                found[f"{strategy}: {table_name}.{column}"] = values.astype(float).round(6).tolist()
    for strategy, figures in result.summary["strategies"].items():
        for key, value in pd.json_normalize(figures).iloc[0].items():
            values = np.atleast_1d(value)
            if values.dtype.kind in "if":
                found[f"{strategy}: summary.{key}"] = values.tolist()
    return found


def write(found, path):
    """Write a run's numbers, with a line for each column or figure."""
    lines = [f"{json.dumps(key)}: {json.dumps(values, separators=(',', ':'))}" for key, values in found.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for run_name in sys.argv[1:]:
        write(numbers(run_name), FOLDER / f"{run_name}.json")
