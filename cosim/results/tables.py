"""From traces to the tables of a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from agents.ledger import ASKED, LOSSES, PENDING, UNMET
from cosim.experiment.experiment import Experiment
from cosim.results.trace import Trace
from dso.signals import Floats

Traces = dict[str, list[Trace]]

# Sums over EVs are exact to about a billionth, so more digits would be noise.
_DECIMALS = 6


def _each(traces: Traces) -> Iterator[tuple[dict[str, str | int], Trace]]:
    for name, runs in traces.items():
        for replicate, trace in enumerate(runs):
            yield {"strategy": name, "replicate": replicate}, trace


def daily_table(experiment: Experiment, traces: Traces) -> pd.DataFrame:
    days = np.arange(experiment.days)
    dates = np.datetime_as_string(np.datetime64(experiment.start) + days)
    in_currency = experiment.scenario.from_francs
    slot_hours, reference = 24 / experiment.fleet.slots, in_currency(experiment.reference_price)
    frames = []
    for labels, trace in _each(traces):
        price, fleet_kw, energy = (
            in_currency(np.array(trace.price)),
            np.array(trace.fleet_kw),
            np.array(trace.energy_kwh),
        )
        load_kw = fleet_kw + experiment.base_kw
        figures = {
            "peak_kw": load_kw.max(axis=1),
            "energy_kwh": fleet_kw.sum(axis=1) * slot_hours - energy[:, LOSSES],
            "unmet_kwh": energy[:, UNMET],
            "bill": (price * load_kw).sum(axis=1) * slot_hours,
            "bill_at_reference": (reference * load_kw).sum(axis=1) * slot_hours,
            "drivers_bill": (price * fleet_kw).sum(axis=1) * slot_hours,
            "drivers_bill_at_reference": (reference * fleet_kw).sum(axis=1) * slot_hours,
            "asked_kwh": energy[:, ASKED],
            "pending_kwh": energy[:, PENDING],
            "losses_kwh": energy[:, LOSSES],
            "feeder_kwh": load_kw.sum(axis=1) * slot_hours,
            "export_peak_kw": np.maximum(-load_kw.min(axis=1), 0),
        }
        rounded = {name: np.round(values, _DECIMALS) + 0.0 for name, values in figures.items()}
        frames.append(pd.DataFrame({**labels, "day": days + 1, "date": dates, **rounded}))
    return pd.concat(frames, ignore_index=True)


def slots_table(experiment: Experiment, traces: Traces) -> pd.DataFrame:
    day, slot = np.indices(experiment.reference_price.shape).reshape(2, -1)
    frames = []
    for labels, trace in _each(traces):
        series = {
            "price": experiment.scenario.from_francs(np.ravel(trace.price)),
            "load_kw": (np.array(trace.fleet_kw) + experiment.base_kw).ravel(),
            "reference_price": experiment.scenario.from_francs(experiment.reference_price.ravel()),
            "base_kw": experiment.base_kw.ravel(),
        }
        frames.append(pd.DataFrame({**labels, "day": day + 1, "slot": slot, **series}))
    return pd.concat(frames, ignore_index=True)


def sensitivities(traces: Traces, currency_scale: float) -> dict[tuple[str, str], Floats]:
    """By strategy and stage, of the first replicate."""
    return {
        (name, stage): np.round(runs[0].details[key] / currency_scale, 3) + 0.0
        for name, runs in traces.items()
        for stage, key in (("initial", "initial_sensitivity"), ("final", "sensitivity"))
        if key in runs[0].details
    }
