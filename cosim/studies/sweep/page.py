"""A sweep's report, and its short table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.report import drawing
from cosim.report.layout import fill
from cosim.report.paired import ABOUT_PAIRS, PAIRED, paired_differences
from cosim.report.words import Table, laid_out, marked, number, percent, wrapped
from cosim.results.figures import leaves_more_unmet
from cosim.studies.sweep.plan import Plan
from cosim.studies.sweep.table import means

_MOST_FIGURES = 12
# Values that span more than this factor are drawn on a logarithmic axis.
_WIDE_SPAN = 30


class _Column(NamedTuple):
    """How one of the table's figures is shown."""

    heading: tuple[str, str]
    spell: Callable[[float], str] = number
    axis: str | None = None
    """The label of its axis, if it is drawn."""


def _first_compared_day(table: pd.DataFrame) -> int:
    """Return the first day of the one window on which a sweep compares peaks, or 0 if its runs differ in that.

    With a spot price and a controller those are the days on which it has learnt. Else they are all days.
    """
    if "spot_cost" not in table or not (table.kind == "controller").any():
        return 1
    days = set(table.settled_from_day.dropna())
    return int(days.pop()) if len(days) == 1 else 0


def _columns(table: pd.DataFrame, *, details: bool = True) -> dict[str, _Column]:
    """Return the figures to show. The upper line of each heading names its days."""
    first_day = _first_compared_day(table)
    days = {0: "once learnt", 1: "all days"}.get(first_day, f"from day {first_day}")
    mean, other = ("mean_", "") if first_day == 1 else ("settled_", "settled_")
    columns = {
        f"{mean}peak_kw": _Column((days, "mean peak kW"), axis=f"Mean daily peak (kW), {days}"),
        f"{mean}peak_change": _Column((days, "change in it"), percent, f"That peak against reference (%), {days}"),
        f"{other}highest_peak_kw": _Column((days, "highest kW"), axis=f"Highest peak (kW), {days}"),
        f"{other}days_over_limit": _Column((days, "days over"), axis=f"Days over the limit, {days}"),
        f"{other}drivers_spot_price": _Column((days, "spot price"), "{:.4f}".format, f"Spot price per kWh, {days}"),
        "days_over_limit": _Column(("all days", "days over"), axis="Days over the limit, all days"),
        "days_beyond_grid_limits": _Column(("all days", "past grid limits")),
    }
    if "hot_spot_c" in table:
        columns[f"{other}days_beyond_limits"] = _Column((days, "past a limit"), axis=f"Days past any limit, {days}")
        columns[f"{other}hot_spot_c"] = _Column((days, "hot spot °C"), axis=f"Hot spot (°C), {days}")
        columns["days_beyond_limits"] = _Column(("all days", "past a limit"), axis="Days past any limit, all days")
        for key in "days_over_limit", "settled_days_over_limit", "days_beyond_grid_limits":
            columns.pop(key, None)
    # With a spot price, what the operator earns and what the energy cost are two things.
    if "spot_cost" in table:
        del columns[f"{mean}peak_change"]
        columns["bill_change"] = _Column(
            ("all days", "revenue change"), percent, "The fee's revenue against reference (%)"
        )
    else:
        columns["drivers_bill_change"] = _Column(
            ("all days", "fleet's bill change"), percent, "Fleet's bill against reference (%)"
        )
    if details:
        columns["hours_over_limit"] = _Column(("all days", "hours over"))
        columns["kwh_over_limit"] = _Column(("all days", "kWh over"))
        columns["final_peak_kw"] = _Column(("last 14 days", "mean peak kW"))
    if any(leaves_more_unmet(row.unmet_kwh, 0.0, row.asked_kwh) for row in table.itertuples()):
        columns["unmet_kwh"] = _Column(("uncharged", "kWh"))
    if "cold_degree_hours" in table and table.cold_degree_hours.max() >= 1:
        columns["cold_degree_hours"] = _Column(("homes too cold,", "degree-hours"))
    # A percentage of a credit would mislead.
    for key in "bill", "drivers_bill":
        if (table[key] <= 0).any() and columns.pop(f"{key}_change", None):
            columns[key] = _Column(("all days", "sum of fees" if key == "bill" else "fleet's bill, sum"))
    return {key: column for key, column in columns.items() if key in table}


def _paired(plan: Plan, table: pd.DataFrame, key: str) -> dict[tuple[Any, ...], dict[str, str]]:
    """Spell the paired differences in one figure, for each combination of settings. One seed gives none."""
    done = table[table.error.isna()]
    if done.seed.nunique() < 2 or done.strategy.nunique() < 2:
        return {}
    found = {}
    for values, rows in done.groupby(plan.keys, sort=False) if plan.keys else [((), done)]:
        rivals = list(rows.strategy[rows.kind != "yardstick"].unique())
        found[values] = paired_differences(rows.pivot(index="seed", columns="strategy", values=key), rivals)
    return found


