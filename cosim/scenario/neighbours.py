"""Finds the modules beside an author's file that it imports, and those that they import."""

import ast
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_OURS = ("cosim", "agents", "dso")


class Neighbour(NamedTuple):
    """A module beside an author's file, with its text, so that it can travel to the workers."""

    name: str
    path: str
    source: str
    is_package: bool


def read_source(path: Path) -> str:
    """Read a Python file in the encoding that it declares."""
    return importlib.util.decode_source(path.read_bytes())


def _imports(source: str, package: str) -> Iterator[tuple[str, bool]]:
    """List each name that may be a module, and whether it was written as a relative one."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        # Running it gives the error its file and line.
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: len(package.split(".")) + 1 - node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*above, node.module, alias.name])), bool(node.level)


def _is_installed(name: str) -> bool:
    """Say whether an installed module has that name. It then wins, so that a file called random.py hides nothing."""
    if name in sys.stdlib_module_names or name in _OURS:
        return True
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return False
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    return any({"site-packages", "dist-packages"} & set(Path(place).parts) for place in places)


def _module(folder: Path, name: str) -> Neighbour | None:
    """Return the module or package of that dotted name in the folder, if there is one."""
    place = folder.joinpath(*name.split("."))
    for path, is_package in (place / "__init__.py", True), (place.with_suffix(".py"), False):
        if path.is_file():
            return Neighbour(name, str(path), read_source(path), is_package)
    is_namespace = place.is_dir() and any(place.glob("*.py")) and ("." in name or not _has_a_file(name))
    return Neighbour(name, str(place), "", True) if is_namespace else None


def _has_a_file(name: str) -> bool:
    """Say whether Python finds a module of that name in a file. A bare folder gives way to such a one."""
    if name in sys.modules:
        return bool(getattr(sys.modules[name], "__file__", None))
    return bool(getattr(importlib.util.find_spec(name), "origin", None))


def neighbours_of(path: Path, source: str) -> tuple[Neighbour, ...]:
    """Return the modules beside `path` that its text `source` imports, directly or through each other."""
    found: dict[str, Neighbour] = {}
    pending = [(source, "")]
    for text, package in pending:
        for name, relative in _imports(text, package):
            parts = name.split(".")
            for depth in range(1, len(parts) + 1):
                prefix = ".".join(parts[:depth])
                if prefix in found:
                    continue
                module = _module(path.parent, prefix)
                if module is None or (depth == 1 and not relative and _is_installed(prefix)):
                    break
                found[prefix] = module
                pending.append((module.source, prefix if module.is_package else prefix.rpartition(".")[0]))
    return tuple(sorted(found.values()))
