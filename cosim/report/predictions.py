"""A controller's predictions beside what came: their figures, and the sentences about them."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.report.story import Story
from cosim.report.words import counted, days_in_words, number
from cosim.results.record import RunRecord, Summary
from dso.signals import Floats


class PredictedDays(NamedTuple):
    """The first replicate's days that a controller predicted. Each load is in kW, as days × slots."""

    days: list[int]
    predicted_kw: Floats
    low_kw: Floats
    high_kw: Floats
    came_kw: Floats

    def peaks_kw(self) -> pd.DataFrame:
        """Return by day the predicted peak, the ends of its band, and the peak that came, all in either direction."""
        peaks = {
            "predicted": np.abs(self.predicted_kw).max(axis=1),
            "low": np.maximum(np.maximum(self.low_kw, -self.high_kw), 0).max(axis=1),
            "high": np.maximum(self.high_kw, -self.low_kw).max(axis=1),
            "came": np.abs(self.came_kw).max(axis=1),
        }
        return pd.DataFrame(peaks, index=self.days)


def predicted_days(result: RunRecord, name: str) -> PredictedDays | None:
    """Return a strategy's predictions, or None if it made none."""
    if result.predictions is None:
        return None
    rows = result.predictions[(result.predictions.strategy == name) & (result.predictions.replicate == 0)]
    if rows.empty:
        return None
    slots = result.summary["slots_per_day"]
    days = rows.day.to_numpy()[::slots]
    came_kw = result.slots.load_kw[(result.slots.strategy == name) & (result.slots.replicate == 0)]
    band = {column: rows[column].to_numpy().reshape(-1, slots) for column in ("predicted_kw", "low_kw", "high_kw")}
    return PredictedDays(days=days.tolist(), came_kw=came_kw.to_numpy().reshape(-1, slots)[days - 1], **band)


def _history(name: str, first_priced_date: str | None, summary: Summary) -> str:
    """Say which days a controller spent gathering readings, and so on which days all are compared."""
    if first_priced_date is None:
        return f"{name} set no price: the run ended while it was still gathering readings under the reference tariff."
    waited = (dt.date.fromisoformat(first_priced_date) - dt.date.fromisoformat(summary["start_date"])).days
    if waited <= 0:
        return f"{name} set its own prices from the first day."
    said = f"{name} spent its first {counted(waited, 'day')} gathering readings under the reference tariff"
    if waited < summary["settled_from_day"]:
        return f"{said}, and its own prices show on {days_in_words(summary['settled_from_day'], summary)}."
    return f"{said}. Some of those are among the judged days, which counts against it."


def _goal(details: dict[str, Any], predicted: int) -> str:
    """Say whether it held the limit or sought the lowest peak."""
    if details["goal"] != "limit":
        return "With no limit to hold, it sought the lowest peak."
    if not (not_held := details["limit_not_held_days"]):
        return "On every day that it priced, it expected to hold the limit."
    return (
        f"On {not_held:.4g} of the {counted(details.get('priced_days', predicted), 'day')} that it priced, it could "
        "not hold the limit at the stated risk, and sought the lowest peak."
    )


def about_predictions(story: Story) -> list[str]:
    """Say for each controller that predicts what it aimed at, and how well it predicted."""
    result = story.result
    said = []
    for name, figures in result.summary["strategies"].items():
        details = figures["details"]
        parts = []
        if "first_priced_date" in details:
            parts.append(_history(story.begins(name), details["first_priced_date"], result.summary))
        if predicted := predicted_days(result, name):
            if "goal" in details:
                parts.append(_goal(details, len(predicted.days)))
            peaks = predicted.peaks_kw()
            error_kw = float((peaks.came - peaks.predicted).abs().mean())
            parts.append(
                f"A day ahead, {story.called(name)} missed the peak by {number(error_kw)} kW on average, and the "
                "peak passed the top "
                f"of its band on {(peaks.came > peaks.high).sum()} of {counted(len(peaks), 'day')}."
            )
        if parts:
            said.append(" ".join(parts))
    return said
