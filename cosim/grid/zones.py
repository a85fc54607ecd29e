"""Divides a grid into zones.

A zone is all that one line feeds from a transformer's lower busbar. Loads on the busbar form one of their own.
A source's bus counts as a busbar for the loads that no transformer feeds. Zones nest where there are several
voltage levels, and a bus belongs to the innermost.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cosim.grid.network import LINE, TRANSFORMER, Network
from cosim.grid.tree import Tree
from cosim.system.arrays import Ints


@dataclass(frozen=True)
class Zones:
    """A grid's zones, and the transformers that feed them. Zones are referred to by their position in `names`."""

    names: tuple[str, ...]
    of_bus: Ints
    """Each bus's zone, or -1."""
    of_branch: Ints
    """Each branch's zone, or -1. A transformer is in none."""
    outer: tuple[tuple[int, ...], ...]
    """For each zone, those that it lies within."""
    transformers: Ints
    """The positions among the branches of the transformers that are in service."""
    lower_buses: Ints
    """The bus on the low-voltage side of each of `transformers`."""
    feeding: tuple[tuple[int, ...], ...]
    """For each zone, the rows of `transformers` on its way to the source, those in parallel included."""


@dataclass(eq=False)
class _Part:
    """The buses of one busbar, or all that one line feeds from a busbar. Some parts become zones."""

    name: str
    kind: str
    """What it is named after: a source, a transformer or a line."""
    above: "_Part | None"
    """The next part towards the source."""

    def way_up(self) -> "list[_Part]":
        """Return this part, and all between it and the source."""
        return [self, *self.above.way_up()] if self.above else [self]

    def leaves_a_transformer(self) -> bool:
        return self.kind == LINE and self.above is not None and self.above.kind == TRANSFORMER


def _parts_by_bus(network: Network, tree: Tree) -> dict[int, _Part]:
    branches = network.branches
    bus_kv = network.bus_kv
    parts: dict[int, _Part] = {}
    for bus in tree.order.tolist():
        parent = tree.parent[bus]
        branch = tree.branch[bus]
        if parent < 0:
            parts[bus] = _Part(network.bus_names[bus], "source", None)
        elif branches.kind[branch] == TRANSFORMER and bus_kv[bus] <= bus_kv[parent]:
            parts[bus] = _Part(branches.name[branch], TRANSFORMER, parts[parent])
        elif branches.kind[branch] == LINE and parts[parent].kind != LINE:
            parts[bus] = _Part(branches.name[branch], LINE, parts[parent])
        else:
            parts[bus] = parts[parent]
    return parts


def _names(zones: list[_Part]) -> tuple[str, ...]:
    """Name the zones. A busbar whose name another zone has too gets its kind in front."""
    counts = Counter(zone.name for zone in zones)
    return tuple(
        zone.name if counts[zone.name] == 1 or zone.kind == LINE else f"{zone.kind} {zone.name}" for zone in zones
    )


def _transformers_and_lower_buses(network: Network, tree: Tree) -> tuple[Ints, Ints]:
    branches = network.branches
    transformers = np.flatnonzero((branches.kind == TRANSFORMER) & branches.closed & tree.supplied[branches.to_bus])
    from_bus = branches.from_bus[transformers]
    to_bus = branches.to_bus[transformers]
    return transformers, np.where(network.bus_kv[from_bus] < network.bus_kv[to_bus], from_bus, to_bus)


def find_zones(network: Network, tree: Tree) -> Zones:
    """Make a zone of each line that leaves a transformer, and of every other part that has a load."""
    parts = _parts_by_bus(network, tree)
    with_load = {parts[bus] for bus in network.load_buses}
    zones = [part for part in dict.fromkeys(parts.values()) if part in with_load or part.leaves_a_transformer()]
    number = {zone: row for row, zone in enumerate(zones)}

    of_bus = np.full(len(network.bus_names), -1)
    behind_a_line = np.zeros(len(network.bus_names), bool)
    for bus, part in parts.items():
        of_bus[bus] = number.get(part, -1)
        behind_a_line[bus] = part.kind == LINE
    branches = network.branches
    inner_end = np.where(behind_a_line[branches.to_bus], branches.to_bus, branches.from_bus)
    of_branch = np.where(branches.kind == TRANSFORMER, -1, of_bus[inner_end])

    transformers, lower_buses = _transformers_and_lower_buses(network, tree)
    transformers_of: dict[_Part, list[int]] = {}
    for row, bus in enumerate(lower_buses):
        transformers_of.setdefault(parts[bus], []).append(row)
    outer = []
    feeding = []
    for zone in zones:
        way_up = zone.way_up()
        outer.append(tuple(number[part] for part in way_up[1:] if part.kind == LINE and part in number))
        feeding.append(tuple(row for part in way_up for row in transformers_of.get(part, [])))
    return Zones(_names(zones), of_bus, of_branch, tuple(outer), transformers, lower_buses, tuple(feeding))
