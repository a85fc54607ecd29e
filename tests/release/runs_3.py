"""Short runs of what version 0.3 added, and of every bundled scenario with its default strategies.

`python -m tests.release.runs_3 NAME...` writes fixtures/v3/numbers/NAME.json. They were written by commit 7e4603f.
Write one again only where its numbers were wrong, and say why in the commit and in the upgrade notes.
"""

import sys

import numpy as np
import pandas as pd

import cosim
from tests.release.runs_2 import write
from tests.samples import ROOT, made_up_log

FOLDER = ROOT / "tests" / "fixtures" / "v3" / "numbers"
BUNDLED = (
    *("faulty-meter", "mixed", "overnight", "paper", "participation", "scaling", "street", "vehicle-to-grid"),
    *("village", "water-heaters", "weekends", "winter"),
)
# A later version may try further kinds.
DRIVERS = (
    "gentle",
    "eager",
    "cheapest slots",
    "half take no part",
    "a mix",
    "late ties",
    "hourly means",
    "price limit",
)

_SHORT = {"days": 8, "slots_per_day": 24, "start_date": "2025-01-27", "staggered.groups": 4, "predictive.groups": 4}
_STREET = _SHORT | {"fleet.size": 30, "base_load.scale": 30, "operator.limit_kw": 46, "predictive.history_days": 4}
_WINTER = _STREET | {
    "fleet.size": None,
    "fleet.groups.cars.size": 8,
    "fleet.groups.heat-pumps.size": 4,
    "fleet.groups.batteries.size": 3,
}
_STEPS = [{"from_kw": 0, "price": 5.0}, {"from_kw": 2, "price": 9.0}, {"from_kw": 5, "price": 20.0}]
_DIMMED = {"tariffs.dimmed.dimming": {"kw": 2.0, "start": "23:00", "end": "03:00"}}
_STEPPED_FEE = {"tariff.prices": [0.04, 0.07, 0.07, 0.11]}
_HABITS = {
    "fleet.groups.slots.parameters": {"ties": "late"},
    "fleet.groups.block.parameters": {"minutes": 60},
    "fleet.groups.smooth.behaviour": "price-limit",
    "fleet.groups.smooth.parameters": {"limit": 0.13},
    "fleet.attendance_variation": 0.2,
    "slots_per_day": 48,
}
_SOLAR = {"base_load.profile": "solar", "base_load.scale": 200, "fleet.size": 30}
_VILLAGE = _SHORT | {"fleet.groups.staff.size": 15, "fleet.groups.residents.size": 12, "predictive.history_days": 4}

# Each is a scenario and its settings.
RUNS = {
    "spot": ("street", _STREET | {"strategies": "reference,flat,load-following,levelling,staggered,least-cost"}),
    "spot-ofo": ("street", _STREET | {"strategies": "ofo,ofo-adaptive", "ofo.history_days": 10}),
    "spot-stepped-fee": ("street", _STREET | _STEPPED_FEE | {"strategies": "reference,staggered"}),
    "spot-log": (None, _SHORT | {"strategies": "reference,staggered", "spot.profile": "day-ahead", "start_date": None}),
    "publish-hour": ("mixed", _STREET | {"strategies": "levelling,staggered", "operator.publish_h": 14}),
    "habits": ("street", _STREET | _HABITS | {"strategies": "reference"}),
    "predictive": ("street", _STREET | {"strategies": "predictive"}),
    "predictive-no-spot": ("mixed", _STREET | {"strategies": "predictive", "operator.limit_kw": None}),
    "predictive-grid": ("village", _VILLAGE | {"strategies": "predictive"}),
    "per-kw": ("street", _STREET | {"strategies": "per-kw", "per_kw": {"price": 4.4, "floor_kw": 2.5}}),
    "per-kw-steps": ("street", _STREET | {"strategies": "per-kw", "per_kw": {"steps": _STEPS, "peaks": 3}}),
    "per-kw-today": (
        "street",
        _STREET | {"strategies": "reference,staggered", "per_kw.price": 4.4, "tariff.per_kw": True},
    ),
    "dimming": ("street", _STREET | _DIMMED | {"strategies": "dimmed"}),
    "devices": ("winter", _WINTER | {"strategies": "reference,staggered", "forecasts.temperature.noise": 1.0}),
    "devices-per-kw": ("winter", _WINTER | _DIMMED | {"strategies": "per-kw,dimmed", "per_kw.price": 4.4, "days": 6}),
    "exporting": ("paper", _SHORT | _SOLAR | {"strategies": "levelling,staggered,ofo", "ofo.history_days": 10}),
    "what-if": ("street", _STREET | {"strategies": "reference,staggered", "days": 4}),
}


def _columns(table_name, table):
    for strategy, rows in table.groupby("strategy"):
        for column, values in rows.select_dtypes("number").drop(columns=["day", "slot"], errors="ignore").items():
            yield f"{strategy}: {table_name}.{column}", values.astype(float).round(6).tolist()


def numbers(name):
    """Run it, and return each column of its days, its prices and each figure of its summary by name."""
    if name.startswith("bundled-"):
        daily = cosim.run(name.removeprefix("bundled-"), days=12).daily
        return dict(_columns("daily", daily[["strategy", "peak_kw", "export_peak_kw", "energy_kwh", "bill"]]))
    scenario, settings = RUNS[name]
    result = cosim.run(
        scenario, settings=settings, sessions=None if scenario else made_up_log(), what_if=name == "what-if"
    )
    found = dict(_columns("daily", result.daily)) | dict(_columns("slots", result.slots[["strategy", "price"]]))
    if result.what_if is not None:
        found |= _columns("what_if", result.what_if[result.what_if.drivers.isin(DRIVERS)])
    for strategy, figures in result.summary["strategies"].items():
        for key, value in pd.json_normalize(figures).iloc[0].items():
            if np.atleast_1d(value).dtype.kind in "if":
                found[f"{strategy}: summary.{key}"] = np.atleast_1d(value).tolist()
    return found


if __name__ == "__main__":
    for run_name in sys.argv[1:]:
        write(numbers(run_name), FOLDER / f"{run_name}.json")
