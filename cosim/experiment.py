"""An experiment: a scenario with all its files read. From here on nothing touches the disk."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agents.behaviours.followers import FollowWithPenalties
from agents.behaviours.full_power import ChargeAtOnce
from agents.fleet import Episode, FleetSpec
from agents.log import Log
from cosim import capacity
from cosim.calendars import Remarks, base_load, reference_prices
from cosim.errors import InputError
from cosim.fleet_builder import FleetBuilder
from cosim.inputs.profiles import EPOCH
from cosim.inputs.sessions import Sessions, read_sessions
from cosim.inputs.times import DAY
from cosim.plugins import Plugin, controller_plugin
from cosim.request import Request
from cosim.scenario.fleet import Drivers
from cosim.scenario.schema import Scenario
from cosim.strategies import strategy
from dso.signals import Floats

_DEFAULT_DAYS = 121
_DEFAULT_START = dt.date(2025, 1, 6)
# Fewer EVs than this in a day, and the feeder's total says much about each.
_FEW_EVS = 10
_HABITS = ("arrival_h", "stay_h", "energy_kwh", "attendance", "weekend", "arrival_variation_h")


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    fleet: FleetSpec
    start: dt.date
    reference_price: Floats
    base_kw: Floats
    """Like `reference_price`, days by slots."""
    controllers: dict[str, Plugin]
    from_log: bool
    remarks: Remarks

    @property
    def days(self) -> int:
        return len(self.reference_price)

    @property
    def history_days(self) -> int:
        """A log has no days before its first, so its own first days are replayed as history."""
        wanted = self.scenario.ofo.history_days
        return min(wanted, self.days) if self.from_log else wanted

    def episode(self, name: str, replicate: int, history: bool = False) -> Episode:
        drivers = strategy(name).drivers
        everyone = ChargeAtOnce() if drivers == "at-once" else None
        smooth = FollowWithPenalties(**dict(self.scenario.smooth)) if drivers == "smooth" else None
        return Episode(self.start, replicate, history, everyone, smooth)

    def checksums(self) -> list[dict[str, str]]:
        files = [{"role": role, **file} for role, account in self.remarks.accounts.items() for file in account.files]
        plugins = [*(group.make_behaviour for group in self.fleet.groups), *self.controllers.values()]
        code = {Path(p.origin).name: digest for p in plugins if isinstance(p, Plugin) and (digest := p.sha256())}
        return files + [{"role": "code", "name": name, "sha256": digest} for name, digest in code.items()]


def _read_logs(request: Request, remarks: Remarks) -> dict[str, Sessions]:
    scenario = request.scenario
    tables = {f"fleet.groups.{name}.sessions": group.sessions for name, group in scenario.fleet.groups.items()}
    logs = {}
    for section, table in {"sessions": scenario.sessions, **tables}.items():
        if table and table.files:
            logs[section] = read_sessions(request.sources(section, table.files), table, scenario.timezone, section)
            remarks.accounts[section] = logs[section].account
    return logs


def _calendar(scenario: Scenario, logs: dict[str, Sessions], remarks: Remarks) -> tuple[dt.date, int]:
    if not logs:
        return scenario.start_date or _DEFAULT_START, scenario.days or _DEFAULT_DAYS
    first, last = (
        EPOCH + dt.timedelta(pick(log.arrival[at] for log in logs.values()) // DAY)
        for pick, at in ((min, 0), (max, -1))
    )
    start = scenario.start_date or first
    if not first <= start <= last:
        raise InputError(
            f"start_date: {start} is outside the log, which runs from {first} to {last}. Change or remove it."
        )
    available = (last - start).days + 1
    if scenario.days and scenario.days > available:
        remarks.warnings.append(f"The log ends after {available} days, so the run does too, not after {scenario.days}.")
    return start, min(scenario.days or available, available)


def _settings_without_effect(scenario: Scenario, fleet: FleetSpec, start: dt.date, days: int) -> Iterator[str]:
    for group in fleet.groups:
        stated = scenario.fleet.groups.get(group.name, scenario.fleet)
        fits_kwh = stated.max_fill * stated.power_kw.centre * stated.stay_h.centre
        if isinstance(group.source, Log):
            if unused := [key for key in _HABITS if getattr(stated, key) != getattr(Drivers(), key)]:
                yield f"The group {group.name} comes from a log, so {', '.join(unused)} have no effect on it."
        elif stated.energy_kwh.centre > fits_kwh:
            yield (
                f"The group {group.name} asks for less than its energy_kwh of {stated.energy_kwh.centre:g}: "
                f"its usual stay, power and max_fill allow about {fits_kwh:.0f} kWh."
            )
        if len(group.source.changes) < len(stated.changes):
            yield f"A change of the group {group.name} comes after the last day, {start + dt.timedelta(days - 1)}."


def prepare(request: Request) -> Experiment:
    scenario, remarks = request.scenario, Remarks()
    logs = _read_logs(request, remarks)
    start, days = _calendar(scenario, logs, remarks)
    slots = days * scenario.slots_per_day * scenario.replicates * len(scenario.strategies or range(6))
    capacity.require(
        slots * capacity.BYTES_PER_RESULT_SLOT,
        capacity.free_bytes(),
        "The results",
        "Ask for fewer days or replicates.",
    )
    dates = [start + dt.timedelta(day) for day in range(days)]
    reference = reference_prices(scenario, request.sources("tariff", scenario.tariff.files), dates, remarks)
    base = base_load(scenario, request.sources("base_load", scenario.base_load.files), dates, remarks)
    fleet = FleetBuilder(scenario, logs, start, days).build()
    remarks.warnings += _settings_without_effect(scenario, fleet, start, days)
    if np.abs(reference).max() > 1e6:
        raise InputError(f"The tariff has a price of {np.abs(reference).max():g} per kWh. Check tariff.unit.")
    daily_evs = fleet.rows / days if logs else fleet.rows
    if daily_evs < _FEW_EVS:
        remarks.notes.append(f"With about {daily_evs:.0f} EVs a day, the feeder's total tells about single drivers.")
    controllers = {
        name: controller_plugin(own.controller, own.parameters, f"controllers.{name}")
        for name, own in scenario.controllers.items()
    }
    return Experiment(scenario, fleet, start, reference, base, controllers, bool(logs), remarks)
