"""Each day's power flow, and what the operator's meters read of it. The loads of single buses end here."""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.terms import Terms, energy_kwh
from cosim.experiment.on_grid import GridCase
from cosim.results.grid_tally import GridTally
from cosim.results.record import FINAL_DAYS
from dso.signals import Meters


class _ColumnSets:
    """Sets of buses or branches, which are the columns of a power flow's results."""

    def __init__(self, sets: list[list[int]]) -> None:
        self._sets = sets
        self._filled = np.array([bool(members) for members in sets], bool)
        self._columns = np.array([column for members in sets for column in members], np.int64)
        self._starts = np.cumsum([0, *(len(members) for members in sets if members)])[:-1]

    def extreme(self, pick: np.ufunc, values: Floats) -> Floats:
        """Return each set's lowest or highest value in each slot, as sets × slots. An empty set has 0."""
        found = np.zeros((len(self._filled), len(values)))
        if self._filled.any():
            found[self._filled] = pick.reduceat(values.take(self._columns, axis=1), self._starts, axis=1).T
        return found

    def rating_of_the_worst(self, loading_pct: Floats, rating_kva: Floats) -> Floats:
        """Return the rating of the branch in each set that has the day's highest loading."""
        highest_pct = np.nan_to_num(np.fmax.reduce(loading_pct, axis=0))
        worst = [members[int(np.argmax(highest_pct[members]))] if members else None for members in self._sets]
        return np.array([np.inf if branch is None else rating_kva[branch] for branch in worst])


def _rows_with(labels: Ints, count: int) -> list[list[int]]:
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def _lines_of_zones(case: GridCase) -> _ColumnSets:
    """Return the lines that each zone's meter reads. A busbar's own zone has none, and goes by its transformer."""
    zones = case.grid.zones
    sets = _rows_with(zones.of_branch, len(zones.names))
    for lines, feeding in zip(sets, zones.feeding, strict=True):
        if not lines:
            lines.extend(zones.transformers[list(feeding[:1])].tolist())
    return _ColumnSets(sets)


def _branches_of_transformers(case: GridCase) -> _ColumnSets:
    """Return each transformer with the lines above it that are in no zone, since they are read with it."""
    zones = case.grid.zones
    unzoned = (zones.of_branch < 0) & ~np.isin(np.arange(len(zones.of_branch)), zones.transformers)
    sets = []
    for transformer, lower_bus in zip(zones.transformers, zones.lower_buses, strict=True):
        sets.append([transformer, *(branch for branch in case.grid.tree.way(lower_bus) if unzoned[branch])])
    return _ColumnSets(sets)


class GridDays:
    """Solves the power flow of one strategy's days, and adds each to its tally."""

    def __init__(self, case: GridCase, tally: GridTally, by_heat: bool = False) -> None:
        from cosim.grid.power_flow import PowerFlow

        zones = case.grid.zones
        network = case.grid.network
        branches = network.branches
        self._case = case
        self._tally = tally
        self._by_heat = by_heat
        self._power_flow = PowerFlow(network)
        self._buses = _ColumnSets(_rows_with(zones.of_bus, len(zones.names)))
        self._lines = _lines_of_zones(case)
        self._transformers = _branches_of_transformers(case)
        self._downwards = np.where(branches.to_bus[zones.transformers] == zones.lower_buses, 1.0, -1.0)[:, None]
        self._rating_kva = np.sqrt(3) * np.minimum(
            network.bus_kv[branches.from_bus] * branches.rated_from_a,
            network.bus_kv[branches.to_bus] * branches.rated_to_a,
        )

    def add(
        self, day: int, charging_kw: Floats, terms: Terms, billed_kw: Floats | None = None, per_kw: Floats | None = None
    ) -> tuple[Meters, Meters]:
        """Solve a day, and return the meters of the transformers and of the zones.

        `charging_kw` has a row for each bus with a load. `billed_kw` is the fleet's load that pays the fee, as zones ×
        price groups × slots. By default that is all of it, in one price group. `per_kw` is as in `Terms.bill`.
        """
        case = self._case
        zones = case.grid.zones
        flow = self._power_flow.solve(case.of_loads[day], case.of_generators, charging_kw)
        drivers_kw = case.by_zone(charging_kw, case.load_buses)[:-1]
        others_kw = case.base_kw(day)[:-1]
        drivers_bill, others_bill = terms.bill_by_zone(
            drivers_kw[:, None] if billed_kw is None else billed_kw, others_kw, per_kw
        )
        accounts = [energy_kwh(drivers_kw), drivers_bill, energy_kwh(others_kw), others_bill]
        self._tally.add(
            case, flow, np.transpose(accounts), final=day >= len(case.of_loads) - FINAL_DAYS, by_heat=self._by_heat
        )
        at_busbars = flow.voltage_pu[:, zones.lower_buses].T
        of_transformers = Meters(
            tuple(case.grid.network.branches.name[zones.transformers]),
            self._downwards * flow.from_kw[:, zones.transformers].T,
            self._transformers.extreme(np.maximum, flow.loading_pct),
            at_busbars,
            at_busbars,
            self._transformers.rating_of_the_worst(flow.loading_pct, self._rating_kva),
        )
        of_zones = Meters(
            zones.names,
            drivers_kw + others_kw,
            self._lines.extreme(np.maximum, flow.loading_pct),
            self._buses.extreme(np.minimum, flow.voltage_pu),
            self._buses.extreme(np.maximum, flow.voltage_pu),
            self._lines.rating_of_the_worst(flow.loading_pct, self._rating_kva),
        )
        return of_transformers, of_zones