def _table(plan: Plan, table: pd.DataFrame, *, details: bool) -> Table:
    """Return the means, each with its interval where it has one."""
    mean, half_width = means(plan, table)
    columns = _columns(table, details=details)
    paired = _paired(plan, table, next(iter(columns)))
    rows = []
    for labels, centre, spread in zip(mean.index, mean.to_dict("records"), half_width.to_dict("records"), strict=True):
        *values, name, kind = labels
        cells = [*map(str, values), marked(name, {"kind": kind})]
        for key, column in columns.items():
            interval = "" if np.isnan(spread[key]) else f" ± {column.spell(spread[key]).lstrip('+')}"
            cells.append("–" if np.isnan(centre[key]) else column.spell(centre[key]) + interval)
        if paired:
            cells.insert(len(labels), paired[tuple(values)].get(name, "–"))
        rows.append(cells)
    headings = [("", key) for key in [*plan.keys, "strategy"]] + [column.heading for column in columns.values()]
    if paired:
        headings.insert(len(plan.keys) + 2, PAIRED)
    return headings, rows


def overview(plan: Plan, table: pd.DataFrame, *, details: bool = False) -> str:
    """Return what the command prints."""
    about = wrapped([f"{plan.name}: {_about(plan)}.{_limit(plan)}"])
    return "\n\n".join(
        filter(None, [about, laid_out(_table(plan, table, details=details)), wrapped(_how_to_read(plan, table))])
    )


def _limits_kw(plan: Plan) -> list[float]:
    return sorted({scenario.limit_kw for scenario in plan.scenarios if scenario.limit_kw})


def _limit(plan: Plan) -> str:
    limits = " or ".join(f"{limit:,g}" for limit in _limits_kw(plan))
    return f" The feeder's limit is {limits} kW." if limits else ""


def _about(plan: Plan) -> str:
    seeds = len({point.seed for point in plan.points})
    if seeds == 1:
        return f"{len(plan.points)} runs"
    about = f"{len(plan.points)} runs, as means of {seeds} seeds, with 95% intervals where they differ"
    for scenario in plan.scenarios:
        if scenario.sessions.files or any(group.sessions for group in scenario.fleet.groups.values()):
            return (
                f"{about}. A log's days are the same for every seed, so no interval says how other days would turn out"
            )
    return about


def _how_to_read(plan: Plan, table: pd.DataFrame) -> list[str]:
    """Explain the columns whose headings do not say it all."""
    columns = _columns(table)
    sentences = []
    if _first_compared_day(table) != 1:
        sentences.append("Peaks are compared on the days on which controllers have learnt.")
    if _paired(plan, table, next(iter(columns))):
        sentences.append(ABOUT_PAIRS)
    if "spot_cost" in table:
        sentences.append("The revenue is that of the operator's fee alone, and the spot price goes to the supplier.")
    if "unmet_kwh" in columns:
        sentences.append("Some energy stays uncharged. A peak that is lower for that reason is no success.")
    return sentences


def _figure(plan: Plan, column: str, label: str, mean: pd.DataFrame, half_width: pd.DataFrame) -> str:
    """Draw one figure of each strategy against the first key that varies."""
    key = plan.keys[0] if plan.keys else ""
    values: list[Any] = list(dict.fromkeys(mean[key])) if key else [""]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=3.2 + 0.12 * mean.strategy.nunique())
    scale = 100 if column.endswith("_change") else 1
    for name, rows in mean.groupby("strategy", sort=False):
        varied = rows[key] if key else pd.Series("", rows.index)
        position = (varied.astype(float) if numeric else varied.map(values.index)).sort_values()
        order = position.index
        style: dict[str, Any] = drawing.style(name) | {"marker": "o", "markersize": 4, "capsize": 3}
        axes.errorbar(position, scale * rows[column][order], scale * half_width[column][order].fillna(0), **style)
    if column.endswith("_kw"):
        for limit_kw in _limits_kw(plan):
            axes.axhline(limit_kw, label="feeder's limit", **drawing.LIMIT)
    if not numeric:
        axes.set_xticks(range(len(values)), [str(value)[:30] for value in values], rotation=20, parse_math=False)
    elif min(values) > 0 and max(values) > _WIDE_SPAN * min(values):
        axes.set_xscale("log")
    axes.set_xlabel(key, parse_math=False)
    axes.set_ylabel(label)
    drawing.legend(figure)
    return drawing.as_link(figure)


def render_sweep(plan: Plan, table: pd.DataFrame, warnings: list[str]) -> str:
    """Return report.html. The first key runs along each figure, and each combination of the others has its own."""
    mean, half_width = (frame.reset_index() for frame in means(plan, table))
    others = plan.keys[1:]
    drawn = {key: column.axis for key, column in _columns(table).items() if column.axis}
    groups = list(mean.groupby(others, sort=False)) if others else [((), mean)]
    figures = [
        (
            ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True)),
            {label: _figure(plan, column, label, rows, half_width) for column, label in drawn.items()},
        )
        for values, rows in groups[:_MOST_FIGURES]
    ]
    failed = table[table.error.notna()].fillna({"strategy": "all strategies"}).to_dict("records")
    failures = [
        f"{', '.join(f'{key} = {row[key]}' for key in [*plan.keys, 'seed'])}, {row['strategy']}: {row['error']}"
        for row in failed
    ]
    return fill(
        "sweep.html",
        title=plan.name,
        about=_about(plan),
        limit=_limit(plan),
        figures=figures,
        table=_table(plan, table, details=True),
        how_to_read=_how_to_read(plan, table),
        failures=failures,
        warnings=warnings,
    )
