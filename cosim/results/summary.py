"""The headline figures of a run, and its record of inputs, assumptions and warnings."""

import datetime as dt
import platform
from dataclasses import asdict
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from agents.habits import Habits
from cosim.experiment.experiment import Experiment
from cosim.results.checkpoint import fingerprint
from cosim.results.grid_tables import grid_figures
from cosim.results.record import FINAL_DAYS, FORMAT_VERSION
from cosim.results.trace import Trace, Traces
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
)
_NOTABLE_UNMET = 0.005


def _figures(rows: pd.DataFrame, limit_kw: float | None) -> dict[str, Any]:
    """Means over the replicates."""
    replicates, last = rows.replicate.nunique(), rows.day.max()
    figures = {
        "mean_peak_kw": rows.peak_kw.mean(),
        "final_peak_kw": rows.peak_kw[rows.day > last - FINAL_DAYS].mean(),
        "highest_peak_kw": rows.groupby("replicate").peak_kw.max().mean(),
        **{column: rows[column].sum() / replicates for column in _SUMMED},
        "pending_kwh": rows.pending_kwh[rows.day == last].mean(),
    }
    if limit_kw is not None:
        in_reverse = rows.export_peak_kw > limit_kw
        figures["days_over_limit"] = ((rows.peak_kw > limit_kw) | in_reverse).sum() / replicates
        figures["days_over_limit_in_reverse"] = in_reverse.sum() / replicates
    return {name: round(float(value), 6) for name, value in figures.items()}


def _change(value: float, baseline: float) -> float | None:
    return round(value / baseline - 1, 6) if baseline > 0 else None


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


def _warnings(name: str, figures: dict[str, Any], limit_kw: float | None, zonal: bool) -> list[str]:
    details, found = figures["details"], []
    if figures["kind"] == "controller" and not zonal and (figures["mean_peak_change"] or 0) > 0.01:
        found.append(
            f"{name} did worse than the reference tariff: its mean daily peak is {figures['mean_peak_change']:.0%} "
            "higher."
        )
    if figures.get("unsolved_slots"):
        found.append(
            f"Under {name} the power flow does not converge in {figures['unsolved_slots']:,g} slots on "
            f"{figures['days_unsolved']:g} days: the grid cannot carry that load. They have no loading or voltage."
        )
    if details.get("fallback_days"):
        found.append(
            f"{name} saw worse peaks than the reference tariff had given, "
            f"and fell back to it on {details['fallback_days']:.0f} days."
        )
    if details.get("softened_days"):
        found.append(
            f"{name} found no step within the load bounds on {details['softened_days']:.0f} days, and softened them."
        )
    if details.get("step_size") == 0:
        found.append(f"{name} learnt no sensitivity from its history, so it never moved the prices.")
    if details.get("status") == "time limit":
        gap = f", up to {details['gap']:.1%} from the optimum" if details.get("gap") else ""
        found.append(
            f"{name} ran out of time and gives the best price that it had found{gap}. Raise yardsticks.time_limit_s."
        )
    if limit_kw and details.get("lower_bound") and details["lower_bound"] > limit_kw:
        found.append(f"{name} proves that no price keeps the average day under the limit of {limit_kw:g} kW.")
    return found


def _notes(experiment: Experiment, names: list[str]) -> list[str]:
    scenario, notes = experiment.scenario, list(experiment.notes.assumptions)
    for group in experiment.fleet.groups:
        what = "synthetic EVs" if isinstance(group.source, Habits) else "charging sessions from a log"
        behaviour = scenario.fleet.groups.get(group.name, scenario.fleet).behaviour.rpartition("/")[2]
        notes.append(f"Group {group.name}: {group.source.rows:,} {what}, with the behaviour {behaviour}.")
    if experiment.from_log:
        notes.append(
            f"Where the log gives no power, a charger has {scenario.fleet.power_kw.centre:g} kW, "
            "or more if the session needed it. "
            f"How drivers answer prices is assumed (stiffness {scenario.fleet.stiffness.centre:g}), not measured."
        )
    if any(map(experiment.has_history, names)):
        days = experiment.history_days
        notes.append(
            f"OFO's history is the log's own days {experiment.start} to {experiment.start + dt.timedelta(days - 1)}, "
            "replayed "
            "under perturbed reference prices. It is then scored on those days too, which favours it."
            if experiment.from_log
            else f"OFO's history is {days} more synthetic days under perturbed reference prices, before any change."
        )
    if experiment.grid:
        notes.append(
            "The phases are taken as balanced, and EVs draw no reactive power. Peaks and bills leave out losses."
        )
    if scenario.currency_scale != 1:
        notes.append(f"Drivers and controllers take {scenario.currency_scale:g} units of the currency as one franc.")
    limited = scenario.operator.max_deviation or scenario.operator.max_daily_move
    if limited and any(experiment.strategy(name).kind == "yardstick" for name in names):
        notes.append("Yardsticks keep the price bounds, but not the limits on how far prices may move.")
    return notes


def summarise(
    experiment: Experiment, traces: Traces, reference: list[Trace], daily: pd.DataFrame, failures: dict[str, str]
) -> dict[str, Any]:
    scenario, limit_kw = experiment.scenario, experiment.scenario.operator.limit_kw
    baseline = (
        _figures(daily[daily.strategy == "reference"], limit_kw)
        | grid_figures(reference)
        | _accounts(experiment, reference)
    )
    strategies, warnings = {}, experiment.notes.all_warnings()
    for name, runs in traces.items():
        figures = _figures(daily[daily.strategy == name], limit_kw)
        strategies[name] = {
            "kind": experiment.strategy(name).kind,
            **figures,
            **grid_figures(runs),
            "mean_peak_change": _change(figures["mean_peak_kw"], baseline["mean_peak_kw"]),
            "final_peak_change": _change(figures["final_peak_kw"], baseline["final_peak_kw"]),
            "drivers_bill_change": _change(figures["drivers_bill"], baseline["drivers_bill"]),
            "details": _details(runs),
            **_accounts(experiment, runs),
        }
        warnings += _warnings(name, strategies[name], limit_kw, experiment.strategy(name).zonal)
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
        "replicates": scenario.replicates,
        "slots_per_day": scenario.slots_per_day,
        "limit_kw": limit_kw,
        "grid": experiment.grid
        and {"zones": len(experiment.grid.grid.zones.names), "voltage_band_pu": list(experiment.grid.voltage_band_pu)},
        "stand_ins": experiment.notes.stand_ins,
        "currency": scenario.currency,
        "strategies": strategies,
        "baseline": baseline,
        "failures": failures,
        "warnings": warnings,
        "notes": _notes(experiment, list(traces)),
        "inputs": experiment.checksums(),
        "reading": {
            role: asdict(summary) | {"in_brief": summary.in_brief()} for role, summary in experiment.notes.files.items()
        },
        "fingerprint": fingerprint(experiment),
        "versions": {"feeder-cosim": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
    }
