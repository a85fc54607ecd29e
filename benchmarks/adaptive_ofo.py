"""`ofo-adaptive` against its aims, and what each part of its learning adds. No run falls back."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

from benchmarks.fleets import by_day, real_logs, run
from benchmarks.reporting import against, print_table

_FROZEN = {"ofo.process_noise": 0, "ofo.initial_covariance": 1e-12}
_NO_CORRECTION = {"ofo.measurement_noise": 1e30}
# Eight weeks into each log, so that OFO has a history from before the run.
LATER_START = {"JPL": {"start_date": "2019-06-26"}, "Norway": {"start_date": "2019-02-15"}}
_Case = tuple[str, str | None, dict[str, Any], float | None]


def row(case: _Case) -> list[str]:
    """Measure one fleet, and return its row of the table."""
    name, scenario, settings, aim = case

    def final(strategies: list[str], more: dict[str, Any]) -> pd.Series:
        given = settings | more | {"operator.fall_back": False}
        return by_day(run(given, strategies, given.pop("seed", 0), scenario)).tail(28).mean()

    peak = final(["reference", "flat", "ofo", "ofo-adaptive"], {})
    ratio = peak / peak.reference
    parts = (final(["ofo-adaptive"], more).item() / peak.reference for more in (_NO_CORRECTION, _FROZEN))
    own = against(ratio["ofo-adaptive"], aim or ratio.flat, ".2f")
    return [name, str(aim or "below `flat`"), own, *(f"{value:.2f}" for value in (*parts, ratio.ofo, ratio.flat))]


def main() -> None:
    """Measure, and print the tables."""
    paper = {"operator.limit_kw": 750}
    aims = {"JPL": 0.70, "Norway": 0.68}
    cases: list[_Case] = [
        *((name, None, settings | LATER_START[name], aims[name]) for name, settings in real_logs().items()),
        *((f"`paper`, seed {seed}", "paper", paper | {"seed": seed}, 0.60) for seed in range(6)),
        ("`paper`, an hour later from day 61", "paper", paper | {"fleet.changes": [{"day": 61, "shift_h": 1}]}, None),
        ("100,000 EVs", "scaling", {"fleet.size": 100_000}, 0.65),
        ("`overnight`", "overnight", {}, None),
    ]
    with ProcessPoolExecutor() as pool:
        headings = ["fleet", "aim", "`ofo-adaptive`", "without the filter's correction", "H frozen", "`ofo`", "`flat`"]
        print_table(headings, pool.map(row, cases))


if __name__ == "__main__":
    main()
