"""From power-grid-model's own JSON to a network."""

import json
from typing import Any

import numpy as np
from power_grid_model import CalculationType
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from cosim.grid import network as grid
from cosim.grid.network import Branches, GridFault, Injections, Network, component, joined, rating, some
from cosim.system.arrays import Floats, Ints

_LOADS, _GENERATORS = ("sym_load", "asym_load"), ("sym_gen", "asym_gen")
_KEPT = ("node", "source", "shunt", *grid.BRANCH_COMPONENTS)
_WITHOUT_EFFECT = ("sensor", "fault", "tap_regulator")


def _checked(document: dict[str, Any]) -> tuple[dict[str, np.ndarray], list[str]]:
    if document["type"] != "input" or document.get("is_batch"):
        raise GridFault(f"it holds {document['type']} data of power-grid-model. Give the grid's input data.")
    kinds = [kind for kind, rows in document["data"].items() if rows]
    unused = [kind for kind in kinds if kind.endswith(_WITHOUT_EFFECT)]
    if refused := [kind for kind in kinds if kind not in (*_KEPT, *_LOADS, *_GENERATORS, *unused)]:
        raise GridFault(
            f"these elements are not supported: {', '.join(refused)}. "
            f"Replace them with what is: {', '.join((*_KEPT, *_LOADS, *_GENERATORS))}."
        )
    used = {kind: document["data"][kind] for kind in kinds if kind not in unused}
    attributes = {kind: names for kind, names in document["attributes"].items() if kind in used}
    data: Any = json_deserialize(json.dumps(document | {"data": used, "attributes": attributes}))
    if faults := validate_input_data(data, CalculationType.power_flow, symmetric=True):
        raise GridFault(f"{str(faults[0]).rstrip('.')} (id {some(faults[0].ids or [])}). Mend that.")
    arrays = {kind: data.get(kind, component(kind, np.arange(0))) for kind in (*_KEPT, *_LOADS, *_GENERATORS)}
    notes = [f"Not used, so taps and powers stay as in the file: {', '.join(unused)}."] * bool(unused)
    if idle := sum(int((arrays[kind]["status"] == 0).sum()) for kind in (*_LOADS, *_GENERATORS)):
        notes.append(f"Out of service: {idle:,} loads and generators.")
    by_phase = len(arrays["asym_load"]) + len(arrays["asym_gen"]) > 0
    return arrays, notes + ["Powers that are given by phase are summed, and taken as balanced."] * by_phase


def _electrics(kind: str, rows: np.ndarray, from_v: Floats, to_v: Floats) -> tuple[Any, Floats, Floats, np.ndarray]:
    """What a component's branches are, their rated currents, and their impedance."""
    if kind == "link":
        return grid.SWITCH, np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(len(rows), complex)
    if kind == "line":
        return grid.LINE, rows["i_n"], rows["i_n"], rows["r1"] + 1j * rows["x1"]
    per_phase = rows["sn"] / 3**0.5
    if kind == "generic_branch":
        what = np.where(from_v == to_v, grid.LINE, grid.TRANSFORMER)
        return what, per_phase / from_v, per_phase / to_v, rows["r1"] + 1j * rows["x1"]
    copper = rows["pk"] / rows["sn"]
    impedance = (copper + 1j * np.sqrt(np.maximum(rows["uk"] ** 2 - copper**2, 0))) * rows["u2"] ** 2 / rows["sn"]
    return grid.TRANSFORMER, per_phase / rows["u1"], per_phase / rows["u2"], impedance


def from_native(document: dict[str, Any]) -> Network:
    """The format has no names. A row's extra key `name` is taken as one."""
    arrays, notes = _checked(document)
    nodes, order = arrays["node"], np.argsort(arrays["node"]["id"])

    def buses(ids: np.ndarray) -> Ints:
        return order[np.searchsorted(nodes["id"], ids, sorter=order)]

    def names(kind: str) -> np.ndarray:
        given = [row.get("name") if isinstance(row, dict) else None for row in document["data"].get(kind, [])]
        return grid.names_or_indices(given, list(arrays[kind]["id"]))

    def branches(kind: str) -> Branches:
        rows = arrays[kind]
        start, end = buses(rows["from_node"]), buses(rows["to_node"])
        what, from_a, to_a, impedance = _electrics(kind, rows, nodes["u_rated"][start], nodes["u_rated"][end])
        closed, kinds = (rows["from_status"] & rows["to_status"]) == 1, np.full(len(rows), what, object)
        return Branches(names(kind), kinds, start, end, closed, rating(from_a), rating(to_a), impedance)

    def injections(kind: str, sign: int) -> Injections:
        rows = arrays[kind][arrays[kind]["status"] == 1]
        va = rows["p_specified"] + 1j * rows["q_specified"]
        kva = (va.sum(axis=1) if va.ndim > 1 else va) * sign / 1000
        return Injections(buses(rows["node"]), rows["type"].astype(np.int64), kva)

    loads = joined([injections(kind, 1) for kind in _LOADS])
    return Network(
        {kind: arrays[kind] for kind in _KEPT},
        names("node"),
        np.full((len(nodes), 2), np.nan),
        joined([branches(kind) for kind in grid.BRANCH_COMPONENTS]),
        buses(arrays["source"]["node"][arrays["source"]["status"] == 1]),
        np.concatenate([names(kind)[arrays[kind]["status"] == 1] for kind in _LOADS]),
        loads.bus,
        loads,
        joined([injections(kind, -1) for kind in _GENERATORS]),
        notes,
    )
