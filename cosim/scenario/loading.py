"""From a TOML file, a bundled name and overriding keys to a validated scenario."""

import copy
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.inputs.containers.delimited import decode
from cosim.scenario import bundled
from cosim.scenario.checks import cross_faults
from cosim.scenario.faults import describe, refuse, suggestion
from cosim.scenario.schema import FORMAT_VERSION, Scenario

Raw = dict[str, Any]
FRAME = "<DataFrame>"

# A source given on top of a scenario replaces the one that it had.
_SOURCES = {"tariff": ("files", "prices", "periods", "profile"), "base_load": ("files", "load_kw", "profile")}
# A table given for one of these adds to it. Any other, such as a distribution, is one value.
_SECTION = re.compile(r"(?!sweep)\w+|fleet\.groups(\.[^.]+)?|controllers\.[^.]+")
# Elsewhere, `none` takes a key back to its default.
_MAY_BE_CALLED_NONE = re.compile(r"(warm_start|column|name|description|sheet|behaviour)$|parameters\.")
_LARGEST_FILE = 10_000_000


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def parse_settings(assignments: list[str]) -> Raw:
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as fleet.size=1000.")
        names_something = key.strip().endswith(("name", "description", "column", "sheet")) and text[:1] not in "[\"'"
        settings[key.strip()] = text if names_something else parse_value(text.strip())
    return settings


def read_raw(scenario: str | os.PathLike[str] | None) -> tuple[Raw, str]:
    """The scenario as written, with its paths made absolute, and a name for it in messages."""
    if scenario is None:
        return {}, "the settings"
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"The scenario must be a path or a bundled name, not {type(scenario).__name__}. A dict goes in settings."
        )
    path = Path(scenario)
    if path.is_dir() and (path / "scenario.toml").is_file() and str(scenario) not in bundled.names():
        path = path / "scenario.toml"
    elif not path.is_file() and str(scenario) in bundled.names():
        path = bundled.path(str(scenario))
    elif not path.is_file():
        raise InputError(f"{scenario}: no such file or bundled scenario. {suggestion(str(scenario), bundled.names())}")
    try:
        if path.stat().st_size > _LARGEST_FILE or path.suffix.lower() in (".csv", ".gz", ".xlsx", ".parquet", ".zip"):
            raise InputError(f"{scenario} is not a scenario. A charging log goes after --sessions.")
        raw = tomllib.loads(decode(str(scenario), path.read_bytes(), None, "scenario"))
    except OSError as error:
        raise InputError(f"{scenario} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{scenario} is not valid TOML: {error}.") from None
    version = raw.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{scenario} has format_version {version}; this cosim reads {FORMAT_VERSION}. Upgrade cosim.")
    raw.setdefault("name", path.resolve().parent.name if path.stem == "scenario" else path.stem)
    _anchor(raw, path.resolve().parent)
    return raw, str(scenario)


def _tables(node: Any) -> Iterator[Raw]:
    if isinstance(node, dict):
        yield node
        for key, value in node.items():
            if key != "parameters":
                yield from _tables(value)


def _anchor(raw: Raw, folder: Path) -> None:
    def absolute(path: Any) -> Any:
        if not isinstance(path, str | os.PathLike) or path == FRAME:
            return path
        return os.path.normpath(folder / Path(path).expanduser())

    for table in _tables(raw):
        if "files" in table:
            files = table["files"]
            table["files"] = [absolute(file) for file in files] if isinstance(files, list) else absolute(files)
        for key in ("behaviour", "controller"):
            if isinstance(table.get(key), str) and ".py:" in table[key]:
                file, _, name = table[key].rpartition(":")
                table[key] = f"{absolute(file)}:{name}"


def override(raw: Raw, settings: Mapping[str, Any]) -> Raw:
    """`raw` with the dotted keys of `settings` set. Relative paths among them count from the current folder."""
    raw = copy.deepcopy(raw)
    for key, value in _choices_first(settings):
        _assign(raw, key, copy.deepcopy(value))
    _anchor(raw, Path.cwd())
    return raw


def _choices_first(settings: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """A new behaviour, preset or source drops the keys that went with the old one, but not those given with it."""
    choices = {"behaviour", "preset", *_SOURCES["tariff"], *_SOURCES["base_load"]}
    return sorted(settings.items(), key=lambda setting: str(setting[0]).rpartition(".")[2] not in choices)


def _assign(raw: Raw, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    if isinstance(value, dict) and value and _SECTION.fullmatch(key):
        for inner, given in _choices_first(value):
            _assign(raw, f"{key}.{inner}", given)
        return
    if isinstance(value, type):
        value = f"{value.__module__}:{value.__qualname__}"
    table = raw
    for parent in parents:
        if isinstance(table.get(parent), int | float):
            table[parent] = {"mean": table[parent]}
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{key}: {parent} is not a table, so set it as a whole.")
    if len(parents) == 1 and last in _SOURCES.get(parents[0], ()):
        if "profile" in table and last != "profile":
            table.pop("scale", None)
        for source in _SOURCES[parents[0]]:
            table.pop(source, None)
    if last == "behaviour" and table.get(last) != value:
        table.pop("parameters", None)
    if last == "preset":
        for owned in ("step_size", "warm_start", "temperature_kw") if "preset" in table else ():
            table.pop(owned, None)
    table[last] = value
    if value is None or (isinstance(value, str) and value == "none" and not _MAY_BE_CALLED_NONE.search(key)):
        del table[last]


def validate(raw: Raw, origin: str) -> Scenario:
    """All faults come in one message, also those that only show between keys or in an author's file."""
    try:
        scenario, faults = Scenario.model_validate(raw), []
    except ValidationError as error:
        scenario, faults = None, describe(error, raw, Scenario)
    faults += cross_faults(raw)
    if faults or scenario is None:
        raise refuse(origin, faults)
    return scenario
