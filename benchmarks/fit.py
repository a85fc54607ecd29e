"""How well `cosim fit` predicts other fees, tells a response from none, and how long it takes.

Name parts to run only those: python -m benchmarks.fit fees none added aalborg london speed
"""

import datetime as dt
import logging
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cosim
from benchmarks.reporting import against, print_table
from benchmarks.spot_cases import CASES, data_file, peaks_kw, run_case, settings_of

_FITTED_DAYS = 70
_LATER_DAYS = 28
_STRETCH_DAYS = 90
_FEES = {
    "three steps": {"prices": [0.02] * 6 + [0.07] * 11 + [0.14] * 4 + [0.07] * 3},
    "dear at night and noon": {"prices": [0.13] * 7 + [0.04] * 4 + [0.13] * 5 + [0.02] * 8},
    "price groups": {"prices": [0.07], "stagger": True},
}
_HOMES = "load/heat_pump_homes_2019_2020.csv.gz"
_GERMAN = "tariffs/de_2019.csv.gz"
_HOMES_SETTINGS = {"timezone": "Europe/Berlin", "readings.column": "load_kw"}


def meter_of(result: cosim.Result) -> dict[str, pd.DataFrame]:
    """Return the readings and the spot prices of a run with one strategy, as `cosim.fit` takes them."""
    slots = result.slots
    step = dt.timedelta(1) / result.summary["slots_per_day"]
    times = pd.date_range(result.summary["start_date"], periods=len(slots), freq=step)
    return {
        "readings": pd.DataFrame({"time": times, "load_kw": slots.load_kw}),
        "spot": pd.DataFrame({"time": times, "price per kWh": slots.spot_price}),
    }


def _mean_peaks_kw(result: cosim.Result, first_day: int, last_day: int) -> np.ndarray:
    daily = result.daily[result.daily.day.between(first_day, last_day)]
    return np.array([peaks_kw(daily[daily.strategy == f"fee{number}"]).mean() for number in range(len(_FEES))])


def _true_and_fitted(case: str, seed: int) -> tuple[cosim.Result, cosim.Result]:
    """Fit a case's first days. Then run the true fleet and the fitted one under each fee, and on for four weeks."""
    fees: dict[str, Any] = {f"tariffs.fee{number}": fee for number, fee in enumerate(_FEES.values())}
    names = [key.removeprefix("tariffs.") for key in fees]
    changed = fees | {"staggered.size": 0.05, "days": _FITTED_DAYS + _LATER_DAYS}
    true = run_case(case, ["reference", *names], seed, changed)
    meter = meter_of(run_case(case, ["reference"], seed, {"days": _FITTED_DAYS}))
    stated = {key: value for key, value in settings_of(case).items() if key.startswith(("operator", "tariff", "spot"))}
    with tempfile.TemporaryDirectory() as folder:
        cosim.fit(meter["readings"], spot=meter["spot"], out=folder)
        return true, cosim.run(folder, settings=stated | changed, strategies=names, shards=1)


def _fee_row(case: str, seeds: tuple[int, ...]) -> list[str]:
    """Give the worst error over fees and seeds, and how far apart the true peaks are that were ranked wrongly."""
    pairs = [_true_and_fitted(case, seed) for seed in seeds]
    cells = [case]
    for days in (_FITTED_DAYS - 13, _FITTED_DAYS), (_FITTED_DAYS + 1, _FITTED_DAYS + _LATER_DAYS):
        true_kw = np.array([_mean_peaks_kw(true, *days) for true, _ in pairs])
        fitted_kw = np.array([_mean_peaks_kw(fitted, *days) for _, fitted in pairs])
        cells.append(against(np.abs(fitted_kw / true_kw - 1).max(), 0.2 if case == "Norway" else 0.1, ".0%"))
        true_ratios = true_kw[:, :, None] / true_kw[:, None, :]
        swapped = (true_ratios > 1) & (fitted_kw[:, :, None] < fitted_kw[:, None, :])
        cells.append(f"**no**, {true_ratios[swapped].max() - 1:.0%} apart" if swapped.any() else "yes")
    return cells


