"""A grid as either file format gives it. Buses and branches are counted by their position."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from power_grid_model import initialize_array

from cosim.system.arrays import Floats, Ints

LINE, TRANSFORMER, SWITCH = "line", "transformer", "switch"
# As power-grid-model numbers them.
CONSTANT_POWER, CONSTANT_IMPEDANCE, CONSTANT_CURRENT = range(3)
BRANCH_COMPONENTS = ("line", "generic_branch", "transformer", "link")


class GridFault(Exception):
    """What is wrong with a grid, and what to do. The reader adds the file's name."""


class Branches(NamedTuple):
    """In the order of `BRANCH_COMPONENTS`."""

    name: np.ndarray
    kind: np.ndarray
    from_bus: Ints
    to_bus: Ints
    closed: np.ndarray
    """At both ends."""
    rated_from_a: Floats
    rated_to_a: Floats
    """Infinite where there is no rating."""
    impedance_ohm: np.ndarray
    """Complex, as seen from `to_bus`."""


class Injections(NamedTuple):
    """Power that is drawn, so a generator's is negative."""

    bus: Ints
    dependence: Ints
    """How it follows the voltage."""
    kva: np.ndarray
    """Complex."""


@dataclass(frozen=True)
class Network:
    components: dict[str, np.ndarray]
    """The input of power-grid-model, without loads and generators."""
    bus_names: np.ndarray
    positions: Floats
    """Each bus's x and y, or NaN."""
    branches: Branches
    source_buses: Ints
    load_names: np.ndarray
    load_buses: Ints
    loads: Injections
    """A load that partly follows the voltage has several rows here."""
    generators: Injections
    notes: list[str]

    @property
    def bus_kv(self) -> Floats:
        return self.components["node"]["u_rated"] / 1000


def joined(parts: Sequence[Any]) -> Any:
    """Several `Branches` or `Injections` as one."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def component(kind: str, ids: Ints, **columns: Any) -> np.ndarray:
    array = initialize_array("input", kind, len(ids))
    for name, values in {"id": ids, **columns}.items():
        array[name] = values
    return array


def names_or_indices(names: Sequence[Any], indices: Sequence[Any]) -> np.ndarray:
    texts = ["" if name is None or name != name else str(name).strip() for name in names]
    counts = Counter(texts)
    pairs = zip(texts, indices, strict=True)
    return np.array([text if text and counts[text] == 1 else str(index) for text, index in pairs], object)


def rating(amperes: Floats) -> Floats:
    return np.where(amperes > 0, amperes, np.inf)


def some(names: Sequence[Any], most: int = 3) -> str:
    return ", ".join(map(str, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)
