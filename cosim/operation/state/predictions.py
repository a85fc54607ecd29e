"""What a controller's predictions say about the limit, and how good they turn out to be."""

import datetime as dt
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from cosim.inputs.profiles import clock_time
from cosim.storage.operator_state import Metered, Published
from cosim.system.arrays import root_mean_square
from dso.limits import PowerLimit
from dso.signals import Floats, Prediction


def _reach_kw(prediction: Prediction) -> Floats:
    """Return the highest load within the band in each slot, in either direction."""
    return np.maximum(np.abs(prediction.low_kw), np.abs(prediction.high_kw))


def is_over(day: Metered, limit_kw: float | None) -> bool:
    """Return whether a day's peak, as far as it is known, passed the limit."""
    return bool(limit_kw and PowerLimit(limit_kw).is_passed_by(day.get("peak_kw", 0.0)))


def expected_peaks(published: Published) -> Metered:
    """Return the peak that was predicted for a day, and that of its band. Both are missing if it had no prediction."""
    if "prediction" not in published:
        return {}
    prediction = Prediction(**published["prediction"])
    return {
        "predicted_peak_kw": float(np.abs(prediction.load_kw).max()),
        "band_peak_kw": float(_reach_kw(prediction).max()),
        "warned": "warning" in published,
    }


def errors_of(published: Published, load_kw: Floats, recent_kw: Sequence[Floats]) -> Metered:
    """Set a day's prediction, and the mean of the days before it, beside what came."""
    if "prediction" not in published or not recent_kw:
        return {}
    return {
        "error_kw": root_mean_square(load_kw - published["prediction"]["load_kw"]),
        "usual_day_error_kw": root_mean_square(load_kw - np.mean(recent_kw, axis=0)),
    }


def limit_warning(date: dt.date, prediction: Prediction, limit_kw: float | None) -> str | None:
    """Return a warning if a day's prediction does not keep the limit."""
    if not limit_kw:
        return None
    slot = int(np.abs(prediction.load_kw).argmax())
    peak_kw = float(prediction.load_kw[slot])
    reach_kw = float(_reach_kw(prediction).max())
    direction = " fed in" if peak_kw < 0 else ""
    expected = f"{abs(peak_kw):,.1f} kW{direction} at {clock_time(slot, len(prediction.load_kw))}"
    if PowerLimit(limit_kw).is_passed_by(peak_kw):
        return (
            f"On {date} the load is expected to pass the limit of {limit_kw:,g} kW, with {expected}, and may reach "
            f"{reach_kw:,.1f} kW. No prices within the operator's limits were found to prevent that."
        )
    if prediction.holds_limit is False:
        return (
            f"On {date} the load may pass the limit of {limit_kw:,g} kW, at more than the stated risk. "
            f"{expected} is expected, but it may reach {reach_kw:,.1f} kW."
        )
    return None


def _trough_warning(date: dt.date, prediction: Prediction) -> str | None:
    """Return a warning if the day's spot price has a trough that the fee cannot fill."""
    if (slot := prediction.trough_slot) is None:
        return None
    return (
        f"On {date} the fee cannot level the spot price: its trough at {clock_time(slot, len(prediction.load_kw))} is "
        f"deeper than the fee's range. Cars may crowd into it, and bring {prediction.high_kw[slot]:,.1f} kW where "
        f"{prediction.load_kw[slot]:,.1f} are expected."
    )


def warning_of(date: dt.date, prediction: Prediction, limit_kw: float | None) -> str:
    """Return all that a day's prediction gives cause to warn of, which may be nothing."""
    return " ".join(filter(None, [limit_warning(date, prediction, limit_kw), _trough_warning(date, prediction)]))


def track_record(days: Sequence[Metered], were_over: Sequence[bool]) -> dict[str, Any] | None:
    """Sum up how good the predictions of those days were, or return None if none has been read."""
    judged = [day for day in days if "error_kw" in day]
    if not judged:
        return None
    misses_kw = [day["predicted_peak_kw"] - day["peak_kw"] for day in judged]
    over = [day for day, was_over in zip(days, were_over, strict=True) if was_over and "error_kw" in day]
    return {
        "days": len(judged),
        "error_kw": round(root_mean_square(np.array([day["error_kw"] for day in judged])), 6),
        "usual_day_error_kw": round(root_mean_square(np.array([day["usual_day_error_kw"] for day in judged])), 6),
        "peak_error_kw": round(fmean(map(abs, misses_kw)), 6),
        "peak_bias_kw": round(fmean(misses_kw), 6),
        "days_above_band": sum(day["peak_kw"] > day["band_peak_kw"] for day in judged),
        "days_over_limit": len(over),
        "days_over_limit_warned_of": sum(day["warned"] for day in over),
    }
