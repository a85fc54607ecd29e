"""From pandapower's JSON to a network."""

import json
from typing import Any

import numpy as np

from cosim.grid import network as grid
from cosim.grid.network import Branches, GridFault, Injections, Network, component, joined, some
from cosim.grid.pandapower_branches import Equivalent, of_lines, of_switches, of_transformers
from cosim.grid.pandapower_tables import ElementTable, element_tables
from cosim.system.arrays import Floats, Ints

_LOADS, _GENERATORS = ("load", "asymmetric_load"), ("sgen", "asymmetric_sgen")
_SUPPORTED = ("bus", "line", "trafo", "switch", "ext_grid", "shunt", *_LOADS, *_GENERATORS)
# In VA. A source has no impedance in pandapower.
_STIFF_SOURCE = 1e20
# Each kind of component has its own range of ids.
_IDS = 10**8


def _notes(tables: dict[str, ElementTable]) -> list[str]:
    """Says what takes no part, and refuses what would have to."""
    idle, unused, refused = [], [], []
    for kind, table in tables.items():
        working, connected = table.flags("in_service", True), any("bus" in str(column) for column in table.columns)
        if kind not in _SUPPORTED and not connected:
            unused += [kind] * ("geodata" not in kind)
            continue
        if kind not in _SUPPORTED and working.any():
            refused.append(f"{kind} {some(list(table.names()[working]))}")
        idle += [f"{(~working).sum():,} × {kind}"] * (not working.all())
    if refused:
        raise GridFault(
            f"these elements are not supported: {'; '.join(refused)}. Take them out of service, or replace them "
            f"with what is: {', '.join(_SUPPORTED)}."
        )
    notes = [f"Out of service: {', '.join(idle)}."] * bool(idle)
    notes += [f"Not used, so taps and powers stay as in the file: {', '.join(unused)}."] * bool(unused)
    by_phase = any(kind.startswith("asymmetric") for kind in tables)
    return notes + ["Powers that are given by phase are summed, and taken as balanced."] * by_phase


def _positions(bus: ElementTable, geodata: ElementTable) -> Floats:
    known = dict(zip(geodata.index, np.c_[geodata.numbers("x", np.nan), geodata.numbers("y", np.nan)], strict=True))
    for index, cell in zip(bus.index, bus.cells("geo"), strict=True):
        point = json.loads(cell) if isinstance(cell, str) and cell.startswith("{") else cell
        if isinstance(point, dict) and point.get("type") == "Point":
            known[index] = point["coordinates"][:2]
    return np.array([known.get(index, (np.nan, np.nan)) for index in bus.index], float)


def _injections(table: ElementTable, bus: ElementTable, sign: int) -> Injections:
    phases = ("_a", "_b", "_c") if table.kind.startswith("asymmetric") else ("",)
    factor, working = sign * 1000 * table.numbers("scaling", 1), table.flags("in_service", True)
    kw = factor * sum(table.numbers(f"p{phase}_mw") for phase in phases)
    kvar = factor * sum(table.numbers(f"q{phase}_mvar", 0) for phase in phases)

    def following(what: str) -> np.ndarray:
        both = table.numbers(f"const_{what}_percent", 0)
        active, reactive = (table.numbers(f"const_{what}_{part}_percent", both) / 100 for part in "pq")
        return kw * active + 1j * kvar * reactive

    shares = {grid.CONSTANT_IMPEDANCE: following("z"), grid.CONSTANT_CURRENT: following("i")}
    shares[grid.CONSTANT_POWER] = kw + 1j * kvar - sum(shares.values())
    at = table.rows_in("bus", bus)
    kept = {kind: working & ((kva != 0) | (kind == grid.CONSTANT_POWER)) for kind, kva in shares.items()}
    return joined([Injections(at[rows], np.full(rows.sum(), kind), shares[kind][rows]) for kind, rows in kept.items()])


