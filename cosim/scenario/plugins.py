"""Behaviours, devices and controllers by name, from the package, an installed module or an author's file."""

import copyreg
import dataclasses
import hashlib
import inspect
import pkgutil
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from agents.behaviours import BEHAVIOURS
from agents.behaviours.base import Behaviour
from agents.devices import DEVICES
from agents.devices.base import Device
from cosim.errors import InputError
from cosim.scenario.authors_code import GIVEN_CLASSES, any_module, fresh_module
from cosim.scenario.faults import describe, suggestion
from cosim.scenario.neighbours import Neighbour, neighbours_of, read_source
from cosim.scenario.strategies import built_in_controllers
from dso.controller import Controller

# A class that travels by value takes its fields along. Their mark for "no default" must arrive as the same object.
copyreg.pickle(type(dataclasses.MISSING), lambda _: (pkgutil.resolve_name, ("dataclasses:MISSING",)))


@dataclass(frozen=True)
class Plugin:
    """Makes an instance when called. It carries its files' texts, so it also works where those are missing."""

    origin: str
    """A module's name, or a file's path."""
    name: str
    parameters: dict[str, Any]
    source: str | None = None
    neighbours: tuple[Neighbour, ...] = ()
    is_device: bool = False
    given: type | None = None
    """The class itself, if a script, a notebook or a function defined it. It travels to other processes by value."""

    def __call__(self) -> Any:
        """Make an instance from freshly run code, so that what one strategy left in a global cannot reach the next."""
        found = self.given or getattr(fresh_module(self.origin, self.source, self.neighbours), self.name)
        return TypeAdapter(found).validate_python(self.parameters)

    def checksums(self) -> dict[str, str]:
        """Return the SHA-256 of each file of an author's code, so that a resumed run can tell that it changed."""
        if self.source is not None:
            name = Path(self.origin).name
            texts = {name: self.source.encode()}
            texts |= {f"{module.name}, beside {name}": module.source.encode() for module in self.neighbours}
        else:
            file = getattr(sys.modules.get(self.origin), "__file__", None)
            is_built_in = self.origin.startswith(("agents.behaviours", "agents.devices"))
            texts = {self.origin: Path(file).read_bytes()} if file and Path(file).is_file() and not is_built_in else {}
            if self.given and not texts:
                texts = {self.name: _compiled_code(self.given)}
        return {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()}


def _compiled_code(given: type) -> bytes:
    """Return what tells one version of a class from another, where it comes from no file."""
    codes = [member.__code__ for member in vars(given).values() if inspect.isfunction(member)]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    steps = [
        (code.co_code, code.co_names, [one for one in code.co_consts if not inspect.iscode(one)]) for code in codes
    ]
    defaults = [field.default for field in dataclasses.fields(given) if field.default is not dataclasses.MISSING]
    return repr((steps, defaults)).encode()


def behaviour_plugin(reference: str, parameters: dict[str, Any], key: str) -> Plugin:
    """Find and check the behaviour or device that the scenario's table `key` names."""
    built_in = BEHAVIOURS | DEVICES
    if reference in built_in:
        reference = f"{built_in[reference].__module__}:{built_in[reference].__name__}"
    elif ":" not in reference:
        raise InputError(
            f"{key}.behaviour: unknown behaviour {reference!r}. {suggestion(reference, built_in)} "
            "Your own is written as file.py:Class or module:Class."
        )
    return _load(reference, parameters, Behaviour, key)


def controller_plugin(reference: str, parameters: dict[str, Any], key: str) -> Plugin:
    """Find and check the controller that the scenario's table `key` names."""
    if ":" not in reference:
        raise InputError(
            f"{key}.controller: write it as file.py:Class or module:Class, or name a built-in one. "
            f"{suggestion(reference, built_in_controllers())}"
        )
    return _load(reference, parameters, Controller, key)


