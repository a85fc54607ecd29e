"""How a feeder is doing, from its state alone."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.operation.intake.calendar import lateness, missing_prices
from cosim.operation.intake.settings import stored_scenario
from cosim.operation.publishing.site_check import fault_of_the_site
from cosim.operation.state.bills import billed_or_estimated, rebate_per_kwh
from cosim.operation.state.heat import bounds_passed
from cosim.operation.state.overloads import passes
from cosim.operation.state.predictions import expected_peaks, is_over, track_record
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import FILE, Metered, OperatorState, read_state

FORMAT_VERSION = 1
_RECENT_DAYS = 14
_DAYS_SHOWN = 60
_NOTABLY_OFF = 0.05
# Load that has moved out of the tariff's cheap hours would pay more under it. It has no reason to pay much less.
_NOTABLY_OVER_THE_TARIFF = 0.2


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)


def _change(value: float | None, other: float | None) -> float | None:
    return _rounded((value - other) / abs(other)) if value is not None and other else None


def _mean(values: list[float]) -> float | None:
    return _rounded(fmean(values)) if values else None


def _total(days: list[dict[str, Any]], key: str) -> float | None:
    return _rounded(sum(day[key] for day in days)) if days else None


def status_of(folder: Path) -> dict[str, Any]:
    """Return all that `cosim status` shows, as plain data."""
    state = read_state(folder)
    if not state.published:
        raise InputError(f"{folder} holds no {FILE} of cosim price. Give the folder that its --state names.")
    scenario = stored_scenario(state)
    metered = dict(list(state.days.items())[-_DAYS_SHOWN:])
    days = [_day(date, day, state, scenario) for date, day in metered.items()]
    recent = list(metered.values())[-_RECENT_DAYS:]
    whole_kw = {date: day["peak_kw"] for date, day in list(metered.items())[-_RECENT_DAYS:] if _has_a_whole_peak(day)}
    peaks_kw = list(whole_kw.values()) or _undated_peaks_kw(state)
    priced_until = max(state.published)
    latest = state.published[priced_until]
    read_until = dt.datetime.fromisoformat(state.read_until or latest["known"])
    since = min(list(metered)[-_RECENT_DAYS:], default=dt.date.min) if len(metered) >= _RECENT_DAYS else dt.date.min
    read_peaks = {date: peak for date, peak in state.read_peaks.items() if date >= since}
    highest_kw = [day["peak_kw"] or 0.0 for day in days[-_RECENT_DAYS:]] + peaks_kw
    over = {str(date) for date, peak in read_peaks.items() if passes(peak, scenario.limit_kw)}
    heat = {date: day for date, day in state.heat.items() if date >= since}
    over |= {str(date) for date, day in heat.items() if bounds_passed(day, scenario.transformer)}
    highest_kw += [abs(peak["kw"]) for date, peak in read_peaks.items() if date > max(metered, default=dt.date.max)]
    status = {
        "format_version": FORMAT_VERSION,
        "strategy": state.strategy,
        "currency": scenario.currency,
        "has_spot_price": scenario.has_spot_price,
        "priced_until": str(priced_until),
        "learnt_until": str(state.seen_until),
        "read_until": f"{read_until:%Y-%m-%d %H:%M}",
        "limit_kw": scenario.limit_kw,
        "transformer": _transformer(heat, scenario),
        "recent_days": len(peaks_kw),
        **_dated("recent_", list(whole_kw)),
        "recent_peak_kw": _mean(peaks_kw),
        "highest_recent_peak_kw": _rounded(max(highest_kw, default=0.0) or None),
        "peaks_rest_on": next((day["flattened_by"] for day in recent if "flattened_by" in day), None),
        "days_before_control": len(state.peaks_before_kw),
        "peak_before_control_kw": _mean(state.peaks_before_kw),
        "peak_change": _change(_mean(peaks_kw), _mean(state.peaks_before_kw)),
        "falling_back": state.fallback_days_left > 0,
        "fallback_days_left": state.fallback_days_left,
        "retreating": latest.get("retreated", False),
        "bill": _bill(days, list(metered.values()), state),
        "predictions": _predictions(metered, days),
        "expected": _expected(state),
    }
    warnings = [lateness(priced_until, read_until), fault_of_the_site(folder, state)]
    warnings += _warnings(status, days[-_RECENT_DAYS:], over, state)
    warnings.append(missing_prices(state, scenario))
    return status | {"warnings": list(filter(None, warnings)), "days": days}


def _transformer(heat: dict[dt.date, dict[str, float]], scenario: Scenario) -> dict[str, Any] | None:
    if not (scenario.transformer and heat):
        return None
    return {
        "rating_kva": scenario.transformer.rating_kva,
        **_dated("", list(heat)),
        "hot_spot_c": _rounded(max(day["hot_spot_c"] for day in heat.values())),
        "max_hot_spot_c": scenario.transformer.max_hot_spot_c,
        "ageing_days": _rounded(sum(day["ageing_days"] for day in heat.values())),
    }


def _dated(prefix: str, dates: list[Any]) -> dict[str, str | None]:
    return {f"{prefix}from": str(dates[0]) if dates else None, f"{prefix}until": str(dates[-1]) if dates else None}


def _has_a_whole_peak(day: Metered) -> bool:
    """Whether a day's peak can go into a mean. An outage would pass for a success."""
    return bool(day.get("peak_kw")) and not day.get("is_partial")


def _predictions(metered: dict[dt.date, Metered], days: list[dict[str, Any]]) -> dict[str, Any] | None:
    record = track_record(list(metered.values()), [day["over_limit"] for day in days])
    return record and record | _dated("", [date for date, day in metered.items() if "error_kw" in day])


