"""The headline figures of a run, and its record of inputs, assumptions and warnings."""

import datetime as dt
import platform
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from importlib import metadata
from typing import Any, Literal

import numpy as np
import pandas as pd

from agents.ledger import LOSSES
from cosim.experiment.experiment import Experiment
from cosim.results.figures import (
    changes,
    daily_figures,
    learning_days_are_harder,
    leaves_more_unmet,
    loses_more_comfort,
    stress_figures,
)
from cosim.results.grid_tables import grid_figures
from cosim.results.group_days import group_figures, heated_homes
from cosim.results.heat import heat_figures
from cosim.results.record import FORMAT_VERSION, Figures, Summary, first_settled_day
from cosim.results.remarks import behaviour_of, notes_on, warnings_about
from cosim.results.trace import Trace, Traces
from cosim.scenario.strategies import REFERENCE
from cosim.version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "mesa", "ray")
# Not all of these are there on every system.
_SOLVERS = ("cvxpy", "ecos", "clarabel", "daqp", "highspy", "pyomo", "pyscipopt", "power-grid-model")


def _price_range(experiment: Experiment, name: str, runs: list[Trace]) -> dict[str, float]:
    """Return the operator's lowest and highest price, over every list that anyone had."""
    supply = replace(experiment.terms_of_supply(name), uptake=None)
    any_day = experiment.public_day(0)
    tables = (supply.lists(run.posted(day, any_day)).fees() for run in runs for day in range(len(run)))
    ends = experiment.scenario.from_francs(np.array([(table.min(), table.max()) for table in tables]))
    return {"lowest_price": round(float(ends.min()), 6), "highest_price": round(float(ends.max()), 6)}


def _details(runs: list[Trace]) -> dict[str, Any]:
    """Return the first replicate's details, with counts of days as means over all."""
    details = {key: value for key, value in runs[0].details.items() if not isinstance(value, np.ndarray)}
    return details | {
        key: float(np.mean([run.details[key] for run in runs])) for key in details if key.endswith("_days")
    }


def _accounts(experiment: Experiment, runs: list[Trace]) -> dict[str, Any]:
    """Return each fleet group's bill, and the mean price that each price group's drivers paid."""
    if any(run.accounts is None for run in runs):
        return {}
    kwh, bills = np.mean(np.array([run.accounts for run in runs]), axis=0).transpose(2, 0, 1)
    bills = experiment.scenario.from_francs(bills)
    names = [group.name for group in experiment.fleet.groups]
    found: dict[str, Any] = {"bill_by_fleet_group": dict(zip(names, bills.sum(axis=1).round(6).tolist(), strict=True))}
    if runs[0].takers_kwh:
        found["takers_kwh"] = round(float(np.mean([sum(run.takers_kwh) for run in runs])), 6)
    if kwh.shape[1] > 1:
        drawn = zip(bills.sum(axis=0).tolist(), kwh.sum(axis=0).tolist(), strict=True)
        # Where sales outweigh purchases, a bill over its energy is no price that anybody paid.
        sells = any(np.min(run.fleet_kw) < 0 or np.any(np.array(run.energy_kwh)[:, LOSSES]) for run in runs)
        found["price_paid_by_price_group"] = [
            None if net_kwh <= 0 or (sells and bill < 0) else round(bill / net_kwh, 6) for bill, net_kwh in drawn
        ]
    return found


def _may_leave_uncharged(experiment: Experiment) -> bool:
    groups = [group for group in experiment.fleet.groups if not group.holds_devices]
    return any(group.make_behaviour().may_leave_uncharged() for group in groups)


def _unmet_by_its_terms(name: str, figures: Figures, baseline: Figures) -> list[str]:
    """Warn if a strategy's prices or dimming leave cars uncharged that the reference tariff charges."""
    more_kwh = figures["unmet_kwh"] - baseline["unmet_kwh"]
    if not leaves_more_unmet(figures["unmet_kwh"], baseline["unmet_kwh"], baseline["asked_kwh"]):
        return []
    return [
        f"{name} leaves {more_kwh:,.0f} kWh more uncharged than the reference tariff, which is "
        f"{more_kwh / baseline['asked_kwh']:.1%} of what drivers asked for. A lower peak is then no success."
    ]


