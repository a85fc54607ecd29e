"""Behaviours and controllers by name, from the package, an installed module or an author's file."""

import dataclasses
import hashlib
import inspect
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
from cosim.scenario.neighbours import Neighbour, neighbours_of, read_source
from dso.controller import Controller


@dataclass(frozen=True)
class Plugin:
    """Makes an instance when called. It carries its files' texts, so it also works where those are missing."""

    origin: str
    """A module's name, or a file's path."""
    name: str
    parameters: dict[str, Any]
    source: str | None = None
    neighbours: tuple[Neighbour, ...] = ()

    def __call__(self) -> Any:
        """From freshly run code, so that what one strategy left in a global cannot reach the next."""
        module = fresh_module(self.origin, self.source, self.neighbours)
        return TypeAdapter(getattr(module, self.name)).validate_python(self.parameters)

    def checksums(self) -> dict[str, str]:
        """Of an author's code by file, so that a resumed run can tell that it changed."""
        if self.source is not None:
            texts = {Path(self.origin).name: self.source.encode()}
            texts |= {f"{own.name}, beside {Path(self.origin).name}": own.source.encode() for own in self.neighbours}
        else:
            file = getattr(sys.modules[self.origin], "__file__", None)
            own = self.origin.startswith("agents.behaviours")
            texts = {} if own or not file else {self.origin: Path(file).read_bytes()}
        return {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()}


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
        source = read_source(Path(origin)) if origin.endswith(".py") else None
        neighbours = () if source is None else neighbours_of(Path(origin), source)
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(
            f"{key}: {getattr(error, 'filename', origin)} cannot be read: {getattr(error, 'strerror', error)}."
        ) from None
    try:
        module = any_module(origin, source, neighbours)
    except Exception as error:
        alone = ". A module must be installed, or lie beside this file and be named in an import statement."
        advice = alone * (isinstance(error, ModuleNotFoundError) and source is not None)
        place = _place(origin, error, *(own.path for own in neighbours))
        raise InputError(f"{key}: {place}: {type(error).__name__}: {error}{advice}") from None
    classes: dict[str, Any] = {
        n: c for n, c in vars(module).items() if isinstance(c, type) and issubclass(c, base) and c is not base
    }
    if name not in classes:
        advice = suggestion(name, classes) if classes else ""
        if base is Behaviour and inspect.isfunction(getattr(module, name, None)):
            advice = "To make a behaviour of that function, write @cosim.compiled above it."
        raise InputError(f"{key}: {origin} has no subclass of cosim.{base.__name__} called {name!r}. {advice}")
    if fault := _unfit(classes[name], base):
        raise InputError(f"{key}: {name} in {origin} {fault}.")
    plugin = Plugin(origin, name, parameters, source, neighbours)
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


def _place(origin: str, error: Exception, *beside: str) -> str:
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    places += [(str(error.filename), error.lineno)] if isinstance(error, SyntaxError) else []
    return next((f"{file}, line {line}" for file, line in reversed(places) if file in (origin, *beside)), origin)
