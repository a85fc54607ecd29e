"""How a feeder is doing, from its state alone."""

import datetime as dt
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.operation.bills import billed_or_estimated, rebate_per_kwh
from cosim.operation.settings import stored_scenario
from cosim.operation.state import FILE, OperatorState

FORMAT_VERSION = 1
_RECENT_DAYS, _DAYS_SHOWN = 14, 60
_NOTABLY_OFF = 0.05


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)


def _change(value: float | None, other: float | None) -> float | None:
    return _rounded((value - other) / abs(other)) if value is not None and other else None


def _bill(days: list[dict[str, Any]], state: OperatorState) -> dict[str, Any]:
    known = [day for day in days if day["bill"] is not None]
    paid, target = (sum(day[key] for day in known) if known else None for key in ("bill", "bill_target"))
    guessed = any(day.get("has_groups") and "billed" not in day for day in list(state.days.values())[-_DAYS_SHOWN:])
    basis = "the mean prices" if rebate_per_kwh(state) is None else "billed sums, and estimates for the other days"
    return {
        "days": len(known),
        "paid": _rounded(paid),
        "target": _rounded(target),
        "change": _change(paid, target),
        "basis": basis if guessed else "the prices paid",
    }


def _warnings(status: dict[str, Any], recent: list[dict[str, Any]], today: dt.date) -> list[str]:
    over, unlearnt = ([day["date"] for day in recent if day[key]] for key in ("over_limit", "not_learnt"))
    found = {
        f"The load was over the limit on {', '.join(over)}.": over,
        f"Not learnt from: {', '.join(unlearnt)}.": unlearnt,
        f"It has fallen back to the reference tariff, until {status['fallback_days_left']} more days have been read.": (
            status["falling_back"]
        ),
        "The bill is more than 5% off its target.": abs(status["bill"]["change"] or 0) > _NOTABLY_OFF,
        f"No prices have been written since those for {status['priced_until']}.": status["priced_until"] < str(today),
    }
    return [said for said, holds in found.items() if holds]


def status_of(folder: Path) -> dict[str, Any]:
    state = OperatorState.read(folder)
    if not state.published:
        raise InputError(f"{folder} holds no {FILE} of cosim price. Give the folder that its --state names.")
    scenario = stored_scenario(state)

    def money(francs: float | None) -> float | None:
        return None if francs is None else _rounded(scenario.from_francs(francs))

    days: list[dict[str, Any]] = [
        {
            "date": str(date),
            "peak_kw": _rounded(day.get("peak_kw")),
            "over_limit": day.get("peak_kw", 0) > (scenario.limit_kw or np.inf),
            "fell_back": day.get("fell_back", False),
            "not_learnt": day.get("not_learnt"),
            "bill": money(billed_or_estimated(state, day)),
            "bill_target": money(day.get("due")),
        }
        for date, day in list(state.days.items())[-_DAYS_SHOWN:]
    ]
    peaks_kw = [day["peak_kw"] for day in days[-_RECENT_DAYS:] if day["peak_kw"] is not None]
    if not days and len(state.published) > 2:
        # Format version 1 kept the last days' load, but not their dates.
        peaks_kw = [float(np.abs(load_kw).max()) for load_kw in state.recent_kw[1 - len(state.published) :]]
    recent_kw, before_kw = (_rounded(fmean(own)) if own else None for own in (peaks_kw, state.peaks_before_kw))
    status = {
        "format_version": FORMAT_VERSION,
        "strategy": state.strategy,
        "currency": scenario.currency,
        "priced_until": str(max(state.published)),
        "learnt_until": str(state.seen_until),
        "limit_kw": scenario.limit_kw,
        "recent_days": len(peaks_kw),
        "recent_peak_kw": recent_kw,
        "highest_recent_peak_kw": _rounded(max(peaks_kw, default=None)),
        "days_before_control": len(state.peaks_before_kw),
        "peak_before_control_kw": before_kw,
        "peak_change": _change(recent_kw, before_kw),
        "falling_back": state.fallback_days_left > 0,
        "fallback_days_left": state.fallback_days_left,
        "bill": _bill(days, state),
    }
    return status | {"warnings": _warnings(status, days[-_RECENT_DAYS:], dt.date.today()), "days": days}
