"""The tables and the figures of a run on a grid."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.experiment.experiment import Experiment
from cosim.experiment.on_grid import GridCase
from cosim.results.grid_tally import DAILY, GridTally
from cosim.results.record import FINAL_DAYS
from cosim.results.trace import Trace, Traces

_DECIMALS = 6


def _tallies(runs: list[Trace]) -> list[GridTally]:
    return [run.grid for run in runs if run.grid]


def daily_columns(trace: Trace) -> dict[str, Any]:
    """Return the columns that a grid adds to the daily table."""
    if not trace.grid:
        return {}
    days = pd.DataFrame(trace.grid.days)
    return {name: days[name].to_numpy() for name in (*DAILY, "unsolved_slots", "line_loading_pct") if name in days}


def grid_figures(runs: list[Trace], settled_from_day: int) -> dict[str, Any]:
    """Return the summary's figures of a grid, as means over the replicates.

    An extreme is None if a slot that it should cover has no solution.
    """
    found = []
    for tally in _tallies(runs):
        days = pd.DataFrame(tally.days)
        extremes = {
            f"{prefix}{name}": (np.min if name.startswith("lowest") else np.max)(rows[name].to_numpy())
            for prefix, rows in (("", days), ("final_", days.tail(FINAL_DAYS)))
            for name in DAILY[:3]
        }
        counts = {"days_overloaded": days.overloaded, "days_out_of_band": days.out_of_band}
        counts |= {"days_unsolved": days.unsolved_slots > 0, "unsolved_slots": days.unsolved_slots}
        counts["days_beyond_grid_limits"] = days.overloaded | days.out_of_band | counts["days_unsolved"]
        counts["final_days_beyond_grid_limits"] = counts["days_beyond_grid_limits"].tail(FINAL_DAYS)
        settled = slice(settled_from_day - 1, None)
        counts["settled_days_beyond_grid_limits"] = counts["days_beyond_grid_limits"][settled]
        extremes["settled_loading_pct"] = np.mean(days.highest_loading_pct.to_numpy()[settled])
        counts["grid_losses_kwh"] = days.grid_losses_kwh
        found.append(extremes | {name: np.sum(values.to_numpy()) for name, values in counts.items()})
    means = pd.DataFrame(found).mean(skipna=False).items()
    return {name: None if np.isnan(value) else round(float(value), _DECIMALS) for name, value in means}


def _over_replicates(columns: list[dict[str, Any]]) -> dict[str, Any]:
    """Merge the replicates' columns: the worst of an extreme, and the mean of a count."""
    merged = {}
    for name in sorted(columns[0], key=lambda name: (name.startswith("days"), name.startswith("final"))):
        pick: Any = np.mean
        if "lowest" in name or "highest" in name:
            pick = np.fmin.reduce if "lowest" in name else np.fmax.reduce
        merged[name] = np.round(pick(np.array([of_replicate[name] for of_replicate in columns]), axis=0), _DECIMALS)
    return merged


def _elements(case: GridCase, traces: Traces) -> dict[str, pd.DataFrame]:
    """Make the tables of the buses and the branches."""
    network = case.grid.network
    zones = case.grid.zones
    tree = case.grid.tree
    names = np.array([*zones.names, ""], object)
    branches = network.branches
    known = network.positions[tree.order]
    x, y = (network.positions if np.isfinite(known).all() and np.ptp(known, axis=0).any() else tree.sketch()).T
    ends = {"from_row": branches.from_bus, "to_row": branches.to_bus, "closed": branches.closed}
    described = {
        "buses": {"bus": network.bus_names, "zone": names[zones.of_bus], "x": x, "y": y},
        "branches": {"branch": branches.name, "kind": branches.kind, "zone": names[zones.of_branch], **ends},
    }
    return {
        table: pd.concat(
            [
                pd.DataFrame(
                    {"strategy": name, **labels, **_over_replicates([getattr(t, table) for t in _tallies(runs)])}
                )
                for name, runs in traces.items()
            ],
            ignore_index=True,
        )
        for table, labels in described.items()
    }


def _zones(experiment: Experiment, names: tuple[str, ...], traces: Traces, reference: list[Trace]) -> pd.DataFrame:
    """Make the table of each zone's energy and bills."""

    def accounts(runs: list[Trace]) -> dict[str, Any]:
        sums = np.mean(np.array([tally.zone_accounts for tally in _tallies(runs)]), axis=0)
        sums[:, 1::2] = experiment.scenario.from_francs(sums[:, 1::2])
        columns = ("drivers_kwh", "drivers_bill", "others_kwh", "others_bill")
        return dict(zip(columns, sums.T.round(_DECIMALS) + 0.0, strict=True))

    before = {f"{key}_before": value for key, value in accounts(reference).items() if key.endswith("bill")}
    frames = [
        pd.DataFrame({"strategy": name, "zone": names, **accounts(runs), **before}) for name, runs in traces.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _zone_prices(experiment: Experiment, names: tuple[str, ...], traces: Traces) -> pd.DataFrame | None:
    frames = []
    for name, runs in traces.items():
        for replicate, trace in enumerate(runs):
            if trace.zone_price:
                prices = experiment.scenario.from_francs(np.concatenate(trace.zone_price)).round(8)
                day = np.repeat(np.arange(len(trace)) + 1, len(names))
                labels = pd.DataFrame(
                    {"strategy": name, "replicate": replicate, "day": day, "zone": names * len(trace)}
                )
                frames.append(labels.join(pd.DataFrame(prices).add_prefix("slot_")))
    return pd.concat(frames, ignore_index=True) if frames else None


def grid_tables(experiment: Experiment, traces: Traces, reference: list[Trace]) -> dict[str, Any]:
    """Make all tables of a run on a grid, by their names."""
    if not experiment.grid:
        return {}
    names = experiment.grid.grid.zones.names
    by_zone = {
        "zones": _zones(experiment, names, traces, reference),
        "zone_prices": _zone_prices(experiment, names, traces),
    }
    return _elements(experiment.grid, traces) | by_zone
