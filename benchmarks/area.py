"""`cosim area` against its aims: its overhead, the town, its growth to 500,000 homes, and a second Ray worker.

Run `python -m benchmarks.area [overhead] [town] [scale] [ray] [cars]`. The scale takes about a quarter of an hour.
"""

import logging
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import cosim
from agents.fleet import Fleet
from benchmarks.everyday import unit_of_time_s
from benchmarks.reporting import against, print_table, seconds
from benchmarks.spot_cases import data_file
from benchmarks.towns import made_up_town
from cosim.experiment.preparation import prepare
from cosim.experiment.shapes import household_year
from cosim.scenario.loading import read_raw
from cosim.scenario.request import make_request

_YEAR = pd.date_range("2025-01-06", periods=365 * 96, freq="15min")
_TWO_TARIFFS = ["--strategy", "price-groups", "--no-what-if"]


def _as_one_feeder() -> dict[str, Any]:
    """Return the settings of `town` that a run can have."""
    return {key: value for key, value in read_raw("town")[0].items() if key not in ("transformers", "growth")}


def _bare_steps_s(evs: int, heat_pumps: int, names: list[str]) -> float:
    """Time a year of one fleet of that size under each tariff: no homes, no transformers, no dimming and no bills."""
    settings = _as_one_feeder() | {"days": 365, "fleet.size": evs, "operator.limit_kw": 1e9}
    settings["fleet.groups.pumps"] = {"size": heat_pumps, "behaviour": "heat-pump"}
    experiment = prepare(make_request(None, settings))
    fleet = Fleet(experiment.fleet)
    took_s = 0.0
    for name in names:
        supply = experiment.terms_of_supply(name)
        prices = experiment.tariffs.get(name, experiment.reference_price)
        wave = experiment.scenario.staggered.size
        posted = [
            replace(public, price=prices[min(day, 364)], wave_size=wave)
            for day, public in enumerate(map(experiment.public_day, range(366)))
        ]
        terms = [supply.terms(day, posted[day], posted[day + 1]) for day in range(365)]
        fleet.begin(experiment.episode(name, 0))
        took_s += seconds(partial(list, map(fleet.answer, terms)))
    return took_s


def overhead() -> None:
    """Set the study of `town` on one core against the fleet's bare steps for the same device-days."""
    cosim.area("town", days=2, what_if=False, shards=1)
    began = time.perf_counter()
    area = cosim.area("town", what_if=False, shards=1)
    took_s = time.perf_counter() - began
    years = area.years[area.years.strategy == "reference"]
    bare_s = _bare_steps_s(int(years.evs.sum()), int(years.heat_pumps.sum()), list(area.summary["strategies"]))
    print_table(
        ["the study, s", "bare steps, s", "ratio"],
        [[f"{took_s:.0f}", f"{bare_s:.0f}", against(took_s / bare_s, 1.5, ".2f")]],
    )


