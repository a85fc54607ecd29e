"""A grid file, read and checked."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from power_grid_model.errors import PowerGridError

from cosim.errors import InputError
from cosim.grid.native_file import from_native
from cosim.grid.network import LINE, SWITCH, TRANSFORMER, GridFault, Network, some
from cosim.grid.pandapower_file import from_pandapower
from cosim.grid.power_flow import PowerFlow
from cosim.grid.tree import Tree
from cosim.grid.zones import Zones, find_zones
from cosim.inputs.containers.opening import read_document
from cosim.inputs.file_summary import FileSummary
from cosim.system.arrays import Floats

_FORMATS = "Give the JSON of pandapower.to_json, or power-grid-model's input data as JSON."


@dataclass(frozen=True)
class Grid:
    network: Network
    tree: Tree
    zones: Zones
    idle_voltage_pu: Floats
    """Each bus's, with no load and no generation."""
    summary: FileSummary

    def figures(self) -> dict[str, Any]:
        """With a power flow of the file as it stands. What that does not give is None."""
        network = self.network
        flow = PowerFlow(network).solve(np.ones(1), np.ones(1))
        rated = np.isfinite(network.branches.rated_to_a)
        found = {
            "lowest_voltage_pu": -flow.voltage_pu[0, self.tree.order],
            "highest_line_loading_pct": flow.loading_pct[0, rated & (network.branches.kind == LINE)],
            "highest_transformer_loading_pct": flow.loading_pct[0, rated & (network.branches.kind == TRANSFORMER)],
            "losses_kw": flow.losses_kw,
        }
        return {
            "buses": len(network.bus_names),
            "loads": len(network.load_buses),
            "zones": list(self.zones.names),
            "converged": bool(flow.solved[0]),
            **{key: round(abs(float(v.max())), 6) if v.size and flow.solved[0] else None for key, v in found.items()},
        }


def _network(document: Any) -> tuple[str, Network]:
    if isinstance(document, dict) and (document.get("_class") == "pandapowerNet" or "bus" in document):
        return "pandapower", from_pandapower(document)
    if isinstance(document, dict) and {"version", "type", "data"} <= document.keys():
        return "power-grid-model", from_native(document)
    raise GridFault(f"it is no grid. {_FORMATS}")


def _tree(network: Network) -> Tree:
    if not len(network.source_buses):
        raise GridFault("it has no source in service. Add one: in pandapower, an ext_grid.")
    tree = Tree.of(network)
    if (cut_off := ~tree.supplied[network.load_buses]).any():
        loads, buses = network.load_names[cut_off], network.bus_names[network.load_buses[cut_off]]
        raise GridFault(
            f"load {some(list(loads))}: no way to a source from bus {buses[0]}. "
            "Close the switch or the line that should feed it, or take the load out of service."
        )
    return tree


def _doubts(network: Network, tree: Tree) -> list[str]:
    branches = network.branches
    unrated = branches.name[np.isinf(branches.rated_to_a) & (branches.kind != SWITCH)]
    idle = np.unique(network.generators.bus[~tree.supplied[network.generators.bus]])
    doubts = {
        "These have no rating, so they never count as overloaded": unrated,
        "The generators at these buses have no way to a source, and feed nothing": network.bus_names[idle],
    }
    return [f"{doubt}: {some(list(names))}." for doubt, names in doubts.items() if len(names)]


def read_grid(file: str) -> Grid:
    name = Path(file).name
    data, text = read_document(Path(file), "grid")
    try:
        layout, network = _network(json.loads(text))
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
    zones, dead = find_zones(network, tree), int((~tree.supplied).sum())
    said = f"{layout}'s JSON; buses {len(tree.parent):,}, loads {len(network.load_buses):,}, zones {len(zones.names):,}"
    notes = [said, *network.notes, *[f"Buses with no supply, and no load: {dead:,}."] * bool(dead)]
    summary = FileSummary(
        "the grid",
        [{"name": name, "sha256": hashlib.sha256(data).hexdigest()}],
        choices=[f"{name}: {note}" for note in notes],
        warnings=[f"{name}: {doubt}" for doubt in _doubts(network, tree)],
    )
    return Grid(network, tree, zones, idle.voltage_pu[0], summary)
