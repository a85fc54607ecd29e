"""Turns pandapower's JSON into a network."""

import json
from typing import Any, NamedTuple

import numpy as np

from cosim.grid import network as grid
from cosim.grid.network import Branches, GridFault, Injections, Network, component, joined
from cosim.grid.pandapower_branches import Equivalent, of_lines, of_switches, of_transformers
from cosim.grid.pandapower_options import check_version, power_flow_options
from cosim.grid.pandapower_remarks import GENERATORS, LOADS, notes_on_tables, warnings_on_columns
from cosim.grid.pandapower_tables import ElementTable, element_tables
from cosim.system.arrays import Floats, Ints

# A source has no impedance in pandapower, so its short-circuit power is all but infinite.
_STIFF_SOURCE_VA = 1e20
# Each kind of component has its own range of ids. Those of the buses begin at 0.
_FIRST_BRANCH_ID = 10**8
_FIRST_SOURCE_ID = 2 * 10**8
_FIRST_SHUNT_ID = 3 * 10**8
# What pandapower fills in for a bus that has no voltage limits.
_NO_LIMITS_PU = (0.0, 2.0)


class _Ends(NamedTuple):
    """Columns with the buses at the ends of branches, and whether each end is connected."""

    from_bus: Ints
    to_bus: Ints
    from_closed: np.ndarray
    to_closed: np.ndarray


def _positions(bus: ElementTable, geodata: ElementTable) -> Floats:
    """Return each bus's x and y: from a table of their own in pandapower 2, and from GeoJSON since version 3."""
    points = np.c_[geodata.numbers("x", np.nan), geodata.numbers("y", np.nan)]
    known = dict(zip(geodata.index, points, strict=True))
    for index, cell in zip(bus.index, bus.cells("geo"), strict=True):
        point = json.loads(cell) if isinstance(cell, str) and cell.startswith("{") else cell
        if isinstance(point, dict) and point.get("type") == "Point":
            known[index] = point["coordinates"][:2]
    return np.array([known.get(index, (np.nan, np.nan)) for index in bus.index], float)


def _bus_limits_pu(bus: ElementTable) -> Floats:
    limits_pu = np.c_[bus.numbers("min_vm_pu", np.nan), bus.numbers("max_vm_pu", np.nan)]
    return np.where(limits_pu == _NO_LIMITS_PU, np.nan, limits_pu)


def _permitted_share(table: ElementTable) -> Floats:
    """Return the share of its rating that `max_loading_percent` allows each branch. To pandapower, 0 is no limit."""
    percent = table.numbers("max_loading_percent", 100)
    table.refuse(percent < 0, "max_loading_percent should not be negative")
    return np.where((percent > 0) & (percent < 100), percent / 100, 1.0)


def _part_that_follows(table: ElementTable, kva: np.ndarray, letter: str) -> np.ndarray:
    """Return the part of each load's power that is at constant impedance (`z`) or at constant current (`i`)."""
    percent_of_both = table.numbers(f"const_{letter}_percent", 0)
    active_share = table.numbers(f"const_{letter}_p_percent", percent_of_both) / 100
    reactive_share = table.numbers(f"const_{letter}_q_percent", percent_of_both) / 100
    return kva.real * active_share + 1j * kva.imag * reactive_share