class _Converter:
    def __init__(self, net: dict[str, Any]) -> None:
        self._tables, self._frequency_hz = element_tables(net), float(net.get("f_hz", 50))
        if "bus" not in self._tables:
            raise GridFault("it has no bus. Save a whole grid with pandapower.to_json.")
        self._bus, self._switch = self._table("bus"), self._table("switch")
        self._kv, self._live = self._bus.positive("vn_kv"), self._bus.flags("in_service", True)

    def _table(self, kind: str) -> ElementTable:
        return self._tables.get(kind, ElementTable(kind, [], {}))

    def _ends(self, table: ElementTable, letter: str, *columns: str) -> tuple[list[Ints], list[np.ndarray]]:
        """The buses at a branch's ends, and whether it is connected to each."""
        buses, own = [table.rows_in(column, self._bus) for column in columns], self._switch.cells("et") == letter
        table.refuse(buses[0] == buses[1], "both of its ends are on one bus")
        opened = own & ~self._switch.flags("closed", True)
        element, at = (
            self._switch.rows_in("element", table, own)[opened],
            self._switch.rows_in("bus", self._bus)[opened],
        )
        connected = [table.flags("in_service", True) & self._live[end] for end in buses]
        for end, status in zip(buses, connected, strict=True):
            status[element[end[element] == at]] = False
        return buses, connected

    def _branches(self) -> tuple[Branches, dict[str, np.ndarray]]:
        line, trafo, switch = self._table("line"), self._table("trafo"), self._switch
        lines, trafos = self._ends(line, "l", "from_bus", "to_bus"), self._ends(trafo, "t", "hv_bus", "lv_bus")
        between_buses = switch.cells("et") == "b"
        ends = [switch.rows_in("bus", self._bus), switch.rows_in("element", self._bus, between_buses)]
        closed = between_buses & switch.flags("closed", True) & self._live[ends[0]] & self._live[ends[1]]
        closed &= ends[0] != ends[1]
        kinds = [
            (grid.LINE, line, *lines, of_lines(line, self._frequency_hz, *self._kv[np.array(lines[0])])),
            (grid.TRANSFORMER, trafo, *trafos, of_transformers(trafo, *self._kv[np.array(trafos[0])])),
            (grid.SWITCH, switch, ends, [closed, closed], of_switches(switch)),
        ]
        name, kind, start, end, from_on, to_on, *rest = map(
            np.concatenate,
            zip(*((t.names(), np.full(len(t), k, object), *at, *on, *pi) for k, t, at, on, pi in kinds), strict=True),
        )
        pi = Equivalent(*rest)
        impeding, kept = pi.impedance != 0, (kind != grid.SWITCH) | from_on
        common = {"ids": _IDS + np.arange(len(name)), "from_node": start, "to_node": end}
        common |= {"from_status": from_on, "to_status": to_on}
        electric = {"r1": pi.impedance.real, "x1": pi.impedance.imag, "g1": pi.admittance.real}
        electric |= {"b1": pi.admittance.imag, "k": np.abs(pi.ratio), "theta": np.angle(pi.ratio)}
        components = {
            "generic_branch": component("generic_branch", **common, **electric)[kept & impeding],
            "link": component("link", **common)[kept & ~impeding],
        }
        order = np.r_[np.flatnonzero(kept & impeding), np.flatnonzero(kept & ~impeding)]
        columns = name, kind, start, end, from_on & to_on, pi.rated_from_a, pi.rated_to_a, pi.impedance
        return Branches._make(column[order] for column in columns), components

    def _sources(self) -> np.ndarray:
        table = self._table("ext_grid")
        at, angle = table.rows_in("bus", self._bus), np.radians(table.numbers("va_degree", 0))
        sources = component(
            "source", 2 * _IDS + np.arange(len(at)), node=at, status=1,
            u_ref=table.positive("vm_pu", 1), u_ref_angle=angle, sk=_STIFF_SOURCE,
        )  # fmt: skip
        return sources[table.flags("in_service", True) & self._live[at]]

    def _shunts(self) -> np.ndarray:
        table = self._table("shunt")
        table.refuse(table.flags("step_dependency_table", False), "steps by table are not supported")
        at, working = table.rows_in("bus", self._bus), table.flags("in_service", True)
        per_mva = table.numbers("step", 1) / table.positive("vn_kv", self._kv[at]) ** 2
        siemens = {"g1": table.numbers("p_mw", 0) * per_mva, "b1": -table.numbers("q_mvar", 0) * per_mva}
        return component("shunt", 3 * _IDS + np.arange(len(at)), node=at, status=working, g0=0, b0=0, **siemens)

    def network(self) -> Network:
        notes, bus, loads = _notes(self._tables), self._bus, [self._table(kind) for kind in _LOADS]
        (branches, components), sources = self._branches(), self._sources()
        nodes = component("node", np.arange(len(bus)), u_rated=1000 * self._kv)
        return Network(
            {"node": nodes, **components, "source": sources, "shunt": self._shunts()},
            bus.names(),
            _positions(bus, self._table("bus_geodata")),
            branches,
            sources["node"].astype(np.int64),
            np.concatenate([table.names()[table.flags("in_service", True)] for table in loads]),
            np.concatenate([table.rows_in("bus", bus)[table.flags("in_service", True)] for table in loads]),
            joined([_injections(table, bus, 1) for table in loads]),
            joined([_injections(self._table(kind), bus, -1) for kind in _GENERATORS]),
            notes,
        )


def from_pandapower(document: dict[str, Any]) -> Network:
    net = document.get("_object", document)
    return _Converter(json.loads(net) if isinstance(net, str) else net).network()
