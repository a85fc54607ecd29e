"""A sweep's tidy table, and its means over the seeds."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.report.paired import half_width
from cosim.results.record import Summary
from cosim.studies.sweep.plan import Plan
from cosim.system.spreadsheets import as_given, inert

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
# After the column `error` come these, where some run has them, and then every other number of the summary.
_FURTHER_FIGURES = [
    "days_over_limit",
    "days_beyond_grid_limits",
    "highest_loading_pct",
    "lowest_voltage_pu",
    "settled_days_over_limit",
    "settled_highest_peak_kw",
    "asked_kwh",
    "bill_change",
    "per_kw_bill",
    "spot_cost",
    "drivers_spot_cost",
    "drivers_spot_price",
]


def _cell(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, list | dict) else value


def tidy_table(plan: Plan, outcomes: list[Summary | str]) -> pd.DataFrame:
    """Return one row for each run and strategy, and one for each that failed."""
    rows = []
    for point, outcome in zip(plan.points, outcomes, strict=True):
        labels = {key: _cell(value) for key, value in point.values.items()} | {"seed": point.seed}
        if isinstance(outcome, str):
            rows.append(labels | {"error": outcome})
            continue
        window = {"settled_from_day": outcome.get("settled_from_day")}
        rows += [labels | figures | window | {"strategy": name} for name, figures in outcome["strategies"].items()]
        rows += [labels | {"strategy": name, "error": cause} for name, cause in outcome["failures"].items()]
    numbers = {name: None for row in rows for name, value in row.items() if isinstance(value, int | float | None)}
    in_order = dict.fromkeys([*_FURTHER_FIGURES, *numbers])
    further = [name for name in in_order if name in numbers and name not in (*plan.keys, "seed", *FIGURES)]
    columns = [*plan.keys, "seed", "strategy", "kind", *FIGURES, "error", *further]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype(dict.fromkeys(FIGURES + further, float))


def _figures(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns[table.columns.get_loc("kind") + 1 :] if name != "error"]


def as_csv(table: pd.DataFrame) -> str:
    """Return the text of sweep.csv, in which a spreadsheet takes no cell for a formula."""
    texts = {name: table[name].map(inert).astype(object) for name in table if name not in _figures(table)}
    return str(table.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def read_table(path: Path) -> pd.DataFrame:
    """Read sweep.csv back."""
    try:
        table = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype={"strategy": object})
        table = table.astype(dict.fromkeys(_figures(table), float)).rename(columns=as_given)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Run the sweep again with --resume, which writes it anew."
        ) from None
    texts = table.columns.drop(table.select_dtypes(["number", "bool"]).columns)
    return table.assign(**{name: table[name].map(as_given, na_action="ignore") for name in texts})


def means(plan: Plan, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the means over the seeds, and half the width of Student's 95% interval.

    That is NaN for one seed, and for seeds that change nothing, which are one observation and not many.
    """
    groups = table[table.error.isna()].groupby([*plan.keys, "strategy", "kind"], sort=False)[_figures(table)]
    count = groups.count()
    # A mean of the seeds that have a solution would pass for that of all.
    whole = count.eq(groups.size(), axis=0)
    return groups.mean().where(whole), half_width(groups.sem(), count).where(groups.max() > groups.min())
