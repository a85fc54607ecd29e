"""The weather and the household load that a run's devices meet, and what the run says about them."""

import datetime as dt
import difflib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from agents.devices.base import BuiltInDevice, Device
from agents.devices.home_battery import HomeBattery
from agents.devices.homes import Surroundings
from agents.fleet import FleetSpec
from cosim.errors import InputError
from cosim.experiment.homes import levies_of
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.made_up_weather import sunshine_w_per_m2, winter_temperature_c, year_temperature_c
from cosim.experiment.shapes import household
from cosim.inputs.layouts.weather import SUNSHINE, TEMPERATURE, Meaning
from cosim.scenario.fleet import Drivers
from cosim.scenario.plugins import behaviour_plugin
from cosim.scenario.schema import Scenario
from dso.signals import Floats

# Panels are rated at this sunshine. What their tilt gains is taken to make up for their losses.
_RATED_W_PER_M2 = 1000.0
# Keys of a fleet group that describe drivers and their stays.
_OF_DRIVERS = set(Drivers.model_fields) - {"size", "behaviour", "parameters", "changes", "zones", "heeds_per_kw"}


def _stated_devices(scenario: Scenario) -> list[Device]:
    fleet = scenario.fleet
    stated: dict[str, Drivers] = {**fleet.groups, "fleet": fleet}
    plugins = (
        behaviour_plugin(group.behaviour, group.parameters, f"fleet.groups.{name}") for name, group in stated.items()
    )
    return [plugin() for plugin in plugins if plugin.is_device]


def with_weather(
    scenario: Scenario, forecasts: Mapping[str, Floats], dates: list[dt.date], notes: InputNotes
) -> dict[str, Floats]:
    """Return the forecasts with the temperature and the sunshine that devices need. Missing ones are made up."""
    found = dict(forecasts)
    devices = _stated_devices(scenario)
    calendar = (dates[0], len(dates), scenario.slots_per_day)
    if scenario.transformer or any(
        not isinstance(device, BuiltInDevice) or device.needs_temperature for device in devices
    ):
        if "temperature" in found:
            _note_span(found["temperature"], TEMPERATURE, notes)
        else:
            _question_near_names(forecasts, "temperature", notes)
            # An area replays a whole year.
            season = "a made-up central European year" if scenario.is_an_area else "a made-up winter"
            found["temperature"] = (year_temperature_c if scenario.is_an_area else winter_temperature_c)(*calendar)
            daily_c = found["temperature"].mean(axis=1)
            notes.assumptions.append(
                f"No temperature was given, so {season} stands in on all dates, with daily means from "
                f"{daily_c.min():.1f} to {daily_c.max():.1f} °C. For your own, use --forecast temperature=FILE."
            )
            notes.stand_ins.append(season)
    if any(not isinstance(device, BuiltInDevice) or device.needs_sunshine for device in devices):
        if "sunshine" in found:
            _note_span(found["sunshine"], SUNSHINE, notes)
        else:
            _question_near_names(forecasts, "sunshine", notes)
            found["sunshine"] = sunshine_w_per_m2(*calendar)
            notes.assumptions.append(
                "No sunshine was given, so a made-up sun of 52° north stands in, which varies by season and day. "
                "For your own, in W/m², use --forecast sunshine=FILE."
            )
    return found


def _note_span(series: Floats, meaning: Meaning, notes: InputNotes) -> None:
    span = f"from {series.min():.4g} to {series.max():.4g}"
    notes.assumptions.append(f"Devices take forecasts.{meaning.name} as {meaning.unit}. It runs {span}.")


def _question_near_names(given: Iterable[str], needed: str, notes: InputNotes) -> None:
    """Refuse a series whose name differs from the needed one only in case, and warn of one whose name is near it."""
    for name in given:
        said = f"Devices need a forecast named {needed}, and do not use forecasts.{name}. Did you mean {needed}?"
        if name.lower() == needed:
            raise InputError(said)
        if needed.startswith(name.lower()) or difflib.get_close_matches(name.lower(), [needed], cutoff=0.8):
            notes.warnings.append(said)


