"""A radial grid without losses, in which loadings and voltages follow from the buses' powers by sums.

A branch carries S, the sum of what it feeds. A bus's voltage drops by Σ (R·P + X·Q) / U² over its way.

Source: the usual linearised power flow of a radial grid, known as LinDistFlow.
"""

import numpy as np
from scipy import sparse

from agents.numerics.arrays import Floats, Ints
from cosim.experiment.on_grid import GridCase
from dso.levelling.stress import LEAST_ROOM_PU


def is_radial(case: GridCase) -> bool:
    """Return whether no closed branch makes a loop."""
    branches = case.grid.network.branches
    tree = case.grid.tree
    return bool((branches.closed & tree.supplied[branches.to_bus]).sum() == (tree.branch >= 0).sum())


class LosslessGrid:
    """The stress of a grid's elements, which is 1 at their limit. The branches come first, and then the buses."""

    def __init__(self, case: GridCase) -> None:
        network = case.grid.network
        tree = case.grid.tree
        zones = case.grid.zones
        branches = network.branches
        buses = len(tree.parent)
        idle_pu = case.grid.idle_voltage_pu
        ways = [tree.way(bus) for bus in range(buses)]
        cells = (
            np.array([branch for way in ways for branch in way], int),
            np.repeat(np.arange(buses), list(map(len, ways))),
        )
        self._feeds = sparse.csr_array((np.ones(len(cells[0])), cells), (len(branches.name), buses))
        self._chargers = self._feeds[:, case.load_buses]
        kv = (network.bus_kv * np.where(tree.supplied, idle_pu, 1))[branches.to_bus]
        self._per_kva = 1 / (3**0.5 * kv * branches.rated_to_a)
        self._drop_per_kva = np.conj(branches.impedance_ohm) / (1000 * kv * network.bus_kv[branches.to_bus])
        low, high = case.voltage_band_pu
        self._room = np.maximum([idle_pu - low, high - idle_pu], LEAST_ROOM_PU)
        self._flows_in_file = []
        for sites in network.loads, network.generators:
            kva = np.bincount(sites.bus, sites.kva.real, buses) + 1j * np.bincount(sites.bus, sites.kva.imag, buses)
            self._flows_in_file.append(self._feeds @ kva)
        self._case = case
        labels = np.r_[
            np.where(zones.of_branch < 0, -1 - np.arange(len(kv)), 2 * zones.of_branch), 2 * zones.of_bus + 1
        ]
        self.families: list[Ints] = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        """Each zone's lines, each zone's buses, and every other branch alone."""

    def flows_kva(self, day: int, charging_kw: Floats) -> np.ndarray:
        """Return what each branch carries, as branches × slots."""
        shares = self._case.of_loads[day], self._case.of_generators
        return self._chargers @ charging_kw + sum(map(np.outer, self._flows_in_file, shares))

    def _drops_pu(self, flows_kva: np.ndarray) -> Floats:
        return self._feeds.T @ (self._drop_per_kva[:, None] * flows_kva).real

    def stress(self, flows_kva: np.ndarray) -> Floats:
        """Return each element's stress, as elements × slots."""
        drop = self._drops_pu(flows_kva)
        of_buses = np.maximum(drop / self._room[0][:, None], -drop / self._room[1][:, None])
        return np.vstack([np.abs(flows_kva) * self._per_kva[:, None], of_buses])

    def slopes(self, element: int, flows_kva: np.ndarray) -> tuple[Floats, Floats]:
        """Return a factor for each bus with a load and one for each slot. Their product is the stress's gradient."""
        if (bus := element - len(flows_kva)) < 0:
            along = np.cos(np.angle(flows_kva[element])) * self._per_kva[element]
            return self._chargers[[element]].toarray()[0], along
        way = self._feeds[:, [bus]].toarray()[:, 0] * self._drop_per_kva
        room = np.where((way @ flows_kva).real >= 0, self._room[0][bus], -self._room[1][bus])
        return self._chargers.T @ way.real, 1 / room
