"""From the scenario's `[fleet]` and its logs to the groups that a shard is built from."""

import datetime as dt
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agents.behaviours.convex import FollowPricesWithCvxpy
from agents.drivers.habits import Habits, Routine
from agents.drivers.log import Log
from agents.drivers.population import Change, changes_until
from agents.fleet import FleetSpec
from agents.fleet_group import FleetGroupSpec
from agents.numerics.arrays import Ints
from cosim.experiment.resampling import resample
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH
from cosim.inputs.sessions import Sessions
from cosim.scenario.fleet import Drivers
from cosim.scenario.plugins import Plugin, behaviour_plugin
from cosim.scenario.schema import Scenario
from cosim.system import memory

DEFAULT_SIZE = 336
_BYTES_PER_SESSION = 200


def _numbered_through(groups: list[FleetGroupSpec]) -> Iterator[FleetGroupSpec]:
    """Synthetic customers count on from one fleet group to the next, so that the price groups come out even."""
    first = 0
    for group in groups:
        if isinstance(source := group.source, Habits):
            group, first = replace(group, source=replace(source, first_customer=first)), first + source.size
        yield group


@dataclass(frozen=True)
class FleetBuilder:
    scenario: Scenario
    logs: dict[str, Sessions]
    """By the table that names them: `sessions`, or `fleet.groups.NAME.sessions`."""
    start: dt.date
    days: int
    growth: float = 1.0
    """A factor on the size of every group."""

    def build(self) -> FleetSpec:
        fleet = self.scenario.fleet
        groups = self._shares() if self._has_main_fleet() else []
        for name, group in fleet.groups.items():
            if group.sessions and group.sessions.files:
                log = self.logs[f"fleet.groups.{name}.sessions"]
                rows = np.arange(len(log.arrival))
                groups.append(
                    self._group(name, group, self._log(group, log, rows, group.sessions.scale, group.size, name))
                )
            elif group.share is None:
                groups.append(self._group(name, group, self._habits(group, self._grown(group.size))))
        return FleetSpec(tuple(_numbered_through(groups)), self.scenario.seed, self.scenario.slots_per_day)

    def _grown(self, size: int | None) -> int:
        return max(round((size or DEFAULT_SIZE) * self.growth), 1)

    def _has_main_fleet(self) -> bool:
        fleet = self.scenario.fleet
        shared = any(group.share is not None for group in fleet.groups.values())
        return bool(shared or fleet.size or "sessions" in self.logs or not fleet.groups)

    def _shares(self) -> list[FleetGroupSpec]:
        """The groups that divide the fleet among them, and what they leave, which is called `fleet`."""
        fleet, log = self.scenario.fleet, self.logs.get("sessions")
        shares = {name: group.share for name, group in fleet.groups.items() if group.share is not None}
        members: list[tuple[str, Drivers]] = [(name, fleet.groups[name]) for name in shares]
        total = len(log.arrival) if log else self._grown(fleet.size)
        edges = [0, *(round(total * share) for share in itertools.accumulate(shares.values())), total]
        order = np.random.default_rng(self.scenario.seed).permutation(total if log else 0)
        groups = []
        for (name, drivers), (first, end) in zip([*members, ("fleet", fleet)], itertools.pairwise(edges), strict=True):
            if end > first and log:
                rows = np.sort(order[first:end])
                source: Habits | Log = self._log(drivers, log, rows, self.scenario.sessions.scale, fleet.size, name)
                groups.append(self._group(name, drivers, source))
            elif end > first:
                groups.append(self._group(name, drivers, self._habits(drivers, end - first)))
        return groups

    def _group(self, name: str, drivers: Drivers, source: Habits | Log) -> FleetGroupSpec:
        plugin: Plugin = behaviour_plugin(drivers.behaviour, drivers.parameters, f"fleet.groups.{name}")
        if drivers.behaviour == "follow-prices" and self.scenario.fleet.solver == "cvxpy":
            plugin = replace(plugin, origin=FollowPricesWithCvxpy.__module__, name=FollowPricesWithCvxpy.__name__)
        return FleetGroupSpec(name, source, plugin)

    def _changes(self, drivers: Drivers) -> tuple[Change, ...]:
        changes = (
            Change(
                (c.date - self.start).days if c.date else (c.day or 1) - 1, c.shift_h, c.size_factor, c.energy_factor
            )
            for c in drivers.changes
        )
        return tuple(change for change in changes if change.day < self.days)

    def _habits(self, drivers: Drivers, size: int) -> Habits:
        def routine(source: Drivers) -> Routine:
            spreads = (source.arrival_h, source.stay_h, source.energy_kwh)
            arrival, stay, energy = (spread.distribution() for spread in spreads)
            return Routine(arrival, stay, energy, source.attendance)

        weekend = drivers.model_copy(update={key: value for key, value in drivers.weekend if value is not None})
        return Habits(
            size,
            routine(drivers),
            routine(weekend),
            drivers.power_kw.distribution(),
            drivers.stiffness.distribution(),
            drivers.energy_variation,
            drivers.arrival_variation_h,
            drivers.latest_departure_h,
            drivers.max_fill,
            self._changes(drivers),
        )

    def _log(
        self, drivers: Drivers, log: Sessions, rows: Ints, scale: float | None, size: int | None, name: str
    ) -> Log:
        """`size` is the number of sessions that the whole log should have on an average day."""
        logged_day = (log.arrival // DAY).astype(np.int64)
        day = logged_day - (self.start - EPOCH).days
        inside = (day >= 0) & (day < self.days)
        rows, changes = rows[inside[rows]], self._changes(drivers)
        factor = np.array([changes_until(changes, index).size_factor for index in range(self.days)])
        factor = factor * self.growth * (scale or 1) * (size * self.days / max(int(inside.sum()), 1) if size else 1)
        sessions = len(rows) * factor.max()
        memory.require(
            sessions * _BYTES_PER_SESSION, memory.free_bytes(), f"A log of {sessions:,.0f} sessions", "Scale it less."
        )
        sample = resample(day[rows], factor, self.start, [self.scenario.seed, *name.encode()])
        # A session with no user is a customer of its own. Each layer has new customers, who come as the logged ones do.
        user = log.user[rows]
        customers = np.where(user >= 0, user, np.cumsum(user < 0) + log.user.max())
        customers = customers[sample.beside] + sample.layer * (customers.max(initial=0) + 1)
        evs, day, rows = sample.beside + sample.layer * len(rows), day[rows[sample.beside]], rows[sample.row]
        arrival_h, departure_h = (
            (times[rows] - logged_day[rows] * DAY) / 3600 for times in (log.arrival, log.departure)
        )
        energy_kwh, logged_kw = log.energy_kwh[rows], log.power_kw[rows]
        assumed_kw = drivers.power_kw.distribution().at(sample.quantile)
        power_kw = np.where(
            np.isnan(logged_kw), np.maximum(assumed_kw, energy_kwh / (departure_h - arrival_h)), logged_kw
        )
        stiffness = drivers.stiffness.distribution()
        stays = day, arrival_h, departure_h, energy_kwh, power_kw
        return Log(evs, customers, *stays, stiffness, self.days, changes)
