"""A run as a terminal shows it."""

from cosim.judging.recommendation import recommend
from cosim.report import tables
from cosim.report.findings import findings
from cosim.report.grid import grid_findings, grid_table
from cosim.report.headline import headline
from cosim.report.words import YARDSTICK_NOTE, Table, days_of, laid_out, wrapped
from cosim.results.record import RunRecord, Summary


def period(summary: Summary) -> str:
    """Say which days a run covers, and over how many replicates its figures are means."""
    if summary["replicates"] > 1:
        return f"{days_of(summary)}, mean of {summary['replicates']} replicates"
    return days_of(summary)


def _with_notes(caption: str, table: Table, *notes: str) -> str:
    return "\n".join([caption, laid_out(table), *notes, *tables.notes_on([table])])


def as_text(result: RunRecord) -> str:
    """Return a run's tables and findings. The recommendation comes last, where the eye falls when a run ends."""
    summary = result.summary
    choice = recommend(result)
    has_yardsticks = any(figures["kind"] == "yardstick" for figures in summary["strategies"].values())
    parts = [
        f"{summary['name']}: {period(summary)}",
        _with_notes(*tables.headline_table(result, choice), *([YARDSTICK_NOTE] if has_yardsticks else [])),
        laid_out(tables.peaks_table(result, choice)),
    ]
    if shares := tables.shares_table(result):
        parts.append(_with_notes(*shares))
    if revenue := tables.revenue_table(result):
        parts.append(laid_out(revenue))
    parts.append(laid_out(tables.bills_table(result)))
    if summary["grid"]:
        parts += [laid_out(grid_table(result)), wrapped(grid_findings(result))]
    if what_if := tables.what_if_table(result, choice):
        parts.append(_with_notes(*what_if))
    if toml := tables.time_of_use_as_toml(result):
        parts.append(f"# The searched tariff, to paste into a scenario\n{toml}")
    failures = [f"{name} has no result: {cause}" for name, cause in summary["failures"].items()]
    parts += [wrapped([*findings(result, choice), *failures]), wrapped(headline(result, choice))]
    return "\n\n".join(filter(None, parts))
