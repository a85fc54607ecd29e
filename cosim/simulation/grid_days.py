"""Each day's power flow, and what the operator's meters read of it. The loads of single buses end here."""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.terms import Terms, energy_kwh
from cosim.experiment.on_grid import GridCase
from cosim.results.grid_tally import GridTally
from cosim.results.record import FINAL_DAYS
from dso.signals import Meters


class _Members:
    """Sets of columns, of which the extremes are wanted."""

    def __init__(self, sets: list[list[int]]) -> None:
        self._filled = np.array([bool(members) for members in sets], bool)
        self._columns = np.array([column for members in sets for column in members], np.int64)
        self._starts = np.cumsum([0, *(len(members) for members in sets if members)])[:-1]

    def extreme(self, pick: np.ufunc, values: Floats) -> Floats:
        """A row for each set; 0 for an empty one."""
        found = np.zeros((len(self._filled), len(values)))
        if self._filled.any():
            found[self._filled] = pick.reduceat(values.take(self._columns, axis=1), self._starts, axis=1).T
        return found


def _rows_with(labels: Ints, count: int) -> list[list[int]]:
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


class GridDays:
    """Solves the power flow of one strategy's days, and adds each to its tally."""

    def __init__(self, case: GridCase, tally: GridTally) -> None:
        from cosim.grid.power_flow import PowerFlow

        self._case, self._tally, self._power_flow = case, tally, PowerFlow(case.grid.network)
        zones, branches, count = case.grid.zones, case.grid.network.branches, len(case.grid.zones.names)
        self._buses = _Members(_rows_with(zones.of_bus, count))
        # A busbar's own zone has no line, and goes by its transformer.
        lines = zip(_rows_with(zones.of_branch, count), zones.feeding, strict=True)
        self._lines = _Members([own or zones.transformers[list(feeding[:1])].tolist() for own, feeding in lines])
        # A line above a transformer that is in no zone is read with that transformer.
        unzoned = (zones.of_branch < 0) & ~np.isin(np.arange(len(branches.name)), zones.transformers)
        ways = zip(zones.transformers, map(case.grid.tree.way, zones.lower_buses), strict=True)
        self._transformers = _Members([[own, *(at for at in way if unzoned[at])] for own, way in ways])
        self._downwards = np.where(branches.to_bus[zones.transformers] == zones.lower_buses, 1.0, -1.0)[:, None]

    def add(
        self, day: int, charging_kw: Floats, terms: Terms, billed_kw: Floats | None = None, per_kw: Floats | None = None
    ) -> tuple[Meters, Meters]:
        """Solve a day, and return the meters of the transformers and of the zones.

        `charging_kw` has a row for each bus with a load. `billed_kw` is the fleet's load that pays the fee, as zones ×
        price groups × slots. By default that is all of it, in one price group. `per_kw` is as in `Terms.bill`.
        """
        case, zones = self._case, self._case.grid.zones
        flow = self._power_flow.solve(case.of_loads[day], case.of_generators, charging_kw)
        drivers_kw = case.by_zone(charging_kw, case.load_buses)[:-1]
        others_kw = case.base_kw(day)[:-1]
        drivers_bill, others_bill = terms.bill_by_zone(
            drivers_kw[:, None] if billed_kw is None else billed_kw, others_kw, per_kw
        )
        accounts = [energy_kwh(drivers_kw), drivers_bill, energy_kwh(others_kw), others_bill]
        self._tally.add(case, flow, np.transpose(accounts), final=day >= len(case.of_loads) - FINAL_DAYS)
        at_busbars = flow.voltage_pu[:, zones.lower_buses].T
        return Meters(
            tuple(case.grid.network.branches.name[zones.transformers]),
            self._downwards * flow.from_kw[:, zones.transformers].T,
            self._transformers.extreme(np.maximum, flow.loading_pct),
            at_busbars,
            at_busbars,
        ), Meters(
            zones.names,
            drivers_kw + others_kw,
            self._lines.extreme(np.maximum, flow.loading_pct),
            self._buses.extreme(np.minimum, flow.voltage_pu),
            self._buses.extreme(np.maximum, flow.voltage_pu),
        )
