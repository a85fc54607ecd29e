"""Runs an author's module: once to look at it, and anew for each pass through the days."""

import builtins
import hashlib
import importlib
import sys
import threading
import types
from collections.abc import Sequence
from functools import cache
from typing import Any

from cosim.scenario.neighbours import Neighbour

_LOCK = threading.RLock()
# A module that the calling program imported is the program's: it may have set the globals on purpose.
_imported_here: set[str] = set()


# The classes that a program handed over and that no other process could import, by their references.
GIVEN_CLASSES: dict[str, type] = {}


def reference_to(given: type) -> str:
    """Return how a scenario names a class."""
    reference = f"{given.__module__}:{given.__qualname__}"
    if given.__module__ == "__main__" or "<locals>" in reference:
        GIVEN_CLASSES[reference] = given
    return reference


def fresh_module(origin: str, source: str | None, neighbours: tuple[Neighbour, ...]) -> types.ModuleType:
    """Run the module anew. `origin` is its name, or the path of the file whose text is `source`."""
    with _LOCK:
        if source is not None:
            return _run_file(origin, source, neighbours)
        if origin in _imported_here or not (origin in sys.modules or origin.startswith("agents.")):
            _imported_here.add(origin)
            sys.modules.pop(origin, None)
        return importlib.import_module(origin)


def any_module(origin: str, source: str | None, neighbours: tuple[Neighbour, ...]) -> types.ModuleType:
    """Return the module as `fresh_module` does, but run it only if that has not been done before."""
    if source is not None:
        return _run_file_once(origin, source, neighbours)
    return sys.modules.get(origin) or fresh_module(origin, None, ())


class _Folder:
    """A file's neighbours, run from their texts under private names. Two studies can each have a helpers.py."""

    def __init__(self, root: str, neighbours: tuple[Neighbour, ...]) -> None:
        self._root = root
        self._known = {module.name: module for module in neighbours}
        self._loaded: dict[str, types.ModuleType] = {}

    def run(self, name: str, path: str, source: str, package: str) -> types.ModuleType:
        """Run a text as the module `name`, in which imports find the neighbours first."""
        module = types.ModuleType(f"{self._root}.{name}".rstrip("."))
        sys.modules[module.__name__] = module
        module.__file__ = path
        module.__package__ = f"{self._root}.{package}".rstrip(".")
        if self._known:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        self._loaded[name] = module
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        return module

    def _module(self, name: str) -> types.ModuleType:
        """Return a neighbour, and first run it and the packages above it if need be."""
        if name not in self._loaded and name not in self._known:
            raise ModuleNotFoundError(f"No module named {name!r}")
        above, _, last = name.rpartition(".")
        parent = self._module(above) if above else None
        if name not in self._loaded:
            neighbour = self._known[name]
            imported_by_program = sys.modules.get(name)
            if imported_by_program and getattr(imported_by_program, "__file__", None) == neighbour.path:
                self._loaded[name] = imported_by_program
            else:
                self.run(name, neighbour.path, neighbour.source, name if neighbour.is_package else above)
            if parent:
                setattr(parent, last, self._loaded[name])
        return self._loaded[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] | None = (), level: int = 0
    ) -> Any:
        """Stand in for Python's `__import__` in the author's modules."""
        if level:
            package = globals["__package__"].split(".")[1:]
            name = ".".join(filter(None, [*package[: len(package) + 1 - level], name]))
        elif name.partition(".")[0] not in self._known:
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        with _LOCK:
            module = self._module(name)
            for member in fromlist or ():
                if (inner := f"{name}.{member}".lstrip(".")) in self._known and not hasattr(module, member):
                    setattr(module, member, self._module(inner))
            return module if fromlist else self._module(name.partition(".")[0])


def _run_file(path: str, source: str, neighbours: tuple[Neighbour, ...]) -> types.ModuleType:
    digest = hashlib.sha256(repr((path, source, neighbours)).encode()).hexdigest()
    return _Folder(f"cosim_plugin_{digest[:16]}", neighbours).run("", path, source, "")


_run_file_once = cache(_run_file)
