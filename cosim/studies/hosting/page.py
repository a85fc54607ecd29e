"""A hosting study in words, as a table and as a report."""

from typing import Any

from cosim.report import drawing
from cosim.report.layout import fill
from cosim.report.words import YARDSTICK_NOTE, Table, beside_the_limit, counted, explained, laid_out, marked, wrapped
from cosim.results.record import LEARNING_DAYS
from cosim.scenario.strategies import strategy_named


def _unit(study: dict[str, Any]) -> str:
    return "sessions a day" if study["from_log"] else "EVs"


def _found(study: dict[str, Any]) -> list[dict[str, Any]]:
    return [row for row in study["strategies"] if "error" not in row]


def _question(study: dict[str, Any]) -> str:
    limits = [f"the limit of {study['limit_kw']:,g} kW"] if study["limit_kw"] else []
    limits += ["a rating or the voltage band of the grid"] * study["grid"]
    return (
        f"The most {_unit(study)} with which {' or '.join(limits)} is passed on no more than "
        f"{100 * study['share']:g}% of days {LEARNING_DAYS + 1} to {study['days']}, "
        f"as the lowest of {counted(len(study['seeds']), 'seed')}. Today there are {round(study['evs_today'], 1):,g}."
    )


def _findings(study: dict[str, Any]) -> list[str]:
    rows = _found(study)
    best = max(rows, key=lambda row: (row["kind"] != "yardstick", row["evs"]))
    before = [f", against {row['evs']:,} under the reference tariff" for row in rows if row["strategy"] == "reference"]
    compared = "".join(before * (best["strategy"] != "reference"))
    said = (
        f"Under {best['strategy']}, {best['evs']:,} {_unit(study)} fit{compared}. What binds then is {best['binds']}."
        if best["evs"]
        else f"Not even one fits, because of {best['binds']}. Check the limit and the base load."
    )
    assumed = "How drivers answer prices is assumed, and the bills are not held equal: cosim run shows them."
    return [said + beside_the_limit(study), assumed]


def _failures(study: dict[str, Any]) -> list[str]:
    return [f"{row['strategy']} has no result: {row['error']}" for row in study["strategies"] if "error" in row]


def _table(study: dict[str, Any]) -> Table:
    headings = ["strategy", _unit(study), "over the seeds", "times today's", "what binds"]
    return [("", heading) for heading in headings], [
        [
            marked(row["strategy"], row),
            f"{row['evs']:,}",
            f"{row['evs']:,} to {row['highest_evs']:,}",
            f"{row['times_today']:.2f}",
            row["binds"],
        ]
        for row in _found(study)
    ]


def as_text(study: dict[str, Any]) -> str:
    marks = [YARDSTICK_NOTE] * any(row["kind"] == "yardstick" for row in _found(study))
    parts = [
        wrapped([f"{study['name']}: {_question(study)}"]),
        "\n".join([laid_out(_table(study), words_last=True), *marks]),
    ]
    return "\n\n".join([*parts, wrapped(_findings(study) + _failures(study))])


def _picture(study: dict[str, Any]) -> str:
    rows = _found(study)[::-1]
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=1.2 + 0.35 * len(rows))
    axes.barh(
        [marked(row["strategy"], row) for row in rows],
        [row["evs"] for row in rows],
        xerr=[[0] * len(rows), [row["highest_evs"] - row["evs"] for row in rows]],
        color=[strategy_named(row["strategy"]).colour for row in rows],
        error_kw={"ecolor": "#555c66", "capsize": 3},
    )
    axes.axvline(study["evs_today"], label="today", **drawing.LIMIT)
    axes.set_xlabel(f"{_unit(study)} that fit, with the range over seeds")
    drawing.legend(figure)
    return drawing.as_link(figure)


def render_hosting(study: dict[str, Any]) -> str:
    return fill(
        "hosting.html",
        title=f"How many EVs fit: {study['name']}",
        question=_question(study),
        findings=_findings(study),
        warnings=_failures(study) + study["warnings"],
        table=_table(study),
        picture=_picture(study),
        explained=explained({row["strategy"]: row for row in study["strategies"]}),
        notes=study["notes"],
    )