def _day(date: dt.date, day: Metered, state: OperatorState, scenario: Scenario) -> dict[str, Any]:
    def money(francs: float | None) -> float | None:
        return None if francs is None else _rounded(scenario.from_francs(francs))

    billed = billed_or_estimated(state, day)
    read = state.read_peaks.get(date)
    if read and ("peak_kw" in day or passes(read, scenario.limit_kw)):
        day = day | {"peak_kw": abs(read["kw"]), "feeding_in": read["kw"] < 0}
    return {
        "date": str(date),
        "peak_kw": _rounded(day.get("peak_kw")),
        "feeding_in": day.get("feeding_in", False),
        "over_limit": is_over(day, scenario.limit_kw)
        or bool(bounds_passed(state.heat.get(date), scenario.transformer)),
        "hot_spot_c": _rounded(state.heat.get(date, {}).get("hot_spot_c")),
        "predicted_peak_kw": _rounded(day.get("predicted_peak_kw")),
        "band_peak_kw": _rounded(day.get("band_peak_kw")),
        "fell_back": day.get("fell_back", False),
        "retreated": day.get("retreated", False),
        "tariff_missing": day.get("tariff_missing", False),
        "not_learnt": day.get("not_learnt"),
        "bill": money(None if billed is None else billed + day.get("export_credit", 0.0)),
        "bill_target": money(day.get("due")),
        "bill_at_tariff": money(day.get("at_tariff")),
        "spot_cost": money(day.get("spot_cost")),
    }


def _undated_peaks_kw(state: OperatorState) -> list[float]:
    if not state.days and len(state.published) > 2:
        # Format version 1 kept the last days' load, but not their dates.
        return [float(np.abs(load_kw).max()) for load_kw in state.recent_kw[1 - len(state.published) :]]
    return []


def _bill(days: list[dict[str, Any]], metered: list[Metered], state: OperatorState) -> dict[str, Any]:
    """Sum up the bill against its target, and against the reference tariff on the days for which that is known."""
    known = [day for day in days if day["bill"] is not None and day["bill_target"] is not None]
    compared = [day for day in known if day["bill_at_tariff"] is not None]
    basis = "the prices paid"
    unbilled = [day for day in metered if day.get("has_groups") and "billed" not in day and "kwh" in day]
    if unbilled and rebate_per_kwh(state) is not None:
        basis = "billed sums, and estimates for the other days"
    elif unbilled:
        is_modelled = all("estimated_rebate" in day for day in unbilled[-_RECENT_DAYS:])
        basis = "the learnt fleet's answer to each group's list" if is_modelled else "the mean prices"
    return {
        "days": len(known),
        **_dated("", [day["date"] for day in known]),
        "is_estimate": bool(unbilled),
        "paid": _total(known, "bill"),
        "target": _total(known, "bill_target"),
        "change": _change(_total(known, "bill"), _total(known, "bill_target")),
        "basis": basis,
        "imports_only": any(day.get("export_credit") for day in metered),
        "days_at_tariff": len(compared),
        "at_tariff": _total(compared, "bill_at_tariff"),
        "change_from_tariff": _change(_total(compared, "bill"), _total(compared, "bill_at_tariff")),
        "spot_cost": _total([day for day in known if day["spot_cost"] is not None], "spot_cost"),
    }


def _expected(state: OperatorState) -> list[dict[str, Any]]:
    """List the predicted peaks of the days that are priced but not read."""
    return [
        {
            "date": str(date),
            "predicted_peak_kw": _rounded(peaks["predicted_peak_kw"]),
            "band_peak_kw": _rounded(peaks["band_peak_kw"]),
        }
        for date in _unread_dates(state)
        if (peaks := expected_peaks(state.published[date]))
    ]


def _unread_dates(state: OperatorState) -> list[dt.date]:
    last_read = max([state.seen_until or dt.date.min, *state.days])
    return [date for date in sorted(state.published) if date > last_read]


def _warnings(
    status: dict[str, Any], recent: list[dict[str, Any]], read_over: set[str], state: OperatorState
) -> Iterator[str]:
    def dates_with(key: str) -> list[str]:
        return [day["date"] for day in recent if day[key]]

    unread = {str(date): state.published[date] for date in _unread_dates(state)}
    yield from (published["warning"] for published in unread.values() if "warning" in published)
    if over := sorted({*dates_with("over_limit"), *read_over}):
        yield f"The load was over the limit on {', '.join(over)}."
    if not_learnt := dates_with("not_learnt"):
        yield f"Not learnt from: {', '.join(not_learnt)}."
    if missing := dates_with("tariff_missing") + [date for date, day in unread.items() if day.get("tariff_missing")]:
        yield f"The tariff's file lacked {', '.join(missing)}, so its mean day stood in as the reference tariff."
    if status["falling_back"]:
        days_left = status["fallback_days_left"]
        yield f"It has fallen back to the reference tariff, until {days_left} more days have been read."
    if status["retreating"]:
        yield "It has retreated to its best prices, because its peak kept growing past what it had already reached."
    if abs(status["bill"]["change"] or 0) > _NOTABLY_OFF:
        yield f"The bill is more than {_NOTABLY_OFF:.0%} off its target."
    if (status["bill"]["change_from_tariff"] or 0) > _NOTABLY_OVER_THE_TARIFF:
        yield f"The bill is more than {_NOTABLY_OVER_THE_TARIFF:.0%} over what each day's own tariff gives."
