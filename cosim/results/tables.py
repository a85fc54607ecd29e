"""From traces to the tables of a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from agents.ledger import ASKED, LOSSES, PENDING, POWER_TOLERANCE_KW, UNMET
from agents.terms import cost, energy_kwh
from cosim.experiment.experiment import Experiment
from cosim.results.figures import over_the_limit
from cosim.results.grid_tables import daily_columns
from cosim.results.group_days import BOUGHT_KWH, BOUGHT_SPOT_COST, heated_homes
from cosim.results.heat import heat_by_day, heat_by_slot
from cosim.results.trace import DimmedDay, Trace, Traces
from dso.signals import Floats

# Sums over EVs are exact to about a billionth, so more digits would be noise.
DECIMALS = 6


def _each(traces: Traces) -> Iterator[tuple[dict[str, str | int], Trace]]:
    for name, runs in traces.items():
        for replicate, trace in enumerate(runs):
            yield {"strategy": name, "replicate": replicate}, trace


def _money(experiment: Experiment, trace: Trace) -> dict[str, Floats]:
    """Return each day's sums of money, in francs."""
    fleet_kw = np.array(trace.fleet_kw)
    load_kw = fleet_kw + experiment.base_kw
    fee_free_kw = np.array([day["fee_free_kw"] for day in trace.group_days]) if trace.group_days else 0.0
    money = {
        "bill": trace.bills(),
        "bill_at_reference": cost(load_kw - fee_free_kw, experiment.reference_price),
        "drivers_bill": np.array(trace.drivers_bill),
        "drivers_bill_at_reference": cost(fleet_kw - fee_free_kw, experiment.reference_price),
    }
    if experiment.scenario.per_kw.is_given:
        money["per_kw_bill"] = np.array(trace.per_kw_bill)
    if experiment.scenario.tariff.per_kw:
        money["bill_at_reference"] += money["per_kw_bill"]
        money["drivers_bill_at_reference"] += money["per_kw_bill"] - np.array(trace.homes_per_kw_bill or 0.0)
    if experiment.spot_price is not None:
        money["spot_cost"] = cost(load_kw, experiment.spot_price)
        money["drivers_spot_cost"] = cost(fleet_kw, experiment.spot_price)
    return money


def _purchases(experiment: Experiment, trace: Trace, spot_price: Floats) -> dict[str, Floats]:
    """Return the energy that the fleet drew on each day and its spot cost, without what it fed in."""
    if trace.group_days:
        purchases = np.array([day["purchases"].sum(axis=(0, 1)) for day in trace.group_days])
        bought_kwh = purchases[:, BOUGHT_KWH]
        spot_cost = purchases[:, BOUGHT_SPOT_COST]
    else:
        drawn_kw = np.maximum(trace.fleet_kw, 0)
        bought_kwh = energy_kwh(drawn_kw)
        spot_cost = cost(drawn_kw, spot_price)
    return {"bought_kwh": bought_kwh, "bought_spot_cost": experiment.scenario.from_francs(spot_cost)}


def _predicted_peaks_kw(trace: Trace) -> Floats:
    peaks_kw = np.full(len(trace), np.nan)
    for day, (load_kw, *_) in trace.predictions.items():
        if day < len(trace):
            peaks_kw[day] = np.abs(load_kw).max()
    return peaks_kw


def _dimming(trace: Trace, slots: int) -> dict[str, Floats]:
    """Return what dimming on overload did on each day, which is nothing for a strategy without it."""
    days = trace.dimmed_days or [DimmedDay(slots=[], put_off_kwh=0.0, lost_kwh=0.0)] * len(trace)
    return {
        "dimmed_hours": np.array([len(day["slots"]) * 24 / slots for day in days]),
        "dimmed_put_off_kwh": np.array([day["put_off_kwh"] for day in days]),
        "dimmed_lost_kwh": np.array([day["lost_kwh"] for day in days]),
    }


