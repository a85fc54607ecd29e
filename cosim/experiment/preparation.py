"""Reads the files of a request, and makes the experiment of them."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from agents.drivers.log import Log
from agents.fleet import FleetSpec
from cosim.errors import InputError
from cosim.experiment.base_load import base_load, scaled_to
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.experiment import Experiment
from cosim.experiment.fleet_builder import FleetBuilder
from cosim.experiment.forecasts import read_forecasts, refuse_empty_tables
from cosim.experiment.homes import check_homes, households_of, read_homes, sum_of
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.lead_in import lead_in_of
from cosim.experiment.on_grid import GridCase, grid_case, placed
from cosim.experiment.run_dates import run_dates
from cosim.experiment.spot import spot_prices
from cosim.experiment.tariff import candidate_prices, reference_prices
from cosim.experiment.terms_of_supply import note_the_charge_per_kw
from cosim.experiment.weather import note_devices, with_weather
from cosim.inputs.sessions import Sessions, read_sessions
from cosim.scenario.area import CostsSettings, GrowthSettings
from cosim.scenario.fleet import Drivers
from cosim.scenario.instances import OBJECT, Instance, instance_of
from cosim.scenario.plugins import Plugin, controller_plugin
from cosim.scenario.request import Request
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import built_in_controllers
from cosim.system import memory

# Fewer EVs than this in a day, and the feeder's total says much about each.
_FEW_EVS = 10
LONGEST_SLOT_FOR_HEAT_MIN = 15
_HABITS = (
    "arrival_h",
    "stay_h",
    "energy_kwh",
    "attendance",
    "weekend",
    "arrival_variation_h",
    "attendance_variation",
    "short_stays",
)


def _read_logs(request: Request, notes: InputNotes) -> dict[str, Sessions]:
    scenario = request.scenario
    tables = {f"fleet.groups.{name}.sessions": group.sessions for name, group in scenario.fleet.groups.items()}
    logs = {}
    for section, table in {"sessions": scenario.sessions, **tables}.items():
        if table and table.files:
            logs[section] = read_sessions(request.sources(section, table.files), table, scenario.timezone, section)
            notes.files[section] = logs[section].summary
    return logs


def _settings_without_effect(scenario: Scenario, fleet: FleetSpec, start: dt.date, days: int) -> Iterator[str]:
    for group in fleet.groups:
        if group.holds_devices:
            continue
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


def note_the_transformer(scenario: Scenario, grid: GridCase | None, notes: InputNotes) -> None:
    """Say how its heat is worked out, and warn of slots that are too long for that."""
    if not scenario.transformer:
        return
    if grid and not len(grid.grid.zones.transformers):
        raise InputError("transformer: the grid has no transformer to judge by its heat. Remove that table.")
    load = "" if grid else f", at a power factor of {scenario.operator.power_factor:g}"
    notes.assumptions.append(
        f"The transformer's heat follows IEC 60076-7 with cautious constants{load}. It starts warm."
    )
    if (minutes := 1440 // scenario.slots_per_day) > LONGEST_SLOT_FOR_HEAT_MIN:
        notes.warnings.append(
            f"Slots of {minutes} minutes hide short peaks, so the transformer may run hotter than shown."
        )
        notes.stand_ins.append(f"means over {minutes} minutes")


def prepare(request: Request) -> Experiment:
    """Read every file of a request, once, and lay it onto the days of the run."""
    scenario = request.scenario
    if scenario.is_an_area:
        raise InputError(f"{scenario.name} is a whole area, and not one feeder. Plan it with: cosim area")
    notes = InputNotes(warnings=list(request.warnings))
    if scenario.growth != GrowthSettings() or scenario.costs != CostsSettings():
        notes.warnings.append("[growth] and [costs] are for cosim area, and have no effect here.")
    if scenario.fitted:
        notes.assumptions.append(scenario.fitted.in_words())
    read = partial(DatedSeries.requested, request, notes=notes)
    logs = _read_logs(request, notes)
    read_load = read("base_load")
    read_load = read_load and scaled_to(scenario.base_load.peak_kw, read_load, notes)
    read_prices = read("spot")
    homes = read_homes(request, notes)
    if homes and not scenario.base_load.is_given:
        read_load = sum_of(homes)
    dates, read_prices = run_dates(scenario, logs, read_load, read_prices, notes)
    start = dates[0]
    days = len(dates)
    slots = days * scenario.slots_per_day * scenario.replicates * len(scenario.strategies or range(6))
    memory.require(
        slots * memory.BYTES_PER_RESULT_SLOT,
        memory.free_bytes(),
        "The results",
        "Ask for fewer days or replicates.",
    )
    read_tariff = read("tariff")
    reference = reference_prices(scenario, read_tariff, dates, notes)
    spot = spot_prices(scenario, read_prices, dates, notes)
    base = base_load(scenario, read_load, dates, notes)
    read_weather = read_forecasts(request, dates, notes)
    forecasts = {name: series.followed(dates, notes) for name, series in read_weather.items()}
    forecasts = with_weather(scenario, forecasts, dates, notes)
    refuse_empty_tables(request, forecasts)
    fleet = FleetBuilder(scenario, logs, start, days, start, forecasts=forecasts).build()
    check_homes(scenario, fleet, homes, notes)
    if households := households_of(scenario, homes, dates, base, notes):
        fleet = replace(fleet, households=households)
        base = households.base_kw
    grid = None
    if scenario.grid.file:
        grid, base = grid_case(scenario, base, notes)
        fleet = placed(fleet, scenario, grid)
    notes.warnings += _settings_without_effect(scenario, fleet, start, days)
    note_devices(scenario, fleet, base, notes)
    note_the_charge_per_kw(scenario, logs, notes)
    note_the_transformer(scenario, grid, notes)
    if scenario.operator.limit_kva:
        notes.assumptions.append(
            f"The limit of {scenario.operator.limit_kva:,g} kVA is taken as {scenario.limit_kw:,g} kW, "
            f"at a power factor of {scenario.operator.power_factor:g} (operator.power_factor)."
        )
    devices = sum(group.source.rows for group in fleet.groups if group.holds_devices)
    daily_evs = devices + (fleet.rows - devices) / (days if logs else 1)
    if daily_evs < _FEW_EVS:
        notes.assumptions.append(
            f"With about {daily_evs:.0f} EVs a day, the feeder's total tells about single drivers."
        )
    meters = len(grid.grid.zones.names) + len(grid.grid.zones.transformers) if grid else 0
    controllers: dict[str, Plugin | Instance] = {
        name: instance_of(request.controllers.get(name), meters, f"controllers.{name}")
        if table.controller == OBJECT
        else controller_plugin(table.controller, table.parameters, f"controllers.{name}")
        for name, table in scenario.controllers.items()
        if table.controller not in built_in_controllers()
    }
    tariffs = candidate_prices(request, reference, dates, notes)
    files = {"tariff": read_tariff, "base_load": read_load, "spot": read_prices}
    files |= {f"forecasts.{name}": series for name, series in read_weather.items()}
    series = {section: found for section, found in files.items() if found}
    experiment = Experiment(
        scenario, fleet, start, reference, base, controllers, tariffs, logs, notes, grid, spot, forecasts, series
    )
    experiment = replace(experiment, measured_homes=homes)
    if scenario.lead_in_days:
        # So that what it lacks is said before anything runs.
        lead_in_of(experiment, notes)
    return experiment


def with_another_fleet(experiment: Experiment, seed: int, growth: float) -> Experiment:
    """Return the experiment with the drivers of another seed, and `growth` times as many EVs."""
    scenario = experiment.scenario.model_copy(update={"seed": seed})
    start = experiment.start
    builder = FleetBuilder(scenario, experiment.logs, start, experiment.days, start, growth, experiment.forecasts)
    fleet = replace(builder.build(), households=experiment.fleet.households)
    fleet = placed(fleet, scenario, experiment.grid) if experiment.grid else fleet
    return replace(experiment, scenario=scenario, fleet=fleet, growth=growth)
