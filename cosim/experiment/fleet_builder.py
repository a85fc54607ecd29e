"""From the scenario's `[fleet]` and its logs to the groups that a shard is built from."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from agents.behaviours.convex import FollowPricesWithCvxpy
from agents.device_group import DeviceGroupSpec
from agents.devices.homes import Homes
from agents.drivers.habits import Habits, Routine
from agents.drivers.log import Log
from agents.drivers.population import Change, changes_until, meters_of_their_own
from agents.fleet import FleetSpec
from agents.fleet_group import FleetGroupSpec
from agents.numerics.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.experiment.column_names import TAKEN_NAMES
from cosim.experiment.resampling import resample
from cosim.experiment.weather import surroundings
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH
from cosim.inputs.sessions import Sessions
from cosim.scenario.fleet import Drivers
from cosim.scenario.plugins import Plugin, behaviour_plugin
from cosim.scenario.schema import Scenario
from cosim.system import memory

DEFAULT_SIZE = 336
_BYTES_PER_SESSION = 200
_SECONDS_PER_HOUR = 3600


def _numbered_through(groups: list[FleetGroupSpec]) -> Iterator[FleetGroupSpec]:
    """Count synthetic customers on from one fleet group to the next, so that the price groups come out even."""
    first = 0
    for group in groups:
        source = group.source
        if isinstance(source, Habits | Homes):
            yield replace(group, source=replace(source, first_customer=first))
            first += source.size
        else:
            yield group


def _routine(drivers: Drivers) -> Routine:
    return Routine(
        drivers.arrival_h.distribution(),
        drivers.stay_h.distribution(),
        drivers.energy_kwh.distribution(),
        drivers.attendance,
    )


@dataclass(frozen=True)
class FleetBuilder:
    """Makes the fleet of a scenario for a run's days."""

    scenario: Scenario
    logs: dict[str, Sessions]
    """By the table that names them: `sessions`, or `fleet.groups.NAME.sessions`."""
    start: dt.date
    days: int
    day_1: dt.date | None
    """The date from which the days of `fleet.changes` count. With None the fleet never changes."""
    growth: float = 1.0
    """A factor on the size of every group of EVs. Groups of devices keep their size."""
    forecasts: Mapping[str, Floats] = field(default_factory=dict)
    """With the weather that the devices need."""

    def build(self) -> FleetSpec:
        """Return the groups that share the fleet, and then those with a size or a log of their own."""
        groups = self._shares() if self._has_main_fleet() else []
        for name, group in self.scenario.fleet.groups.items():
            if group.sessions and group.sessions.files:
                log = self.logs[f"fleet.groups.{name}.sessions"]
                rows = np.arange(len(log.arrival))
                groups.append(self._from_log(name, group, log, rows, group.sessions.scale, group.size))
            elif group.share is None:
                groups.append(self._synthetic(name, group, self._size(name, group, group.size)))
        return FleetSpec(
            tuple(_numbered_through(groups)),
            self.scenario.seed,
            self.scenario.slots_per_day,
            billed_per_kw=self.scenario.per_kw.is_given,
            taken_names=TAKEN_NAMES,
        )

    def _size(self, name: str, drivers: Drivers, stated: int | None) -> int:
        """Return the stated size, grown if the group is one of EVs."""
        growth = 1.0 if self._plugin(name, drivers).is_device else self.growth
        return max(round((stated or DEFAULT_SIZE) * growth), 1)

    def _has_main_fleet(self) -> bool:
        fleet = self.scenario.fleet
        is_shared = any(group.share is not None for group in fleet.groups.values())
        return bool(is_shared or fleet.size or "sessions" in self.logs or not fleet.groups)

    def _shares(self) -> list[FleetGroupSpec]:
        """Make the groups that divide the fleet among them, and one of what they leave, which is called `fleet`."""
        fleet = self.scenario.fleet
        log = self.logs.get("sessions")
        shares = {name: group.share for name, group in fleet.groups.items() if group.share is not None}
        members: list[tuple[str, Drivers]] = [*((name, fleet.groups[name]) for name in shares), ("fleet", fleet)]
        edges = [0.0, *itertools.accumulate(shares.values()), 1.0]
        shuffled = np.random.default_rng(self.scenario.seed).permutation(len(log.arrival) if log else 0)
        groups = []
        for (name, drivers), (low, high) in zip(members, itertools.pairwise(edges), strict=True):
            total = len(log.arrival) if log else self._size(name, drivers, fleet.size)
            first = round(total * low)
            end = round(total * high)
            if end > first and log:
                rows = np.sort(shuffled[first:end])
                groups.append(self._from_log(name, drivers, log, rows, self.scenario.sessions.scale, fleet.size))
            elif end > first:
                groups.append(self._synthetic(name, drivers, end - first))
        return groups

    def _plugin(self, name: str, drivers: Drivers) -> Plugin:
        plugin = behaviour_plugin(drivers.behaviour, drivers.parameters, f"fleet.groups.{name}")
        if drivers.behaviour == "follow-prices" and self.scenario.fleet.solver == "cvxpy":
            return replace(plugin, origin=FollowPricesWithCvxpy.__module__, name=FollowPricesWithCvxpy.__name__)
        return plugin

    def _changes(self, drivers: Drivers) -> tuple[Change, ...]:
        """Return the dated changes that come before the run ends."""
        if self.day_1 is None:
            return ()
        changes = []
        for stated in drivers.changes:
            date = stated.date or self.day_1 + dt.timedelta((stated.day or 1) - 1)
            day = (date - self.start).days
            if day < self.days:
                changes.append(Change(day, stated.shift_h, stated.size_factor, stated.energy_factor))
        return tuple(changes)

    def _synthetic(self, name: str, drivers: Drivers, size: int) -> FleetGroupSpec:
        """Make a group of devices, or of EVs whose stays are drawn from their drivers' habits."""
        plugin = self._plugin(name, drivers)
        if plugin.is_device:
            homes = Homes(size, surroundings(self.scenario, self.forecasts, self.days), self._changes(drivers))
            return DeviceGroupSpec(name, homes, plugin, heeds_per_kw=drivers.heeds_per_kw)
        weekend = drivers.model_copy(update={key: value for key, value in drivers.weekend if value is not None})
        habits = Habits(
            size,
            _routine(drivers),
            _routine(weekend),
            drivers.power_kw.distribution(),
            drivers.stiffness.distribution(),
            drivers.energy_variation,
            drivers.arrival_variation_h,
            drivers.latest_departure_h,
            drivers.max_fill,
            self._changes(drivers),
            attendance_variation=drivers.attendance_variation,
            short_stays=drivers.short_stays,
        )
        return FleetGroupSpec(
            name, habits, plugin, heeds_per_kw=drivers.heeds_per_kw, min_power_kw=drivers.min_power_kw
        )

    def _from_log(
        self, name: str, drivers: Drivers, log: Sessions, rows: Ints, scale: float | None, size: int | None
    ) -> FleetGroupSpec:
        """Make a group of those `rows` of a log. `size` is how many sessions the whole log should have in a day."""
        plugin = self._plugin(name, drivers)
        if plugin.is_device:
            key = "fleet" if drivers is self.scenario.fleet else f"fleet.groups.{name}"
            raise InputError(
                f"{key}: {drivers.behaviour} is a device, and cannot take over the sessions of a log. "
                "Give it a fleet group with a size of its own."
            )
        changes = self._changes(drivers)
        logged_day = (log.arrival // DAY).astype(np.int64)
        day_of_run = logged_day - (self.start - EPOCH).days
        in_run = (day_of_run >= 0) & (day_of_run < self.days)
        rows = rows[in_run[rows]]

        to_size = size * self.days / max(int(in_run.sum()), 1) if size else 1
        factor_by_day = np.array([changes_until(changes, day).size_factor for day in range(self.days)])
        factor_by_day = factor_by_day * self.growth * (scale or 1) * to_size
        sessions = len(rows) * factor_by_day.max()
        memory.require(
            sessions * _BYTES_PER_SESSION, memory.free_bytes(), f"A log of {sessions:,.0f} sessions", "Scale it less."
        )
        sample = resample(day_of_run[rows], factor_by_day, self.start, [self.scenario.seed, *name.encode()])

        # A session with no user is a customer of its own. Each layer has new customers, who come as the logged ones do.
        user = log.user[rows]
        customers = np.where(user >= 0, user, np.cumsum(user < 0) + log.user.max(initial=-1))
        customers = customers[sample.beside] + sample.layer * (customers.max(initial=0) + 1)
        evs = sample.beside + sample.layer * len(rows)
        day = day_of_run[rows[sample.beside]]

        drawn = rows[sample.row]
        arrival_h = (log.arrival[drawn] - logged_day[drawn] * DAY) / _SECONDS_PER_HOUR
        departure_h = (log.departure[drawn] - logged_day[drawn] * DAY) / _SECONDS_PER_HOUR
        energy_kwh = log.energy_kwh[drawn]
        needed_kw = energy_kwh / (departure_h - arrival_h)
        assumed_kw = np.maximum(drivers.power_kw.distribution().at(sample.quantile), needed_kw)
        power_kw = np.where(np.isnan(log.power_kw[drawn]), assumed_kw, log.power_kw[drawn])
        stays = (day, arrival_h, departure_h, energy_kwh, power_kw)
        source = Log(evs, customers, *stays, drivers.stiffness.distribution(), self.days, changes)
        if self.scenario.per_kw.is_given:
            source = replace(source, meters=self._meters(log, rows[sample.beside], sample.layer))
        return FleetGroupSpec(
            name, source, plugin, heeds_per_kw=drivers.heeds_per_kw, min_power_kw=drivers.min_power_kw
        )

    def _meters(self, log: Sessions, rows: Ints, layer: Ints) -> Ints:
        """Number the meters of a log's sessions, so that a user has the same one in every group that shares the log."""
        sessions = len(log.user)
        users = log.user.max(initial=-1) + 1
        meters = np.where(log.user >= 0, log.user, users + np.arange(sessions))[rows] + layer * (users + sessions)
        which_log = next(index for index, other in enumerate(self.logs.values()) if other is log)
        return -1 - meters_of_their_own(which_log, meters)
