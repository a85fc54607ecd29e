"""Puts a validator's findings into words, with a suggestion for what was misspelt."""

import difflib
import typing
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from cosim.errors import InputError


def suggestion(given: str, known: Iterable[str]) -> str:
    """Suggest the known name that is closest to the given one, or list them all."""
    known = list(known)
    close = difflib.get_close_matches(given.lower(), known, 1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known) or 'none'}."


def refuse(origin: str, faults: list[str]) -> InputError:
    """Make one error of all the faults of a scenario."""
    if len(faults) == 1:
        return InputError(f"{origin}: {faults[0]}")
    return InputError("\n  ".join([f"{origin} has {len(faults)} faults:", *faults]))


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the tables that a key's type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from tables_in(argument)


def all_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield the dotted name of every key of a table and of the tables in it."""
    for key, field in model.model_fields.items():
        yield prefix + key
        for table in tables_in(field.annotation):
            yield from all_keys(table, f"{prefix}{key}.")


def _unknown(model: type[BaseModel], path: list[str | int]) -> str:
    """Say that a key is unknown, and which was probably meant."""
    table = model
    for step in path[:-1]:
        if isinstance(step, str) and step in table.model_fields:
            table = next(tables_in(table.model_fields[step].annotation), table)
    key = str(path[-1])
    elsewhere = [known for known in all_keys(model) if known.endswith(f".{key}") or known == key]
    if elsewhere and not difflib.get_close_matches(key, table.model_fields, 1, 0.8):
        return f"unknown key. Did you mean {min(elsewhere, key=len)}?"
    return f"unknown key. {suggestion(key, table.model_fields)}"


def _real_path(given: Any, finding: Any) -> list[str | int]:
    """Return the finding's place without the labels that pydantic adds for the members of a union."""
    path: list[str | int] = []
    for step in finding["loc"]:
        inside = (isinstance(given, dict) and step in given) or (isinstance(given, list) and isinstance(step, int))
        if inside or (finding["type"] == "missing" and step == finding["loc"][-1]):
            path.append(step)
            given = given[step] if inside else None
    return path


def describe(error: ValidationError, given: Any, model: type[BaseModel] | None = None, prefix: str = "") -> list[str]:
    """Return one line for each key that is at fault."""
    causes: dict[str, list[str]] = {}
    received: dict[str, str] = {}
    for finding in error.errors():
        path = _real_path(given, finding)
        if path[:2] == ["fleet", "groups"] and len(path) > 3 and path[3] not in given["fleet"]["groups"][path[2]]:
            continue
        key = (prefix + "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in path)).lstrip(".")
        cause = finding["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if finding["type"] == "extra_forbidden" and model:
            cause = _unknown(model, path)
        elif finding["type"] == "missing":
            cause = "is missing"
        elif finding["type"] in ("model_type", "dict_type"):
            cause = "should be a table"
        elif finding["type"] == "too_short":
            cause = "is an empty list; give at least one value"
        elif finding["type"] == "string_pattern_mismatch":
            clock = ":" in finding["msg"]
            cause = 'should be a time such as "22:00"' if clock else "should be a letter, then letters, digits, - or _"
        if finding["type"] not in ("extra_forbidden", "missing", "value_error", "too_short"):
            received[key] = f", not {finding['input']!r:.80}"
        if cause not in causes.setdefault(key, []):
            causes[key].append(cause)
    return [f"{key}: {' or '.join(found)}{received.get(key, '')}".removeprefix(": ") for key, found in causes.items()]
