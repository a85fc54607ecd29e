"""The settings of one call, laid over those that the state remembers."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from cosim.errors import InputError
from cosim.scenario.faults import describe, refuse, suggestion
from cosim.scenario.loading import validate
from cosim.scenario.overrides import override
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import STRATEGIES, strategy_named
from cosim.scenario.strategy import Strategy
from cosim.storage.operator_state import OperatorState

_GENERAL = (
    "timezone",
    "slots_per_day",
    "currency",
    "currency_scale",
    "seed",
    "operator",
    "transformer",
    "controllers",
    "per_kw",
    "publish",
)
_FILES = ("readings", "tariff", "spot", "forecasts")
# What a file means is remembered. Its encoding, say, may differ from one call to the next.
_MEANING = {
    "time_column",
    "column",
    "export_column",
    "where",
    "unit",
    "scale",
    "stamps",
    "cumulative",
    "line_voltage_v",
    "power_factor",
    "reversed_phases",
    "on_change",
}
# A simulation makes these up, or reads them from a scenario. A real feeder's come from the flags.
_ONLY_SIMULATED = ("files", "prices", "profile", "noise")
_NO_CHARGE_PER_KW = (
    "cosim price cannot add a charge per kW. The feeder's meter does not show what that brings, so the revenue would "
    "be too high."
)


def _remembered_keys() -> list[str]:
    """List the general keys, and the table of each strategy that can price a real feeder and has one."""
    tables = [name for name, strategy in STRATEGIES.items() if strategy.in_operation and name in Scenario.model_fields]
    return [*_GENERAL, *tables]


def stored_scenario(state: OperatorState) -> Scenario:
    """Return the settings of the last call. No code of a user's is loaded for it."""
    spot = {"spot": {"files": ["the last call's"]}} if "spot" in state.files else {}
    raw = state.settings | spot
    try:
        return Scenario.model_validate(raw)
    except ValidationError as error:
        raise refuse("the stored settings", describe(error, raw, Scenario)) from None


def stated_meaning(options: BaseModel) -> dict[str, Any]:
    """Return those of a file's stated keys that later calls go on with."""
    return dict(options.model_dump(include=_MEANING, exclude_defaults=True))


def settings_of(
    state: OperatorState, given: Mapping[str, Any], spot: Sequence[str], forecasts: Mapping[str, Sequence[str]]
) -> Scenario:
    """Lay `--set` and the names of the call's files over the stored settings, and remember the result."""
    before = stored_scenario(state)
    files = {f"forecasts.{name}.files": list(sources) for name, sources in forecasts.items()}
    if spot:
        files["spot.files"] = list(spot)
    sections = {"readings", "tariff", *(key.removesuffix(".files") for key in files)}
    meanings = {section: file["stated"] for section, file in state.files.items() if section in sections}
    # Elsewhere a column may be called none.
    given = {
        key: None if value == "none" and key.endswith((".column", ".time_column")) else value
        for key, value in given.items()
    }
    scenario = validate(override(override({}, state.settings | meanings), given | files), "--set")
    _refuse_idle_keys(given, sections)
    if scenario.per_kw != before.per_kw and scenario.per_kw.is_given and not scenario.tariff.per_kw:
        raise InputError(f"--set per_kw: {_NO_CHARGE_PER_KW} Leave it out, and state the fee per kWh alone.")
    if state.operator:
        _refuse_changes(before, scenario)
    state.settings = scenario.model_dump(include=set(_remembered_keys()), exclude_defaults=True)
    return scenario


def _refuse_idle_keys(given: Mapping[str, Any], sections: set[str]) -> None:
    """Refuse a key that would have no effect. `sections` are the tables whose files the call has."""
    taken = [*_remembered_keys(), *_FILES]
    for key in given:
        table = key.partition(".")[0]
        if table not in taken:
            raise InputError(f"--set {key}: cosim price takes only keys of {', '.join(taken)}.")
        has_a_file = any(key.startswith(f"{section}.") for section in sections)
        if table in ("spot", "forecasts") and (key.endswith(_ONLY_SIMULATED) or not has_a_file):
            flag = "--spot FILE" if table == "spot" else "--forecast NAME=FILE"
            raise InputError(f"--set {key}: cosim price takes only keys that say how to read the file of {flag}.")


def _refuse_changes(before: Scenario, scenario: Scenario) -> None:
    """Refuse a change of a setting on which all that was learnt rests."""
    fixed = {
        "timezone": (before.timezone or scenario.timezone, scenario.timezone),
        "slots_per_day": (before.slots_per_day, scenario.slots_per_day),
        "currency_scale": (before.currency_scale, scenario.currency_scale),
        "operator.separate_weekends": (before.operator.separate_weekends, scenario.operator.separate_weekends),
    }
    for key, (old, new) in fixed.items():
        if old != new:
            raise InputError(f"--set {key}: this state has learnt with {old}. Keep that, or start another --state.")


def strategy_of(name: str, scenario: Scenario) -> Strategy:
    """Return the record of a strategy that can price a real feeder, and refuse any other."""
    usable = [known for known in [*STRATEGIES, *scenario.controllers] if strategy_named(known, scenario).in_operation]
    if name not in usable:
        hint = "" if name in STRATEGIES else f" {suggestion(name, usable)}"
        raise InputError(
            f"--strategy {name}: cosim price runs {', '.join(usable)}.{hint} "
            "For a controller of your own, add --set controllers.NAME.controller=FILE.py:Class and give its NAME."
        )
    strategy = strategy_named(name, scenario)
    if scenario.dimming_of(name):
        raise InputError(
            f"controllers.{name}.dimming: cosim price sets prices, and dims nothing. "
            f"Call with --set controllers.{name}.dimming=none."
        )
    if strategy.adds_per_kw(scenario):
        table = name if strategy.build else f"controllers.{name}"
        raise InputError(f"{table}.per_kw: {_NO_CHARGE_PER_KW} Call with --set {table}.per_kw=false.")
    return strategy
