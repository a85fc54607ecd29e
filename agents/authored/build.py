"""Compiles an author's function with the helpers that it calls, or says in a line why that fails."""

import marshal
import pickle
import re
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

LoopMaker = Callable[[Callable[..., Any]], Callable[..., Any]]
"""Takes a function for one EV or home, and returns one that calls it for many."""


class Built(NamedTuple):
    """An author's function and the loop around it. Numba compiles them when the loop is first called."""

    function: Any
    loop: Callable[..., Any]


# An index out of range must be an error, and not another EV's numbers.
_CHECKED: dict[str, Any] = {"error_model": "numpy", "boundscheck": True}
_LOCK = threading.Lock()
# An author's file is run anew for each strategy and shard. It is compiled again only if the result could differ.
_built: dict[tuple[Any, ...], Built] = {}

# What Numba's long messages hold.
_COLOUR_CODE = re.compile(r"\x1b\[\d+m")
_SAYS_NOTHING = re.compile(r"Failed in \w+ mode pipeline|^$")
_SAYS_THE_REASON = re.compile(r">>> |Untyped global|Unknown attr")
_WRITES_TO_READ_ONLY = re.compile(
    r"(setitem|iadd|isub|imul|itruediv)\(readonly|readonly array.*cannot|modify readonly", re.IGNORECASE
)
_LONGEST_REASON = 200


def _names(code: types.CodeType) -> Iterator[str]:
    """List the global names and attributes that the code and the functions inside it use."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _is_authors(module: str, function: Any) -> bool:
    """Say whether the module lies in the same package as the author's function."""
    return module.partition(".")[0] == function.__module__.partition(".")[0]


def _used_by(function: Any, found: list[Any]) -> list[Any]:
    """Add the function to `found`, with all that it reads beside its arguments. Numba takes those for constants."""
    names = sorted(set(_names(function.__code__)))
    pending = [cell.cell_contents for cell in function.__closure__ or ()]
    pending.append(function.__defaults__)
    pending += [function.__globals__[name] for name in names if name in function.__globals__]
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
    """Return something that is equal for two values only if Numba would compile them alike."""
    if isinstance(value, types.FunctionType):
        return marshal.dumps(value.__code__, 2)
    if isinstance(value, types.ModuleType):
        return value.__name__
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return object()


def positional(function: Any) -> Any:
    """Copy the function with its keyword-only arguments made positional, since Numba takes no others."""
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return types.FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


def build(function: Any, loop_over: LoopMaker) -> Built:
    """Hand the function, its helpers and its loop to Numba, unless the same ones have been before."""
    used = _used_by(function, [])
    key = (loop_over, *map(_identity, used))
    with _LOCK:
        if key not in _built:
            for helper in used[1:]:
                if isinstance(helper, types.FunctionType) and _is_authors(helper.__module__, function):
                    register_jitable(**_CHECKED)(helper)
            inner = numba.njit(**_CHECKED)(positional(function))
            _built[key] = Built(inner, numba.njit(nogil=True, error_model="numpy")(loop_over(inner)))
        return _built[key]


def why_not(
    error: Exception, function: Any, loop_over: LoopMaker, first_argument: Any, wanted_length: str
) -> tuple[int | None, str]:
    """Return the author's line that Numba could not compile, and its reason in short.

    `first_argument` is the class of the function's stay or home.
    """
    signatures = build(function, loop_over).function.nopython_signatures
    if signatures:
        # The function compiles, so it is the loop that cannot use its result.
        return None, f"it returns {signatures[-1].return_type}. Return an array with {wanted_length}."
    text = _COLOUR_CODE.sub("", str(error))
    file = re.escape(re.split(r"[\\/]", function.__code__.co_filename)[-1])
    place = re.search(rf'File "[^"]*{file}", line (\d+)|{file} \((\d+)\)', text)
    line = int(place[1] or place[2]) if place else None

    remarks = [remark.strip() for remark in text.splitlines() if not _SAYS_NOTHING.search(remark.strip())]
    reason = next((remark for remark in reversed(remarks) if _SAYS_THE_REASON.match(remark)), remarks[0])
    argument = function.__code__.co_varnames[0]
    if _WRITES_TO_READ_ONLY.search(text):
        reason = f"prices and the arrays of {argument} cannot be changed; change a .copy()"
    if unknown := re.match(rf"Unknown attribute '(\w+)' of type {first_argument.__name__}", reason):
        return line, f"{argument} has no {unknown[1]}. It has {', '.join(first_argument._fields)}."
    reason = reason.replace(">>> ", "it knows no ").partition(": Cannot determine")[0]
    advice = "Use numbers, arrays and NumPy's common functions, or run it with debug=True."
    return line, f"Numba cannot compile this: {reason[:_LONGEST_REASON].rstrip('.:')}. {advice}"
