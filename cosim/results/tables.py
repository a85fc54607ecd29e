"""From traces to the tables of a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from agents.ledger import ASKED, LOSSES, PENDING, UNMET
from cosim.experiment.experiment import Experiment
from cosim.results.grid_tables import daily_columns
from cosim.results.trace import Trace, Traces, price_lists
from dso.signals import Floats

# Sums over EVs are exact to about a billionth, so more digits would be noise.
_DECIMALS = 6


def _each(traces: Traces) -> Iterator[tuple[dict[str, str | int], Trace]]:
    for name, runs in traces.items():
        for replicate, trace in enumerate(runs):
            yield {"strategy": name, "replicate": replicate}, trace


def feeder_bill(price: Floats, load_kw: Floats, rebate: Floats | float) -> Floats:
    """Along the last axis. It is rounded as in the table, so that a run's files hold all that the operator read."""
    return ((price * load_kw).sum(axis=-1) * (24 / price.shape[-1]) - rebate).round(_DECIMALS)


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
        load_kw, rebate = fleet_kw + experiment.base_kw, in_currency(np.array(trace.rebate))
        figures = {
            "peak_kw": load_kw.max(axis=1),
            "energy_kwh": fleet_kw.sum(axis=1) * slot_hours - energy[:, LOSSES],
            "unmet_kwh": energy[:, UNMET],
            "bill": feeder_bill(price, load_kw, in_currency(trace.feeder_rebate())),
            "bill_at_reference": (reference * load_kw).sum(axis=1) * slot_hours,
            "drivers_bill": (price * fleet_kw).sum(axis=1) * slot_hours - rebate,
            "drivers_bill_at_reference": (reference * fleet_kw).sum(axis=1) * slot_hours,
            "asked_kwh": energy[:, ASKED],
            "pending_kwh": energy[:, PENDING],
            "losses_kwh": energy[:, LOSSES],
            "feeder_kwh": load_kw.sum(axis=1) * slot_hours,
            "export_peak_kw": np.maximum(-load_kw.min(axis=1), 0),
            **daily_columns(trace),
        }
        rounded = {name: np.round(values, _DECIMALS) + 0 for name, values in figures.items()}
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


def price_groups_table(experiment: Experiment, traces: Traces) -> pd.DataFrame | None:
    """What each price group pays on top of the slots' price, from each day on which that changes."""
    frames = []
    for labels, trace in _each(traces):
        stagger = experiment.stagger(str(labels["strategy"]))
        for day in np.flatnonzero(np.diff(trace.wave_size, prepend=0)):
            offsets = price_lists(trace.price[day], trace.wave_size[day], stagger).offsets
            assert offsets is not None
            group, slot = np.indices(offsets.shape).reshape(2, -1)
            offset = experiment.scenario.from_francs(offsets.ravel()) + 0.0
            frames.append(pd.DataFrame({**labels, "from_day": day + 1, "group": group, "slot": slot, "offset": offset}))
    return pd.concat(frames, ignore_index=True) if frames else None


def sensitivities(traces: Traces, currency_scale: float) -> dict[tuple[str, str], Floats]:
    """By strategy and stage, of the first replicate."""
    return {
        (name, stage): np.round(runs[0].details[key] / currency_scale, 3) + 0.0
        for name, runs in traces.items()
        for stage, key in (("initial", "initial_sensitivity"), ("final", "sensitivity"))
        if key in runs[0].details
    }
