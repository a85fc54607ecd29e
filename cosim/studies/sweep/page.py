"""A sweep's report, and its short table."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.report import drawing
from cosim.report.layout import fill
from cosim.report.words import aligned, marked, number, percent
from cosim.scenario.request import Request
from cosim.studies.sweep.plan import Plan
from cosim.studies.sweep.table import means

_SHOWN = {
    "mean_peak_kw": "mean daily peak kW",
    "mean_peak_change": "change in that peak",
    "final_peak_kw": "final peak kW",
    "highest_peak_kw": "highest peak kW",
    "days_over_limit": "days over the limit",
    "days_beyond_grid_limits": "days beyond the grid's limits",
    "drivers_bill_change": "change in drivers' bill",
}
_DRAWN = {
    "mean_peak_kw": "Mean daily peak (kW)",
    "highest_peak_kw": "Highest peak (kW)",
    "mean_peak_change": "Mean daily peak against reference (%)",
    "drivers_bill_change": "Drivers' bill against reference (%)",
}
_MOST_FIGURES = 12


def _rows(plan: Plan, table: pd.DataFrame) -> list[list[str]]:
    mean, half_width = means(plan, table)
    shown = {key: heading for key, heading in _SHOWN.items() if key in mean}
    rows = [[*plan.keys, "strategy", *shown.values()]]
    for (*values, name, kind), centre, spread in zip(
        mean.index, mean.to_dict("records"), half_width.to_dict("records"), strict=True
    ):
        rows.append([*map(str, values), marked(name, {"kind": kind})])
        for key in shown:
            spell = percent if key.endswith("change") else number
            interval = "" if np.isnan(spread[key]) else f" ± {spell(spread[key]).lstrip('+')}"
            rows[-1].append("–" if np.isnan(centre[key]) else spell(centre[key]) + interval)
    return rows


def overview(plan: Plan, table: pd.DataFrame) -> str:
    return f"{plan.name}: {_about(plan)}.{_limit(plan)}\n\n{aligned(_rows(plan, table))}"


def _limits_kw(plan: Plan) -> list[float]:
    stated = {point.request.scenario.limit_kw for point in plan.points if isinstance(point.request, Request)}
    return sorted(limit for limit in stated if limit)


def _limit(plan: Plan) -> str:
    limits = " or ".join(f"{limit:,g}" for limit in _limits_kw(plan))
    return f" The feeder's limit is {limits} kW." * bool(limits)


def _about(plan: Plan) -> str:
    seeds = len({point.seed for point in plan.points})
    if seeds == 1:
        return f"{len(plan.points)} runs"
    scenarios = [point.request.scenario for point in plan.points if isinstance(point.request, Request)]
    logged = any(s.sessions.files or any(group.sessions for group in s.fleet.groups.values()) for s in scenarios)
    caveat = ". A log's days are the same for every seed, so no interval says how other days would turn out"
    return f"{len(plan.points)} runs, as means of {seeds} seeds, with 95% intervals where they differ{caveat * logged}"


def _figure(key: str, column: str, mean: pd.DataFrame, half_width: pd.DataFrame, limits_kw: list[float]) -> str:
    values: list[Any] = list(dict.fromkeys(mean[key])) if key else [""]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=3.2 + 0.12 * mean.strategy.nunique())
    scale = 1 if column.endswith("_kw") else 100
    for name, rows in mean.groupby("strategy", sort=False):
        own = rows[key] if key else pd.Series("", rows.index)
        x = own.astype(float) if numeric else own.map(values.index)
        order = x.sort_values().index
        look: dict[str, Any] = drawing.style(name) | {"marker": "o", "markersize": 4, "capsize": 3}
        axes.errorbar(x[order], scale * rows[column][order], scale * half_width[column][order].fillna(0), **look)
    for limit_kw in limits_kw if scale == 1 else ():
        axes.axhline(limit_kw, label="feeder's limit", **drawing.LIMIT)
    if not numeric:
        axes.set_xticks(range(len(values)), [str(value)[:30] for value in values], rotation=20, parse_math=False)
    elif min(values) > 0 and max(values) > 30 * min(values):
        axes.set_xscale("log")
    axes.set_xlabel(key, parse_math=False)
    axes.set_ylabel(_DRAWN[column])
    drawing.legend(figure)
    return drawing.as_link(figure)


def render_sweep(plan: Plan, table: pd.DataFrame, warnings: list[str]) -> str:
    """The first key runs along each figure, and each combination of the others has a figure of its own."""
    mean, half_width = (frame.reset_index() for frame in means(plan, table))
    first, *others = plan.keys or [""]
    groups = list(mean.groupby(others, sort=False)) if others else [((), mean)]
    figures = [
        (
            ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True)),
            {label: _figure(first, column, rows, half_width, _limits_kw(plan)) for column, label in _DRAWN.items()},
        )
        for values, rows in groups[:_MOST_FIGURES]
    ]
    failed = table[table.error.notna()].fillna({"strategy": "all strategies"}).to_dict("records")
    failures = [
        f"{', '.join(f'{k} = {row[k]}' for k in [*plan.keys, 'seed'])}, {row['strategy']}: {row['error']}"
        for row in failed
    ]
    headings, *rows = _rows(plan, table)
    return fill(
        "sweep.html",
        title=plan.name,
        about=_about(plan),
        limit=_limit(plan),
        figures=figures,
        table=(headings, rows),
        failures=failures,
        warnings=warnings,
    )
