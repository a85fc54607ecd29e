"""Reads a grid file of either format, and checks that it can be simulated."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from power_grid_model.errors import PowerGridError

from cosim.errors import InputError
from cosim.grid.native_file import from_native, from_old_native
from cosim.grid.network import LINE, SWITCH, TRANSFORMER, GridFault, Network, some
from cosim.grid.pandapower_file import from_pandapower
from cosim.grid.power_flow import PowerFlow
from cosim.grid.tree import Tree
from cosim.grid.zones import Zones, find_zones
from cosim.inputs.containers.opening import read_document
from cosim.inputs.file_summary import FileSummary
from cosim.system.arrays import Floats

_FORMATS = "Give the JSON of pandapower.to_json, or power-grid-model's input data as JSON."
# What `[grid]` holds every bus to, unless a scenario says otherwise.
_USUAL_BAND_PU = (0.9, 1.1)


@dataclass(frozen=True)
class Grid:
    """A network that has been checked, with its ways to the source and its zones."""

    network: Network
    tree: Tree
    zones: Zones
    idle_voltage_pu: Floats
    """Each bus's voltage with no load and no generation."""
    summary: FileSummary

    def figures(self) -> dict[str, Any]:
        """Count the elements, and solve the file as it stands. A figure that the power flow does not give is None.

        As in pandapower, these loadings are shares of the nameplate ratings, whatever `max_loading_percent` says.
        """
        branches = self.network.branches
        flow = PowerFlow(self.network).solve(np.ones(1), np.ones(1))
        converged = bool(flow.solved[0])
        loading_pct = flow.loading_pct[0] * branches.permitted_share
        rated = np.isfinite(branches.rated_to_a)

        def extreme(pick: Callable[[Floats], Any], values: Floats) -> float | None:
            return round(abs(float(pick(values))), 6) if converged and values.size else None

        return {
            "buses": len(self.network.bus_names),
            "loads": len(self.network.load_buses),
            "zones": list(self.zones.names),
            "converged": converged,
            "lowest_voltage_pu": extreme(np.min, flow.voltage_pu[0, self.tree.order]),
            "highest_line_loading_pct": extreme(np.max, loading_pct[rated & (branches.kind == LINE)]),
            "highest_transformer_loading_pct": extreme(np.max, loading_pct[rated & (branches.kind == TRANSFORMER)]),
            "losses_kw": extreme(np.max, flow.losses_kw),
        }


def _network(document: Any) -> tuple[str, Network]:
    """Tell the format from the contents. Return the name of the program that wrote it, and the network."""
    if isinstance(document, dict):
        if document.get("_class") == "pandapowerNet" or "bus" in document:
            return "pandapower", from_pandapower(document)
        if {"version", "type", "data"} <= document.keys():
            return "power-grid-model", from_native(document)
        if isinstance(document.get("node"), list):
            return "power-grid-model", from_old_native(document)
    raise GridFault(f"it is no grid. {_FORMATS}")


def _tree(network: Network) -> Tree:
    """Find each bus's way to a source, and refuse a load that has none."""
    if not len(network.source_buses):
        raise GridFault("it has no source in service. Add one: in pandapower, an ext_grid.")
    tree = Tree.of(network)
    cut_off = ~tree.supplied[network.load_buses]
    if cut_off.any():
        first_bus = network.bus_names[network.load_buses[cut_off][0]]
        raise GridFault(
            f"load {some(list(network.load_names[cut_off]))}: no way to a source from bus {first_bus}. "
            "Close the switch or the line that should feed it, or take the load out of service."
        )
    return tree


def _notes(network: Network, tree: Tree) -> list[str]:
    """Word how the file was read."""
    notes = list(network.notes)
    branches = network.branches
    limited = branches.permitted_share < 1
    if limited.any():
        names = [
            f"{kind} {name} ({share:.0%})"
            for kind, name, share in zip(
                branches.kind[limited], branches.name[limited], branches.permitted_share[limited], strict=True
            )
        ]
        notes.append(
            f"max_loading_percent limits {some(names)}. In a run, their loading is a share of that limit, "
            "so 100% is the most that the file allows."
        )
    if unsupplied := int((~tree.supplied).sum()):
        notes.append(f"Buses with no supply, and no load: {unsupplied:,}.")
    return notes


