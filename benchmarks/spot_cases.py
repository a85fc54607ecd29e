"""Five feeders on real spot prices, and what today's fees do to them.

The spot prices and the logs are read from the folder that COSIM_TEST_DATA names, which docs/results.md describes.
"""

import datetime as dt
import logging
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from benchmarks.reporting import print_table

SYNTHETIC = ("street", "tight", "growing")
CASES = (*SYNTHETIC, "Norway", "JPL")
FIRST_JUDGED_DAY = 46

DUTCH_PRICES = "tariffs/nl_2024.csv.gz"
FEE: dict[str, Any] = {"tariff.prices": [0.07], "operator.price_min": 0.0, "operator.price_max": 0.15}
FINNISH_PRICES = "tariffs/entsoe_fi_2025.csv.gz"
_JANUARY = dt.date(2024, 1, 1)
_APRIL = dt.date(2024, 4, 10)
_DAYS = 160
_AT_HOME = {
    "arrival_h": {"kind": "normal", "mean": 18.0, "sd": 2.0, "min": 12.0, "max": 23.9},
    "stay_h": {"kind": "normal", "mean": 13.3, "sd": 1.2, "min": 4.0},
    "energy_kwh": {"kind": "gamma", "mean": 14.0, "sd": 5.5},
    "power_kw": {"kind": "uniform", "min": 3.7, "max": 11.0},
    "attendance": 0.6,
    "arrival_variation_h": 0.7,
    "energy_variation": 0.3,
}
_AT_WORK = {
    "arrival_h": {"kind": "normal", "mean": 8.0, "sd": 1.0, "min": 5.0},
    "stay_h": {"kind": "normal", "mean": 8.5, "sd": 1.0, "min": 2.0},
    "weekend": {"attendance": 0.05},
}
_MIXED = {"cheapest-first": 0.5, "cheapest-block": 0.2, "follow-prices": 0.15, "at-once": 0.15}
_HERDING = {"cheapest-first": 0.7, "cheapest-block": 0.3}


def data_file(name: str) -> str:
    """Return the path of one of the public data files."""
    if not (folder := os.environ.get("COSIM_TEST_DATA")):
        raise SystemExit("Set COSIM_TEST_DATA to the folder of the public data files, which docs/results.md describes.")
    return str(Path(folder, name))


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def _groups(shares: dict[str, float], part: float = 1.0, prefix: str = "", **habits: Any) -> dict[str, Any]:
    return {prefix + name: {"behaviour": name, "share": part * share, **habits} for name, share in shares.items()}


def _homes(count: int) -> dict[str, Any]:
    return {"base_load.profile": "household-year", "base_load.scale": count}


def _written(name: str, log: pd.DataFrame, first_day: dt.date, stands_for: dt.date) -> str:
    """Write the log from `first_day` on, moved to the dates of the spot price, and return the file's path."""
    log = log[log.arrival >= pd.Timestamp(first_day)].sort_values("arrival", kind="stable")
    moved = stands_for - first_day
    path = Path(_scratch().name, f"{name}.csv")
    log.assign(arrival=log.arrival + moved, departure=log.departure + moved).to_csv(path, index=False)
    return str(path)


@cache
def _norway_log() -> str:
    """Return the Norwegian log, overlaid with itself one, two and three weeks later."""
    rows = pd.read_csv(data_file("charging/norway_apartments.csv"), sep=";", decimal=",")
    log = pd.DataFrame(
        {
            "arrival": pd.to_datetime(rows.Start_plugin, format="%d.%m.%Y %H:%M"),
            "departure": pd.to_datetime(rows.End_plugout, format="%d.%m.%Y %H:%M"),
            "energy_kwh": rows.El_kWh,
            "user": rows.User_ID,
        }
    ).dropna()
    copies = [
        log.assign(
            arrival=log.arrival + dt.timedelta(weeks=weeks),
            departure=log.departure + dt.timedelta(weeks=weeks),
            user=log.user + f"-{weeks}",
        )
        for weeks in range(4)
    ]
    return _written("norway", pd.concat(copies), dt.date(2019, 8, 12), _JANUARY)


