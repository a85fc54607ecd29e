"""Each bus's way to a source. In a meshed grid that is the way of least impedance."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.grid.network import LINE, Network
from cosim.system.arrays import Floats, Ints

# In ohms at 1 kV. Transformers and switches count for next to nothing, so that no busbar is reached through a line.
_NEXT_TO_NOTHING = 1e-9


@dataclass(frozen=True)
class Tree:
    order: Ints
    """The supplied buses, each followed by all that it feeds."""
    parent: Ints
    branch: Ints
    """For each bus, the one that feeds it. Like `parent`, -1 at a source or with no supply."""

    @classmethod
    def of(cls, network: Network) -> "Tree":
        branches, buses = network.branches, len(network.bus_names)
        length = np.abs(branches.impedance_ohm) / network.bus_kv[branches.to_bus] ** 2 * (branches.kind == LINE)
        closed = np.flatnonzero(branches.closed)
        ends = np.sort(np.c_[branches.from_bus, branches.to_bus], axis=1).tolist()
        shortest = {tuple(ends[at]): at for at in closed[np.argsort(length[closed], kind="stable")][::-1]}
        pairs = np.array(list(shortest), np.int32).reshape(-1, 2).T
        graph = sparse.csr_array((length[list(shortest.values())] + _NEXT_TO_NOTHING, tuple(pairs)), (buses, buses))
        found = csgraph.dijkstra(graph, False, network.source_buses, return_predecessors=True, min_only=True)
        parent, branch = np.maximum(found[1], -1).astype(np.int64), np.full(buses, -1)
        children: list[list[int]] = [[] for _ in range(buses)]
        for bus in np.flatnonzero(parent >= 0).tolist():
            branch[bus] = shortest[tuple(sorted((bus, parent[bus])))]
            children[parent[bus]].append(bus)
        order, waiting = [], np.unique(network.source_buses).tolist()[::-1]
        while waiting:
            order.append(waiting.pop())
            waiting += sorted(children[order[-1]], key=lambda bus: -branch[bus])
        return cls(np.array(order), parent, branch)

    @property
    def supplied(self) -> np.ndarray:
        return np.bincount(self.order, minlength=len(self.parent)) > 0

    def way(self, bus: int) -> list[int]:
        """The branches from a bus to its source."""
        branches = []
        while self.parent[bus] >= 0:
            branches.append(int(self.branch[bus]))
            bus = self.parent[bus]
        return branches

    def sketch(self) -> Floats:
        """Positions for a drawing: downwards by steps from the source, and side by side by the ends of the lines."""
        positions = np.full((len(self.parent), 2), np.nan)
        ends = ~np.isin(self.order, self.parent)
        first = np.zeros(len(self.parent))
        first[self.order] = np.cumsum(ends) - ends
        last = first.copy()
        for bus in self.order[::-1]:
            if self.parent[bus] >= 0:
                last[self.parent[bus]] = max(last[self.parent[bus]], last[bus])
        for bus in self.order:
            above = positions[self.parent[bus], 1] if self.parent[bus] >= 0 else 1
            positions[bus] = (first[bus] + last[bus]) / 2, above - 1
        return positions
