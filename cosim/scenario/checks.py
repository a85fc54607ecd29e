"""Faults that the schema cannot see. They are looked for in the raw table, so that one fault hides no other."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.scenario.faults import describe, suggestion
from cosim.scenario.instances import OBJECT
from cosim.scenario.plugins import behaviour_plugin, controller_plugin
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import STRATEGIES, built_in_controllers, is_taken, strategy_named


def _get(node: Any, key: str, kind: type) -> Any:
    value = node.get(key) if isinstance(node, dict) else None
    return value if isinstance(value, kind) else kind()


def _variant_faults(name: str, scenario: Scenario) -> list[str]:
    """Check the settings of a built-in controller that is named a second time."""
    stated = scenario.controllers[name]
    if stated.controller not in built_in_controllers():
        return []
    strategy = strategy_named(name, scenario)
    key = f"controllers.{name}"
    if stated.history_days:
        return [f"{key}.history_days: this is for your own code. A built-in controller takes it in its parameters."]
    if not strategy.settings_table:
        return [f"{key}.parameters: {stated.controller} has none."] if stated.parameters else []
    try:
        strategy.seen_by_it(scenario)
    except ValidationError as error:
        return describe(
            error, stated.parameters, type(getattr(scenario, strategy.settings_table)), prefix=f"{key}.parameters"
        )
    if strategy.adds_per_kw(scenario) and not scenario.per_kw.is_given:
        return [f"{key}: per_kw needs the charge itself; set per_kw.price or per_kw.steps"]
    return []


def unmet_needs(scenario: Scenario) -> list[str]:
    """Name each strategy that was asked for, and for which the scenario lacks something."""
    if faults := [fault for name in scenario.controllers for fault in _variant_faults(name, scenario)]:
        return faults
    lacking = {name: strategy_named(name, scenario).lacks(scenario) for name in scenario.strategies or []}
    return [f"strategies: {name} {cause}" for name, cause in lacking.items() if cause]


def cross_faults(raw: dict[str, Any]) -> list[str]:
    """Find the faults that lie between keys, in an author's file or in a path."""
    return _strategy_faults(raw) + _plugin_faults(raw) + _file_faults(raw) + _grid_faults(raw)


def _grid_faults(raw: dict[str, Any]) -> list[str]:
    if _get(raw, "grid", dict).get("file"):
        return []
    tables = {"fleet": _get(raw, "fleet", dict), **_groups(raw)}
    idle = [f"{key}.zones" for key, table in tables.items() if isinstance(table, dict) and "zones" in table]
    return [f"{key} needs a grid. Give one with --grid." for key in idle]


def _asked(raw: dict[str, Any]) -> list[Any]:
    return _get(raw, "strategies", list) or _get(raw, "strategies", str).replace(",", " ").split()


def _groups(raw: dict[str, Any]) -> dict[str, Any]:
    groups = _get(_get(raw, "fleet", dict), "groups", dict)
    return {f"fleet.groups.{name}": group for name, group in groups.items()}


def _strategy_faults(raw: dict[str, Any]) -> list[str]:
    controllers = _get(raw, "controllers", dict)
    tariffs = _get(raw, "tariffs", dict)
    known = [*STRATEGIES, *controllers, *tariffs]
    faults = [
        f"strategies: unknown strategy {name!r}. {suggestion(name, known)}"
        for name in _asked(raw)
        if isinstance(name, str) and name not in known
    ]
    # Users could name controllers from release 1 and tariffs from release 2. They keep a name that a later one took.
    taken = [f"controllers.{name}" for name in controllers if is_taken(name, by_release=1)]
    taken += [f"tariffs.{name}" for name in tariffs if is_taken(name, by_release=2) or name in controllers]
    faults += [f"{key}: another strategy has that name; pick another" for key in taken]
    has_limit = {"limit_kw", "limit_kva"} & _get(raw, "operator", dict).keys()
    if _get(raw, "levelling", dict).get("mode") == "capacity" and not has_limit:
        faults.append('levelling.mode: "capacity" needs the feeder\'s limit; set operator.limit_kw')
    return faults


def _plugin_faults(raw: dict[str, Any]) -> list[str]:
    fleet = _get(raw, "fleet", dict)
    inherited = _get(fleet, "behaviour", str) or "follow-prices"
    wanted: list[Any] = [
        (behaviour_plugin, key, _get(table, "behaviour", str) or inherited, table)
        for key, table in {"fleet": fleet, **_groups(raw)}.items()
        if _get(table, "behaviour", str) or _get(table, "parameters", dict)
    ]
    wanted += [
        (controller_plugin, f"controllers.{name}", _get(table, "controller", str), table)
        for name, table in _get(raw, "controllers", dict).items()
        if _get(table, "controller", str) not in ("", OBJECT, *built_in_controllers())
    ]
    faults = []
    for load, key, reference, table in wanted:
        try:
            load(reference, _get(table, "parameters", dict), key)
        except InputError as error:
            faults += str(error).splitlines()
    return faults


def _file_faults(raw: dict[str, Any]) -> list[str]:
    tables = {
        key: _get(raw, key, dict)
        for key in ("sessions", "tariff", "spot", "base_load", "homes", "transformers", "readings")
    }
    for section in ("tariffs", "forecasts"):
        tables |= {f"{section}.{name}": table for name, table in _get(raw, section, dict).items()}
    tables |= {f"{key}.sessions": _get(group, "sessions", dict) for key, group in _groups(raw).items()}
    files = {f"{key}.files": _get(table, "files", list) or [_get(table, "files", str)] for key, table in tables.items()}
    return [
        f"{key}: {file}: no such file. Check the path."
        for key, named in (files | {"grid.file": [_get(_get(raw, "grid", dict), "file", str)]}).items()
        for file in named
        if isinstance(file, str) and Path(file).is_absolute() and not os.path.exists(file)  # noqa: PTH110
    ]
