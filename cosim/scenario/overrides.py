"""Dotted keys laid over a scenario as it was written."""

import copy
import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.scenario.authors_code import reference_to
from cosim.scenario.fleet import Drivers
from cosim.scenario.strategy import OWNED_BY_A_PRESET

Raw = dict[str, Any]
FRAME = "<DataFrame>"

# A source given on top of a scenario replaces the one that it had.
_SOURCES = {
    "tariff": ("files", "prices", "periods", "profile"),
    "spot": ("files", "prices", "profile"),
    "base_load": ("files", "load_kw", "profile"),
    "homes": ("count", "files"),
    "per_kw": ("price", "steps"),
    "operator": ("limit_kw", "limit_kva"),
}
# A table given for one of these adds to it. Any other, such as a distribution, is one value.
_SECTION = re.compile(r"(?!sweep)\w+|fleet\.groups(\.[^.]+)?|(controllers|tariffs|forecasts)\.[^.]+")
# Elsewhere, `none` takes a key back to its default.
_MAY_BE_CALLED_NONE = re.compile(r"(warm_start|column|name|description|sheet|behaviour)$|(parameters|where)\.")
_SPREADS = ("arrival_h", "stay_h", "energy_kwh", "power_kw", "stiffness")
# A field of a table that is inherited as a whole.
_FIELD = re.compile(rf"fleet(\.groups\.[^.]+)?\.(weekend|parameters|{'|'.join(_SPREADS)})\..+")


def parse_value(text: str) -> Any:
    """Read a TOML value, or else return the text itself, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def parse_settings(assignments: list[str]) -> Raw:
    """Turn the values of `--set` into dotted keys and their values."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as fleet.size=1000.")
        names_something = (
            key.strip().endswith(("name", "description", "column", "sheet", ".table")) and text[:1] not in "[\"'"
        )
        settings[key.strip()] = text if names_something else parse_value(text.strip())
    return settings


def named_tables(node: Any, name: str = "") -> Iterator[tuple[str, Raw]]:
    """Yield every table of a scenario with its dotted name, but for those whose keys are the user's own."""
    if isinstance(node, dict):
        yield name, node
        for key, value in node.items():
            if key not in ("parameters", "where"):
                yield from named_tables(value, f"{name}.{key}".lstrip("."))


def anchor_paths(raw: Raw, folder: Path) -> None:
    """Make every relative path in a scenario count from `folder`, in place."""

    def absolute(path: Any) -> Any:
        if not isinstance(path, str | os.PathLike) or path == FRAME:
            return path
        return os.path.normpath(folder / Path(path).expanduser())

    if isinstance(grid := raw.get("grid"), dict) and "file" in grid:
        grid["file"] = absolute(grid["file"])
    for _, table in named_tables(raw):
        if "files" in table:
            files = table["files"]
            table["files"] = [absolute(file) for file in files] if isinstance(files, list) else absolute(files)
        for key in ("behaviour", "controller"):
            if isinstance(table.get(key), str) and ".py:" in table[key]:
                file, _, name = table[key].rpartition(":")
                table[key] = f"{absolute(file)}:{name}"


def override(raw: Raw, settings: Mapping[str, Any]) -> Raw:
    """Return `raw` with the dotted keys of `settings` set. Relative paths among them count from the current folder."""
    raw = copy.deepcopy(raw)
    sources = _sources_given(settings)
    # Lifting one source clears its table of all. That must not reach one which is given beside it.
    assignments = [
        (key, value)
        for key, value in _assignments(settings)
        if not (_lifts(key, value) and _table_of_source(key) in sources)
    ]
    assignments.sort(key=lambda assignment: _turn(assignment[0]))
    for key, value in assignments:
        _assign(raw, key, copy.deepcopy(value))
    for key, _ in assignments:
        _refuse_idle_field(raw, key)
    anchor_paths(raw, Path.cwd())
    return raw


def _lifts(key: str, value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == "none" and not _MAY_BE_CALLED_NONE.search(key))


def _rivals(table: str) -> tuple[str, ...]:
    """Return the keys of a table of which only one can hold."""
    return _SOURCES.get("tariff" if table.rpartition(".")[0] == "tariffs" else table, ())


def _table_of_source(key: str) -> str | None:
    table, _, last = key.rpartition(".")
    return table if last in _rivals(table) else None


