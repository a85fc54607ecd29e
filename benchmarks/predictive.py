"""`predictive` against its aims, and where it has a hard time.

Run `python -m benchmarks.predictive [cases] [no_spot] [grid] [hard] [price_limits] [troughs] [speed]`. All but
`no_spot` and `speed` need the public data in COSIM_TEST_DATA. Its constants were chosen on seeds from 10 up, and these
are 0 to 2.
"""

import itertools
import multiprocessing
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import cosim
from agents.fleet import Fleet
from benchmarks.fleets import one_day, prepared, run
from benchmarks.reporting import against, best_of, print_table, seconds
from benchmarks.spot_cases import (
    CASES,
    DUTCH_PRICES,
    FEE,
    FINNISH_PRICES,
    GROUPS_ALONE,
    SYNTHETIC,
    data_file,
    drivers_spot_price,
    jpl_log,
    judged,
    peaks_kw,
    run_case,
    settings_of,
)
from cosim.engines.local import LocalEngine
from cosim.experiment.preparation import prepare
from cosim.results.trace import Trace
from cosim.scenario.request import make_request
from cosim.simulation.strategy_runner import StrategyRunner

SEEDS = (0, 1, 2)
Row = dict[str, float]


def _in_processes(work: Callable[..., Row], cases: Iterable[str], seeds: Iterable[int] = SEEDS) -> pd.DataFrame:
    """Do the work for each case and seed. Return a row for each, with the case as its index."""
    names, each_seed = zip(*itertools.product(cases, seeds), strict=True)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame(pool.map(work, names, each_seed), index=list(names))


def _share_over(result: cosim.Result, strategy: str) -> float:
    return float((peaks_kw(judged(result, strategy)) > result.summary["limit_kw"]).mean())


def _worst_month(result: cosim.Result) -> float:
    """Return the largest share by which a month's revenue is off the reference run's."""
    daily = result.daily
    bills = daily.pivot_table(index=daily.date.str[:7], columns="strategy", values="bill", aggfunc="sum")
    return float((bills.predictive / bills.reference - 1).abs().max())


def one_case(name: str, seed: int) -> Row:
    """Measure one of the five cases, or `winter`."""
    if name == "winter":
        result = cosim.run("winter", strategies="reference,predictive", seed=seed, days=160, shards=1)
        saving_kept = dict.fromkeys(["reference", "predictive"], np.nan)
    else:
        result = run_case(name, ["reference", "uncontrolled", "least-cost", "predictive"], seed)
        price = {strategy: drivers_spot_price(judged(result, strategy)) for strategy in result.summary["strategies"]}
        most_saved = price["uncontrolled"] - price["least-cost"]
        saving_kept = {strategy: (price["uncontrolled"] - paid) / most_saved for strategy, paid in price.items()}
    return {
        "reference": _share_over(result, "reference"),
        "over": _share_over(result, "predictive"),
        "highest": peaks_kw(judged(result, "predictive")).max() / result.summary["limit_kw"],
        "saving": saving_kept["predictive"],
        "flat_saving": saving_kept["reference"],
        "month": _worst_month(result),
    }


def cases(seeds: Iterable[int] = SEEDS) -> None:
    """Print the five cases and `winter`. The highest peak and the month are the worst of the seeds."""
    rows = []
    for name, found in _in_processes(one_case, [*CASES, "winter"], seeds).groupby(level=0, sort=False):
        least_saving = 0.65 if name == "JPL" else 0.8
        saving = found.saving.mean()
        shown_saving = f"**{saving:.0%}**" if saving < least_saving else f"{saving:.0%}"
        rows.append(
            [
                name,
                f"{found.reference.mean():.0%}",
                against(found.over.mean(), 0.07, ".1%"),
                against(found.highest.max(), 1.15 if name in SYNTHETIC else np.inf, ".2f"),
                "" if np.isnan(saving) else f"{shown_saving} ({found.flat_saving.mean():.0%})",
                against(found.month.max(), 0.03, ".1%"),
            ]
        )
    headings = [
        "case",
        "days over, flat fee",
        "days over",
        "highest peak / limit",
        "saving kept (flat fee)",
        "worst month's revenue",
    ]
    print_table(headings, rows)


def one_without_spot(scenario: str, seed: int) -> Row:
    """Measure the mean daily peak with no spot price and no limit."""
    result = run({}, ["staggered", "predictive"], seed, scenario)
    return {name: peaks_kw(judged(result, name)).mean() for name in ("staggered", "predictive")}


