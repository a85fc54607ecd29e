"""From `[homes]` and `[levies]` to the homes that shards are built from, and what a run says about them."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.devices.home_battery import HomeBattery
from agents.drivers.log import Log
from agents.fleet import FleetSpec
from agents.home_loads import MadeUpLoads, MeasuredLoads
from agents.households import EV, Households, equipment_of
from agents.terms import Levies
from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries, like_days
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.run_dates import DAYS_A_YEAR
from cosim.experiment.shapes import household_year
from cosim.inputs.homes import read_columns
from cosim.inputs.options import LoadOptions
from cosim.scenario.request import Request
from cosim.scenario.schema import BaseLoadSettings, Scenario
from cosim.system import memory
from dso.signals import Floats

# Outside these, the count of homes more likely misfits the base load than the homes are unusual.
_BELIEVABLE_KWH_A_YEAR = (800, 30_000)
_HOMES_NAMED = 20


def levies_of(scenario: Scenario) -> Levies:
    """Return `[levies]`, in francs."""
    return Levies(scenario.to_francs(scenario.levies.per_kwh), scenario.levies.vat)


def read_homes(request: Request, notes: InputNotes) -> tuple[DatedSeries, ...]:
    """Read each home of `homes.files`. All span the same dates, and lack the same days."""
    scenario = request.scenario
    if not scenario.homes.files:
        return ()
    options = LoadOptions(**scenario.homes.model_dump(exclude={"count", "files"}, exclude_defaults=True))
    sources = request.sources("homes", scenario.homes.files)
    loads, notes.files["homes"] = read_columns(sources, options, scenario.timezone, "homes")
    homes = {header: DatedSeries.of(load, scenario, "homes") for header, load in loads.items()}
    name = notes.files["homes"].names()
    for header, home in homes.items():
        if home.first is None:
            raise InputError(f"{name} has one typical day. A home's peaks need days with dates.")
        if np.nanmin(home.values) < 0:
            raise InputError(
                f"{name}: {header} goes down to {np.nanmin(home.values):g} kW. Give only what homes use, without "
                "solar roofs or other columns of numbers."
            )
    dates = next(iter(homes.values())).dates()
    load_kw = np.array([[home.on(date) for date in dates] for home in homes.values()])
    is_whole = np.isfinite(load_kw).all(axis=(0, 2))
    if not np.any(is_whole):
        raise InputError(f"{name} has no day on which every home has all its readings. Remove the homes with gaps.")
    load_kw[:, ~is_whole] = np.nan
    named = ", ".join(list(homes)[:_HOMES_NAMED]) + (" and more" if len(homes) > _HOMES_NAMED else "")
    notes.assumptions.append(f"Each column of numbers in {name} is taken as a home: {named}.")
    step_min = max(np.median(load.length_s) for load in loads.values()) / 60
    if scenario.per_kw.is_given and step_min > scenario.per_kw.minutes:
        notes.warnings.append(
            f"{name} has readings of {step_min:g} minutes, so the homes' own peaks over {scenario.per_kw.minutes} "
            "minutes, and their charge per kW, come out too low."
        )
    return tuple(DatedSeries(dates[0], values, name) for values in load_kw)


def sum_of(homes: Sequence[DatedSeries]) -> DatedSeries:
    """Return the base load that measured homes make."""
    return replace(homes[0], values=np.sum([home.values for home in homes], axis=0))


def refuse_what_no_home_can_have(fleet: FleetSpec) -> None:
    """Refuse the groups that cannot be put behind a home's meter."""
    for group in fleet.groups:
        behaviour = group.make_behaviour()
        if isinstance(group.source, Log):
            raise InputError("homes: the sessions of a log belong to no home. Leave out [homes], or the log.")
        if not group.holds_devices and behaviour.discharge_efficiency():
            raise InputError(f"homes: the EVs of the group {group.name} discharge, which homes cannot be billed for.")
        if isinstance(behaviour, HomeBattery) and behaviour.in_base_load not in ("auto", "home"):
            raise InputError(
                f"fleet.groups.{group.name}: with [homes] the base load holds the homes. Remove in_base_load."
            )