def _lost_comfort(experiment: Experiment, strategies: dict[str, Any], baseline: Figures) -> list[str]:
    """Warn if homes are cold under the reference tariff, and of each strategy that leaves them colder."""
    if "cold_degree_hours" not in baseline:
        return []
    homes = heated_homes(experiment)
    usual = baseline["cold_degree_hours"] / homes
    warnings = []
    if loses_more_comfort(usual, experiment.days):
        warnings.append(
            f"The heat pumps cannot always keep up: each home is below its comfort band for {usual:,.1f} degree-hours "
            "on average. Larger pumps would draw more. Their size is the parameter power_kw."
        )
    for name, figures in strategies.items():
        more = figures["cold_degree_hours"] / homes - usual
        if loses_more_comfort(more, experiment.days):
            warnings.append(
                f"{name} leaves each heated home below its comfort band for {more:,.1f} degree-hours more than the "
                "reference tariff. A lower peak is then paid for with cold rooms."
            )
    return warnings


@cache
def _versions() -> dict[str, str]:
    found = {"feeder-cosim": __version__, "python": platform.python_version()}
    for name in *_PACKAGES, *_SOLVERS:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _members(experiment: Experiment) -> Literal["drivers", "devices", "drivers and devices"]:
    are_devices = {group.holds_devices for group in experiment.fleet.groups}
    if len(are_devices) > 1:
        return "drivers and devices"
    return "devices" if True in are_devices else "drivers"


def _settled_from_day(experiment: Experiment, traces: Traces) -> int:
    """Return the first day on which controllers are judged. It is no earlier than any controller's first own prices."""
    if experiment.scenario.lead_in_days:
        return 1
    first_priced = [date for runs in traces.values() if (date := runs[0].details.get("first_priced_date"))]
    days = [(dt.date.fromisoformat(date) - experiment.start).days + 1 for date in first_priced]
    return max([first_settled_day(experiment.days), *(day for day in days if day <= experiment.days)])


def summarise(
    experiment: Experiment,
    traces: Traces,
    reference: list[Trace],
    daily: pd.DataFrame,
    failures: dict[str, str],
    settled_from_day: int | None = None,
) -> Summary:
    """Make the contents of `summary.json`. A study that follows a run passes that run's `settled_from_day`."""
    scenario = experiment.scenario
    limit_kw = scenario.limit_kw
    grid = experiment.grid
    settled_from_day = settled_from_day or _settled_from_day(experiment, traces)

    def figures_of(name: str, runs: list[Trace]) -> Any:
        return (
            daily_figures(daily[daily.strategy == name], limit_kw, settled_from_day)
            | stress_figures(daily[daily.strategy == name], experiment.limits, settled_from_day)
            | heat_figures(experiment, runs, daily[daily.strategy == name], settled_from_day)
            | grid_figures(runs, settled_from_day)
            | _accounts(experiment, runs)
            | group_figures(experiment, [run.group_days for run in runs], settled_from_day)
        )

    baseline = figures_of(REFERENCE.name, reference)
    strategies: dict[str, Any] = {}
    warnings = experiment.notes.all_warnings()
    for name, runs in traces.items():
        figures = figures_of(name, runs)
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
        warnings += _unmet_by_its_terms(name, figures, baseline)
        if "shift" in runs[0].details and strategies[name]["lowest_price"] < 0 <= experiment.reference_price.min():
            warnings.append(
                f"To keep the revenue, {name} lowers its price to {strategies[name]['lowest_price']:.3g} per kWh, "
                "which is below zero."
            )
    warnings += _lost_comfort(experiment, strategies, baseline)
    if leaves_more_unmet(baseline["unmet_kwh"], 0.0, baseline["asked_kwh"]):
        cause = "did not fit into their stays at the chargers' power"
        if _may_leave_uncharged(experiment):
            cause += " or under their drivers' price limits"
        warnings.append(f"{baseline['unmet_kwh']:,.0f} kWh {cause}, and count as unmet.")
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "description": scenario.description,
        "start_date": experiment.start.isoformat(),
        "days": experiment.days,
        "settled_from_day": settled_from_day,
        "learning_days_are_harder": learning_days_are_harder(
            daily[daily.strategy == REFERENCE.name], experiment.base_kw, experiment.limits, limit_kw, settled_from_day
        ),
        "replicates": scenario.replicates,
        "slots_per_day": scenario.slots_per_day,
        "limit_kw": limit_kw,
        "transformer": scenario.transformer.model_dump() if scenario.transformer else None,
        "has_spot_price": scenario.has_spot_price,
        "publish_h": scenario.publish_h,
        "grid": {"zones": len(grid.grid.zones.names), "voltage_band_pu": list(grid.voltage_band_pu)} if grid else None,
        "behaviours": list(dict.fromkeys(behaviour_of(experiment, group.name) for group in experiment.fleet.groups)),
        "members": _members(experiment),
        "heated_homes": heated_homes(experiment),
        "fitted": scenario.fitted.as_record(limit_kw) if scenario.fitted else None,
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
        "fingerprint": experiment.fingerprint(),
        "versions": dict(_versions()),
    }
