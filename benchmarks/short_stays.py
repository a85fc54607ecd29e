"""Measures `fleet.short_stays` on real logs, and sets their users' worst stays beside those of `street`.

Run `python -m benchmarks.short_stays`. The logs need the public data in COSIM_TEST_DATA.

A stay needs its energy over its length, in kW. It is short if that is at least three quarters of the charger's power.
None of these logs gives the power, so it is 7.4 kW, as in a run. A worst stay is the one that needs most, of those
that one user begins in one calendar month.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reporting import print_table
from cosim.experiment.preparation import prepare
from cosim.inputs.options import SessionOptions
from cosim.inputs.sessions import read_sessions
from cosim.scenario.fleet import Drivers
from cosim.scenario.request import make_request

_SHORT_FROM = 0.75
_LOGS = {
    "Norway": ["norway_apartments.csv"],
    "JPL": ["acn_jpl_2019_may_aug.csv.gz", "acn_jpl_2019_sep_dec.csv.gz"],
    "Dundee": ["dundee_2018.csv"],
    "Asensio": ["asensio_workplace.csv"],
}


def logged_stays(paths: list[Path]) -> pd.DataFrame:
    """Return the user, the month, the need and the charger's power of each stay of a log."""
    log = read_sessions(paths, SessionOptions())
    return pd.DataFrame(
        {
            "user": log.user,
            "month": pd.to_datetime(log.arrival, unit="s").strftime("%Y-%m"),
            "need_kw": log.energy_kwh / (log.departure - log.arrival) * 3600,
            "power_kw": np.nan_to_num(log.power_kw, nan=Drivers().power_kw.centre),
        }
    )


def street_stays(short_stays: float) -> pd.DataFrame:
    """Return the same for a year of `street`."""
    experiment = prepare(make_request("street", {"days": 365, "fleet.short_stays": short_stays}))
    episode = experiment.episode("reference", 0)
    parts = []
    for index, group in enumerate(experiment.fleet.groups):
        drivers = group.source.populate(experiment.fleet.seed, index)
        for day in map(episode.day, range(experiment.days)):
            for stays in drivers.arrivals(day):
                need_kw = stays.energy_kwh / (stays.departure_h - stays.arrival_h)
                who = {"user": drivers.customers[stays.row], "month": f"{day.date:%Y-%m}"}
                parts.append(pd.DataFrame(who | {"need_kw": need_kw, "power_kw": stays.power_kw}))
    return pd.concat(parts)


def short_share(stays: pd.DataFrame) -> float:
    """Return the share of the stays that are short."""
    return float((stays.need_kw >= _SHORT_FROM * stays.power_kw).mean())


def _row(name: str, stays: pd.DataFrame) -> list[str]:
    worst_kw = stays[stays.user >= 0].groupby(["user", "month"]).need_kw.max()
    worst = [f"{worst_kw.quantile(share):.1f}" if len(worst_kw) else "no users" for share in (0.5, 0.75)]
    return [name, f"{short_share(stays):.3f}", f"{stays.need_kw.median():.1f}", *worst]


def main() -> None:
    """Print each log's figures, and those of `street` without short stays and with the Norwegian share."""
    if not (folder := os.environ.get("COSIM_TEST_DATA")):
        raise SystemExit("Set COSIM_TEST_DATA to the folder of the public data files, which docs/results.md describes.")
    stays = {name: logged_stays([Path(folder, "charging", file) for file in files]) for name, files in _LOGS.items()}
    for share in (0.0, round(short_share(stays["Norway"]), 2)):
        stays[f"`street`, {share:g}"] = street_stays(share)
    headings = ["stays", "short", "median need, kW", "worst of a month: median", "upper quartile"]
    print_table(headings, (_row(name, its_stays) for name, its_stays in stays.items()))


if __name__ == "__main__":
    main()
