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
_COLUMNS = {
    "peak_kw": "peak kW",
    "predicted_peak_kw": "predicted",
    "hot_spot_c": "hot spot °C",
    "bill": "bill",
    "bill_target": "its target",
    "bill_at_tariff": "at the tariff",
}
_REMARKS = {
    "over_limit": "over the limit",
    "feeding_in": "peak fed in",
    "fell_back": "fall-back",
    "retreated": "retreat",
    "tariff_missing": "tariff missing",
}
_MARKS = {"not_learnt": ("not learnt from", "x"), "fell_back": ("fall-back", "s"), "retreated": ("retreat", "v")}
_MARK_COLOUR = "#b97800"


def _dates(figures: dict[str, Any], prefix: str = "") -> str:
    first, last = figures[f"{prefix}from"], figures[f"{prefix}until"]
    return f" ({first} to {last})" if first else ""


def _about_the_peaks(status: dict[str, Any]) -> list[str]:
    if not status["recent_days"]:
        return ["No day under its prices has been read yet."]
    against = ""
    if status["days_before_control"]:
        against = (
            f", against {number(status['peak_before_control_kw'])} kW on "
            f"{counted(status['days_before_control'], 'day')} before control ({percent(status['peak_change'])})"
        )
    limit = f"the limit is {status['limit_kw']:,g} kW" if status["limit_kw"] else "no operator.limit_kw is set"
    caveat = (
        f" That rests on {status['peaks_rest_on']}, so real peaks may be higher." if status["peaks_rest_on"] else ""
    )
    return [
        f"Over the last {counted(status['recent_days'], 'day')} read{_dates(status, 'recent_')} the daily peak was "
        f"{number(status['recent_peak_kw'])} kW on average{against}.",
        f"The highest was {number(status['highest_recent_peak_kw'])} kW, and {limit}.{caveat}",
    ]


def _about_the_predictions(status: dict[str, Any]) -> list[str]:
    said = []
    if record := status["predictions"]:
        side = "high" if record["peak_bias_kw"] > 0 else "low"
        said += [
            f"Over {counted(record['days'], 'day')}{_dates(record)} its predictions of the load were off by "
            f"{number(record['error_kw'])} kW (root mean square). The mean of the last two weeks would have been off "
            f"by {number(record['usual_day_error_kw'])} kW.",
            f"It missed the peak by {number(record['peak_error_kw'])} kW on average, and was "
            f"{number(abs(record['peak_bias_kw']))} kW too {side} in the mean. The peak lay above its band on "
            f"{counted(record['days_above_band'], 'day')}.",
        ]
        if record["days_over_limit"]:
            said.append(
                f"It had warned of {record['days_over_limit_warned_of']} of the "
                f"{counted(record['days_over_limit'], 'day')} over the limit."
            )
    said += [
        f"On {day['date']} it expects a peak of {number(day['predicted_peak_kw'])} kW, "
        f"and up to {number(day['band_peak_kw'])}."
        for day in status["expected"][-2:]
    ]
    return said


def _about_the_bill(status: dict[str, Any]) -> list[str]:
    bill = status["bill"]
    if not bill["days"]:
        return []
    currency = status["currency"]
    what = "the bill for the fee" if status["has_spot_price"] else "the bill"
    if bill["imports_only"]:
        what += ", on the feeder's imports,"
    said = [
        f"Over {counted(bill['days'], 'day')}{_dates(bill)} {what} "
        f"{'is estimated at' if bill['is_estimate'] else 'was'} {money(bill['paid'], currency)}, against a target of "
        f"{number(bill['target'])} ({percent(bill['change'])}). That rests on {bill['basis']}."
    ]
    if bill["basis"] == "the mean prices":
        said.append(
            "Drivers pick their own list's cheap hours, so the true bill is lower, by some percent. --billed tells it."
        )
    if bill["days_at_tariff"]:
        which = "" if bill["days_at_tariff"] == bill["days"] else f" on the last {bill['days_at_tariff']} of them"
        said.append(
            f"At each day's own tariff the same load would have paid {money(bill['at_tariff'], currency)}{which}. "
            f"The bill differs from that by {percent(bill['change_from_tariff'])}."
        )
    if bill["spot_cost"] is not None:
        said.append(f"At the spot price, the energy cost {money(bill['spot_cost'], currency)} besides.")
    return said


