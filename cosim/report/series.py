"""The numbers that a report's script draws."""

import base64
from typing import Any

import numpy as np

from cosim.report.words import marked
from cosim.results.record import RunRecord
from cosim.scenario.strategies import strategy_named
from dso.signals import Floats

_DURATION_POINTS = 400
# Runs are often compared for their reference tariffs alone.
_LATER_REFERENCES = ("#661100", "#CC6677", "#6699CC", "#AAAA00")


def packed(values: Floats) -> dict[str, Any]:
    """Two bytes a value, which is finer than a screen and keeps a year's report small."""
    low, step = float(values.min()), float(np.ptp(values)) / 65535 or 1.0
    steps = np.rint((values - low) / step).astype("<u2")
    return {"low": low, "step": step, "data": base64.b64encode(steps.tobytes()).decode()}


def _price_groups(result: RunRecord, name: str) -> dict[str, Any] | None:
    if result.price_groups is None:
        return None
    rows = result.price_groups[(result.price_groups.strategy == name) & (result.price_groups.replicate == 0)]
    if rows.empty:
        return None
    return {
        "offsets": [[day, packed(own.offset.to_numpy())] for day, own in rows.groupby("from_day")],
        "paid": result.summary["strategies"][name].get("price_paid_by_price_group", []),
    }


def series(result: RunRecord, name: str, run: int, prefix: str) -> dict[str, Any]:
    summary, figures = result.summary, result.summary["strategies"][name]
    peaks = result.daily[result.daily.strategy == name].groupby("day").peak_kw
    slots = result.slots[result.slots.strategy == name]
    first = slots[slots.replicate == 0]
    # Squared, so that most points lie on the highest loads, which are what the curve is read for.
    shares = np.linspace(0, 1, _DURATION_POINTS) ** 2
    return {
        "label": prefix + marked(name, figures),
        "run": run,
        "colour": _LATER_REFERENCES[run % 4] if run and name == "reference" else strategy_named(name).colour,
        "yardstick": figures["kind"] == "yardstick",
        "start": summary["start_date"],
        "slots": summary["slots_per_day"],
        "peak": peaks.mean().round(3).tolist(),
        "band": [peaks.min().round(3).tolist(), peaks.max().round(3).tolist()] if summary["replicates"] > 1 else None,
        "load": packed(first.load_kw.to_numpy()),
        "price": packed(first.price.to_numpy()),
        "duration": [(100 * shares).round(4).tolist(), np.quantile(slots.load_kw, 1 - shares).round(3).tolist()],
        "bill": figures["drivers_bill"],
        "billAtReference": figures["drivers_bill_at_reference"],
        "groups": _price_groups(result, name),
        "sensitivity": {
            stage: packed(matrix) for (owner, stage), matrix in result.sensitivity.items() if owner == name
        },
    }