def _sources_given(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return, by table, the keys that give it a source, in the order in which they are set."""
    given: dict[str, list[str]] = {}
    for key, value in sorted(_assignments(settings), key=lambda assignment: _turn(assignment[0])):
        if (table := _table_of_source(key)) and not _lifts(key, value):
            given.setdefault(table, []).append(key)
    return given


def dropped_sources(settings: Mapping[str, Any]) -> list[str]:
    """Warn of a file or another source that is given, and replaced at once."""
    return [
        f"{key} is not used, since {keys[-1]} is given too and takes its place. Leave one of them out."
        for keys in _sources_given(settings).values()
        for key in keys
        if key != keys[-1]
    ]


def near_misses(raw: Raw, settings: Mapping[str, Any]) -> list[str]:
    """Warn of a new group, controller or tariff whose name is nearly one that the scenario has."""
    found = {}
    for key, _ in _assignments(settings):
        if named := re.match(r"(fleet\.groups|controllers|tariffs)\.([^.]+)", key):
            known = _at(raw, named[1].split("."))
            close = difflib.get_close_matches(named[2], known, 1) if isinstance(known, dict) else []
            if close and close[0] != named[2]:
                found[named[0]] = f"{named[0]} is new to the scenario. Did you mean {named[1]}.{close[0]}?"
    return list(found.values())


def _assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value and _SECTION.fullmatch(f"{prefix}{key}"):
            yield from _assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _turn(key: str) -> int:
    """Rank a key for the order in which keys are set.

    A new behaviour, preset or source drops the keys that went with the old one, so it comes before its own.

    Single fields come last, and those of the fleet before those of what inherits from it.
    """
    if _FIELD.fullmatch(key):
        return key.count(".")
    return int(key.rpartition(".")[2] not in {"behaviour", "preset", *_SOURCES["tariff"], *_SOURCES["base_load"]})


def _at(node: Any, path: list[str]) -> Any:
    for step in path:
        node = node.get(step) if isinstance(node, dict) else None
    return node


def _in_force(raw: Raw, path: list[str]) -> Any:
    """Return what holds for a table of the fleet that the scenario may leave out, as the schema hands values down."""
    if (stated := _at(raw, path)) is not None:
        return stated
    *above, key = path
    if above[-1] == "weekend":
        return _in_force(raw, [*above[:-1], key])
    if len(above) > 1:
        return None if key == "parameters" and _at(raw, [*above, "behaviour"]) else _in_force(raw, ["fleet", key])
    return getattr(Drivers(), key).model_dump(exclude_none=True) if key in _SPREADS else None


def _is_inherited(path: list[str]) -> bool:
    spread = rf"(weekend\.)?({'|'.join(_SPREADS)})"
    return bool(re.fullmatch(rf"fleet(\.groups\.[^.]+)?\.(weekend|parameters|{spread})", ".".join(path)))


def _refuse_idle_field(raw: Raw, key: str) -> None:
    *parents, last = key.split(".")
    if _is_inherited(parents) and last in ("mean", "sd") and _at(raw, [*parents, "kind"]) == "uniform":
        raise InputError(f"{key}: that distribution is uniform, so it has no {last}. Set its min and max, or its kind.")


def _assign(raw: Raw, key: str, value: Any) -> None:
    """Set one dotted key, and drop the keys that went with what it replaces."""
    *parents, last = key.split(".")
    if isinstance(value, type):
        value = reference_to(value)
    table = raw
    for depth, parent in enumerate(parents, 1):
        if _is_inherited(parents[:depth]) and (held := _in_force(raw, parents[:depth])) is not None:
            table[parent] = copy.deepcopy(held)
        if isinstance(table.get(parent), int | float):
            table[parent] = {"mean": table[parent]}
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{key}: {parent} is not a table, so set it as a whole.")
    if last == "sd" and table.get("kind") == "fixed" and _is_inherited(parents):
        table["kind"] = "normal"
    if section := _table_of_source(key):
        if "profile" in table and last != "profile":
            table.pop("scale", None)
        for source in _rivals(section):
            table.pop(source, None)
    if last == "behaviour" and table.get(last) != value:
        table.pop("parameters", None)
    if last == "preset":
        for owned in OWNED_BY_A_PRESET if "preset" in table else ():
            table.pop(owned, None)
    table[last] = value
    if _lifts(key, value):
        del table[last]
