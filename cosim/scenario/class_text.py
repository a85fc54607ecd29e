"""Turns a class that a script or a notebook defined into the text of a module, with all that it refers to."""

import ast
import inspect
import linecache
import sys
import textwrap
from types import ModuleType
from typing import Any


class NoTextError(Exception):
    """The class, or something that it uses, cannot be written as text."""


def _functions_in(given: Any) -> list[Any]:
    members = vars(given).values() if isinstance(given, type) else [given]
    return [member for member in members if inspect.isfunction(member) and member.__code__.co_filename != "<string>"]


def _definition(given: Any) -> str:
    """Return the text that defines a class or a function. A notebook's cell is found through a method."""
    for function in _functions_in(given):
        lines = linecache.getlines(function.__code__.co_filename)
        try:
            nodes = list(ast.walk(ast.parse("".join(lines))))
        except SyntaxError:
            continue
        for node in nodes:
            if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == given.__name__:
                first = min(part.lineno for part in (node, *node.decorator_list))
                if first <= function.__code__.co_firstlineno <= (node.end_lineno or first):
                    return textwrap.dedent("".join(lines[first - 1 : node.end_lineno]))
    try:
        return textwrap.dedent(inspect.getsource(given))
    except (OSError, TypeError):
        raise NoTextError(f"Python has not kept the text of {given.__name__}") from None


def _line_for(name: str, value: Any) -> str:
    """Return the import or the assignment that gives a name its value."""
    if isinstance(value, ModuleType):
        return f"import {value.__name__} as {name}"
    home = getattr(value, "__module__", None)
    own_name = getattr(value, "__name__", "")
    if home and home != "__main__" and own_name and getattr(sys.modules.get(home), own_name, None) is value:
        return f"from {home} import {own_name} as {name}"
    try:
        ast.literal_eval(repr(value))
    except (ValueError, SyntaxError):
        raise NoTextError(f"it uses {name}, which is no plain number, text or list") from None
    return f"{name} = {value!r}"


def module_text(given: type) -> str:
    """Return a module that defines the class anew."""
    parts: dict[str, str] = {}
    seen = {given.__name__}

    def add(defined: Any) -> None:
        text = _definition(defined)
        known = dict(vars(sys.modules[defined.__module__]))
        known |= {base.__name__: base for base in getattr(defined, "__bases__", ()) if base is not object}
        for function in _functions_in(defined):
            known |= inspect.getclosurevars(function).nonlocals
        nodes = list(ast.walk(ast.parse(text)))
        used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        # Names that a function binds itself, and that no code of it looks up outside, are not the script's.
        own = {node.arg for node in nodes if isinstance(node, ast.arg)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        own -= {name for function in _functions_in(defined) for name in function.__code__.co_names}
        for name in sorted((used - own) & known.keys()):
            value = known[name]
            if name not in seen:
                seen.add(name)
                if (inspect.isfunction(value) or isinstance(value, type)) and value.__module__ == given.__module__:
                    add(value)
                else:
                    parts[name] = _line_for(name, value)
        parts[defined.__name__] = f"\n\n{text}"

    add(given)
    text = "\n".join(parts.values()) + "\n"
    try:
        exec(compile(text, given.__name__, "exec"), {"__name__": given.__module__})
    except Exception as error:
        raise NoTextError(f"it does not stand alone ({type(error).__name__}: {error})") from None
    return text
