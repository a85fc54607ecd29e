"""`cosim.compiled`, which makes a behaviour or a device of a plain function."""

import inspect
import typing
from collections.abc import Callable
from functools import partial
from typing import Any

from agents.authored.compiled_behaviour import OwnKernel
from agents.authored.devices import CompiledDevice
from agents.authored.function import AuthorsFunction
from agents.behaviours.base import Behaviour
from agents.devices.base import Device
from agents.numerics.arrays import Floats

# The arguments that come before a function's parameters.
_GIVEN_TO_AN_EV = ("stay", "prices", "rng", "memory")
_GIVEN_TO_A_DEVICE = ("home", "prices", "rng", "memory")


def compiled(
    function: Callable[..., Floats] | None = None,
    *,
    memory: int = 4,
    discharge_efficiency: float = 0.0,
    debug: bool = False,
    device: bool = False,
) -> Any:
    """Make a behaviour or a device of a plain function, which Numba compiles.

    Write `@cosim.compiled` above the function, or `@cosim.compiled(memory=10)` to give arguments.

    Args:
        function: Plans one EV as `function(stay, prices, rng, memory)`, like `Behaviour.plan`. Its further
            arguments are parameters that a scenario can set. `stay` has `day` and `weekday` in place of `date`,
            and `by_price`, which lists all slots from the cheapest. Arrays that it is given cannot be changed.
        memory: How many numbers each EV or device keeps in the array `memory`. They start at 0.
        discharge_efficiency: The share of the energy taken from an EV's battery that reaches the grid.
            At 0 the EV may not discharge. A device has no use for it.
        debug: Run the function as plain Python, so that a debugger can follow it. A scenario can set this too.
        device: The function plans one device as `function(home, prices, rng, memory)`, like `Device.plan`.
            A parameter called `power_kw` is its rating.

    Returns:
        A subclass of `Behaviour` or of `Device` with the function's name, which a scenario names after its file.

    Raises:
        TypeError: The function has too few arguments, or a parameter has a name that is taken.
        ValueError: An argument is out of its range.

    Example:
        >>> @cosim.compiled
        ... def evenly(stay, prices, rng, memory):
        ...     return stay.limit_kw * stay.energy_kwh / (stay.limit_kw.sum() * stay.slot_hours)
        >>> result = cosim.run("paper", strategies="reference,flat", days=2, settings={"fleet.behaviour": evenly})
        >>> result.summary["strategies"]["flat"]["mean_peak_change"]
        0.0
    """
    if function is None:
        return partial(compiled, memory=memory, discharge_efficiency=discharge_efficiency, debug=debug, device=device)
    base: type[AuthorsFunction] = CompiledDevice if device else OwnKernel
    parameters = _parameters_of(function, _GIVEN_TO_A_DEVICE if device else _GIVEN_TO_AN_EV)
    if not (isinstance(memory, int) and memory >= 0 and 0 <= discharge_efficiency <= 1):
        raise ValueError("cosim.compiled: memory is a count of numbers, and discharge_efficiency a share")
    if device and discharge_efficiency:
        raise ValueError("cosim.compiled: a device works out its losses itself, so leave out discharge_efficiency")
    taken = {*dir(base), *AuthorsFunction.__annotations__} - {"power_kw"}
    if clashes := sorted(taken & {parameter.name for parameter in parameters}):
        raise TypeError(f"cosim.compiled: a parameter cannot be called {clashes[0]}; pick another name")

    def plan(self: AuthorsFunction, *given: Any) -> Floats:
        return base.plan(self, *given)

    # Faults look for the author's lines behind `plan`.
    plan.__wrapped__ = function  # type: ignore[attr-defined]
    types = _types_of(function, parameters)
    if device and "power_kw" in types:
        types["power_kw"] = Device.__annotations__["power_kw"]
    members = {
        "__module__": function.__module__,
        "__qualname__": function.__qualname__,
        "__doc__": function.__doc__,
        "__annotations__": {"debug": bool} | types,
        "function": staticmethod(function),
        "memory_size": memory,
        "_parameter_names": tuple(types),
        "debug": debug,
        "plan": plan,
        "discharge_efficiency": lambda self: discharge_efficiency,
    }
    defaults = {
        parameter.name: parameter.default for parameter in parameters if parameter.default is not parameter.empty
    }
    return type(function.__name__, (base,), members | defaults)


def _parameters_of(function: Any, given: tuple[str, ...]) -> list[inspect.Parameter]:
    """Return the function's arguments after those that it is `given`."""
    arguments = list(inspect.signature(function).parameters.values()) if inspect.isfunction(function) else []
    is_plain = all(
        argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD) and argument.name != "self"
        for argument in arguments
    )
    if not is_plain or len(arguments) < len(given):
        raise TypeError(f"cosim.compiled takes a plain function of ({', '.join(given)}), and then its parameters")
    return arguments[len(given) :]


def _types_of(function: Any, parameters: list[inspect.Parameter]) -> dict[str, Any]:
    """Return each parameter's annotation, or else the type of its default, or else float."""
    hints = typing.get_type_hints(function, include_extras=True)
    types = {}
    for parameter in parameters:
        implied = float if parameter.default is parameter.empty else type(parameter.default)
        types[parameter.name] = hints.get(parameter.name, implied)
    return types


def as_kernel(behaviour: Behaviour) -> OwnKernel | None:
    """Return the behaviour if it is an author's compiled function, and no subclass has replaced its `plan`."""
    if isinstance(behaviour, OwnKernel) and inspect.unwrap(behaviour.plan) is behaviour.function:
        return behaviour
    return None
