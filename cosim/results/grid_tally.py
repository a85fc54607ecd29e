"""What is kept of a run's power flows: extremes and counts, and no bus's load."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.experiment.on_grid import GridCase
from dso.limits import GridLimit
from dso.signals import Floats

if TYPE_CHECKING:
    from cosim.grid.power_flow import Flow

DAILY = ("highest_loading_pct", "lowest_voltage_pu", "highest_voltage_pu", "grid_losses_kwh")


@dataclass
class GridTally:
    """The extremes and counts of each branch, bus and day so far."""

    branches: dict[str, Floats] = field(default_factory=dict)
    buses: dict[str, Floats] = field(default_factory=dict)
    """Columns, like `branches`. Extremes are those of the slots that have a solution."""
    days: list[dict[str, float]] = field(default_factory=list)
    zone_accounts: Floats | None = None
    """For each zone: the drivers' kWh and bill, and those of the others."""
    unread: list[Any] = field(default_factory=list)
    """What a late meter has yet to tell the operator."""
    transformer_loading: list[Floats] = field(default_factory=list)
    """Where they are judged by their heat: each day's load over the rating, as slots × transformers."""

    def add(self, case: GridCase, flow: "Flow", accounts: Floats, final: bool, by_heat: bool = False) -> None:
        """Add a day's power flow. `final` marks the last days, by when a controller has settled."""
        supplied = case.grid.tree.supplied
        loading = np.fmax.reduce(flow.loading_pct)
        lowest, highest = (np.where(supplied, pick.reduce(flow.voltage_pu), np.nan) for pick in (np.fmin, np.fmax))
        for columns, name, pick, values in (
            (self.branches, "highest_loading_pct", np.fmax, loading),
            (self.buses, "lowest_voltage_pu", np.fmin, lowest),
            (self.buses, "highest_voltage_pu", np.fmax, highest),
        ):
            for key in (name, f"final_{name}")[: 1 + final]:
                columns[key] = pick(columns.get(key, values), values)
        extremes = dict(zip(DAILY, (loading, lowest, highest), strict=False))
        stress = GridLimit(case.voltage_band_pu).strains(extremes)
        overloaded = stress["loading"] > 1
        outside = np.fmax(stress["lowest voltage"], stress["highest voltage"]) > 1
        low, high = case.voltage_band_pu
        self.branches["days_overloaded"] = self.branches.get("days_overloaded", 0) + 1.0 * overloaded
        self.buses["days_out_of_band"] = self.buses.get("days_out_of_band", 0) + 1.0 * outside
        self.zone_accounts = accounts + (0 if self.zone_accounts is None else self.zone_accounts)
        day = dict.fromkeys(DAILY, np.nan) | {"unsolved_slots": int((~flow.solved).sum())}
        if flow.solved.all():
            figures = loading.max(initial=0), np.nanmin(lowest), np.nanmax(highest), flow.losses_kw.mean() * 24
            day |= dict(zip(DAILY, map(float, figures), strict=True))
            day["worst_branch"] = int(loading.argmax()) if loading.size else 0
            day["worst_bus"] = int(np.nanargmax(np.fmax(low - lowest, highest - high)))
        if by_heat:
            transformers = case.grid.zones.transformers
            permitted_share = case.grid.network.branches.permitted_share
            self.transformer_loading.append((flow.loading_pct * permitted_share)[:, transformers] / 100)
            # A limit that the grid's file sets on a transformer holds as well, as a line's does.
            of_lines = np.where(np.isin(np.arange(len(loading)), transformers) & (permitted_share == 1), 0.0, loading)
            day["line_loading_pct"] = float(of_lines.max()) if flow.solved.all() else np.nan
            day["worst_branch"] = int(np.nan_to_num(of_lines).argmax())
        self.days.append(day | {"overloaded": bool(overloaded.any()), "out_of_band": bool(outside.any())})
