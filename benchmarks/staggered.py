"""`staggered` against its aims: with drivers who herd, with drivers who do not, and what its groups cost."""

import itertools
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.fleet import Fleet
from benchmarks.fleets import HOMES, WORKPLACE, by_day, households, prepared, real_logs, run
from benchmarks.reporting import against, best_of, print_table
from cosim.experiment.terms_of_supply import TermsOfSupply

_SEEDS = range(3)
_PLACES = {"workplace": WORKPLACE, "homes": HOMES}
_HERDS: dict[str, dict[str, Any]] = {
    "cheapest slots": {"fleet.behaviour": "cheapest-first"},
    "cheapest block": {"fleet.behaviour": "cheapest-block"},
    "a mix": {
        "fleet.groups.slots": {"share": 0.4, "behaviour": "cheapest-first"},
        "fleet.groups.block": {"share": 0.2, "behaviour": "cheapest-block"},
    },
}
_Fleet = tuple[str, bool, int]


def _settings(fleet: _Fleet) -> dict[str, Any]:
    place, with_households, size = fleet
    return _PLACES[place] | {"fleet.size": size} | (households(size) if with_households else {})


def herding_row(fleet: _Fleet) -> list[str]:
    """Means over the seeds; all but the first three figures are the worst of the kinds of driver."""
    found = np.empty((len(_SEEDS), len(_HERDS), 5))
    for seed in _SEEDS:
        best = by_day(run(_settings(fleet) | {"operator.cost_weight": 0}, ["optimal"], seed)).optimal
        for kind, drivers in enumerate(_HERDS.values()):
            result = run(_settings(fleet) | drivers, ["reference", "flat", "levelling", "staggered"], seed)
            peak = by_day(result)
            bill = by_day(result, "bill").sum()
            later = peak.loc[31:].mean() / best.loc[31:].mean()
            early = peak.staggered.loc[8:14].mean() / best.loc[8:14].mean()
            found[seed, kind] = later.staggered, early, later.flat, later.levelling, bill.staggered / bill.reference - 1
    own, early, flat, levelling, bill = found.mean(axis=0).T
    return [
        f"{fleet[0]}{' + households' * fleet[1]}",
        f"{fleet[2]:,}",
        *(against(ratio, 1.3 if fleet[2] < 3000 else 1.2, ".2f") for ratio in own),
        against(early.max(), 1.45, ".2f"),
        against(np.abs(bill).max(), 0.01, ".2%"),
        f"{flat.min():.2f}",
        f"{levelling.min():.2f}",
    ]


def over_levelling(case: tuple[_Fleet, float]) -> float:
    """Return the peak under staggered over that under levelling, for drivers who need no groups."""
    settings = _settings(case[0]) | {"fleet.stiffness": case[1]}
    peak = sum(by_day(run(settings, ["levelling", "staggered"], seed)).loc[31:].mean() for seed in _SEEDS)
    return float(peak["staggered"] / peak["levelling"])  # type: ignore[index]


def log_row(case: tuple[str, dict[str, Any]]) -> list[str]:
    """Measure one real log, and return its row of the table."""
    result = run(case[1], ["reference", "flat", "levelling", "staggered"])
    peak = by_day(result).loc[31:].mean()
    bill = by_day(result, "bill").sum()
    width = result.slots.query("day > 1").groupby(["strategy", "day"]).price.agg(np.ptp)
    assert result.price_groups is not None
    wave = result.price_groups.groupby("from_day").offset.agg(np.ptp).reindex(width["staggered"].index).ffill()
    widest = width["reference"].max(), width["levelling"].max(), (width["staggered"] + wave).max()
    return [
        case[0],
        *(f"{peak[name]:.1f}" for name in result.summary["strategies"]),
        f"{bill.staggered / bill.reference - 1:+.2%}",
        ", ".join(f"{own:.3f}" for own in widest),
    ]


def log_cases() -> dict[str, dict[str, Any]]:
    """Return the settings of each real log with each kind of drivers."""
    logs = real_logs()
    kinds = itertools.product(logs, ("follow-prices", "cheapest-first"))
    cases = {f"{name}, `{kind}`": logs[name] | {"fleet.behaviour": kind} for name, kind in kinds}
    for day in ("auto", "mean") if logs else ():
        town = {"files": str(Path(os.environ["COSIM_TEST_DATA"], "load", "zurich_2019.csv")), "unit": "kWh", "day": day}
        name = f"Norway + Zürich × 0.0005{', its mean day' * (day == 'mean')}"
        cases[name] = logs["Norway"] | {"base_load": town | {"scale": 0.0005}}
    return cases


def cost_of_groups(settings: dict[str, Any]) -> float:
    """Return the time of a day with price groups over that of one without."""
    experiment = prepared(100_000, settings)
    stagger = experiment.scenario.staggered
    fleets = [Fleet(experiment.fleet) for _ in range(2)]
    posted = replace(experiment.public_day(0), wave_size=stagger.size)
    lists = [TermsOfSupply(groups).terms(0, posted) for groups in (None, stagger)]
    for fleet in fleets:
        fleet.begin(experiment.episode("reference", 0))
    one, many = best_of(30, lambda: fleets[0].answer(lists[0]), lambda: fleets[1].answer(lists[1]))
    return many / one


def main() -> None:
    """Measure, and print the tables."""
    with ProcessPoolExecutor() as pool:
        rows = pool.map(herding_row, itertools.product(_PLACES, (False, True), (336, 3000)))
        print_table(["fleet", "EVs", *_HERDS, "days 8–14", "bill off by", "`flat`", "`levelling`"], rows)
        headings = ["`reference`", "`flat`", "`levelling`", "`staggered`", "its bill", "widest day's prices"]
        print_table(["log", *headings], pool.map(log_row, log_cases().items()))
        smooth = list(itertools.product(itertools.product(_PLACES, (False, True), (30, 336, 3000)), (0.01, 0.001)))
        ratios = list(pool.map(over_levelling, smooth))
    print(
        f"\nWith follow-prices, over levelling: mean {np.mean(ratios):.3f}, at worst",
        *max(zip(ratios, smooth, strict=True)),
    )
    for name, settings in _PLACES.items():
        print(f"A day of 100,000 EVs ({name}) takes {cost_of_groups(settings):.2f} times as long with groups.")


if __name__ == "__main__":
    main()
