"""A sweep's report, and its short table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.judging.standing import leaves_more_unmet
from cosim.report import drawing
from cosim.report.layout import fill
from cosim.report.words import Table, laid_out, marked, number, percent, wrapped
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


_OF_THE_GRID = {"days_beyond_grid_limits": _Column(("days beyond", "the grid's limits"))}
_WITHOUT_SPOT = {
    "mean_peak_kw": _Column(("mean daily", "peak kW"), axis="Mean daily peak (kW)"),
    "mean_peak_change": _Column(("change in", "that peak"), percent, "Mean daily peak against reference (%)"),
    "final_peak_kw": _Column(("final", "peak kW")),
    "highest_peak_kw": _Column(("highest", "peak kW"), axis="Highest peak (kW)"),
    "days_over_limit": _Column(("days over", "the limit")),
    **_OF_THE_GRID,
    "drivers_bill_change": _Column(("change in", "drivers' bill"), percent, "Drivers' bill against reference (%)"),
}
# With a spot price, what the operator earns and what the energy cost are two things.
_WITH_SPOT = {
    "settled_days_over_limit": _Column(("judged days", "over the limit"), axis="Judged days over the limit"),
    **_OF_THE_GRID,
    "settled_highest_peak_kw": _Column(("their highest", "peak kW"), axis="Highest peak of the judged days (kW)"),
    "mean_peak_kw": _Column(("mean daily", "peak kW")),
    "drivers_spot_price": _Column(("drivers' spot", "price per kWh"), "{:.4f}".format, "Drivers' spot price per kWh"),
    "bill_change": _Column(("change in the", "fee's revenue"), percent, "The fee's revenue against reference (%)"),
}
_UNMET = {"unmet_kwh": _Column(("uncharged", "kWh"))}


def _columns(table: pd.DataFrame) -> dict[str, _Column]:
    """Return the figures to show."""
    columns = _WITH_SPOT if "spot_cost" in table else _WITHOUT_SPOT
    if any(leaves_more_unmet(row.unmet_kwh, 0.0, row.asked_kwh) for row in table.itertuples()):
        columns = columns | _UNMET
    return {key: column for key, column in columns.items() if key in table}


def _table(plan: Plan, table: pd.DataFrame) -> Table:
    """Return the means, each with its interval where it has one."""
    mean, half_width = means(plan, table)
    columns = _columns(table)
    rows = []
    for labels, centre, spread in zip(mean.index, mean.to_dict("records"), half_width.to_dict("records"), strict=True):
        *values, name, kind = labels
        cells = [*map(str, values), marked(name, {"kind": kind})]
        for key, column in columns.items():
            interval = "" if np.isnan(spread[key]) else f" ± {column.spell(spread[key]).lstrip('+')}"
            cells.append("–" if np.isnan(centre[key]) else column.spell(centre[key]) + interval)
        rows.append(cells)
    headings = [("", key) for key in [*plan.keys, "strategy"]]
    return headings + [column.heading for column in columns.values()], rows


def overview(plan: Plan, table: pd.DataFrame) -> str:
    """Return what the command prints."""
    about = wrapped([f"{plan.name}: {_about(plan)}.{_limit(plan)}"])
    return "\n\n".join(filter(None, [about, laid_out(_table(plan, table)), wrapped(_how_to_read(plan, table))]))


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
    if "final_peak_kw" in columns:
        sentences.append("The final peak is the mean of the last 14 days.")
    if "spot_cost" in table:
        sentences.append(
            "Days are judged once the controllers have learnt, which is from day 31 in a long run. The revenue is "
            "that of the operator's fee alone, and the spot price goes to the supplier."
        )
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
        table=_table(plan, table),
        how_to_read=_how_to_read(plan, table),
        failures=failures,
        warnings=warnings,
    )