class _Converter:
    """Holds a file's tables and options while its elements are converted."""

    def __init__(self, net: dict[str, Any]) -> None:
        self._version_warnings = check_version(net)
        self._options = power_flow_options(net)
        self._tables = element_tables(net)
        self._frequency_hz = float(net.get("f_hz", 50))
        if "bus" not in self._tables:
            raise GridFault("it has no bus. Save a whole grid with pandapower.to_json.")
        self._bus = self._table("bus")
        self._switch = self._table("switch")
        self._bus_kv = self._bus.positive("vn_kv")
        self._bus_in_service = self._bus.in_service()

    def _table(self, kind: str) -> ElementTable:
        return self._tables.get(kind, ElementTable(kind, [], {}))

    def _ends(self, table: ElementTable, switch_type: str, from_column: str, to_column: str) -> _Ends:
        """Find the ends of lines or transformers. `switch_type` is the `et` of the switches that sit on them."""
        from_bus = table.rows_in(from_column, self._bus)
        to_bus = table.rows_in(to_column, self._bus)
        table.refuse(from_bus == to_bus, "both of its ends are on one bus")
        on_this_kind = self._switch.cells("et") == switch_type
        is_open = on_this_kind & ~self._switch.flags("closed", True)
        opened_branch = self._switch.rows_in("element", table, on_this_kind)[is_open]
        opened_at_bus = self._switch.rows_in("bus", self._bus)[is_open]

        def closed_at(buses: Ints) -> np.ndarray:
            closed = table.in_service() & self._bus_in_service[buses]
            closed[opened_branch[buses[opened_branch] == opened_at_bus]] = False
            return closed

        return _Ends(from_bus, to_bus, closed_at(from_bus), closed_at(to_bus))

    def _ends_of_switches(self) -> _Ends:
        """Find the ends of the switches. Only one between two buses counts as a closed branch."""
        between_buses = self._switch.cells("et") == "b"
        from_bus = self._switch.rows_in("bus", self._bus)
        to_bus = self._switch.rows_in("element", self._bus, between_buses)
        closed = between_buses & self._switch.flags("closed", True) & (from_bus != to_bus)
        closed &= self._bus_in_service[from_bus] & self._bus_in_service[to_bus]
        return _Ends(from_bus, to_bus, closed, closed)

    def _ends_and_equivalents(self) -> tuple[_Ends, Equivalent]:
        """Return those of the lines, the transformers and the switches, in this order."""
        line = self._table("line")
        trafo = self._table("trafo")
        lines = self._ends(line, "l", "from_bus", "to_bus")
        trafos = self._ends(trafo, "t", "hv_bus", "lv_bus")
        ends = joined([lines, trafos, self._ends_of_switches()])
        kv = self._bus_kv
        equivalents = [
            of_lines(line, self._frequency_hz, kv[lines.from_bus], kv[lines.to_bus], self._options),
            of_transformers(trafo, kv[trafos.from_bus], kv[trafos.to_bus], self._options),
            of_switches(self._switch, self._options),
        ]
        return ends, joined(equivalents)

    def _branches(self) -> tuple[Branches, dict[str, np.ndarray]]:
        """Return the branches, and the same as components of power-grid-model."""
        ends, equivalent = self._ends_and_equivalents()
        tables = [self._table("line"), self._table("trafo"), self._switch]
        kinds = np.array([grid.LINE, grid.TRANSFORMER, grid.SWITCH], object).repeat([len(table) for table in tables])
        permitted_share = np.concatenate([_permitted_share(table) for table in tables])
        branches = Branches(
            name=np.concatenate([table.names() for table in tables]),
            kind=kinds,
            from_bus=ends.from_bus,
            to_bus=ends.to_bus,
            closed=ends.from_closed & ends.to_closed,
            rated_from_a=equivalent.rated_from_a * permitted_share,
            rated_to_a=equivalent.rated_to_a * permitted_share,
            impedance_ohm=equivalent.impedance_ohm,
            permitted_share=permitted_share,
        )
        ids = _FIRST_BRANCH_ID + np.arange(len(kinds))
        connections = {
            "from_node": ends.from_bus,
            "to_node": ends.to_bus,
            "from_status": ends.from_closed,
            "to_status": ends.to_closed,
        }
        electrics = {
            "r1": equivalent.impedance_ohm.real,
            "x1": equivalent.impedance_ohm.imag,
            "g1": equivalent.admittance_s.real,
            "b1": equivalent.admittance_s.imag,
            "k": np.abs(equivalent.ratio),
            "theta": np.angle(equivalent.ratio),
        }
        kept = (kinds != grid.SWITCH) | ends.from_closed
        with_impedance = np.flatnonzero(kept & (equivalent.impedance_ohm != 0))
        without_impedance = np.flatnonzero(kept & (equivalent.impedance_ohm == 0))
        components = {
            "generic_branch": component("generic_branch", ids, **connections, **electrics)[with_impedance],
            "link": component("link", ids, **connections)[without_impedance],
        }
        order = np.r_[with_impedance, without_impedance]
        return Branches._make(column[order] for column in branches), components

    def _sources(self) -> np.ndarray:
        table = self._table("ext_grid")
        buses = table.rows_in("bus", self._bus)
        sources = component(
            "source",
            _FIRST_SOURCE_ID + np.arange(len(table)),
            node=buses,
            status=1,
            u_ref=table.positive("vm_pu", 1),
            u_ref_angle=np.radians(table.numbers("va_degree", 0)),
            sk=_STIFF_SOURCE_VA,
        )
        return sources[table.in_service() & self._bus_in_service[buses]]

    def _shunts(self) -> np.ndarray:
        table = self._table("shunt")
        table.refuse(table.flags("step_dependency_table", False), "steps by table are not supported")
        buses = table.rows_in("bus", self._bus)
        siemens_per_mva = table.numbers("step", 1) / table.positive("vn_kv", self._bus_kv[buses]) ** 2
        return component(
            "shunt",
            _FIRST_SHUNT_ID + np.arange(len(table)),
            node=buses,
            status=table.in_service(),
            g1=table.numbers("p_mw", 0) * siemens_per_mva,
            b1=-table.numbers("q_mvar", 0) * siemens_per_mva,
            g0=0,
            b0=0,
        )

    def _injections(self, kind: str) -> Injections:
        """Return a table's loads or generators, with a row for each way in which one follows the voltage."""
        table = self._table(kind)
        phases = ("_a", "_b", "_c") if kind.startswith("asymmetric") else ("",)
        to_drawn_kw = (1000 if kind in LOADS else -1000) * table.numbers("scaling", 1)
        kw = to_drawn_kw * sum(table.numbers(f"p{phase}_mw") for phase in phases)
        kvar = to_drawn_kw * sum(table.numbers(f"q{phase}_mvar", 0) for phase in phases)
        kva = kw + 1j * kvar
        parts_kva = {}
        if self._options.voltage_depend_loads:
            parts_kva[grid.CONSTANT_IMPEDANCE] = _part_that_follows(table, kva, "z")
            parts_kva[grid.CONSTANT_CURRENT] = _part_that_follows(table, kva, "i")
        parts_kva[grid.CONSTANT_POWER] = kva - sum(parts_kva.values())
        buses = table.rows_in("bus", self._bus)
        injections = []
        for dependence, part_kva in parts_kva.items():
            rows = table.in_service() & ((part_kva != 0) | (dependence == grid.CONSTANT_POWER))
            injections.append(Injections(buses[rows], np.full(rows.sum(), dependence), part_kva[rows]))
        return joined(injections)

    def network(self) -> Network:
        """Convert the whole file."""
        notes = notes_on_tables(self._tables)
        branches, branch_components = self._branches()
        sources = self._sources()
        nodes = component("node", np.arange(len(self._bus)), u_rated=1000 * self._bus_kv)
        load_tables = [self._table(kind) for kind in LOADS]
        unused_columns = warnings_on_columns(self._table("line"), self._table("trafo"), self._options)
        return Network(
            components={"node": nodes, **branch_components, "source": sources, "shunt": self._shunts()},
            bus_names=self._bus.names(),
            positions=_positions(self._bus, self._table("bus_geodata")),
            bus_limits_pu=_bus_limits_pu(self._bus),
            branches=branches,
            source_buses=sources["node"].astype(np.int64),
            load_names=np.concatenate([table.names()[table.in_service()] for table in load_tables]),
            load_buses=np.concatenate([table.rows_in("bus", self._bus)[table.in_service()] for table in load_tables]),
            loads=joined([self._injections(kind) for kind in LOADS]),
            generators=joined([self._injections(kind) for kind in GENERATORS]),
            notes=notes + self._options.notes,
            warnings=self._version_warnings + self._options.warnings + unused_columns,
        )


def from_pandapower(document: dict[str, Any]) -> Network:
    """Convert the parsed JSON of `pandapower.to_json`, or raise a `GridFault`."""
    net = document.get("_object", document)
    return _Converter(json.loads(net) if isinstance(net, str) else net).network()
