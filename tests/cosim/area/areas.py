"""Small areas that several tests use."""

import numpy as np
import pandas as pd

import cosim
from tests.samples import write

# Each car draws 10 kW from 18:00 to 19:00, unless it is told to follow prices.
CLOCKWORK = {
    "behaviour": "at-once",
    "arrival_h": 18.0,
    "stay_h": 12.0,
    "energy_kwh": 10.0,
    "power_kw": 10.0,
    "energy_variation": 0.0,
}
AT_HOME = {
    "arrival_h": {"mean": 18.0, "sd": 2.0, "max": 23.9},
    "stay_h": {"mean": 13.0, "sd": 1.0},
    "power_kw": {"kind": "uniform", "min": 3.7, "max": 11.0},
    "attendance": 0.5,
}
START = "2025-01-06"


def table(*rows, columns=("name", "rating_kva", "homes")):
    return pd.DataFrame(rows, columns=columns)


def times(days, step="15min"):
    return pd.date_range(START, pd.Timestamp(START) + pd.Timedelta(days=days), freq=step, inclusive="left")


def meters(days=4, **mean_kw):
    """A column for each. The load is 10% over its mean at 18:00, and 10% under it at 06:00."""
    time = times(days)
    wave = 1 + 0.1 * np.cos(2 * np.pi * (time.hour + time.minute / 60 - 18) / 24)
    return pd.DataFrame({"time": time, **{f"{name} (kW)": (kw * wave).round(3) for name, kw in mean_kw.items()}})


def air(days=4, celsius=0.0):
    return {"temperature": pd.DataFrame({"time": times(days, "h"), "temperature (°C)": celsius})}


def plan(transformers, settings=None, strategies="reference", days=4, **arguments):
    """An area with no stand-ins from `town`, in which 1 kW is 1 kVA."""
    usual = {"fleet": CLOCKWORK, "tariff.prices": [0.1], "operator.power_factor": 1.0}
    arguments = {"what_if": False, "forecasts": air(days)} | arguments
    scenario = write("empty.toml", f"start_date = {START}")
    return cosim.area(
        scenario,
        transformers=transformers,
        settings=usual | (settings or {}),
        strategies=strategies,
        days=days,
        **arguments,
    )
