"""The report of one run, or of several side by side, and a run's view in a notebook."""

from importlib import resources
from typing import Any

import tomli_w

from cosim.judging.recommendation import Choice
from cosim.report import picture, tables
from cosim.report.comparison import differences, have_like_bills, joint_table, labels_of
from cosim.report.findings import about_fairness, findings
from cosim.report.grid import grid_findings, grid_section, grid_table
from cosim.report.headline import first_of_all, headline, question
from cosim.report.heat import heat_table, hottest_days
from cosim.report.households import households_section
from cosim.report.layout import fill
from cosim.report.overview import period
from cosim.report.papers_question import papers_answer
from cosim.report.series import series, spot_series
from cosim.report.story import Story, story_of
from cosim.report.words import counted, joined
from cosim.results.record import RunRecord
from cosim.scenario.strategies import REFERENCE, strategy_named

_MOST_LINES = 4
_LONGEST_IN_A_LEGEND = 15


def _has_dates(result: RunRecord) -> bool:
    """Return whether a run's dates mean anything. A synthetic run's calendar is made up, unless it states one."""
    logged = any(role.endswith("sessions") for role in result.summary["reading"])
    return logged or "start_date" in result.scenario


def _shown_first(result: RunRecord, choice: Choice, room: int) -> list[str]:
    """List the strategies that the plots show before the reader picks others."""
    strategies = result.summary["strategies"]
    users = [*result.scenario.get("tariffs", {}), *result.scenario.get("controllers", {})]
    wanted = [REFERENCE.name, choice.leading, choice.one_list.name, *users]
    if len(strategies) <= room:
        wanted += strategies
    return [name for name in dict.fromkeys(wanted) if name in strategies][:room]


def _prefixes_in_legends(labels: list[str]) -> list[str]:
    """Return what goes before a strategy's name for each run. It must leave room for the plot on a phone."""
    if len(labels) == 1:
        return [""]
    short = [label if len(label) <= _LONGEST_IN_A_LEGEND else f"{label[:7]}…{label[-7:]}" for label in labels]
    if len(set(short)) < len(short):
        short = [f"run {index + 1}" for index in range(len(labels))]
    return [f"{label}: " for label in short]


def _run_section(story: Story, label: str) -> dict[str, Any]:
    """Return all that the templates show of one run, but for the plots that the script draws."""
    result = story.result
    summary = result.summary
    headline_table = tables.headline_table(story, narrow=True)
    what_if = tables.what_if_table(story)
    failures = [f"{name} has no result: {cause}" for name, cause in summary["failures"].items()]
    warnings = [story.retold(warning) for warning in failures + summary["warnings"]]
    if untold := warnings.count(""):
        warnings.append(f"The notes for the analyst hold {counted(untold, 'further warning')} about the settings.")
    return {
        "label": label,
        "summary": summary,
        "period": period(summary),
        "first_of_all": first_of_all(summary),
        "headline": headline(story) + papers_answer(story),
        "findings": findings(story),
        "warnings": list(filter(None, warnings)),
        "notes": list(filter(None, map(story.retold, summary["notes"]))),
        "for_the_analyst": [
            said for said in failures + summary["warnings"] + summary["notes"] if story.retold(said) != said
        ],
        "table": headline_table,
        "table_notes": tables.notes_on([headline_table]) + tables.about_the_headline_table(story),
        "peaks": tables.peaks_table(story),
        "heat": heat_table(story),
        "hottest_days": hottest_days(story),
        "shares": tables.shares_table(story),
        "revenue": tables.revenue_table(story),
        "bills": tables.bills_table(story),
        "households": households_section(story),
        "what_if": what_if,
        "what_if_notes": tables.notes_on([what_if[1]]) if what_if else [],
        "drivers": summary.get("what_if_drivers", {}),
        "payers": story.payers,
        "fairness": [said for name in summary["strategies"] for said in about_fairness(name, story)],
        "time_of_use": tables.time_of_use_as_toml(result),
        "grid_findings": grid_findings(story),
        "grid_table": summary["grid"] and grid_table(story),
        "leading": story.short(story.choice.leading),
        "scenario": tomli_w.dumps(result.scenario),
    }


def _plot_data(stories: list[Story], labels: list[str]) -> dict[str, Any]:
    """Return the numbers that the report's script draws."""
    results = [story.result for story in stories]
    first = results[0].summary
    lines = []
    for run, (story, prefix) in enumerate(zip(stories, _prefixes_in_legends(labels), strict=True)):
        result = story.result
        shown = _shown_first(result, story.choice, max(_MOST_LINES // len(results), 2))
        compared_with = first if have_like_bills(result.summary, first) else result.summary
        bill_before = compared_with["baseline"]["drivers_bill"]
        lines += [
            series(story, name, run, prefix) | {"shown": name in shown, "billBefore": bill_before}
            for name in result.summary["strategies"]
        ]
    currencies = dict.fromkeys(result.summary["currency"] for result in results)
    return {
        "answers": list(map(picture.plot_of, stories)),
        "series": lines,
        "spots": [spot_series(result) for result in results],
        "limits": sorted({result.summary["limit_kw"] for result in results} - {None}),
        "currency": " or ".join(filter(None, currencies)),
        "leading": list(first["strategies"]).index(stories[0].choice.leading),
        "firstJudgedDay": stories[0].compared.first_day,
        "dated": all(_has_dates(result) and result.summary["start_date"] == first["start_date"] for result in results),
    }


def render_report(results: list[RunRecord]) -> str:
    """Return the HTML of the report of these runs. It is one file that works offline."""
    labels = labels_of(results)
    stories = [story_of(result, for_a_board=True) for result in results]
    meanings = {
        story.label(name): strategy_named(name, story.result.scenario).description
        for story in stories
        for name in story.summary["strategies"]
    }
    return fill(
        "run.html",
        title=question(stories[0]) if len(stories) == 1 else f"How do {joined(labels)} compare?",
        runs=list(map(_run_section, stories, labels)),
        grids=list(map(grid_section, stories)),
        differences=differences(results),
        joint=joint_table(results) if len(results) > 1 else None,
        explained=meanings,
        names={story.short(name): name for story in stories for name in story.summary["strategies"]},
        data=_plot_data(stories, labels),
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def notebook_view(result: RunRecord) -> str:
    """Return the HTML that a notebook shows of a run."""
    from cosim.report import drawing

    figure, (axes,) = drawing.figure()
    drawing.daily(axes, result.daily, "peak_kw", "Daily peak (kW)", _has_dates(result))
    drawing.legend(figure)
    run = _run_section(story_of(result), result.summary["name"])
    return fill("notebook.html", run=run, daily_peaks=drawing.as_link(figure))
