"""`cosim.compiled`, and the behaviour that it makes of a function."""

import ctypes
import inspect
import typing
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from agents.authored.build import build, positional, why_not
from agents.authored.loop import Shared, loop_over
from agents.authored.memories import Memories
from agents.authored.one_by_one import AUTHORS_CODE
from agents.behaviours.base import Behaviour, Memory, alone
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.numerics.arrays import Floats
from agents.stays import Batch, Stay

_GIVEN = ("stay", "prices", "rng", "memory")


def _shared(batch: Batch, day: Day) -> Shared:
    prices, previous = np.atleast_2d(batch.prices, batch.previous_prices)
    windows, slots = batch.windows, round(24 / batch.windows.slot_hours)
    present = np.bincount((windows.first + np.diff(windows.offset) - 1) // slots + 1) > 0
    lengths = slots * np.arange(len(present)) * present
    by_price = np.hstack([np.argsort(prices[:, :length], kind="stable") for length in lengths[present]])
    hours = np.arange(prices.shape[1], dtype=np.float64) * windows.slot_hours
    first_by_price, calendar = np.cumsum(lengths) - lengths, (day.index + 1, day.date.weekday())
    return Shared(prices.copy(), previous.copy(), np.ascontiguousarray(by_price), first_by_price, hours, *calendar)


def _generator() -> tuple[np.random.Generator, np.ndarray]:
    """And its state as five words, so that the loop can give each EV the stream that it would have in `plan`."""
    source = np.random.SFC64(0)
    state = np.ctypeslib.as_array((ctypes.c_uint64 * 5).from_address(source.ctypes.state_address))
    return np.random.Generator(source), state


class OwnKernel(Behaviour):
    debug: bool = False
    function: ClassVar[Any]
    memory_size: ClassVar[int]

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        """For a behaviour in Python that builds on this one."""
        batch, own = alone(stay, prices), Memories(1, self.memory_size)
        own.numbers = memory.setdefault(self.function.__name__, own.numbers)
        batch = replace(batch, key=np.uint64(rng.integers(2**63)))
        planned = self.plan_all(batch, Day(-1, stay.date), own)
        return np.pad(planned, (batch.windows.first[0], len(prices) - batch.windows.horizon))

    @cached_property
    def _parameters(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self) if field.name != "debug")
        return tuple(np.array(value) if isinstance(value, list | tuple) else value for value in values)

    @cached_property
    def _compiled_loop(self) -> Callable[..., tuple[Floats, bool]]:
        return build(self.function)[1]

    def _uncompiled_loop(self, *arguments: Any) -> tuple[Floats, bool]:
        function = positional(self.function)

        def checked(*given: Any) -> Floats:
            if not isinstance(schedule := function(*given), np.ndarray) or schedule.ndim != 1:
                raise TypeError(f"it returns {schedule!r:.40}. Return an array with a value for each price.")
            return schedule

        with AUTHORS_CODE:
            return loop_over(checked)(*arguments)

    def plan_all(self, batch: Batch, day: Day, memories: Memories) -> Floats:
        stays, windows, shared = batch.stays, batch.windows, _shared(batch, day)
        lists = np.zeros(stays.size, np.int64) if batch.lists is None else batch.lists
        limit, at = np.zeros(len(shared.hours)), np.full(1, -1)
        rest = batch.evs, shared, batch.key, *_generator(), memories.numbers, limit, at, self._parameters
        try:
            loop = self._uncompiled_loop if self.debug else self._compiled_loop
            schedule, remembers = loop(stays, windows, lists, *rest)
        except (NumbaError, UnsupportedBytecodeError) as error:
            line, cause = why_not(error, self.function)
            raise fault(self, day, cause, line) from None
        except Exception as error:
            cause_with_line = error
            if not self.debug:
                # Compiled code does not know its lines, so that stay is planned again without it.
                one = stays.take(which := np.maximum(at, 0))
                try:
                    self._uncompiled_loop(one, windows.of(one, round(24 / windows.slot_hours)), lists[which], *rest)
                except Exception as again:
                    cause_with_line = again
            raise fault(self, day, cause_with_line) from None
        if (shared.prices != batch.prices).any() or (shared.previous_prices != batch.previous_prices).any():
            raise fault(self, day, "it changes the prices, which other EVs see too. Change a .copy().")
        memories.has_numbers |= bool(remembers)
        if (i := at[0]) < 0:
            return schedule
        slots = round(24 / windows.slot_hours)
        length = -(-(windows.first[i] + windows.offset[i + 1] - windows.offset[i]) // slots) * slots
        if len(schedule) != length:
            raise fault(self, day, f"it returns {len(schedule)} values. Return {length}, one for each price.")
        efficiency = self.discharge_efficiency()
        raise fault(self, day, diagnose(schedule, limit[:length], stays.energy_kwh[i], windows.slot_hours, efficiency))


def compiled(
    function: Callable[..., Floats] | None = None,
    *,
    memory: int = 4,
    discharge_efficiency: float = 0.0,
    debug: bool = False,
) -> Any:
    """Make a behaviour of `function(stay, prices, rng, memory, ...)`, which plans one EV and is compiled by Numba.

    Its further arguments are the behaviour's parameters. `memory` is how many numbers each EV keeps from day to day.
    With `debug` it runs as plain Python. docs/behaviours.md has an example.
    """
    if function is None:
        return partial(compiled, memory=memory, discharge_efficiency=discharge_efficiency, debug=debug)
    arguments = list(inspect.signature(function).parameters.values()) if inspect.isfunction(function) else []
    named = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD) and a.name != "self"]
    if len(named) < max(len(arguments), len(_GIVEN)):
        raise TypeError(f"cosim.compiled takes a plain function of ({', '.join(_GIVEN)}), and then its parameters")
    if not (isinstance(memory, int) and memory >= 0 and 0 <= discharge_efficiency <= 1):
        raise ValueError("cosim.compiled: memory is a count of numbers, and discharge_efficiency a share")
    parameters, hints = arguments[len(_GIVEN) :], typing.get_type_hints(function, include_extras=True)
    if taken := {own.name for own in parameters} & {*dir(OwnKernel), *OwnKernel.__annotations__}:
        raise TypeError(f"cosim.compiled: a parameter cannot be called {taken.pop()}; pick another name")

    def plan(self: OwnKernel, *given: Any) -> Floats:
        return OwnKernel.plan(self, *given)

    def kind_of(own: inspect.Parameter) -> Any:
        return hints.get(own.name, float if own.default is own.empty else type(own.default))

    plan.__wrapped__ = function  # type: ignore[attr-defined]
    members = {
        "__module__": function.__module__,
        "__qualname__": function.__qualname__,
        "__doc__": function.__doc__,
        "__annotations__": {"debug": bool} | {own.name: kind_of(own) for own in parameters},
        "function": staticmethod(function),
        "memory_size": memory,
        "debug": debug,
        "plan": plan,
        "discharge_efficiency": lambda self: discharge_efficiency,
    }
    defaults = {own.name: own.default for own in parameters if own.default is not own.empty}
    return type(function.__name__, (OwnKernel,), members | defaults)


def as_kernel(behaviour: Behaviour) -> OwnKernel | None:
    """None also for a subclass with a `plan` of its own."""
    if isinstance(behaviour, OwnKernel) and inspect.unwrap(behaviour.plan) is behaviour.function:
        return behaviour
    return None
