"""Runs an author's module: once to look at it, and anew for each pass through the days."""

import hashlib
import importlib
import sys
import threading
import types
from functools import cache

_LOCK = threading.RLock()
# A module that the calling program imported is the program's: it may have set the globals on purpose.
_imported_here: set[str] = set()


def fresh_module(origin: str, source: str | None) -> types.ModuleType:
    """`origin` is a module's name, or the path of the file whose text is `source`."""
    with _LOCK:
        if source is not None:
            return _run_file(origin, source)
        if origin in _imported_here or not (origin in sys.modules or origin.startswith("agents.")):
            _imported_here.add(origin)
            sys.modules.pop(origin, None)
        return importlib.import_module(origin)


def any_module(origin: str, source: str | None) -> types.ModuleType:
    if source is not None:
        return _run_file_once(origin, source)
    return sys.modules.get(origin) or fresh_module(origin, None)


def _run_file(path: str, source: str) -> types.ModuleType:
    module = types.ModuleType(f"cosim_plugin_{hashlib.sha256((path + source).encode()).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


_run_file_once = cache(_run_file)