def _warnings(network: Network, tree: Tree) -> list[str]:
    """Word what may make a result look better than it is."""
    warnings = list(network.warnings)
    branches = network.branches
    unrated = branches.name[np.isinf(branches.rated_to_a) & (branches.kind != SWITCH)]
    if len(unrated):
        warnings.append(f"These have no rating, so they never count as overloaded: {some(list(unrated))}.")
    cut_off = np.unique(network.generators.bus[~tree.supplied[network.generators.bus]])
    if len(cut_off):
        names = some(list(network.bus_names[cut_off]))
        warnings.append(f"The generators at these buses have no way to a source, and feed nothing: {names}.")
    return warnings


def _unused_voltage_limits(
    network: Network, tree: Tree, idle_voltage_pu: Floats, band_pu: tuple[float, float]
) -> list[str]:
    """Warn of the buses whose own limits differ from the one band that all are held to."""
    lowest_pu, highest_pu = network.bus_limits_pu.T
    # A source holds its bus at one voltage, so limits that allow that voltage can never be passed.
    matters = tree.supplied
    is_outside = (idle_voltage_pu < lowest_pu) | (idle_voltage_pu > highest_pu)
    matters[network.source_buses] = is_outside[network.source_buses]
    warnings = []
    for column, key, limits_pu, band_end_pu, strictest in (
        ("min_vm_pu", "grid.voltage_min_pu", lowest_pu, band_pu[0], np.max),
        ("max_vm_pu", "grid.voltage_max_pu", highest_pu, band_pu[1], np.min),
    ):
        differs = matters & ~np.isnan(limits_pu) & ~np.isclose(limits_pu, band_end_pu)
        if not differs.any():
            continue
        names = some(list(network.bus_names[differs]))
        warning = f"{column} is not used (bus {names}): every bus is held to {key}, which is {band_end_pu:g}."
        strictest_pu = strictest([band_end_pu, *limits_pu[differs]])
        if strictest_pu != band_end_pu:
            warning += f" The file is stricter, up to {strictest_pu:g}, so a breach of its limits can go unseen."
        warnings.append(warning)
    return warnings


def read_grid(file: str, voltage_band_pu: tuple[float, float] = _USUAL_BAND_PU) -> Grid:
    """Read and check a grid, or raise an `InputError`. `voltage_band_pu` is what the run will hold its buses to."""
    name = Path(file).name
    data, text = read_document(Path(file), "grid")
    try:
        program, network = _network(json.loads(text))
        tree = _tree(network)
        idle = PowerFlow(network).solve(np.zeros(1), np.zeros(1))
    except GridFault as fault:
        raise InputError(f"{name}: {fault}") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name} is no grid, or it is damaged ({error}). {_FORMATS}") from None
    except (PowerGridError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = " ".join(str(error).split("Try validate")[0].split())[:200]
        raise InputError(f"{name} is damaged ({type(error).__name__}: {cause}). Export it again.") from None
    if not idle.solved[0]:
        raise InputError(
            f"{name}: its power flow has no solution even with no load. Check its voltages and impedances."
        )
    zones = find_zones(network, tree)
    idle_voltage_pu = idle.voltage_pu[0]
    counts = f"buses {len(network.bus_names):,}, loads {len(network.load_buses):,}, zones {len(zones.names):,}"
    notes = [f"{program}'s JSON; {counts}", *_notes(network, tree)]
    warnings = _warnings(network, tree) + _unused_voltage_limits(network, tree, idle_voltage_pu, voltage_band_pu)
    summary = FileSummary(
        "the grid",
        [{"name": name, "sha256": hashlib.sha256(data).hexdigest()}],
        choices=[f"{name}: {note}" for note in notes],
        warnings=[f"{name}: {warning}" for warning in warnings],
    )
    return Grid(network, tree, zones, idle_voltage_pu, summary)
