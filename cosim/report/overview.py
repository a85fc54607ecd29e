"""A run as a terminal shows it."""

from typing import Any

from cosim.report.findings import findings
from cosim.report.grid import grid_findings, grid_table
from cosim.report.tables import bills_table, peaks_table, time_of_use_as_toml, what_if_table
from cosim.report.words import YARDSTICK_NOTE, days_of, laid_out, wrapped
from cosim.results.record import RunRecord


def period(summary: dict[str, Any]) -> str:
    replicates = f", mean of {summary['replicates']} replicates" * (summary["replicates"] > 1)
    return days_of(summary) + replicates


def as_text(result: RunRecord) -> str:
    summary = result.summary
    marks = f"\n{YARDSTICK_NOTE}" * any(own["kind"] == "yardstick" for own in summary["strategies"].values())
    parts = [
        f"{summary['name']}: {period(summary)}",
        laid_out(peaks_table(result)) + marks,
        laid_out(bills_table(result)),
    ]
    if summary.get("grid"):
        parts += [laid_out(grid_table(result)), wrapped(grid_findings(result))]
    if what_if := what_if_table(result):
        parts.append(f"{what_if[0]}\n{laid_out(what_if[1])}")
    if toml := time_of_use_as_toml(result):
        parts.append(f"# time-of-use, to paste into a scenario\n{toml}")
    failures = [f"{name} has no result: {cause}" for name, cause in summary["failures"].items()]
    return "\n\n".join([*parts, "\n".join([wrapped(findings(result)), *failures])])