def no_spot(seeds: Iterable[int] = SEEDS) -> None:
    """Print the mean daily peaks of `paper` and `mixed` beside those of `staggered`."""
    means = _in_processes(one_without_spot, ["paper", "mixed"], seeds).groupby(level=0, sort=False).mean()
    rows = [
        [name, f"{theirs:.0f}", f"{ours:.0f}", against(ours / theirs - 1, 0.05, "+.1%")]
        for name, theirs, ours in means.itertuples()
    ]
    print_table(["scenario", "`staggered`, kW", "`predictive`, kW", "difference"], rows)


def one_village(strategy: str, seed: int) -> Row:
    """Measure one strategy on `village` with the Dutch spot price."""
    settings = {"tariff": {}, **FEE, "spot.files": data_file(DUTCH_PRICES), "start_date": "2024-01-01", "days": 160}
    days = judged(run(settings, [strategy], seed, "village"), strategy)
    return {"over": (days.highest_loading_pct > 100).mean(), "price": drivers_spot_price(days)}


def grid(seeds: Iterable[int] = SEEDS) -> None:
    """Print the share of days on which `village` is overloaded."""
    means = _in_processes(one_village, ["reference", "zonal", "predictive"], seeds).groupby(level=0, sort=False).mean()
    rows = [[f"`{name}`", f"{over:.1%}", f"{100 * price:.2f}"] for name, over, price in means.itertuples()]
    print_table(["`village`", "days overloaded", "drivers' spot price, ct/kWh"], rows)


def _everybody(behaviour: str, **parameters: Any) -> dict[str, Any]:
    habits = {key: value for key, value in settings_of("street")["fleet"].items() if key != "groups"}
    return {"fleet": habits | {"behaviour": behaviour, "parameters": parameters}}


def _real_homes(file: str, column: str, scale: float) -> dict[str, Any]:
    stated = {"profile": None, "files": [data_file(f"load/{file}")], "column": column, "scale": scale}
    return {f"base_load.{key}": value for key, value in stated.items()}


def hard_cases() -> dict[str, dict[str, Any]]:
    """Return what each hard case changes in the case `street`."""
    return {
        "a price limit": _everybody("price-limit", limit=0.17, spread=0.03),
        "hourly means": _everybody("cheapest-first", minutes=60),
        "late ties": _everybody("cheapest-first", ties="late"),
        "`early`": _everybody("early"),
        "`vehicle-to-grid`": _everybody("vehicle-to-grid"),
        "meter with 10% noise": {"meter.noise": 0.1},
        "meter 5 days late": {"meter.delay_days": 5},
        "meter loses 30% of days": {"meter.missing_days": 0.3},
        "all come an hour later from day 61": {"fleet.changes": [{"day": 61, "shift_h": 1.0}]},
        "no history": {"predictive.history_days": 0},
        "real heat-pump homes × 5": _real_homes("heat_pump_homes_2019_2020.csv.gz", column="load_kw", scale=5),
        "real solar homes × 1.3": _real_homes("solar_homes_2021_2024.csv.gz", column="netload_kW", scale=1.3),
    }


def _beside_groups_alone(case: str, changed: dict[str, Any], seed: int) -> Row:
    result = run_case(case, ["groups", "predictive"], seed, GROUPS_ALONE | changed)
    found = {}
    for strategy, figures in result.summary["strategies"].items():
        found[f"{strategy} over"] = _share_over(result, strategy)
        found[f"{strategy} highest"] = peaks_kw(judged(result, strategy)).max() / result.summary["limit_kw"]
        found[f"{strategy} unmet"] = figures["unmet_kwh"] / figures["asked_kwh"]
    return found


def one_hard_case(name: str, seed: int) -> Row:
    """Measure `predictive` and price groups alone in one hard case."""
    return _beside_groups_alone("street", hard_cases()[name], seed)


def _print_beside_groups_alone(heading: str, measured: pd.DataFrame) -> None:
    rows = []
    for name, found in measured.groupby(level=0, sort=False):
        mean = found.mean()
        cells = [name]
        for figure, form in ("over", ".0%"), ("highest", ".2f"), ("unmet", ".1%"):
            theirs = round(mean[f"groups {figure}"], 3)
            cells.append(f"{against(round(mean[f'predictive {figure}'], 3), theirs, form)} ({theirs:{form}})")
        rows.append(cells)
    print_table([heading, "days over (groups alone)", "highest peak / limit", "energy unmet"], rows)


def hard(seeds: Iterable[int] = SEEDS[:2]) -> None:
    """Print the hard cases. Bold is worse than price groups alone."""
    _print_beside_groups_alone("`street` with", _in_processes(one_hard_case, hard_cases(), seeds))


