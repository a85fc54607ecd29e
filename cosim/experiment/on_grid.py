"""A run's grid, with the load that is on it before any EV comes, and the places of the EVs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from agents.customers import Places
from agents.fleet import FleetSpec
from agents.numerics.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.shapes import household, solar
from cosim.scenario.faults import suggestion
from cosim.scenario.schema import Scenario
from dso.levelling.stress import GridMap

if TYPE_CHECKING:
    from cosim.grid.network import Injections
    from cosim.grid.reading import Grid

# Keeps the draw of places apart from the others of the same seed.
_STREAM = 0x706C616365


@dataclass(frozen=True)
class GridCase:
    """A grid, and how its own loads and generators run on each day."""

    grid: "Grid"
    of_loads: Floats
    """Days by slots: the share of their power in the file that the loads draw."""
    of_generators: Floats
    """The same for the generators, on every day."""
    voltage_band_pu: tuple[float, float]

    @cached_property
    def load_buses(self) -> Ints:
        return np.unique(self.grid.network.load_buses)

    def by_zone(self, values: Floats, buses: Ints) -> Floats:
        """Add up rows that each belong to a bus, by zone. The last sum is that of the buses outside all zones."""
        sums = np.zeros((len(self.grid.zones.names) + 1, *values.shape[1:]))
        np.add.at(sums, self.grid.zones.of_bus[buses], values)
        return sums

    @cached_property
    def _zones_kw(self) -> list[Floats]:
        network = self.grid.network
        return [self.by_zone(rows.kva.real, rows.bus) for rows in (network.loads, _feeding(self.grid))]

    def base_kw(self, day: int) -> Floats:
        """Return the base load in kW, as zones × slots, with a last row for the buses outside all zones."""
        loads, generators = self._zones_kw
        return np.outer(loads, self.of_loads[day]) + np.outer(generators, self.of_generators)

    def with_base_load(self, base_kw: Floats) -> "GridCase":
        """Return the case of other days, which have this base load."""
        loads_kw, generators_kw = (zones_kw.sum() for zones_kw in self._zones_kw)
        return replace(self, of_loads=(base_kw - generators_kw * self.of_generators) / (loads_kw or 1))

    def map(self) -> GridMap:
        """Return what the operator knows of its grid."""
        zones = self.grid.zones
        idle = [self.grid.idle_voltage_pu[zones.of_bus == zone].mean() for zone in range(len(zones.names))]
        return GridMap(zones.outer, zones.feeding, np.array(idle), self.voltage_band_pu)


def _feeding(grid: "Grid") -> "Injections":
    """Return the generators, with no power for those that are cut off."""
    generators = grid.network.generators
    return generators._replace(kva=generators.kva * grid.tree.supplied[generators.bus])


def grid_case(scenario: Scenario, base_kw: Floats, notes: InputNotes) -> tuple[GridCase, Floats]:
    """Read the grid. Return it with the base load, which is the grid's own if none is stated."""
    from cosim.grid.reading import read_grid

    base = scenario.base_load
    slots = scenario.slots_per_day
    band = scenario.grid.voltage_min_pu, scenario.grid.voltage_max_pu
    grid = read_grid(str(scenario.grid.file), band)
    notes.files["grid"] = grid.summary
    name = grid.summary.names()
    if not len(grid.network.load_buses):
        raise InputError(f"{name} has no load in service, so EVs have nowhere to charge. Add one for each connection.")
    loads_kw = grid.network.loads.kva.real.sum()
    generators_kw = _feeding(grid).kva.real.sum()
    if base.files or base.load_kw or base.profile:
        if loads_kw <= 0 and base_kw.any():
            raise InputError(
                f"{name}: its loads add up to {loads_kw:g} kW, so they cannot share the base load. Give them a power."
            )
        of_loads = base_kw / (loads_kw or 1)
        of_generators = np.zeros(slots)
        net = " It is taken as net of the grid's generators, which are left off." if generators_kw else ""
        notes.assumptions.append(f"The base load is shared out in proportion to the loads' power in {name}.{net}")
    else:
        of_loads = np.tile(base.scale * household(slots) / household(slots).max(), (len(base_kw), 1))
        of_generators = solar(slots) / solar(slots).min()
        base_kw = loads_kw * of_loads + generators_kw * of_generators
        sun = f", and its generators a made-up solar day up to {-generators_kw:,.1f} kW" if generators_kw else ""
        notes.assumptions.append(
            "No base load was given. The grid's loads follow a made-up household day "
            f"up to {base.scale * loads_kw:,.1f} kW{sun}."
        )
        notes.stand_ins.append("a made-up day of the grid's other load")
    if alone := int((np.bincount(grid.zones.of_bus[grid.network.load_buses]) == 1).sum()):
        notes.assumptions.append(f"Zones with a single load, whose meter tells about that customer: {alone:,}.")
    return GridCase(grid, of_loads, of_generators, band), base_kw


def _places(case: GridCase, wanted: list[str] | None, seed: int, key: str) -> Places:
    """Return the loads in the wanted zones, in the random order in which customers take them."""
    zones = case.grid.zones
    buses = case.grid.network.load_buses
    buses = buses[np.random.default_rng([seed, _STREAM]).permutation(len(buses))]
    for name in wanted or []:
        if name not in zones.names:
            raise InputError(f"{key}: the grid has no zone {name!r}. {suggestion(name, zones.names)}")
    if wanted:
        named = {zones.names.index(name) for name in wanted}
        is_open = np.array([bool(named & {zone, *outer}) for zone, outer in enumerate(zones.outer)])
        buses = buses[is_open[zones.of_bus[buses]]]
    if not len(buses):
        raise InputError(f"{key}: those zones have no load, so EVs cannot charge there. Name others.")
    zone = zones.of_bus[buses]
    turn = np.argsort(np.argsort(zone, kind="stable"))
    return Places(np.searchsorted(case.load_buses, buses), zone, turn, np.bincount(zone)[zone])


def placed(fleet: FleetSpec, scenario: Scenario, case: GridCase) -> FleetSpec:
    """Return the fleet with the places at which each group charges."""
    groups = []
    for group in fleet.groups:
        stated = scenario.fleet.groups.get(group.name)
        key = f"fleet.groups.{group.name}.zones" if stated else "fleet.zones"
        groups.append(replace(group, places=_places(case, (stated or scenario.fleet).zones, scenario.seed, key)))
    return replace(fleet, groups=tuple(groups), buses=len(case.load_buses), zones=len(case.grid.zones.names))
