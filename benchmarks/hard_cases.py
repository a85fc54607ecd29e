"""The controllers when few drivers take part, when they herd, when the meter is faulty and when habits change."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

from benchmarks.fleets import HOMES, by_day, households, run
from benchmarks.reporting import print_table

_NAMES = ["reference", "flat", "ofo", "levelling", "staggered"]
_AT_HOME = HOMES | households(336)


def _others(behaviour: str, share: float) -> dict[str, Any]:
    return {"fleet.groups.others": {"behaviour": behaviour, "share": share}}


_CASES = {
    **{f"{percent}% take part": _others("at-once", 1 - percent / 100) for percent in (100, 50, 10)},
    **{f"homes, {percent}% take part": _AT_HOME | _others("at-once", 1 - percent / 100) for percent in (100, 50, 10)},
    **{f"{percent}% cheapest first": _others("cheapest-first", percent / 100) for percent in (50, 100)},
    **{
        f"homes, {percent}% cheapest first": _AT_HOME | _others("cheapest-first", percent / 100)
        for percent in (50, 100)
    },
    "all follow yesterday's prices": {"fleet.behaviour": "yesterday"},
}
_FAULTS: dict[str, dict[str, Any]] = {
    "meter with 10% noise": {"meter.noise": 0.1},
    "meter 5 days late": {"meter.delay_days": 5},
    "meter loses 30% of days": {"meter.missing_days": 0.3},
    "all come an hour later from day 61": {"fleet.changes": [{"day": 61, "shift_h": 1.0}]},
}
_CASES |= _FAULTS | {f"cheapest first, {name}": _others("cheapest-first", 1) | own for name, own in _FAULTS.items()}


def row(name: str) -> list[str]:
    """Measure one case, and return its row of the table."""
    results = [run(_CASES[name], _NAMES, seed) for seed in range(3)]
    peak = pd.concat(by_day(result).loc[31:] for result in results).mean()
    cells = [name, f"{peak.reference:.0f}"]
    for strategy in _NAMES[1:]:
        days = sum(result.summary["strategies"][strategy]["details"]["fallback_days"] for result in results) / len(
            results
        )
        change = f"{peak[strategy] / peak.reference - 1:+.0%}"
        cells.append(f"{change} ({days:.0f})" if days else change)
    return cells


def main() -> None:
    """Measure, and print the tables."""
    with ProcessPoolExecutor() as pool:
        print_table(["case", "`reference`, kW", *(f"`{name}`" for name in _NAMES[1:])], pool.map(row, _CASES))


if __name__ == "__main__":
    main()
