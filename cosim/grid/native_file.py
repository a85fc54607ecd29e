"""Turns power-grid-model's own JSON into a network."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from power_grid_model import CalculationType
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from cosim.grid import network as grid
from cosim.grid.network import Branches, GridFault, Injections, Network, component, joined, rating, some
from cosim.system.arrays import Floats, Ints

_LOADS = ("sym_load", "asym_load")
_GENERATORS = ("sym_gen", "asym_gen")
# These go to the power flow as they are.
_PASSED_ON = ("node", "source", "shunt", *grid.BRANCH_COMPONENTS)
_SUPPORTED = (*_PASSED_ON, *_LOADS, *_GENERATORS)
# The endings of the names of components that the power flow can do without.
_WITHOUT_EFFECT = ("sensor", "fault", "tap_regulator")


def _checked_arrays(document: dict[str, Any]) -> tuple[dict[str, np.ndarray], list[str]]:
    """Validate the file. Return an array for each supported component, and notes on what takes no part."""
    if document["type"] != "input" or document.get("is_batch"):
        raise GridFault(f"it holds {document['type']} data of power-grid-model. Give the grid's input data.")
    kinds = [kind for kind, rows in document["data"].items() if rows]
    unused = [kind for kind in kinds if kind.endswith(_WITHOUT_EFFECT)]
    if refused := [kind for kind in kinds if kind not in (*_SUPPORTED, *unused)]:
        raise GridFault(
            f"these elements are not supported: {', '.join(refused)}. "
            f"Replace them with what is: {', '.join(_SUPPORTED)}."
        )
    used = {kind: document["data"][kind] for kind in kinds if kind not in unused}
    attributes = {kind: names for kind, names in document["attributes"].items() if kind in used}
    data: Any = json_deserialize(json.dumps(document | {"data": used, "attributes": attributes}))
    if faults := validate_input_data(data, CalculationType.power_flow, symmetric=True):
        raise GridFault(f"{str(faults[0]).rstrip('.')} (id {some(faults[0].ids or [])}). Mend that.")
    arrays = {kind: data.get(kind, component(kind, np.arange(0))) for kind in _SUPPORTED}

    notes = []
    if unused:
        notes.append(grid.unused_note(unused))
    if out_of_service := sum(int((arrays[kind]["status"] == 0).sum()) for kind in (*_LOADS, *_GENERATORS)):
        notes.append(f"Out of service: {out_of_service:,} loads and generators.")
    if len(arrays["asym_load"]) or len(arrays["asym_gen"]):
        notes.append(grid.BALANCED_NOTE)
    return arrays, notes


def _electrics(kind: str, rows: np.ndarray, from_v: Floats, to_v: Floats) -> tuple[Any, Floats, Floats, np.ndarray]:
    """Return the kind of a component's branches, their rated currents at both ends, and their impedance."""
    if kind == "link":
        return grid.SWITCH, np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(len(rows), complex)
    if kind == "line":
        return grid.LINE, rows["i_n"], rows["i_n"], rows["r1"] + 1j * rows["x1"]
    volts_times_amperes = rows["sn"] / 3**0.5
    if kind == "generic_branch":
        kinds = np.where(from_v == to_v, grid.LINE, grid.TRANSFORMER)
        return kinds, volts_times_amperes / from_v, volts_times_amperes / to_v, rows["r1"] + 1j * rows["x1"]
    resistance_pu = rows["pk"] / rows["sn"]
    reactance_pu = np.sqrt(np.maximum(rows["uk"] ** 2 - resistance_pu**2, 0))
    impedance_ohm = (resistance_pu + 1j * reactance_pu) * rows["u2"] ** 2 / rows["sn"]
    return grid.TRANSFORMER, volts_times_amperes / rows["u1"], volts_times_amperes / rows["u2"], impedance_ohm


def from_native(document: dict[str, Any]) -> Network:
    """Convert the parsed JSON, or raise a `GridFault`. The format has no names, so an extra key `name` gives them."""
    arrays, notes = _checked_arrays(document)
    nodes = arrays["node"]
    by_id = np.argsort(nodes["id"])

    def buses(ids: np.ndarray) -> Ints:
        return by_id[np.searchsorted(nodes["id"], ids, sorter=by_id)]

    def in_service(kind: str) -> np.ndarray:
        return arrays[kind]["status"] == 1

    def names(kind: str) -> np.ndarray:
        given = [row.get("name") if isinstance(row, dict) else None for row in document["data"].get(kind, [])]
        return grid.names_or_indices(given, list(arrays[kind]["id"]))

    def branches(kind: str) -> Branches:
        rows = arrays[kind]
        from_bus = buses(rows["from_node"])
        to_bus = buses(rows["to_node"])
        rated_v = nodes["u_rated"]
        kinds, from_a, to_a, impedance_ohm = _electrics(kind, rows, rated_v[from_bus], rated_v[to_bus])
        return Branches(
            name=names(kind),
            kind=np.full(len(rows), kinds, object),
            from_bus=from_bus,
            to_bus=to_bus,
            closed=(rows["from_status"] & rows["to_status"]) == 1,
            rated_from_a=rating(from_a),
            rated_to_a=rating(to_a),
            impedance_ohm=impedance_ohm,
            permitted_share=np.ones(len(rows)),
        )

    def injections(kind: str) -> Injections:
        rows = arrays[kind][in_service(kind)]
        va = rows["p_specified"] + 1j * rows["q_specified"]
        if va.ndim > 1:
            va = va.sum(axis=1)
        drawn_va = va if kind in _LOADS else -va
        return Injections(buses(rows["node"]), rows["type"].astype(np.int64), drawn_va / 1000)

    loads = joined([injections(kind) for kind in _LOADS])
    return Network(
        components={kind: arrays[kind] for kind in _PASSED_ON},
        bus_names=names("node"),
        positions=np.full((len(nodes), 2), np.nan),
        bus_limits_pu=np.full((len(nodes), 2), np.nan),
        branches=joined([branches(kind) for kind in grid.BRANCH_COMPONENTS]),
        source_buses=buses(arrays["source"]["node"][in_service("source")]),
        load_names=np.concatenate([names(kind)[in_service(kind)] for kind in _LOADS]),
        load_buses=loads.bus,
        loads=loads,
        generators=joined([injections(kind) for kind in _GENERATORS]),
        notes=notes,
        warnings=[],
    )


def from_old_native(components: dict[str, Any]) -> Network:
    """Convert power-grid-model's old layout, which holds the lists of components and nothing around them."""
    network = from_native({"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": components})
    note = "It is in power-grid-model's old layout, which states no version, and is taken as input data."
    return replace(network, notes=[note, *network.notes])