@cache
def jpl_log(weeks_earlier: int = 0) -> str:
    """Return the log of the car park of the Jet Propulsion Laboratory, in local time, moved to 2024."""
    rows = pd.concat(pd.read_csv(data_file(f"charging/acn_jpl_2019_{part}.csv.gz")) for part in ("may_aug", "sep_dec"))
    log = pd.DataFrame(
        {
            "arrival": pd.to_datetime(rows.arrival.str[:19]),
            "departure": pd.to_datetime(rows.departure.str[:19]),
            "energy_kwh": rows["delivered_energy (kWh)"],
        }
    )
    return _written(f"jpl-{weeks_earlier}", log, dt.date(2019, 5, 1), _APRIL - dt.timedelta(weeks=weeks_earlier))


def _feeder(name: str) -> dict[str, Any]:
    if name == "street":
        fleet = {**_AT_HOME, "size": 300, "groups": _groups(_MIXED)}
        return {"fleet": fleet, **_homes(300), "start_date": _JANUARY, "operator.limit_kw": 560.0}
    if name == "tight":
        fleet = {**_AT_HOME, "size": 300, "groups": _groups(_HERDING)}
        return {"fleet": fleet, **_homes(300), "spot.files": [data_file(FINNISH_PRICES)], "operator.limit_kw": 450.0}
    if name == "growing":
        groups = _groups(_MIXED, 0.7) | _groups(_MIXED, 0.3, "work-", **_AT_WORK)
        # Fifteen equal steps, one every ten days, double the fleet.
        changes = [{"day": 10 * step, "size_factor": (15 + step) / (14 + step)} for step in range(1, 16)]
        fleet = {**_AT_HOME, "size": 500, "groups": groups, "changes": changes}
        return {"fleet": fleet, **_homes(600), "start_date": _APRIL, "operator.limit_kw": 1100.0}
    if name == "Norway":
        log = {"sessions.files": [_norway_log()], "fleet.groups": _groups(_HERDING)}
        return {**log, **_homes(100), "days": 172, "operator.limit_kw": 290.0}
    if name == "JPL":
        return {"sessions.files": [jpl_log()], "fleet.groups": _groups(_HERDING), "operator.limit_kw": 150.0}
    raise ValueError(f"the case should be one of {', '.join(CASES)}, not {name!r}")


def settings_of(name: str) -> dict[str, Any]:
    """Return one case as the `settings` of `cosim.run`. The fee is 0.07 today, and may lie between 0 and 0.15."""
    return {"days": _DAYS, "spot.files": [data_file(DUTCH_PRICES)], **FEE, **_feeder(name)}


def run_case(name: str, strategies: list[str], seed: int = 0, changed: dict[str, Any] | None = None) -> cosim.Result:
    """Run some strategies on one case, with the settings in `changed` on top of its own."""
    logging.getLogger("cosim").setLevel(logging.ERROR)
    return cosim.run(settings=settings_of(name) | (changed or {}), strategies=strategies, seed=seed, shards=1)


def judged(result: cosim.Result, strategy: str) -> pd.DataFrame:
    """Return a strategy's rows of the daily table, from the first day that is judged."""
    daily = result.daily
    return daily[(daily.strategy == strategy) & (daily.day >= FIRST_JUDGED_DAY)]


def peaks_kw(days: pd.DataFrame) -> pd.Series:
    """Return each day's peak in either direction."""
    return days[["peak_kw", "export_peak_kw"]].max(axis=1)


def drivers_spot_price(days: pd.DataFrame) -> float:
    """Return the mean spot price that the drivers paid for a kWh."""
    return float(days.drivers_spot_cost.sum() / (days.energy_kwh + days.losses_kwh).sum())


# The reference tariff with the price groups of `predictive`.
GROUPS_ALONE: dict[str, Any] = {
    "tariffs.groups": {"prices": [0.07], "stagger": True},
    "staggered.size": 0.04,
    "staggered.period_h": 6.0,
}


def main() -> None:
    """Print the share of days over the limit, and in brackets the drivers' mean spot price in ct/kWh."""
    strategies = ["uncontrolled", "reference", "load-following", "groups"]
    rows = {strategy: [strategy] for strategy in strategies}
    for name in CASES:
        result = run_case(name, strategies, changed=GROUPS_ALONE)
        for strategy, row in rows.items():
            days = judged(result, strategy)
            over = (peaks_kw(days) > settings_of(name)["operator.limit_kw"]).mean()
            row.append(f"{over:.0%} ({100 * drivers_spot_price(days):.1f})")
    print_table(["", *CASES], rows.values())


if __name__ == "__main__":
    main()
