"""A sweep's tidy table, and its means over the seeds."""

import json
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from cosim.studies.sweep.plan import Plan
from cosim.studies.sweep.workers import Outcome
from cosim.system.spreadsheets import inert

FIGURES = [
    "mean_peak_kw",
    "final_peak_kw",
    "highest_peak_kw",
    "mean_peak_change",
    "final_peak_change",
    "energy_kwh",
    "unmet_kwh",
    "bill",
    "bill_at_reference",
    "drivers_bill",
    "drivers_bill_at_reference",
    "drivers_bill_change",
]


def _cell(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, list | dict) else value


def tidy_table(plan: Plan, outcomes: list[Outcome]) -> pd.DataFrame:
    """One row for each run and strategy, and one for each that failed."""
    rows = []
    for point, outcome in zip(plan.points, outcomes, strict=True):
        labels = {key: _cell(value) for key, value in point.values.items()} | {"seed": point.seed}
        if isinstance(outcome, str):
            rows.append(labels | {"error": outcome})
            continue
        rows += [labels | figures | {"strategy": name} for name, figures in outcome["strategies"].items()]
        rows += [labels | {"strategy": name, "error": cause} for name, cause in outcome["failures"].items()]
    table = pd.DataFrame(rows, columns=[*plan.keys, "seed", "strategy", "kind", *FIGURES, "error"], dtype=object)
    return table.astype(dict.fromkeys(FIGURES, float))


def as_csv(table: pd.DataFrame) -> str:
    texts = {name: table[name].map(inert).astype(object) for name in table if name not in FIGURES}
    return str(table.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def means(plan: Plan, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Means over the seeds, and half the width of Student's 95% interval.

    That is NaN for one seed, and for seeds that change nothing, which are one observation and not many.
    """
    groups = table[table.error.isna()].groupby([*plan.keys, "strategy", "kind"], sort=False)[FIGURES]
    count = groups.count()
    half_width = groups.sem() * stats.t.ppf(0.975, np.maximum(count - 1, 1))
    return groups.mean(), half_width.where(groups.max() > groups.min())
