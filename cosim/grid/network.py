"""A grid in the form that both file formats are read into. Buses and branches are referred to by their position."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from power_grid_model import initialize_array

from cosim.system.arrays import Floats, Ints

LINE = "line"
TRANSFORMER = "transformer"
SWITCH = "switch"
# How a load follows the voltage, numbered as in power-grid-model.
CONSTANT_POWER = 0
CONSTANT_IMPEDANCE = 1
CONSTANT_CURRENT = 2
BRANCH_COMPONENTS = ("line", "generic_branch", "transformer", "link")
BALANCED_NOTE = "Powers that are given by phase are summed, and taken as balanced."


class GridFault(Exception):
    """Says what is wrong with a grid, and what to do. The reader adds the file's name."""


class Branches(NamedTuple):
    """Columns that describe the lines, transformers and switches, with rows in the order of `BRANCH_COMPONENTS`."""

    name: np.ndarray
    kind: np.ndarray
    from_bus: Ints
    to_bus: Ints
    closed: np.ndarray
    """Whether the branch is connected at both ends."""
    rated_from_a: Floats
    rated_to_a: Floats
    """The current at each end that counts as a loading of 100%. It is infinite where there is no rating."""
    impedance_ohm: np.ndarray
    """The complex series impedance, as seen from `to_bus`."""
    permitted_share: Floats
    """The share of its nameplate rating to which the file limits the branch. The rated currents include it."""


class Injections(NamedTuple):
    """Columns that describe loads or generators."""

    bus: Ints
    dependence: Ints
    """`CONSTANT_POWER`, `CONSTANT_IMPEDANCE` or `CONSTANT_CURRENT`."""
    kva: np.ndarray
    """The complex power that is drawn, so a generator's is negative."""


@dataclass(frozen=True)
class Network:
    """The elements of a grid, and what its reader has to say about them."""

    components: dict[str, np.ndarray]
    """The input of power-grid-model, without loads and generators."""
    bus_names: np.ndarray
    positions: Floats
    """Each bus's x and y, or NaN."""
    bus_limits_pu: Floats
    """The lowest and highest voltage that the file states for each bus, or NaN."""
    branches: Branches
    source_buses: Ints
    load_names: np.ndarray
    load_buses: Ints
    loads: Injections
    """A load that partly follows the voltage has several rows here."""
    generators: Injections
    notes: list[str]
    """Sentences on how the file was read."""
    warnings: list[str]
    """Sentences on what the file states and the power flow does not use."""

    @property
    def bus_kv(self) -> Floats:
        """The rated voltage of each bus."""
        return self.components["node"]["u_rated"] / 1000


def joined(parts: Sequence[Any]) -> Any:
    """Join several named tuples of columns, such as `Branches`, into one with the rows of all."""
    columns = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
    return type(parts[0])(*columns)


def component(kind: str, ids: Ints, **columns: Any) -> np.ndarray:
    """Make power-grid-model's input array for one kind of component."""
    array = initialize_array("input", kind, len(ids))
    for name, values in {"id": ids, **columns}.items():
        array[name] = values
    return array


def names_or_indices(names: Sequence[Any], indices: Sequence[Any]) -> np.ndarray:
    """Give each element its name, or its index where the name is missing or repeats."""
    # Only NaN differs from itself.
    texts = ["" if name is None or name != name else str(name).strip() for name in names]
    counts = Counter(texts)
    pairs = zip(texts, indices, strict=True)
    return np.array([text if text and counts[text] == 1 else str(index) for text, index in pairs], object)


def rating(amperes: Floats) -> Floats:
    """Take a rated current that is missing or zero as infinite, so that the branch is never overloaded."""
    return np.where(amperes > 0, amperes, np.inf)


def some(names: Sequence[Any], most: int = 3) -> str:
    """List the first few names for a message, and count the rest."""
    listed = ", ".join(map(str, names[:most]))
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed


def unused_note(kinds: Sequence[str]) -> str:
    """Word that these kinds of element, such as tap controllers, take no part."""
    return f"Not used, so taps and powers stay as in the file: {', '.join(kinds)}."
