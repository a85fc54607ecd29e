"""A feeder's status as text, and as a report."""

from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.report.layout import fill
from cosim.report.words import Table, counted, laid_out, money, number, percent, wrapped
from cosim.scenario.strategies import strategy_named
from cosim.system.files import make_folder, write_files

_ROWS = 14
_TITLE = "Status of "


def _findings(status: dict[str, Any]) -> list[str]:
    said, bill = [], status["bill"]
    if status["recent_days"]:
        against = f", against {number(status['peak_before_control_kw'] or 0)} kW on"
        against += f" {counted(status['days_before_control'], 'day')} before control ({percent(status['peak_change'])})"
        limit = f"the limit is {status['limit_kw']:,g} kW" if status["limit_kw"] else "no operator.limit_kw is set"
        said += [
            f"Over the last {counted(status['recent_days'], 'day')} the daily peak was "
            f"{number(status['recent_peak_kw'])} kW on average{against * bool(status['days_before_control'])}.",
            f"The highest was {number(status['highest_recent_peak_kw'])} kW, and {limit}.",
        ]
    else:
        said.append("No day under its prices has been read yet.")
    if bill["days"]:
        said.append(
            f"Over {counted(bill['days'], 'day')} the bill was {money(bill['paid'], status)}, against a target of "
            f"{number(bill['target'])} ({percent(bill['change'])}). That rests on {bill['basis']}."
        )
    fallen = sum(day["fell_back"] for day in status["days"])
    said.append(f"It fell back to the reference tariff on {fallen} of the last {counted(len(status['days']), 'day')}.")
    return [*said, f"{status['strategy']} has written prices up to {status['priced_until']}."]


def _table(days: list[dict[str, Any]]) -> Table:
    def remark(day: dict[str, Any]) -> str:
        parts = ["over the limit"] * day["over_limit"] + ["fall-back"] * day["fell_back"]
        return "; ".join(parts + [f"not learnt from: {day['not_learnt']}"] * bool(day["not_learnt"]))

    rows = [
        [
            day["date"],
            *("–" if day[key] is None else number(day[key]) for key in ("peak_kw", "bill", "bill_target")),
            remark(day),
        ]
        for day in days
    ]
    return [("", heading) for heading in ("date", "peak kW", "bill", "its target", "remarks")], rows


def as_text(status: dict[str, Any]) -> str:
    """The last days, and earlier ones that were not learnt from."""
    days = [day for day in status["days"][:-_ROWS] if day["not_learnt"]] + status["days"][-_ROWS:]
    parts = [laid_out(_table(days), words_last=True)] * bool(days)
    return "\n\n".join([*parts, wrapped(_findings(status) + [f"Warning: {said}" for said in status["warnings"]])])


def _picture(status: dict[str, Any]) -> str:
    from cosim.report import drawing

    days = status["days"]
    figure, (axes,) = drawing.figure(width=drawing.NARROW)
    dates = np.array([day["date"] for day in days], "datetime64[D]")
    peaks_kw = np.array([day["peak_kw"] for day in days], float)
    axes.plot(dates, peaks_kw, marker=".", color=strategy_named(status["strategy"]).colour, label="daily peak")
    for key, label, marker in ("not_learnt", "not learnt from", "x"), ("fell_back", "fall-back", "s"):
        if any(marked := [bool(day[key]) for day in days]):
            axes.plot(dates[marked], np.nan_to_num(peaks_kw[marked]), marker, color="#b97800", label=label)
    if status["peak_before_control_kw"]:
        axes.axhline(status["peak_before_control_kw"], color="#222222", linewidth=1, label="before control")
    if status["limit_kw"]:
        axes.axhline(status["limit_kw"], label="feeder's limit", **drawing.LIMIT)
    axes.set(ylabel="kW", ylim=(0, None))
    drawing.dates(axes.xaxis)
    drawing.legend(figure)
    return drawing.as_link(figure)


def write_report(status: dict[str, Any], name: str, out: Path) -> None:
    if out.is_dir() or (out.exists() and f"<title>{_TITLE}".encode() not in out.read_bytes()[:1000]):
        raise InputError(f"{out} exists, and is not a report that cosim status wrote. Pick another --report.")
    page = fill(
        "status.html",
        title=_TITLE + name,
        findings=_findings(status),
        warnings=status["warnings"],
        picture=_picture(status) if status["days"] else None,
        table=_table(status["days"][::-1]),
    )
    make_folder(out.parent)
    write_files({out: page})
