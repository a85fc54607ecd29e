"""The report of one run, or of several side by side, and a run's view in a notebook."""

from importlib import resources
from typing import Any

import tomli_w

from cosim.report.comparison import differences, have_like_bills, joint_table, labels_of
from cosim.report.findings import findings
from cosim.report.grid import grid_findings, grid_section, grid_table
from cosim.report.layout import fill
from cosim.report.overview import period
from cosim.report.recommendation import leading_strategy, recommend
from cosim.report.series import series
from cosim.report.tables import DRIVERS_NOTE, bills_table, peaks_table, time_of_use_as_toml, what_if_table
from cosim.report.words import explained
from cosim.results.record import RunRecord

_MOST_LINES = 5


def _has_dates(result: RunRecord) -> bool:
    """A synthetic run's calendar is made up, unless it states one."""
    logged = any(role.endswith("sessions") for role in result.summary["reading"])
    return logged or "start_date" in result.scenario


def _shown_first(result: RunRecord, room: int) -> list[str]:
    strategies, choice = result.summary["strategies"], recommend(result)
    wanted = ["reference", leading_strategy(result), choice.best, *result.scenario.get("tariffs", {})]
    wanted += [*result.scenario.get("controllers", {}), "flat", "staggered"]
    wanted += list(strategies) * (len(strategies) <= room)
    return [name for name in dict.fromkeys(wanted) if name in strategies][:room]


def _in_legends(labels: list[str]) -> list[str]:
    """What goes before a strategy's name. It must leave room for the plot on a phone."""
    short = [label if len(label) <= 15 else f"{label[:7]}…{label[-7:]}" for label in labels]
    if len(set(short)) < len(short):
        short = [f"run {index + 1}" for index in range(len(labels))]
    return [f"{label}: " * (len(labels) > 1) for label in short]


def _run(result: RunRecord, label: str) -> dict[str, Any]:
    summary = result.summary
    return {
        "label": label,
        "summary": summary,
        "period": period(summary),
        "findings": findings(result),
        "warnings": [f"{name} has no result: {why}" for name, why in summary["failures"].items()] + summary["warnings"],
        "table": peaks_table(result),
        "bills": bills_table(result),
        "what_if": what_if_table(result),
        "time_of_use": time_of_use_as_toml(result),
        "grid_findings": grid_findings(result),
        "grid_table": summary.get("grid") and grid_table(result),
        "leading": leading_strategy(result),
        "scenario": tomli_w.dumps(result.scenario),
    }


def render_report(results: list[RunRecord]) -> str:
    labels, first, lines = labels_of(results), results[0].summary, []
    for run, (result, prefix) in enumerate(zip(results, _in_legends(labels), strict=True)):
        shown = _shown_first(result, max(_MOST_LINES // len(results), 2))
        before = (first if have_like_bills(result.summary, first) else result.summary)["baseline"]["drivers_bill"]
        lines += [
            series(result, name, run, prefix) | {"shown": name in shown, "billBefore": before}
            for name in result.summary["strategies"]
        ]
    return fill(
        "run.html",
        title=" and ".join(labels),
        runs=list(map(_run, results, labels)),
        grids=list(map(grid_section, results)),
        differences=differences(results),
        joint=joint_table(results) if len(results) > 1 else None,
        explained=explained({name: own for result in results for name, own in result.summary["strategies"].items()}),
        drivers_note=DRIVERS_NOTE,
        data={
            "series": lines,
            "limits": sorted({result.summary["limit_kw"] for result in results} - {None}),
            "currency": " or ".join(
                dict.fromkeys(
                    result.summary.get("currency") or "" for result in results if result.summary.get("currency")
                )
            ),
            "leading": list(first["strategies"]).index(leading_strategy(results[0])),
            "dated": all(_has_dates(own) and own.summary["start_date"] == first["start_date"] for own in results),
        },
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def notebook_view(result: RunRecord) -> str:
    from cosim.report import drawing

    figure, (axes,) = drawing.figure()
    drawing.daily(axes, result.daily, "peak_kw", "Daily peak (kW)", _has_dates(result))
    drawing.legend(figure)
    return fill("notebook.html", run=_run(result, result.summary["name"]), picture=drawing.as_link(figure))
