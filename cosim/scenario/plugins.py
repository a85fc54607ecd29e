"""Behaviours and controllers by name, from the package, an installed module or an author's file."""

import dataclasses
import hashlib
import importlib.util
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from agents.behaviours import BEHAVIOURS
from agents.behaviours.base import Behaviour
from cosim.errors import InputError
from cosim.scenario.authors_code import any_module, fresh_module
from cosim.scenario.faults import describe, suggestion
from dso.controllers.base import Controller


@dataclass(frozen=True)
class Plugin:
    """Makes an instance when called. It carries a file's text, so it also works where that file is missing."""

    origin: str
    """A module's name, or a file's path."""
    name: str
    parameters: dict[str, Any]
    source: str | None = None

    def __call__(self) -> Any:
        """From freshly run code, so that what one strategy left in a global cannot reach the next."""
        return TypeAdapter(getattr(fresh_module(self.origin, self.source), self.name)).validate_python(self.parameters)

    def sha256(self) -> str | None:
        """Of an author's code, so that a resumed run can tell that it changed."""
        if self.source is not None:
            return hashlib.sha256(self.source.encode()).hexdigest()
        file = getattr(sys.modules[self.origin], "__file__", None)
        own = self.origin.startswith("agents.behaviours")
        return None if own or not file else hashlib.sha256(Path(file).read_bytes()).hexdigest()


def behaviour_plugin(reference: str, parameters: dict[str, Any], key: str) -> Plugin:
    if reference in BEHAVIOURS:
        reference = f"{BEHAVIOURS[reference].__module__}:{BEHAVIOURS[reference].__name__}"
    elif ":" not in reference:
        raise InputError(
            f"{key}.behaviour: unknown behaviour {reference!r}. {suggestion(reference, BEHAVIOURS)} "
            "Your own is written as file.py:Class or module:Class."
        )
    return _load(reference, parameters, Behaviour, key)


def controller_plugin(reference: str, parameters: dict[str, Any], key: str) -> Plugin:
    if ":" not in reference:
        raise InputError(f"{key}.controller: write it as file.py:Class or module:Class, not {reference!r}.")
    return _load(reference, parameters, Controller, key)


def _load(reference: str, parameters: dict[str, Any], base: type, table: str) -> Plugin:
    origin, _, name = reference.rpartition(":")
    key = f"{table}.{base.__name__.lower()}"
    try:
        source = importlib.util.decode_source(Path(origin).read_bytes()) if origin.endswith(".py") else None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{key}: {origin} cannot be read: {getattr(error, 'strerror', error)}.") from None
    try:
        module = any_module(origin, source)
    except Exception as error:
        alone = ". Only this one file is loaded; whatever it imports must be installed."
        advice = alone * (isinstance(error, ModuleNotFoundError) and source is not None)
        raise InputError(f"{key}: {_place(origin, error)}: {type(error).__name__}: {error}{advice}") from None
    classes: dict[str, Any] = {
        n: c for n, c in vars(module).items() if isinstance(c, type) and issubclass(c, base) and c is not base
    }
    if name not in classes:
        advice = suggestion(name, classes) if classes else ""
        raise InputError(f"{key}: {origin} has no subclass of cosim.{base.__name__} called {name!r}. {advice}")
    if fault := _unfit(classes[name], base):
        raise InputError(f"{key}: {name} in {origin} {fault}.")
    plugin = Plugin(origin, name, parameters, source)
    known = [field.name for field in dataclasses.fields(classes[name])]
    faults = [
        f"{table}.parameters.{p}: {name} has no such parameter. "
        + (f"Give it a type, as in `{p}: float = 1.0`." if hasattr(classes[name], p) else suggestion(p, known))
        for p in parameters
        if p not in known
    ]
    try:
        TypeAdapter(classes[name]).validate_python({p: v for p, v in parameters.items() if p in known})
    except ValidationError as error:
        faults += describe(error, parameters, prefix=f"{table}.parameters")
    except PydanticUserError:
        faults.append(
            f"{key}: a parameter of {name} has a type that a scenario cannot hold; use numbers, text or lists"
        )
    except Exception as error:
        faults.append(f"{key}: {_place(origin, error)}: {type(error).__name__}: {error}")
    if faults:
        raise InputError("\n".join(faults))
    return plugin


def _unfit(own: Any, base: type) -> str | None:
    needed = ("plan", "plan_batch") if base is Behaviour else ("publish",)
    if all(getattr(own, method) is getattr(base, method) for method in needed):
        return f"has no method called {needed[0]}"
    if own.__init__.__code__.co_filename != "<string>":
        state = "memory" if base is Behaviour else "start()"
        return f"has an __init__, which would not be called. Annotate its parameters, and use {state} for state"
    return None


def _place(origin: str, error: Exception) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == origin]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
    return f"{origin}, line {line}" if line else origin
