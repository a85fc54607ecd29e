"""The numbers that a report's script draws."""

import base64
from typing import Any

import numpy as np

from cosim.report.predictions import predicted_days
from cosim.report.story import Story
from cosim.report.words import is_only_a_yardstick
from cosim.results.figures import peak_either_way_kw
from cosim.results.record import RunRecord
from cosim.scenario.strategies import REFERENCE, strategy_named
from dso.signals import Floats

_DURATION_POINTS = 400
# Runs are often compared for their reference tariffs alone.
_LATER_REFERENCES = ("#661100", "#CC6677", "#6699CC", "#AAAA00")


def packed(values: Floats) -> dict[str, Any]:
    """Pack values into two bytes each, which is finer than a screen and keeps a year's report small."""
    low = float(values.min())
    step = float(np.ptp(values)) / 65535 or 1.0
    steps = np.rint((values - low) / step).astype("<u2")
    return {"low": low, "step": step, "data": base64.b64encode(steps.tobytes()).decode()}


def _price_groups(result: RunRecord, name: str) -> dict[str, Any] | None:
    """Return each group's offsets, and what the same customers would pay in each group if that was worked out."""
    if result.price_groups is None:
        return None
    rows = result.price_groups[(result.price_groups.strategy == name) & (result.price_groups.replicate == 0)]
    if rows.empty:
        return None
    return {
        "offsets": [[day, packed(of_day.offset.to_numpy())] for day, of_day in rows.groupby("from_day")],
        "paid": result.summary["strategies"][name].get("fairness", {}).get("price_paid", []),
    }


def _predictions(result: RunRecord, name: str) -> dict[str, Any] | None:
    if not (predicted := predicted_days(result, name)):
        return None
    return {
        "days": predicted.days,
        "load": packed(predicted.predicted_kw),
        "low": packed(predicted.low_kw),
        "high": packed(predicted.high_kw),
        "peaks": predicted.peaks_kw().round(2).to_dict("list"),
    }


def spot_series(result: RunRecord) -> dict[str, Any] | None:
    """Return a run's spot price in every slot, if it has one."""
    if "spot_price" not in result.slots:
        return None
    return packed(result.slots.spot_price.to_numpy()[: result.summary["days"] * result.summary["slots_per_day"]])


def series(story: Story, name: str, run: int, prefix: str) -> dict[str, Any]:
    """Return all that is drawn of one strategy. `run` counts the report's runs, and `prefix` names this one."""
    result = story.result
    summary = result.summary
    figures = summary["strategies"][name]
    peaks = (
        peak_either_way_kw(result.daily[result.daily.strategy == name]).to_numpy().reshape(summary["replicates"], -1)
    )
    slots = result.slots[result.slots.strategy == name]
    first_replicate = slots[slots.replicate == 0]
    # Squared, so that most points lie on the highest loads, which are what the curve is read for.
    shares = np.linspace(0, 1, _DURATION_POINTS) ** 2
    colour = strategy_named(name, result.scenario).colour
    if run and name == REFERENCE.name:
        colour = _LATER_REFERENCES[run % len(_LATER_REFERENCES)]
    band = [peaks.min(axis=0).round(3).tolist(), peaks.max(axis=0).round(3).tolist()]
    return {
        "label": prefix + story.label(name),
        "run": run,
        "colour": colour,
        "yardstick": is_only_a_yardstick(name, figures),
        "start": summary["start_date"],
        "slots": summary["slots_per_day"],
        "peak": peaks.mean(axis=0).round(3).tolist(),
        "band": band if summary["replicates"] > 1 else None,
        "load": packed(first_replicate.load_kw.to_numpy()),
        "price": packed(first_replicate.price.to_numpy()),
        "duration": [(100 * shares).round(4).tolist(), np.quantile(slots.load_kw, 1 - shares).round(3).tolist()],
        "bill": figures["drivers_bill"],
        "billAtReference": figures["drivers_bill_at_reference"],
        "groups": _price_groups(result, name),
        "predictions": _predictions(result, name),
        "sensitivity": {
            stage: packed(matrix) for (owner, stage), matrix in result.sensitivity.items() if owner == name
        },
    }
