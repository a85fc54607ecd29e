"""The headline figures of a run, and its record of inputs, assumptions and warnings."""

import platform
from dataclasses import asdict
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from cosim.experiment.experiment import Experiment
from cosim.results.checkpoint import fingerprint
from cosim.results.grid_tables import grid_figures
from cosim.results.record import FINAL_DAYS, FORMAT_VERSION, first_settled_day
from cosim.results.remarks import behaviour_of, notes_on, warnings_about
from cosim.results.trace import Trace, Traces
from cosim.scenario.strategies import REFERENCE
from cosim.version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "mesa", "ray")
_SUMMED = (
    "energy_kwh",
    "unmet_kwh",
    "asked_kwh",
    "losses_kwh",
    "feeder_kwh",
    "bill",
    "bill_at_reference",
    "drivers_bill",
    "drivers_bill_at_reference",
    "spot_cost",
    "drivers_spot_cost",
)
_NOTABLE_UNMET = 0.005


def _figures(rows: pd.DataFrame, limit_kw: float | None) -> dict[str, Any]:
    """Means over the replicates."""
    replicates, last = rows.replicate.nunique(), rows.day.max()
    settled = rows.day >= first_settled_day(last)
    figures = {
        "mean_peak_kw": rows.peak_kw.mean(),
        "final_peak_kw": rows.peak_kw[rows.day > last - FINAL_DAYS].mean(),
        "settled_peak_kw": rows.peak_kw[settled].mean(),
        "highest_peak_kw": rows.groupby("replicate").peak_kw.max().mean(),
        **{column: rows[column].sum() / replicates for column in _SUMMED if column in rows},
        "pending_kwh": rows.pending_kwh[rows.day == last].mean(),
    }
    if limit_kw is not None:
        in_reverse = rows.export_peak_kw > limit_kw
        over = (rows.peak_kw > limit_kw) | in_reverse
        figures["days_over_limit"] = over.sum() / replicates
        figures["settled_days_over_limit"] = over[settled].sum() / replicates
        figures["days_over_limit_in_reverse"] = in_reverse.sum() / replicates
    return {name: round(float(value), 6) for name, value in figures.items()}


def _change(value: float, baseline: float) -> float | None:
    return round(value / baseline - 1, 6) if baseline > 0 else None


def changes(figures: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
    """As shares of the baseline's figures."""
    found: dict[str, Any] = {
        f"{key.removesuffix('_kw')}_change": _change(figures[key], baseline[key])
        for key in ("mean_peak_kw", "final_peak_kw", "settled_peak_kw", "bill", "drivers_bill")
    }
    # What is left of the feeder's bill without a base load is rounding.
    others, before = (round(own["bill"] - own["drivers_bill"], 2) for own in (figures, baseline))
    found["others_bill_change"] = _change(others, before)
    if "bill_by_fleet_group" in figures and "bill_by_fleet_group" in baseline:
        found["bill_change_by_fleet_group"] = {
            name: _change(bill, baseline["bill_by_fleet_group"][name])
            for name, bill in figures["bill_by_fleet_group"].items()
        }
    return found


def _price_range(experiment: Experiment, name: str, runs: list[Trace]) -> dict[str, float]:
    """Return the operator's lowest and highest price, over every list that anyone had."""
    supply, any_day = experiment.terms_of_supply(name), experiment.public_day(0)
    tables = (supply.lists(run.posted(day, any_day)).fees() for run in runs for day in range(len(run)))
    ends = experiment.scenario.from_francs(np.array([(table.min(), table.max()) for table in tables]))
    return {"lowest_price": round(float(ends.min()), 6), "highest_price": round(float(ends.max()), 6)}


def _details(runs: list[Trace]) -> dict[str, Any]:
    """The first replicate's, with counts of days as means over all."""
    details = {key: value for key, value in runs[0].details.items() if not isinstance(value, np.ndarray)}
    return details | {
        key: float(np.mean([run.details[key] for run in runs])) for key in details if key.endswith("_days")
    }


def _accounts(experiment: Experiment, runs: list[Trace]) -> dict[str, Any]:
    """Each fleet group's bill, and the mean price that each price group's drivers paid."""
    if any(run.accounts is None for run in runs):
        return {}
    kwh, bills = np.mean(np.array([run.accounts for run in runs]), axis=0).transpose(2, 0, 1)
    bills = experiment.scenario.from_francs(bills)
    names = [group.name for group in experiment.fleet.groups]
    found: dict[str, Any] = {"bill_by_fleet_group": dict(zip(names, bills.sum(axis=1).round(6).tolist(), strict=True))}
    if kwh.shape[1] > 1:
        drawn = zip(bills.sum(axis=0).tolist(), kwh.sum(axis=0).tolist(), strict=True)
        found["price_paid_by_price_group"] = [round(bill / own, 6) if own > 0 else None for bill, own in drawn]
    return found


def summarise(
    experiment: Experiment, traces: Traces, reference: list[Trace], daily: pd.DataFrame, failures: dict[str, str]
) -> dict[str, Any]:
    scenario, limit_kw = experiment.scenario, experiment.scenario.limit_kw
    baseline = (
        _figures(daily[daily.strategy == REFERENCE.name], limit_kw)
        | grid_figures(reference)
        | _accounts(experiment, reference)
    )
    strategies, warnings = {}, experiment.notes.all_warnings()
    for name, runs in traces.items():
        figures = _figures(daily[daily.strategy == name], limit_kw) | grid_figures(runs) | _accounts(experiment, runs)
        strategies[name] = {
            "kind": experiment.strategy(name).kind,
            **figures,
            **changes(figures, baseline),
            **_price_range(experiment, name, runs),
            "details": _details(runs),
        }
        warnings += warnings_about(name, strategies[name], limit_kw, experiment.strategy(name).zonal)
        ceiling = scenario.operator_in_francs().price_bounds(experiment.reference_price)[1]
        if name in experiment.controllers and np.mean(np.array(runs[0].price) >= ceiling) > 0.5:
            warnings.append(
                f"Most of {name}'s prices were clipped to the ceiling of {scenario.from_francs(ceiling):g} per kWh."
            )
    if baseline["unmet_kwh"] > _NOTABLE_UNMET * baseline["asked_kwh"]:
        warnings.append(
            f"{baseline['unmet_kwh']:,.0f} kWh did not fit into their stays at the chargers' power, and count as unmet."
        )
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "description": scenario.description,
        "start_date": experiment.start.isoformat(),
        "days": experiment.days,
        "settled_from_day": first_settled_day(experiment.days),
        "replicates": scenario.replicates,
        "slots_per_day": scenario.slots_per_day,
        "limit_kw": limit_kw,
        "grid": experiment.grid
        and {"zones": len(experiment.grid.grid.zones.names), "voltage_band_pu": list(experiment.grid.voltage_band_pu)},
        "behaviours": list(dict.fromkeys(behaviour_of(experiment, group.name) for group in experiment.fleet.groups)),
        "stand_ins": experiment.notes.stand_ins,
        "currency": scenario.currency,
        "strategies": strategies,
        "baseline": baseline,
        "failures": failures,
        "warnings": warnings,
        "notes": notes_on(experiment, list(traces)),
        "inputs": experiment.checksums(),
        "reading": {
            role: asdict(summary) | {"in_brief": summary.in_brief()} for role, summary in experiment.notes.files.items()
        },
        "fingerprint": fingerprint(experiment),
        "versions": {"feeder-cosim": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
    }
