"""The short table of a run: one row for each strategy."""

import textwrap
from typing import Any

from cosim.report.grid import grid_findings, grid_table
from cosim.report.words import YARDSTICK_NOTE, Table, laid_out, marked, number, percent
from cosim.results.record import FINAL_DAYS, RunRecord


def beside_the_limit(summary: dict[str, Any]) -> str:
    """What a claim about the limit rests on."""
    stand_ins = summary.get("stand_ins")
    return f" That rests on {' and '.join(stand_ins)}, so real days may pass it more often." if stand_ins else ""


def days_over_limit(figures: dict[str, Any]) -> str:
    in_reverse = figures.get("days_over_limit_in_reverse")
    return f"{figures['days_over_limit']:.4g}" + (f" ({in_reverse:.4g} in reverse)" if in_reverse else "")


def table(result: RunRecord) -> Table:
    final = f"last {min(FINAL_DAYS, result.summary['days'])} days"
    columns = [
        ("mean daily", "peak kW", "mean_peak_kw"),
        ("against", "reference", "mean_peak_change"),
        (final, "peak kW", "final_peak_kw"),
        ("against", "reference", "final_peak_change"),
        ("highest", "peak kW", "highest_peak_kw"),
        ("drivers", f"pay {result.summary.get('currency') or ''}".strip(), "drivers_bill"),
        ("against", "reference", "drivers_bill_change"),
        ("same load at", "ref. prices", "drivers_bill_at_reference"),
        ("unmet", "kWh", "unmet_kwh"),
    ]
    rows = [
        [marked(name, figures), *((percent if key.endswith("change") else number)(figures[key]) for *_, key in columns)]
        for name, figures in result.summary["strategies"].items()
    ]
    return [("", "strategy"), *(column[:2] for column in columns)], rows


def period(summary: dict[str, Any]) -> str:
    replicates = f", mean of {summary['replicates']} replicates" * (summary["replicates"] > 1)
    return f"{summary['days']} day{'s' * (summary['days'] > 1)} from {summary['start_date']}{replicates}"


def as_text(result: RunRecord) -> str:
    headings, rows = table(result)
    lines = [f"{result.summary['name']}: {period(result.summary)}", ""]
    lines.append(laid_out((headings, rows)))
    if result.summary.get("grid"):
        lines += ["", laid_out(grid_table(result)), "", *(textwrap.fill(line, 120) for line in grid_findings(result))]
    if any(row[0].endswith("*") for row in rows):
        lines.append(YARDSTICK_NOTE)
    if limit_kw := result.summary["limit_kw"]:
        counts = ", ".join(f"{name} {days_over_limit(own)}" for name, own in result.summary["strategies"].items())
        said = f"Days over the limit of {limit_kw:,g} kW: {counts}.{beside_the_limit(result.summary)}"
        lines.append(textwrap.fill(said, 120, break_on_hyphens=False))
    return "\n".join(lines + [f"{name} has no result: {cause}" for name, cause in result.summary["failures"].items()])