def _has_base_load(scenario: Scenario) -> bool:
    base = scenario.base_load
    return bool(base.files or base.load_kw or base.profile or scenario.grid.file or scenario.has_homes)


def surroundings(scenario: Scenario, forecasts: Mapping[str, Floats], days: int) -> Surroundings:
    """Gather what all devices share. A series that none of them needs is left at 0."""
    unneeded = np.zeros((days, scenario.slots_per_day))
    solar_share = np.maximum(forecasts.get("sunshine", unneeded), 0) / _RATED_W_PER_M2
    temperature_c = forecasts.get("temperature", unneeded)
    household_kw = household(scenario.slots_per_day)
    return Surroundings(temperature_c, solar_share, household_kw, _has_base_load(scenario), levies_of(scenario))


def note_devices(scenario: Scenario, fleet: FleetSpec, base_kw: Floats, notes: InputNotes) -> None:
    """Say how the devices' homes are counted in the feeder's load, and which of their settings have no effect."""
    homes_in_base_load = 0
    if scenario.per_kw.is_given and fleet.has_devices and not fleet.households:
        notes.assumptions.append(
            "A device pays the charge per kW on its own peaks, as a charger does. A home with a battery pays it on "
            "its whole meter, with its household load."
        )
    for group in fleet.groups:
        if not group.holds_devices:
            continue
        notes.warnings += _settings_without_effect(scenario, group.name)
        device = group.make_behaviour()
        if isinstance(device, HomeBattery):
            adds_household, adds_roof = device.adds_to_the_feeder(_has_base_load(scenario))
            if not fleet.households:
                notes.assumptions.append(_how_homes_count(group.name, adds_household, adds_roof))
            # A base load that is net of roofs says nothing about how many homes it holds.
            if adds_roof and not adds_household and not fleet.households:
                homes_in_base_load += group.source.rows
            if not scenario.has_spot_price:
                notes.assumptions.append(f"Without a spot price, the exports of the group {group.name} earn nothing.")
    homes_kw = homes_in_base_load * household(scenario.slots_per_day).mean()
    if homes_kw > max(base_kw.mean(), 0) * (1 + 1e-9):
        notes.warnings.append(
            f"The base load is taken to hold the {homes_in_base_load:,} homes with a battery, which use "
            f"{homes_kw:,.1f} kW on average, but its mean is {base_kw.mean():,.1f} kW. "
            'If it does not hold them, give their group the parameter in_base_load = "nothing".'
        )


def _how_homes_count(group: str, adds_household: bool, adds_roof: bool) -> str:
    if adds_household:
        counted = "Their household load, roofs and batteries are all added to the feeder, as the group's load and bill."
    elif adds_roof:
        counted = (
            "Their household load is taken to be in the base load already, so the group's load and bill are what "
            "the roofs and batteries change."
        )
    else:
        counted = (
            "Their household load and roofs are taken to be in the base load already, so the group's load is the "
            "batteries' alone."
        )
    return f"The homes of the group {group} have a made-up household day. {counted}"


def _settings_without_effect(scenario: Scenario, name: str) -> Iterator[str]:
    """Warn of keys for drivers in a group of devices. What the fleet states for all groups is meant for its EVs."""
    fleet = scenario.fleet
    stated = fleet.groups.get(name, fleet)
    meant_for_others = Drivers() if stated is fleet and not fleet.groups else fleet
    unused = sorted(key for key in _OF_DRIVERS if getattr(stated, key) != getattr(meant_for_others, key))
    unused += [
        f"a change's {key}"
        for key, idle in (("shift_h", 0), ("energy_factor", 1))
        if any(getattr(change, key) != idle for change in stated.changes)
    ]
    if unused:
        yield (
            f"The group {name} consists of devices, so these have no effect on it: {', '.join(unused)}. "
            "A device is described by its parameters."
        )