def _findings(status: dict[str, Any]) -> list[str]:
    said = _about_the_peaks(status) + _about_the_predictions(status) + _about_the_bill(status)
    if heat := status["transformer"]:
        said.append(
            f"By its load and the forecasts of the air, the transformer's hot spot reached {heat['hot_spot_c']:.0f} °C"
            f"{_dates(heat)}, against a bound of {heat['max_hot_spot_c']:g}. That used {heat['ageing_days']:.3g} "
            "days of its life."
        )
    last_days = f"the last {counted(len(status['days']), 'day')}"
    if fallen := sum(day["fell_back"] for day in status["days"]):
        said.append(f"It fell back to the reference tariff on {fallen} of {last_days}.")
    if retreated := sum(day["retreated"] for day in status["days"]):
        said.append(f"It kept to its best prices, in retreat from a growing peak, on {retreated} of {last_days}.")
    return [
        *said,
        f"The readings end at {status['read_until']}, and {status['strategy']} has written prices up to "
        f"{status['priced_until']}.",
    ]


def _remark(day: dict[str, Any]) -> str:
    parts = [words for key, words in _REMARKS.items() if day[key]]
    if day["not_learnt"]:
        parts.append(f"not learnt from: {day['not_learnt']}")
    return "; ".join(parts)


def _table(days: list[dict[str, Any]]) -> Table:
    """Lay out a row for each day, without the columns that no day has."""
    keys = [key for key in _COLUMNS if any(day[key] is not None for day in days)]
    rows = [
        [day["date"], *("–" if day[key] is None else number(day[key]) for key in keys), _remark(day)] for day in days
    ]
    return [("", heading) for heading in ["date", *(_COLUMNS[key] for key in keys), "remarks"]], rows


def as_text(status: dict[str, Any]) -> str:
    """Return the table of the last days and of earlier ones that were not learnt from, and then the findings."""
    days = [day for day in status["days"][:-_ROWS] if day["not_learnt"]] + status["days"][-_ROWS:]
    sentences = wrapped(_findings(status) + [f"Warning: {said}" for said in status["warnings"]])
    return f"{laid_out(_table(days), words_last=True)}\n\n{sentences}" if days else sentences


def _picture(status: dict[str, Any]) -> str:
    """Draw the daily peaks beside the limit and their predictions, and return the picture as a link."""
    from cosim.report import drawing

    days = status["days"]
    colour = strategy_named(status["strategy"]).colour
    figure, (axes,) = drawing.figure(width=drawing.NARROW)
    dates = np.array([day["date"] for day in days], "datetime64[D]")
    peaks_kw = np.array([day["peak_kw"] for day in days], float)
    axes.plot(dates, peaks_kw, marker=".", color=colour, label="daily peak")
    if predicted := [day for day in [*days, *status["expected"]] if day["predicted_peak_kw"] is not None]:
        on = np.array([day["date"] for day in predicted], "datetime64[D]")
        expected_kw = [day["predicted_peak_kw"] for day in predicted]
        band_kw = [day["band_peak_kw"] for day in predicted]
        axes.fill_between(on, expected_kw, band_kw, color="#4477AA", alpha=0.18, linewidth=0, label="its band")
        axes.plot(on, expected_kw, color="#4477AA", linewidth=1, label="predicted peak")
    for key, (label, marker) in _MARKS.items():
        if any(marked := [bool(day[key]) for day in days]):
            axes.plot(dates[marked], np.nan_to_num(peaks_kw[marked]), marker, color=_MARK_COLOUR, label=label)
    if status["peak_before_control_kw"]:
        axes.axhline(status["peak_before_control_kw"], color="#222222", linewidth=1, label="before control")
    if status["limit_kw"]:
        axes.axhline(status["limit_kw"], label="feeder's limit", **drawing.LIMIT)
    axes.set(ylabel="kW", ylim=(0, 1.05 * axes.get_ylim()[1]))
    drawing.dates(axes.xaxis)
    drawing.legend(figure)
    return drawing.as_link(figure)


def write_report(status: dict[str, Any], name: str, out: Path) -> None:
    """Write the status as one HTML file. It replaces an earlier one, and nothing else."""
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
