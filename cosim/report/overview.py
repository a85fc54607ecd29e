"""A run as a terminal shows it."""

from cosim.report import tables
from cosim.report.findings import findings
from cosim.report.grid import grid_findings, grid_table
from cosim.report.headline import first_of_all, headline
from cosim.report.heat import heat_table
from cosim.report.papers_question import papers_answer
from cosim.report.story import Story, story_of
from cosim.report.words import Table, days_of, laid_out, wrapped
from cosim.results.record import RunRecord, Summary


def period(summary: Summary) -> str:
    """Say which days a run covers, and over how many replicates its figures are means."""
    if summary["replicates"] > 1:
        return f"{days_of(summary)}, mean of {summary['replicates']} replicates"
    return days_of(summary)


def _with_notes(caption: str, table: Table, *notes: str) -> str:
    return "\n".join(filter(None, [caption, laid_out(table), wrapped([*notes, *tables.notes_on([table])])]))


def _details(story: Story) -> list[str]:
    parts = [laid_out(tables.peaks_table(story))]
    if heat := heat_table(story):
        parts.append(laid_out(heat))
    if shares := tables.shares_table(story):
        parts.append(_with_notes(*shares))
    if revenue := tables.revenue_table(story):
        parts.append(laid_out(revenue))
    parts.append(laid_out(tables.bills_table(story)))
    if story.summary["grid"]:
        parts += [laid_out(grid_table(story)), wrapped(grid_findings(story))]
    if what_if := tables.what_if_table(story):
        parts.append(_with_notes(*what_if))
    if toml := tables.time_of_use_as_toml(story.result):
        parts.append(f"# The searched tariff, to paste into a scenario\n{toml}")
    return [*parts, wrapped(findings(story))]


def as_text(result: RunRecord, *, details: bool = False) -> str:
    """Return a run's table and its answer. That comes last, where the eye falls when a run ends."""
    story = story_of(result)
    summary = result.summary
    caption = f"{summary['name']}: {period(summary)}"
    if summary["limit_kw"]:
        caption += f", with a limit of {summary['limit_kw']:,g} kW"
    if (transformer := summary.get("transformer")) and transformer["rating_kva"]:
        caption += f", on a transformer of {transformer['rating_kva']:,g} kVA"
    failures = [f"{name} has no result: {cause}" for name, cause in summary["failures"].items()]
    picked = story.choice.name
    over = (
        name
        for name in (picked, *summary["strategies"])
        if name in summary["strategies"] and story.choice.as_run[name].whole.days_beyond
    )
    where = grid_findings(story, only=next(over, picked))
    notes = tables.about_the_headline_table(story) + ([] if details else where)
    parts = [
        wrapped(first_of_all(summary)),
        _with_notes(caption, tables.headline_table(story), *notes),
        *(_details(story) if details else []),
        wrapped([*failures, *headline(story)]),
        wrapped(papers_answer(story)),
    ]
    return "\n\n".join(filter(None, parts))
