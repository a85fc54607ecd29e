"""A fit's report."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from cosim.report import drawing
from cosim.report.layout import fill
from cosim.studies.fit.result import Fit
from cosim.studies.fit.words import certainty, findings, span, table_of_groups

_MEASURED: dict[str, Any] = {"color": "#222222", "linewidth": 1.1, "label": "measured"}
_PREDICTED: dict[str, Any] = {"color": "#0072B2", "linewidth": 1.4, "label": "predicted, unseen"}
_USUAL: dict[str, Any] = {"color": "#999999", "linewidth": 1.0, "linestyle": "--", "label": "the usual day"}
_RESPONDING = "#D55E00"
# The days that are shown, by the share of days with a smaller error.
_SHOWN_DAYS = {"A good day": 0.1, "A middling day": 0.5, "A poor day": 0.9, "The worst day": 1.0}


def _by_hour(axes: Axes, y_label: str) -> None:
    axes.set(xlim=(0, 24), ylabel=y_label)
    drawing.clock(axes.xaxis)


def _one_day(fit: Fit, date: str) -> str:
    day = fit.slots[fit.slots.date == date]
    hours = (day.slot + 0.5) * 24 / len(day)
    figure, (load, price) = drawing.figure(rows=2, width=drawing.NARROW, height=3.9)
    if rows := load.get_gridspec():
        rows.set_height_ratios([3, 1])
    for column, style in (("usual_day_kw", _USUAL), ("load_kw", _MEASURED), ("predicted_kw", _PREDICTED)):
        load.plot(hours, day[column], **style)
    price.step(hours, day.total_price, where="mid", color="#555c66", linewidth=1.0)
    _by_hour(load, "Load, kW")
    _by_hour(price, "Price\nper kWh")
    load.tick_params(labelbottom=False)
    drawing.legend(figure)
    return drawing.as_link(figure)


def _days(fit: Fit) -> dict[str, str]:
    by_error = fit.daily.sort_values("error_kw", kind="stable").date.tolist()
    dates = {title: by_error[round(share * (len(by_error) - 1))] for title, share in _SHOWN_DAYS.items()}
    return {f"{title}: {pd.Timestamp(date):%a} {date}": _one_day(fit, date) for title, date in dates.items()}


def _over_the_days(fit: Fit) -> dict[str, str]:
    daily = fit.daily.set_index(pd.to_datetime(fit.daily.date)).asfreq("D")
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=3.2)
    axes.plot(daily.index, daily.peak_kw, **_MEASURED)
    axes.plot(daily.index, daily.predicted_peak_kw, **_PREDICTED)
    if fit.summary["limit_kw"]:
        axes.axhline(fit.summary["limit_kw"], label="limit", **drawing.LIMIT)
    axes.set_ylabel("Daily peak, kW")
    axes.set_ylim(bottom=0)
    drawing.dates(axes.xaxis)
    drawing.legend(figure)
    pictures = {"Daily peaks": drawing.as_link(figure)}
    if len(fit.groups):
        figure, (axes,) = drawing.figure(width=drawing.NARROW, height=3.2)
        axes.plot(daily.index, 100 * daily.relative_size, color=_RESPONDING)
        axes.set_ylabel("Size, % of the scenario's")
        axes.set_ylim(0, 110 * daily.relative_size.max())
        drawing.dates(axes.xaxis)
        pictures["The size of the load that responds"] = drawing.as_link(figure)
    return pictures


def _mean_day(fit: Fit, column: str, label: str, beside: dict[str, dict[str, Any]]) -> str:
    hours = fit.hours
    middle = hours.hour + 12 / len(hours)
    figure, (axes,) = drawing.figure(width=drawing.NARROW, height=3.4)
    for other, style in beside.items():
        axes.plot(middle, hours[other], **style)
    axes.plot(middle, hours[column], color=_RESPONDING, label=label)
    band = (hours[f"low_{column}"], hours[f"high_{column}"])
    axes.fill_between(middle, *band, color=_RESPONDING, alpha=0.25, linewidth=0, label="range of the fleets")
    axes.axhline(0, color="#555c66", linewidth=0.6)
    _by_hour(axes, "Mean load, kW")
    drawing.legend(figure)
    return drawing.as_link(figure)


def _what_moves(fit: Fit) -> dict[str, str]:
    if fit.groups.empty:
        return {}
    beside = {"load_kw": _MEASURED, "base_kw": _USUAL | {"label": "base load"}}
    return {
        "The mean day": _mean_day(fit, "responding_kw", "load that responds", beside),
        "What prices add to charging on arrival": _mean_day(fit, "moved_kw", "load moved", {}),
    }


def render_fit(fit: Fit) -> str:
    """Return the text of `report.html`."""
    summary = fit.summary
    return fill(
        "fit.html",
        title=f"How the feeder answers prices: {summary['name']}",
        span=span(summary),
        findings=findings(summary),
        warnings=summary["warnings"] + summary["input_warnings"],
        days=_days(fit),
        over_the_days=_over_the_days(fit),
        what_moves=_what_moves(fit),
        groups=table_of_groups(summary),
        other_fleets=summary["other_fleets"],
        certainty=certainty(summary),
        notes=summary["notes"] + [line for file in summary["reading"].values() for line in file["in_brief"]],
    )
