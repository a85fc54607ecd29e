"""A hosting study's report."""

from cosim.report import drawing
from cosim.report.headline import first_of_all
from cosim.report.layout import fill
from cosim.report.words import explained, is_only_a_yardstick, marked
from cosim.scenario.strategies import strategy_named
from cosim.studies.hosting import findings
from cosim.studies.hosting.record import Study

_GREY = "#555c66"


def _picture(study: Study) -> str:
    """Draw each strategy's lowest count as a bar, with the stated drivers' range over the seeds."""
    rows = findings.with_results(study)[::-1]
    names = [marked(row["strategy"], row) for row in rows]
    lowest, stated, highest = (
        [findings.in_unit(study, row[key]) for row in rows] for key in ("lowest_evs", "evs", "highest_evs")
    )
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=1.3 + 0.35 * len(rows))
    axes.barh(names, lowest, color=[strategy_named(row["strategy"], study["scenario"]).colour for row in rows])
    axes.hlines(names, stated, highest, color=_GREY)
    label = "drivers as stated, by seed" if study["other_drivers"] else "range over the seeds"
    axes.plot(stated + highest, names + names, "o", color=_GREY, markeredgecolor="white", markersize=6, label=label)
    axes.axvline(findings.today(study), label="today", **drawing.LIMIT)
    axes.use_sticky_edges = False
    axes.set_xlim(left=0)
    whose = ", with the worst drivers" if study["other_drivers"] else ""
    axes.set_xlabel(f"{findings.unit(study)} that fit{whose}")
    drawing.legend(figure)
    return drawing.as_link(figure)


def render_hosting(study: Study) -> str:
    """Return the text of report.html."""
    return fill(
        "hosting.html",
        title=f"How many EVs fit: {study['name']}",
        first_of_all=first_of_all(study),
        question=findings.question(study),
        findings=findings.findings(study),
        warnings=findings.failures(study) + study["warnings"],
        table=findings.main_table(study),
        has_yardsticks=any(is_only_a_yardstick(row["strategy"], row) for row in findings.with_results(study)),
        by_drivers=findings.drivers_table(study),
        drivers=study["other_drivers"],
        picture=_picture(study),
        explained=explained({row["strategy"]: row for row in study["strategies"]}),
        notes=study["notes"],
    )
