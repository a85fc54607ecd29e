"""A zone is all that one line feeds from a transformer's lower busbar. Loads on the busbar form one of their own.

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
    names: tuple[str, ...]
    of_bus: Ints
    of_branch: Ints
    """A line's zone. Like `of_bus`, -1 for none."""
    outer: tuple[tuple[int, ...], ...]
    """For each zone, those that it lies within."""
    transformers: Ints
    """Those in service, as branches."""
    lower_buses: Ints
    feeding: tuple[tuple[int, ...], ...]
    """For each zone, the rows of `transformers` on its way to the source, those in parallel included."""


@dataclass(eq=False)
class _Part:
    name: str
    kind: str
    """What it is named after."""
    busbar: "_Part | None"
    """For what a line feeds: where that begins."""
    above: "_Part | None"

    def and_above(self) -> "list[_Part]":
        return [self, *(self.above.and_above() if self.above else [])]


def _parts(network: Network, tree: Tree) -> dict[int, _Part]:
    """By bus."""
    branches, kv, parts = network.branches, network.bus_kv, dict[int, _Part]()
    for bus in tree.order.tolist():
        parent, branch = tree.parent[bus], tree.branch[bus]
        if parent < 0:
            parts[bus] = _Part(network.bus_names[bus], "source", None, None)
        elif branches.kind[branch] == TRANSFORMER and kv[bus] <= kv[parent]:
            parts[bus] = _Part(branches.name[branch], TRANSFORMER, None, parts[parent])
        elif branches.kind[branch] == LINE and not parts[parent].busbar:
            parts[bus] = _Part(branches.name[branch], LINE, parts[parent], parts[parent])
        else:
            parts[bus] = parts[parent]
    return parts


def find_zones(network: Network, tree: Tree) -> Zones:
    branches, parts = network.branches, _parts(network, tree)
    loaded = {parts[bus] for bus in network.load_buses}
    kept = [p for p in dict.fromkeys(parts.values()) if p in loaded or (p.busbar and p.busbar.kind == TRANSFORMER)]
    number, counts = {part: row for row, part in enumerate(kept)}, Counter(part.name for part in kept)
    of_bus = np.array([number.get(parts[bus], -1) if bus in parts else -1 for bus in range(len(tree.parent))])
    in_a_line_zone = np.array([bus in parts and bool(parts[bus].busbar) for bus in range(len(of_bus))])
    inner_end = np.where(in_a_line_zone[branches.to_bus], branches.to_bus, branches.from_bus)
    transformers = np.flatnonzero((branches.kind == TRANSFORMER) & branches.closed & tree.supplied[branches.to_bus])
    start, end = branches.from_bus[transformers], branches.to_bus[transformers]
    lower = np.where(network.bus_kv[start] < network.bus_kv[end], start, end)
    on_busbar: dict[_Part, list[int]] = {}
    for row, bus in enumerate(lower):
        on_busbar.setdefault(parts[bus], []).append(row)
    return Zones(
        tuple(p.name if counts[p.name] == 1 or p.kind == LINE else f"{p.kind} {p.name}" for p in kept),
        of_bus,
        np.where(branches.kind == TRANSFORMER, -1, of_bus[inner_end]),
        tuple(tuple(number[p] for p in part.and_above()[1:] if p.busbar and p in number) for part in kept),
        transformers,
        lower,
        tuple(tuple(row for p in part.and_above() for row in on_busbar.get(p, [])) for part in kept),
    )