def check_homes(scenario: Scenario, fleet: FleetSpec, measured: Sequence[DatedSeries], notes: InputNotes) -> None:
    """Refuse what cannot go with `[homes]` or `[levies]`, and say what is assumed about them."""
    count = scenario.homes.count or len(measured)
    if any(levies_of(scenario)):
        if not (count or fleet.has_devices):
            raise InputError("levies: they are in the bills of whole homes and the plans of devices. Set homes.count.")
        notes.assumptions.append(
            "Devices plan with the levies, and drivers without. They are in no bill of the operator's."
        )
    if not count:
        return
    if scenario.grid.file:
        raise InputError("homes: they cannot be placed on a grid. Leave out [homes] or the grid.")
    if not scenario.base_load.is_given and scenario.base_load != BaseLoadSettings():
        raise InputError("base_load: the homes' sum is the base load here, so its keys have no effect. Remove them.")
    refuse_what_no_home_can_have(fleet)
    members: Counter[str] = Counter()
    for group in fleet.groups:
        members[equipment_of(group)] += group.source.rows
    for kind, size in members.items():
        if size > count and kind != EV:
            raise InputError(f"homes: each has at most one {kind}, but there are {size:,} for {count:,} homes.")
    if members[EV] > count:
        notes.warnings.append(
            f"There are {members[EV]:,} EVs for {count:,} homes, so some share a meter, and do not plan around each "
            "other. If that is not meant, set fleet.size."
        )
    notes.assumptions.append(
        "EVs and each kind of device are dealt to the homes at random. They know their home's load of the day."
        + (" The charge per kW is on each home's whole meter." if scenario.per_kw.is_given else "")
    )
    if not measured:
        notes.stand_ins.append("made-up homes")


def _measured(homes: Sequence[DatedSeries], dates: list[dt.date], notes: InputNotes) -> MeasuredLoads:
    known = [date for date in homes[0].dates() if np.isfinite(homes[0].on(date)).all()]
    lacking = sorted(set(dates) - set(known))
    alike = dict(zip(lacking, like_days(lacking, known), strict=True))
    if lacking:
        notes.assumptions.append(
            f"{homes[0].name} lacks readings of some home on {len(lacking)} of the {len(dates)} dates. Each takes the "
            "homes' day of the same weekday that is nearest in season."
        )
    return MeasuredLoads(np.array([[home.on(alike.get(date, date)) for home in homes] for date in dates]))


def households_of(
    scenario: Scenario, measured: Sequence[DatedSeries], dates: list[dt.date], base_kw: Floats, notes: InputNotes
) -> Households | None:
    """Return the homes on those dates. They add up to `base_kw`, unless they are made up and no base load is stated."""
    count = scenario.homes.count or len(measured)
    if not count:
        return None
    slots = scenario.slots_per_day
    memory.require(count * memory.BYTES_PER_EV, memory.free_bytes(), f"{count:,} homes", "Ask for fewer.")
    if base_kw.min() < 0:
        raise InputError(
            f"homes: the base load goes down to {base_kw.min():,.4g} kW, and homes that feed in cannot be made of it. "
            "Give the load without solar roofs."
        )
    is_stated = scenario.base_load.is_given
    loads: MeasuredLoads | MadeUpLoads
    if measured:
        loads = _measured(measured, dates, notes)
    else:
        mean_kw = base_kw / count if is_stated else household_year(dates, slots, scenario.seed)
        loads = MadeUpLoads(scenario.seed, dates[0], mean_kw)
    total_kw = loads.total_kw(count)
    if not (is_stated or measured):
        base_kw = total_kw
    yearly_kwh = base_kw.mean() / count * 24 * DAYS_A_YEAR
    said = f"The {count:,} {'measured' if measured else 'made-up'} homes use {yearly_kwh:,.0f} kWh a year on average"
    notes.assumptions.append(
        f"{said}, and " + ("are scaled in each slot to add up to the base load." if is_stated else "are the base load.")
    )
    if len(dates) < DAYS_A_YEAR:
        notes.assumptions.append(
            f"The homes' yearly figures are scaled from the run's {len(dates)} days, and keep their season."
        )
    if not _BELIEVABLE_KWH_A_YEAR[0] <= yearly_kwh <= _BELIEVABLE_KWH_A_YEAR[1]:
        notes.warnings.append(f"{said}, which few homes do. Check their number, and the load's unit and scale.")
    return Households(count, dates[0], loads, total_kw, base_kw)