def fees(seeds: tuple[int, ...] = (0, 1)) -> None:
    """Print how far the fitted scenario's mean daily peak is from the true fleet's, under fees that it never saw."""
    headings = ["case", "error on the last 14 days read", "true order", "on the 28 days after", "true order"]
    print_table(headings, (_fee_row(case, seeds) for case in CASES))


def _stretches(readings: str, spot: str, settings: dict[str, Any], **more: Any) -> Iterator[dict[str, Any]]:
    """Fit ten stretches of 2019, which begin 30 days apart."""
    for number in range(10):
        days = {"start_date": dt.date(2019, 1, 2) + dt.timedelta(30 * number), "days": _STRETCH_DAYS}
        yield cosim.fit(data_file(readings), spot=data_file(spot), settings=settings | days, **more).summary


def _tally(name: str, found: Iterator[dict[str, Any]]) -> list[str]:
    summaries = list(found)
    without = sum(summary["verdict"] == "none found" for summary in summaries)
    closest = max((summary["test"] for summary in summaries), key=lambda test: test["certainty"])
    count = f"{without} of {len(summaries)}"
    return [name, count if without >= 9 else f"**{count}**", f"{closest['gain']:.1%}", f"{closest['certainty']:.1f}"]


def none() -> None:
    """Print in how many stretches of real loads, for which no dynamic tariff is known, no response is found."""
    weather = {"temperature": data_file(_HOMES)}
    zurich = {"timezone": "Europe/Zurich", "readings.unit": "kWh"}
    rows = {
        "heat-pump homes": _stretches(_HOMES, _GERMAN, _HOMES_SETTINGS),
        "the same, with the temperature": _stretches(_HOMES, _GERMAN, _HOMES_SETTINGS, forecasts=weather),
        "Zürich": _stretches("load/zurich_2019.csv", "tariffs/entsoe_fr_2019.csv", zurich),
    }
    headings = ["readings", "no response found", "closest call: gain", "in standard errors"]
    print_table(headings, (_tally(*row) for row in rows.items()))


def _homes_with_evs(evs: int, start: dt.date, days: int) -> dict[str, pd.DataFrame]:
    homes = {"base_load.column": "load_kw", "base_load.scale": 7, "timezone": "Europe/Berlin"}
    result = cosim.run(
        settings={"fleet": settings_of("street")["fleet"] | {"size": evs}, "start_date": start} | homes,
        base_load=data_file(_HOMES),
        spot=data_file(_GERMAN),
        days=days,
        strategies="reference",
        shards=1,
    )
    return meter_of(result)


def _added_row(evs: int, start: dt.date) -> list[str]:
    meter = _homes_with_evs(evs, start, _STRETCH_DAYS)
    # A simulated day has 24 hours, also where the clocks skip one.
    on_the_clock = meter["readings"].time.dt.tz_localize("Europe/Berlin", ambiguous=True, nonexistent="NaT").notna()
    meter = {name: table[on_the_clock] for name, table in meter.items()}
    weather = {"temperature": data_file(_HOMES)}
    found = cosim.fit(meter["readings"], spot=meter["spot"], forecasts=weather, settings={"timezone": "Europe/Berlin"})
    test = found.summary["test"]
    errors = [f"{test[key]:.1f}" for key in ("error_kw", "other_weeks_error_kw", "certainty")]
    return [str(evs), str(start), found.verdict, *errors]


def added() -> None:
    """Print whether simulated EVs are found among seven times the heat-pump homes."""
    rows = (_added_row(evs, dt.date(2019, month, 2)) for evs in (150, 30) for month in (1, 4, 7, 10))
    print_table(["EVs", "from", "verdict", "error, kW", "with other weeks' prices", "standard errors"], rows)