def daily_table(experiment: Experiment, traces: Traces) -> pd.DataFrame:
    """Make the table of `daily.csv`."""
    days = np.arange(experiment.days)
    dates = np.datetime_as_string(np.datetime64(experiment.start) + days)
    feeds_in = any(np.min(trace.fleet_kw) < -POWER_TOLERANCE_KW for _, trace in _each(traces))
    counts_comfort = heated_homes(experiment) > 0
    dims = any(trace.dimmed_days for _, trace in _each(traces))
    frames = []
    for labels, trace in _each(traces):
        fleet_kw = np.array(trace.fleet_kw)
        load_kw = fleet_kw + experiment.base_kw
        energy = np.array(trace.energy_kwh)
        money = {name: experiment.scenario.from_francs(sums) for name, sums in _money(experiment, trace).items()}
        figures = {
            "peak_kw": load_kw.max(axis=1),
            "energy_kwh": energy_kwh(fleet_kw) - energy[:, LOSSES],
            "unmet_kwh": energy[:, UNMET],
            **money,
            "asked_kwh": energy[:, ASKED],
            "pending_kwh": energy[:, PENDING],
            "losses_kwh": energy[:, LOSSES],
            "feeder_kwh": energy_kwh(load_kw),
            "export_peak_kw": np.maximum(-load_kw.min(axis=1), 0),
            **daily_columns(trace),
        }
        if experiment.spot_price is not None and (feeds_in or experiment.fleet.has_devices):
            figures |= _purchases(experiment, trace, experiment.spot_price)
        if counts_comfort and trace.group_days:
            figures["cold_degree_hours"] = np.array([day["cold_degree_hours"] for day in trace.group_days])
        if experiment.scenario.limit_kw:
            figures |= over_the_limit(load_kw, experiment.scenario.limit_kw)
        figures |= heat_by_day(experiment, trace)
        if dims:
            figures |= _dimming(trace, experiment.fleet.slots)
        if trace.predictions:
            figures["predicted_peak_kw"] = _predicted_peaks_kw(trace)
        rounded = {name: np.round(values, DECIMALS) + 0 for name, values in figures.items()}
        frames.append(pd.DataFrame({**labels, "day": days + 1, "date": dates, **rounded}))
    table = pd.concat(frames, ignore_index=True)
    measures = _measures(traces)
    return pd.concat([table, pd.DataFrame(measures)], axis=1) if measures else table


def _measures(traces: Traces) -> dict[str, Floats]:
    """Return a column for each name that authors' code reported anywhere, with 0 on the days on which it did not."""
    runs = [trace for _, trace in _each(traces)]
    columns = {}
    for name in sorted({name for trace in runs for name in trace.measures}):
        sums = [trace.measures.get(name, {}).get(day, 0.0) for trace in runs for day in range(len(trace))]
        columns[name] = np.round(sums, DECIMALS) + 0
    return columns


def slots_table(experiment: Experiment, traces: Traces) -> pd.DataFrame:
    """Make the table of `slots.csv`."""
    day, slot = np.indices(experiment.reference_price.shape).reshape(2, -1)
    in_currency = experiment.scenario.from_francs
    frames = []
    for labels, trace in _each(traces):
        series = {
            "price": in_currency(np.ravel(trace.price)),
            "load_kw": (np.array(trace.fleet_kw) + experiment.base_kw).ravel(),
            "reference_price": in_currency(experiment.reference_price.ravel()),
            "base_kw": experiment.base_kw.ravel(),
        }
        if experiment.spot_price is not None:
            series["spot_price"] = in_currency(experiment.spot_price.ravel())
        series |= {name: values.round(DECIMALS) for name, values in heat_by_slot(experiment, trace).items()}
        frames.append(pd.DataFrame({**labels, "day": day + 1, "slot": slot, **series}))
    return pd.concat(frames, ignore_index=True)


def predictions_table(traces: Traces) -> pd.DataFrame | None:
    """Make the table of the load that controllers predicted a day ahead, with its band."""
    frames = []
    for labels, trace in _each(traces):
        if days := [day for day in trace.predictions if day < len(trace)]:
            predicted = np.array([trace.predictions[day] for day in days]).round(3) + 0.0
            row, slot = np.indices(predicted[:, 0].shape).reshape(2, -1)
            series = {name: predicted[:, at].ravel() for at, name in enumerate(("predicted_kw", "low_kw", "high_kw"))}
            frames.append(pd.DataFrame({**labels, "day": np.array(days)[row] + 1, "slot": slot, **series}))
    return pd.concat(frames, ignore_index=True) if frames else None


def price_groups_table(experiment: Experiment, traces: Traces) -> pd.DataFrame | None:
    """Make the table of what each price group pays on top of a slot's price, from each day on which that changes."""
    frames = []
    for labels, trace in _each(traces):
        stagger = experiment.stagger(str(labels["strategy"]))
        of_its_own = {*trace.group_offsets, *(day + 1 for day in trace.group_offsets if day + 1 < len(trace))}
        for day in sorted({*np.flatnonzero(np.diff(trace.wave_size, prepend=0)).tolist(), *of_its_own}):
            wave = stagger.offsets(experiment.fleet.slots, trace.wave_size[day]) if stagger else None
            offsets = trace.group_offsets.get(day, wave)
            assert offsets is not None
            group, slot = np.indices(offsets.shape).reshape(2, -1)
            offset = experiment.scenario.from_francs(offsets.ravel()) + 0.0
            frames.append(pd.DataFrame({**labels, "from_day": day + 1, "group": group, "slot": slot, "offset": offset}))
    return pd.concat(frames, ignore_index=True) if frames else None


def sensitivities(traces: Traces, currency_scale: float) -> dict[tuple[str, str], Floats]:
    """Return OFO's estimates in the first replicate, by strategy and stage."""
    return {
        (name, stage): np.round(runs[0].details[key] / currency_scale, 3) + 0.0
        for name, runs in traces.items()
        for stage, key in (("initial", "initial_sensitivity"), ("final", "sensitivity"))
        if key in runs[0].details
    }