def _load(reference: str, parameters: dict[str, Any], base: type, table: str) -> Plugin:
    origin, _, name = reference.rpartition(":")
    key = f"{table}.{base.__name__.lower()}"
    try:
        source = read_source(Path(origin)) if origin.endswith(".py") else None
        neighbours = () if source is None else neighbours_of(Path(origin), source)
    except (OSError, ValueError, SyntaxError) as error:
        file = getattr(error, "filename", origin)
        raise InputError(f"{key}: {file} cannot be read: {getattr(error, 'strerror', error)}.") from None
    try:
        module = any_module(origin, source, neighbours)
    except Exception as error:
        place = _place(origin, error, *(neighbour.path for neighbour in neighbours))
        message = f"{key}: {place}: {type(error).__name__}: {error}"
        if isinstance(error, ModuleNotFoundError) and source is not None:
            message += ". A module must be installed, or lie beside this file and be named in an import statement."
        raise InputError(message) from None
    given = GIVEN_CLASSES.get(reference)
    found = given if given and issubclass(given, base) else _subclass_in(module, name, base, f"{key}: {origin}")
    if fault := _why_unfit(found, base):
        raise InputError(f"{key}: {name} in {origin} {fault}.")
    if faults := _parameter_faults(found, name, parameters, origin, table, key):
        raise InputError("\n".join(faults))
    return Plugin(
        origin,
        name,
        parameters,
        source,
        neighbours,
        issubclass(found, Device),
        found if given or origin == "__main__" else None,
    )


def _subclass_in(module: ModuleType, name: str, base: type, where: str) -> Any:
    """Return the module's subclass of `base` with that name, or refuse with advice."""
    subclasses = {
        member_name: member
        for member_name, member in vars(module).items()
        if isinstance(member, type) and issubclass(member, base) and member not in (base, Device)
    }
    if name in subclasses:
        return subclasses[name]
    advice = suggestion(name, subclasses) if subclasses else ""
    member = getattr(module, name, None)
    if base is Behaviour and inspect.isfunction(member):
        advice = "To make a behaviour of that function, write @cosim.compiled above it."
        if member.__code__.co_varnames[:1] == ("home",):
            advice = "To make a device of that function, write @cosim.compiled(device=True) above it."
    raise InputError(f"{where} has no subclass of cosim.{base.__name__} called {name!r}. {advice}")


def _why_unfit(found: Any, base: type) -> str | None:
    """Say what keeps a class from being used, or return None."""
    if issubclass(found, Device):
        if found.plan is Device.plan and not hasattr(found, "plan_homes"):
            return "has no method called plan"
    else:
        needed = ("plan", "plan_batch") if base is Behaviour else ("publish",)
        if all(getattr(found, method) is getattr(base, method) for method in needed):
            return f"has no method called {needed[0]}"
    # The __init__ that dataclass writes comes from no file.
    if found.__init__.__code__.co_filename != "<string>":
        state = "memory" if base is Behaviour else "start()"
        return f"has an __init__, which would not be called. Annotate its parameters, and use {state} for state"
    return None


def _parameter_faults(
    found: Any, name: str, parameters: dict[str, Any], origin: str, table: str, key: str
) -> list[str]:
    """List the parameters that the class does not have, and the values that it refuses."""
    known = [field.name for field in dataclasses.fields(found)]
    faults = []
    for parameter in parameters:
        if parameter not in known:
            advice = suggestion(parameter, known)
            if hasattr(found, parameter):
                advice = f"Give it a type, as in `{parameter}: float = 1.0`."
            faults.append(f"{table}.parameters.{parameter}: {name} has no such parameter. {advice}")
    try:
        TypeAdapter(found).validate_python({given: value for given, value in parameters.items() if given in known})
    except ValidationError as error:
        faults += describe(error, parameters, prefix=f"{table}.parameters")
    except PydanticUserError:
        faults.append(
            f"{key}: a parameter of {name} has a type that a scenario cannot hold; use numbers, text or lists"
        )
    except Exception as error:
        faults.append(f"{key}: {_place(origin, error)}: {type(error).__name__}: {error}")
    return faults


def _place(origin: str, error: Exception, *beside: str) -> str:
    """Name the innermost line of the author's files that led to the error, or else just the file."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        places.append((str(error.filename), error.lineno))
    return next((f"{file}, line {line}" for file, line in reversed(places) if file in (origin, *beside)), origin)