def _command(*arguments: str | Path) -> tuple[float, float]:
    """Run `cosim area`, and return its seconds and the most GB that all its processes held at once."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        words = [sys.executable, "-m", "cosim", "area", *map(str, arguments)]
        process = psutil.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        most_bytes = 0
        while process.poll() is None:
            with suppress(psutil.Error):
                most_bytes = max(most_bytes, sum(one.memory_info().rss for one in [process, *process.children(True)]))
            time.sleep(0.2)
        if process.returncode:
            raise RuntimeError(f"{words} ended with the code {process.returncode}")
        return time.perf_counter() - began, most_bytes / 1e9


def town() -> None:
    """Time `cosim area town`, in the unit of `benchmarks.everyday`."""
    unit_s = unit_of_time_s()
    times_s = {words: _command(*words.split())[0] for words in ("town", "town --no-what-if")}
    rows = [[f"`cosim area {words}`", f"{s:.0f}", against(s / unit_s, 40, ".0f")] for words, s in times_s.items()]
    print_table(["command", "seconds", f"units of {unit_s:.1f} s"], rows)


def _two_files(folder: Path, transformers: int) -> list[str | Path]:
    """Write a table with 125 homes for each transformer, and a year of their readings as Parquet."""
    table = made_up_town(transformers, 127)
    table.assign(evs=table.homes // 20, heat_pumps=table.homes // 50).to_csv(folder / "table.csv", index=False)
    home_kw = household_year(list(_YEAR[::96].date), 96, 0).ravel()
    rng = np.random.default_rng(0)
    loads = {
        f"{row.name} (kW)": (row.homes * home_kw * rng.normal(1.1, 0.1, len(_YEAR))).round(1).astype(np.float32)
        for row in table.itertuples()
    }
    pq.write_table(pa.table({"time": _YEAR, **loads}), folder / "meters.parquet")
    print(f"{transformers:,} transformers have {table.homes.sum():,} homes", file=sys.stderr)
    return ["--transformers", folder / "table.csv", "--readings", folder / "meters.parquet"]


def scale() -> None:
    """Plan 400 and 4,000 metered transformers over the ten years of `town`, under two tariffs."""
    costs = []
    for transformers in 400, 4000:
        with tempfile.TemporaryDirectory() as folder:
            costs.append(_command(*_two_files(Path(folder), transformers), *_TWO_TARIFFS))
    (small_s, small_gb), (large_s, large_gb) = costs
    rows = [
        ["400", f"{small_s:.0f}", "", f"{small_gb:.1f}"],
        ["4,000", f"{large_s:.0f}", against(large_s / small_s, 11, ".1f"), against(large_gb, 4, ".1f")],
    ]
    print_table(["transformers", "seconds", "times as long", "most memory, GB"], rows)


def ray() -> None:
    """Set two Ray workers against one, on 500 transformers. Starting Ray is in both."""
    with tempfile.TemporaryDirectory() as folder:
        made_up_town(500, 120).to_csv(table := Path(folder, "table.csv"), index=False)
        one_s, two_s = (
            _command("--transformers", table, *_TWO_TARIFFS, "--engine", "ray", "--shards", workers)[0]
            for workers in "12"
        )
    print_table(
        ["one worker, s", "two, s", "times as fast"], [[f"{one_s:.0f}", f"{two_s:.0f}", f"{one_s / two_s:.2f}"]]
    )


def cars() -> None:
    """Tell the cars of 30 streets from their meters, on Dutch prices. Each street is a run with a seed of its own."""
    spot = data_file("tariffs/nl_2024.csv.gz")
    days = {"days": 168, "start_date": "2024-01-08", "timezone": "Europe/Amsterdam"}
    table = made_up_town(30, 120)
    rows = []
    for drivers, fleet in (
        ("those of `town`", {}),
        ("all take the cheapest slots", {"behaviour": "cheapest-first", "groups": {}}),
    ):
        for share in 0.05, 0.15:
            true = np.maximum(np.rint(table.homes * share * np.random.default_rng(1).lognormal(0, 0.4, len(table))), 1)
            loads = {}
            for seed, (street, size) in enumerate(zip(table.itertuples(), true, strict=True), 1):
                settings = _as_one_feeder() | days | {"homes.count": street.homes}
                del settings["spot"], settings["tariffs"]
                settings["fleet"] = _as_one_feeder()["fleet"] | fleet | {"size": int(size)}
                run = cosim.run(settings=settings, spot=spot, strategies="reference", seed=seed)
                loads[f"{street.name} (kW)"] = run.slots.load_kw.to_numpy()
            time_column = pd.date_range("2024-01-08", periods=168 * 96, freq="15min")
            readings = pd.DataFrame({"time": time_column, **loads})
            readings = readings[(time_column.date != pd.Timestamp("2024-03-31").date()) | (time_column.hour != 2)]
            area = cosim.area(
                transformers=table,
                readings=readings,
                spot=spot,
                strategies="reference",
                settings=days | {"growth.years": [2027, 2027]},
            )
            told = area.transformers.evs_today
            by_homes = table.homes / table.homes.sum() * true.sum()
            errors = [f"{(guess / true - 1).abs().median():.0%}" for guess in (told, by_homes)]
            rows.append([drivers, f"{share:.0%}", f"{true.sum():.0f}", told.sum(), *errors])
    headings = [
        "true drivers",
        "homes with a car",
        "cars",
        "told",
        "median error of a street",
        "by its homes, given the total",
    ]
    print_table(headings, rows)


if __name__ == "__main__":
    logging.getLogger("cosim").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (overhead, town, scale, ray, cars)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
