"""Compiles an author's function with the helpers that it calls, or says in a line why that fails."""

import marshal
import pickle
import re
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from agents.authored.loop import CompiledStay, loop_over

# An index out of range must be an error, and not another EV's numbers.
_CHECKED: dict[str, Any] = {"error_model": "numpy", "boundscheck": True}
_LOCK = threading.Lock()
# An author's file is run anew for each strategy and shard. It is compiled again only if the result could differ.
_built: dict[tuple[Any, ...], tuple[Any, Any]] = {}
_SAYS_NOTHING = re.compile(r"Failed in \w+ mode pipeline|^$")


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _is_authors(module: str, function: Any) -> bool:
    return module.partition(".")[0] == function.__module__.partition(".")[0]


def _used_by(function: Any, found: list[Any]) -> list[Any]:
    """The function, and all that it reads beside its arguments. Numba takes those for constants."""
    names, pending = sorted(set(_names(function.__code__))), [cell.cell_contents for cell in function.__closure__ or ()]
    pending += [function.__defaults__, *(function.__globals__[n] for n in names if n in function.__globals__)]
    found.append(function)
    opened: set[types.ModuleType] = set()
    for value in pending:
        plain = value.py_func if isinstance(value, Dispatcher) else value
        if isinstance(plain, types.FunctionType) and _is_authors(plain.__module__, function):
            if not any(plain is known for known in found):
                _used_by(plain, found)
            continue
        if isinstance(value, types.ModuleType) and _is_authors(value.__name__, function) and value not in opened:
            opened.add(value)
            pending += [vars(value)[name] for name in names if name in vars(value)]
        found.append(value)
    return found


def _identity(value: Any) -> Any:
    if isinstance(value, types.FunctionType):
        return marshal.dumps(value.__code__, 2)
    if isinstance(value, types.ModuleType):
        return value.__name__
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return object()


def positional(function: Any) -> Any:
    """Numba takes no keyword-only arguments."""
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return types.FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


def build(function: Any) -> tuple[Any, Callable[..., Any]]:
    """The compiled function and its loop. Numba does the work when they are first called."""
    used = _used_by(function, [])
    key = tuple(map(_identity, used))
    with _LOCK:
        if key not in _built:
            for helper in used[1:]:
                if isinstance(helper, types.FunctionType) and _is_authors(helper.__module__, function):
                    register_jitable(**_CHECKED)(helper)
            inner = numba.njit(**_CHECKED)(positional(function))
            _built[key] = inner, numba.njit(nogil=True, error_model="numpy")(loop_over(inner))
        return _built[key]


def why_not(error: Exception, function: Any) -> tuple[int | None, str]:
    """The author's line, and Numba's reason in short."""
    inner, text = build(function)[0], re.sub(r"\x1b\[\d+m", "", str(error))
    if inner.nopython_signatures:
        return (
            None,
            f"it returns {inner.nopython_signatures[-1].return_type}. Return an array with a value for each price.",
        )
    file = re.escape(re.split(r"[\\/]", function.__code__.co_filename)[-1])
    place = re.search(rf'File "[^"]*{file}", line (\d+)|{file} \((\d+)\)', text)
    line = int(place[1] or place[2]) if place else None
    said = [own.strip() for own in text.splitlines() if not _SAYS_NOTHING.search(own.strip())]
    reason = next((own for own in reversed(said) if re.match(r">>> |Untyped global|Unknown attr", own)), said[0])
    if re.search(r"(setitem|iadd|isub|imul|itruediv)\(readonly|readonly array.*cannot|modify readonly", text, re.I):
        reason = "prices and the arrays of stay cannot be changed; change a .copy()"
    if unknown := re.match(r"Unknown attribute '(\w+)' of type CompiledStay", reason):
        return line, f"stay has no {unknown[1]}. It has {', '.join(CompiledStay._fields)}."
    reason = reason.replace(">>> ", "it knows no ").partition(": Cannot determine")[0][:200].rstrip(".:")
    advice = "Use numbers, arrays and NumPy's common functions, or run it with debug=True."
    return line, f"Numba cannot compile this: {reason}. {advice}"
