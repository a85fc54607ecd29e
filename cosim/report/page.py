"""The report of one run, or of several side by side, and a run's view in a notebook."""

from importlib import resources
from typing import Any

import tomli_w

from cosim.report.findings import findings, leading_strategy
from cosim.report.grid import grid_findings, grid_section, grid_table
from cosim.report.layout import fill
from cosim.report.overview import period, table
from cosim.report.series import series
from cosim.results.record import RunRecord


def _labels(results: list[RunRecord]) -> list[str]:
    """The scenarios' names, or the folders' where those are alike."""
    names = [result.summary["name"] for result in results]
    folders = [result.folder.resolve().name if result.folder else "" for result in results]
    numbered = [f"{name} ({index + 1})" for index, name in enumerate(names)]
    return next(labels for labels in (names, folders, numbered) if len(set(labels)) == len(labels))


def _in_legends(labels: list[str]) -> list[str]:
    """What goes before a strategy's name. It must leave room for the plot on a phone."""
    short = [label if len(label) <= 15 else f"{label[:7]}…{label[-7:]}" for label in labels]
    if len(set(short)) < len(short):
        short = [f"run {index + 1}" for index in range(len(labels))]
    return [f"{label}: " * (len(labels) > 1) for label in short]


def _differences(results: list[RunRecord]) -> list[list[str]]:
    stated = [result.summary["fingerprint"] for result in results]
    keys = dict.fromkeys(key for settings in stated for key in settings)
    rows = [[key, *(settings.get(key, "default") for settings in stated)] for key in keys if key != "description"]
    return [[row[0], *(cell[:80] for cell in row[1:])] for row in rows if len(set(row[1:])) > 1]


def _run(result: RunRecord, label: str) -> dict[str, Any]:
    summary = result.summary
    return {
        "label": label,
        "summary": summary,
        "period": period(summary),
        "findings": findings(result),
        "warnings": [f"{name} has no result: {why}" for name, why in summary["failures"].items()] + summary["warnings"],
        "table": table(result),
        "grid_findings": grid_findings(result),
        "grid_table": summary.get("grid") and grid_table(result),
        "leading": leading_strategy(summary["strategies"]),
        "scenario": tomli_w.dumps(result.scenario),
    }


def render_report(results: list[RunRecord]) -> str:
    labels = _labels(results)
    lines = [
        series(result, name, run, prefix)
        for run, (result, prefix) in enumerate(zip(results, _in_legends(labels), strict=True))
        for name in result.summary["strategies"]
    ]
    first = results[0].summary["strategies"]
    return fill(
        "run.html",
        title=" and ".join(labels),
        runs=list(map(_run, results, labels)),
        grids=list(map(grid_section, results)),
        differences=_differences(results),
        data={
            "series": lines,
            "limits": sorted({result.summary["limit_kw"] for result in results} - {None}),
            "currency": " or ".join(
                dict.fromkeys(
                    result.summary.get("currency") or "" for result in results if result.summary.get("currency")
                )
            ),
            "leading": list(first).index(leading_strategy(first)),
        },
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def notebook_view(result: RunRecord) -> str:
    from cosim.report import drawing

    figure, (axes,) = drawing.figure()
    drawing.daily(axes, result.daily, "peak_kw", "Daily peak (kW)")
    drawing.legend(figure)
    return fill("notebook.html", run=_run(result, result.summary["name"]), picture=drawing.as_link(figure))