def _aalborg(start: dt.date, days: int, weeks_later: int = 0) -> cosim.Fit:
    town = pd.read_csv(data_file("load/aalborg_households_2021_2023.csv.gz"))
    spot = pd.DataFrame({"time": town.time, "price per kWh": np.roll(town.spot_eur_kwh, -168 * weeks_later)})
    weather = {name: town[["time", name]] for name in ("temperature", "sun")}
    settings = {"timezone": "Europe/Copenhagen", "start_date": start, "days": days}
    return cosim.fit(town[["time", "load_kw"]], spot=spot, forecasts=weather, settings=settings)


def _slope_left(found: cosim.Fit) -> float:
    """Return the base load's slope on the price over the meter's, beyond the day, hour of the week and month."""
    slots = found.slots
    dates = pd.to_datetime(slots.date)
    left = slots[["total_price", "load_kw", "base_kw"]]
    for _ in range(20):
        for alike in [slots.date], [dates.dt.day_of_week, slots.slot], [dates.dt.month, slots.slot]:
            left = left - left.groupby(alike).transform("mean")
    return float(left.total_price @ left.base_kw / (left.total_price @ left.load_kw))


def aalborg() -> None:
    """Print the verdicts on windows of 84 days of a real town, and how much of its response stays in the base load."""
    rows = []
    for name, year, weeks in ("2023", 2023, 0), ("2021", 2021, 0), ("2023 with the prices of 5 weeks before", 2023, -5):
        starts = [dt.date(year, 1, 2) + dt.timedelta(91 * quarter) for quarter in range(4)]
        rows.append([name, *(_aalborg(start, 84, weeks).verdict for start in starts)])
    print_table(["", "from January", "April", "July", "October"], rows)
    left = _slope_left(_aalborg(dt.date(2023, 1, 1), 365))
    print_table(["the slope left in the base load of 2023"], [[against(left, 0.15, ".0%")]])


def london() -> None:
    """Print what is found in the London trial, scaled to 1,000 homes, and the response at its high and low price."""
    file = data_file("load/london_trial_2013.csv.gz")
    columns = {"readings.column": "kw_per_home", "readings.unit": "kW", "tariff.column": "price"}
    settings = columns | {"readings.scale": 1000, "operator.publish_h": 8.5}
    found = cosim.fit(file, tariff=file, forecasts={"temperature": file}, settings=settings)
    print(f"\n{found!r}\n{found.summary['test']}")
    slots = found.slots
    usual_kw = slots.groupby("slot").responding_kw.transform("median")
    moved = slots.assign(moved_kw=slots.responding_kw - usual_kw, missed_kw=slots.load_kw - slots.predicted_kw)
    means = moved.groupby("total_price")[["moved_kw", "missed_kw", "load_kw"]].mean()
    rows = [[price, *(f"{part / kw[-1]:+.1%}" for part in kw[:-1])] for price, *kw in means.itertuples()]
    print_table(["price", "fitted response", "left unexplained"], rows)


def _cpu_seconds(*arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "cosim", *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed() -> None:
    """Print the CPU time of fitting a year of quarter hours, as a multiple of a run of two days."""
    with tempfile.TemporaryDirectory() as folder:
        flags = []
        for name, table in _homes_with_evs(150, dt.date(2019, 1, 2), 364).items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
            flags += [f"--{name}", str(Path(folder, f"{name}.csv"))]
        short_run = ["run", "paper", "--days", "2", "--strategy", "reference"]
        run_s = min(_cpu_seconds(*short_run, "--out", f"{folder}/run{number}") for number in range(2))
        fit_s = min(_cpu_seconds("fit", *flags, "--out", f"{folder}/fit{number}") for number in range(2))
    print_table(["fit, s", "run, s", "ratio"], [[f"{fit_s:.1f}", f"{run_s:.1f}", against(fit_s / run_s, 10, ".1f")]])


def main() -> None:
    """Run the parts that are named, or all."""
    logging.getLogger("cosim").setLevel(logging.ERROR)
    parts: dict[str, Any] = {part.__name__: part for part in (fees, none, added, aalborg, london, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
