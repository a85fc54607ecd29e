"""Each bus's way to a source. In a meshed grid that is the way of least impedance."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.grid.network import LINE, Network
from cosim.system.arrays import Floats, Ints

# In ohms at 1 kV. Transformers and switches count for next to nothing, so that no busbar is reached through a line.
_NEXT_TO_NOTHING = 1e-9


def _parents_and_branches(network: Network) -> tuple[Ints, Ints]:
    """Return, for each bus, the next bus and the branch on its shortest way to a source, or -1."""
    branches = network.branches
    bus_count = len(network.bus_names)
    ohm_at_1_kv = np.abs(branches.impedance_ohm) / network.bus_kv[branches.to_bus] ** 2
    length = np.where(branches.kind == LINE, ohm_at_1_kv, 0)
    closed = np.flatnonzero(branches.closed)
    ends = np.sort(np.c_[branches.from_bus, branches.to_bus], axis=1).tolist()
    # Of parallel branches the shortest comes last, and so it is the one that stays.
    longest_first = closed[np.argsort(length[closed], kind="stable")][::-1]
    branch_between = {tuple(ends[branch]): branch for branch in longest_first}

    pairs = np.array(list(branch_between), np.int32).reshape(-1, 2).T
    weights = length[list(branch_between.values())] + _NEXT_TO_NOTHING
    graph = sparse.csr_array((weights, tuple(pairs)), (bus_count, bus_count))
    _, predecessors, _ = csgraph.dijkstra(
        graph, directed=False, indices=network.source_buses, return_predecessors=True, min_only=True
    )
    parent = np.maximum(predecessors, -1).astype(np.int64)
    feeding_branch = np.full(bus_count, -1)
    for bus in np.flatnonzero(parent >= 0).tolist():
        feeding_branch[bus] = branch_between[tuple(sorted((bus, parent[bus])))]
    return parent, feeding_branch


@dataclass(frozen=True)
class Tree:
    """The grid as a tree that grows from its sources."""

    order: Ints
    """The supplied buses, each followed by all that it feeds."""
    parent: Ints
    """For each bus, the next one towards the source; -1 at a source or with no supply."""
    branch: Ints
    """For each bus, the branch from its parent, or -1."""

    @classmethod
    def of(cls, network: Network) -> "Tree":
        """Find the tree of a network."""
        parent, branch = _parents_and_branches(network)
        children: list[list[int]] = [[] for _ in parent]
        for bus in np.flatnonzero(parent >= 0).tolist():
            children[parent[bus]].append(bus)
        order = []
        waiting = np.unique(network.source_buses).tolist()[::-1]
        while waiting:
            bus = waiting.pop()
            order.append(bus)
            waiting += sorted(children[bus], key=lambda child: -branch[child])
        return cls(np.array(order), parent, branch)

    @property
    def supplied(self) -> np.ndarray:
        """Whether each bus has a way to a source."""
        return np.bincount(self.order, minlength=len(self.parent)) > 0

    def way(self, bus: int) -> list[int]:
        """Return the branches from a bus to its source."""
        branches = []
        while self.parent[bus] >= 0:
            branches.append(int(self.branch[bus]))
            bus = self.parent[bus]
        return branches

    def sketch(self) -> Floats:
        """Return each bus's x and y for a drawing: a row for each step from the source, a column for each end."""
        is_end = ~np.isin(self.order, self.parent)
        first_column = np.zeros(len(self.parent))
        first_column[self.order] = np.cumsum(is_end) - is_end
        last_column = first_column.copy()
        for bus in self.order[::-1]:
            parent = self.parent[bus]
            if parent >= 0:
                last_column[parent] = max(last_column[parent], last_column[bus])
        positions = np.full((len(self.parent), 2), np.nan)
        for bus in self.order:
            parent = self.parent[bus]
            positions[bus, 0] = (first_column[bus] + last_column[bus]) / 2
            positions[bus, 1] = positions[parent, 1] - 1 if parent >= 0 else 0
        return positions