def _some_with_a_limit(share: float, **parameters: Any) -> dict[str, Any]:
    limited = {"behaviour": "price-limit", "share": share, "parameters": parameters}
    return {"limited": limited, "others": {"behaviour": "cheapest-first", "share": 1 - share}}


def price_limit_cases() -> dict[str, tuple[str, dict[str, Any]]]:
    """Return further feeders whose drivers have a price limit: the case of each, and what it changes."""
    finnish = {"spot.files": [data_file(FINNISH_PRICES)], "start_date": "2025-01-01"}
    german = {"spot.files": [data_file("tariffs/de_2019.csv.gz")], "start_date": "2019-06-01"}
    return {
        "street, limits that top up": ("street", _everybody("price-limit", limit=0.15, spread=0.03, top_up=True)),
        "street, Finnish prices": ("street", _everybody("price-limit", limit=0.11, spread=0.02) | finnish),
        "street, German prices": ("street", _everybody("price-limit", limit=0.11, spread=0.01) | german),
        "Norway, 60% with a limit": ("Norway", {"fleet.groups": _some_with_a_limit(0.6, limit=0.15, spread=0.02)}),
    }


def one_with_price_limits(name: str, seed: int) -> Row:
    """Measure `predictive` and price groups alone on one of those feeders."""
    return _beside_groups_alone(*price_limit_cases()[name], seed)


def price_limits(seeds: Iterable[int] = SEEDS[:1]) -> None:
    """Print the further feeders with price limits. Bold is worse than price groups alone."""
    _print_beside_groups_alone("case", _in_processes(one_with_price_limits, price_limit_cases(), seeds))


def trough_cases() -> dict[str, tuple[str, dict[str, Any]]]:
    """Return feeders that meet troughs which the fee cannot fill, such as the Dutch −0.20 of 1 May 2024."""
    return {
        "JPL, 14 weeks earlier": ("JPL", {"sessions.files": [jpl_log(14)]}),
        "growing, from 21 February": ("growing", {"start_date": "2024-02-21"}),
    }


def one_with_troughs(name: str, seed: int) -> Row:
    """Set the peaks over the limit beside the tops of their bands."""
    case, changed = trough_cases()[name]
    result = run_case(case, ["predictive"], seed, changed)
    assert result.predictions is not None
    limit_kw = result.summary["limit_kw"]
    peak_kw = peaks_kw(judged(result, "predictive").set_index("day"))
    top_kw = result.predictions.groupby("day").high_kw.max()
    return {
        "over": _share_over(result, "predictive"),
        "highest": peak_kw.max() / limit_kw,
        "past_band": (peak_kw[peak_kw > limit_kw] / top_kw).max(),
        "warned": result.summary["strategies"]["predictive"]["details"]["not_levelled_days"],
    }


def troughs(seeds: Iterable[int] = SEEDS) -> None:
    """Print how well the band holds on those feeders. The peaks are the worst of the seeds."""
    rows = [
        [
            name,
            f"{found.over.mean():.1%}",
            f"{found.highest.max():.2f}",
            against(found.past_band.max(), 1.25, ".2f"),
            f"{found.warned.mean():.0f}",
        ]
        for name, found in _in_processes(one_with_troughs, trough_cases(), seeds).groupby(level=0, sort=False)
    ]
    print_table(["case", "days over", "highest peak / limit", "peak over the limit / top of its band", "troughs"], rows)


def speed() -> None:
    """Print the time of a day under `predictive`, less the reference tariff's, over a day of 100,000 EVs."""
    experiment = prepare(make_request("street", {"days": 130}, strategies="predictive"))
    runner = StrategyRunner(experiment, LocalEngine(experiment.fleet, [Fleet(experiment.fleet)]))
    day_s = {}
    for name in "reference", "predictive":
        loop = runner.start(name, 0, Trace())
        day_s[name] = np.mean([seconds(loop.step) for _ in range(experiment.days)][100:])
    (fleet_s,) = best_of(10, one_day(prepared(100_000)))
    pricing_s = day_s["predictive"] - day_s["reference"]
    row = [f"{1e3 * pricing_s:.0f}", f"{1e3 * fleet_s:.0f}", against(pricing_s / fleet_s, 5, ".1f")]
    print_table(["learning and pricing a day, ms", "a day of 100,000 EVs, ms", "ratio"], [row])


if __name__ == "__main__":
    seeded = (cases, no_spot, grid, hard, price_limits, troughs)
    parts: dict[str, Callable[[], None]] = {part.__name__: part for part in seeded}
    parts["speed"] = speed
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
