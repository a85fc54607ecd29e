"""Feeders made from real logs, loads and prices, whose fleets a fit never sees."""

import datetime as dt
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import cosim
from benchmarks.spot_cases import FEE, data_file
from cosim.inputs.options import SessionOptions
from cosim.inputs.sessions import read_sessions

DAYS = 84
_WEEK = pd.Timedelta(weeks=1)
_HOMES = "load/heat_pump_homes_2019_2020.csv.gz"
# Each log's files, and the first and last day on which a feeder may begin in it.
_LOGS = {
    "Norway": (["charging/norway_apartments.csv"], "2019-08-05", "2019-11-04"),
    "JPL": (
        ["charging/acn_jpl_2019_may_aug.csv.gz", "charging/acn_jpl_2019_sep_dec.csv.gz"],
        "2019-05-27",
        "2019-10-07",
    ),
    "Asensio": (["charging/asensio_workplace.csv"], "2015-05-25", "2015-07-06"),
}
_PRICES = {
    "German": ("tariffs/de_2019.csv.gz", 2019),
    "French": ("tariffs/entsoe_fr_2019.csv", 2019),
    "Dutch": ("tariffs/nl_2024.csv.gz", 2024),
    "Finnish": ("tariffs/entsoe_fi_2025.csv.gz", 2025),
}
# The learnt fleet has no rule for the last three.
DRIVERS: dict[str, dict[str, Any]] = {
    "cheapest slots": {"a": {"share": 1.0, "behaviour": "cheapest-first"}},
    "a mix": {
        "a": {"share": 0.4, "behaviour": "cheapest-first"},
        "b": {"share": 0.2, "behaviour": "cheapest-block"},
        "c": {"share": 0.2, "behaviour": "follow-prices"},
        "d": {"share": 0.2, "behaviour": "at-once"},
    },
    "half at once": {"a": {"share": 0.5, "behaviour": "cheapest-block"}, "b": {"share": 0.5, "behaviour": "at-once"}},
    "hourly means": {"a": {"share": 1.0, "behaviour": "cheapest-first", "parameters": {"minutes": 60}}},
    "late ties": {"a": {"share": 1.0, "behaviour": "cheapest-first", "parameters": {"ties": "late"}}},
    "some price limits": {
        "a": {"share": 0.7, "behaviour": "cheapest-first"},
        "b": {"share": 0.3, "behaviour": "price-limit", "parameters": {"limit": 0.13, "top_up": True}},
    },
}


@dataclass(frozen=True)
class HiddenFeeder:
    """What `cosim.run` needs to simulate it, and what an operator would know of it."""

    about: str
    data: dict[str, Any]
    settings: dict[str, Any]
    temperature: pd.DataFrame | None
    tightness: float
    """The limit as a share of the peak that today's fee passes on one day in twenty."""

    def run(self, strategies: list[str], more: dict[str, Any] | None = None) -> cosim.Result:
        """Simulate the true fleet."""
        return cosim.run(settings=self.settings | (more or {}), strategies=strategies, shards=1, **self.data)


@cache
def _log(name: str) -> pd.DataFrame:
    found = read_sessions([data_file(file) for file in _LOGS[name][0]], SessionOptions())
    times = {key: pd.to_datetime(getattr(found, key), unit="s") for key in ("arrival", "departure")}
    # JPL names no users, so each session is dealt to one of 150.
    users = np.where(found.user >= 0, found.user, np.arange(len(found.user)) % 150)
    return pd.DataFrame(times | {"energy_kwh": found.energy_kwh, "user": users})


def _sessions(name: str, copies: int, start: pd.Timestamp, rng: np.random.Generator) -> pd.DataFrame:
    """Overlay a log with itself whole weeks apart, and move it so that a day of the allowed ones falls on `start`."""
    _, earliest, latest = _LOGS[name]
    first = rng.choice(pd.date_range(earliest, latest, freq="W-MON"))
    log = _log(name)
    shifts = [start - first + (copy % 4) * _WEEK + pd.Timedelta(days=copy // 4) * 7 * 4 for copy in range(copies)]
    moved = [
        log.assign(arrival=log.arrival + shift, departure=log.departure + shift, user=log.user.astype(str) + f"-{copy}")
        for copy, shift in enumerate(shifts)
    ]
    log = pd.concat(moved).sort_values("arrival", kind="stable")
    return log[log.arrival.between(start - pd.Timedelta(days=1), start + pd.Timedelta(days=DAYS))]


def _homes(start: pd.Timestamp) -> pd.DataFrame:
    """Return the heat-pump homes of the same season and weekdays, on the dates from `start`."""
    homes = pd.read_csv(data_file(_HOMES))
    times = pd.to_datetime(homes.time, utc=True).dt.tz_localize(None) + pd.Timedelta(hours=1)
    weeks = round((start - start.replace(year=2019)) / _WEEK)
    homes = homes.assign(time=times + weeks * _WEEK).set_index("time").interpolate().reset_index()
    return homes[homes.time.between(start, start + pd.Timedelta(days=DAYS + 1))]


def hidden_feeder(number: int) -> HiddenFeeder:
    """Draw the feeder of that number. Even and odd numbers have the same mix of logs and drivers."""
    rng = np.random.default_rng(number)
    pair = number // 2
    log = ("Norway", "JPL", "Norway", "Norway", "Asensio")[pair % 5]
    drivers = list(DRIVERS)[pair % len(DRIVERS)]
    prices = str(rng.choice(list(_PRICES)))
    file, year = _PRICES[prices]
    start = pd.Timestamp(rng.choice(pd.date_range(dt.date(year, 1, 5), dt.date(year, 9, 1), freq="W-MON")))
    copies = int(rng.integers(2, 7)) * {"Norway": 2, "JPL": 1, "Asensio": 4}[log] // 2
    sessions = _sessions(log, copies, start, rng)
    holidays = rng.random() < 0.25
    if holidays:
        is_away = (sessions.arrival > start + pd.Timedelta(days=DAYS - 14)) & (rng.random(len(sessions)) > 0.35)
        sessions = sessions[~is_away]
    power_kw = float(rng.choice([3.7, 7.4, 11.0]))
    homes = _homes(start)
    scale = int(rng.integers(1, 6))
    settings = FEE | {"start_date": start.date(), "days": DAYS, "fleet.power_kw": power_kw, "per_kw.price": 4.4}
    settings |= {"fleet.groups": DRIVERS[drivers], "base_load.scale": scale}
    about = f"{log} × {copies}, {drivers}, {power_kw:g} kW, homes × {scale}, {prices} prices from {start.date()}"
    return HiddenFeeder(
        about=about + (", holidays" if holidays else ""),
        data={"sessions": sessions, "base_load": homes[["time", "load_kw"]], "spot": data_file(file)},
        settings=settings,
        temperature=homes[["time", "temperature"]] if rng.random() < 0.5 else None,
        tightness=float(rng.uniform(0.6, 1.05)),
    )
