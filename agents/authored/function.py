"""What the behaviours and the devices that `cosim.compiled` makes of a function have in common."""

import ctypes
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from agents.authored.build import LoopMaker, build, positional
from agents.authored.one_by_one import AUTHORS_CODE
from agents.behaviours.base import Behaviour
from agents.numerics.arrays import Floats


def generator_and_state() -> tuple[np.random.Generator, np.ndarray]:
    """Make a random generator, and a view of its state as five words.

    By writing to those, compiled code gives each EV or home the stream that it would have in plain Python.
    """
    source = np.random.SFC64(0)
    state = np.ctypeslib.as_array((ctypes.c_uint64 * 5).from_address(source.ctypes.state_address))
    return np.random.Generator(source), state


class AuthorsFunction(Behaviour):
    """Runs an author's function in a loop, compiled or, with `debug`, as plain Python."""

    debug: bool = False
    function: ClassVar[Any]
    memory_size: ClassVar[int]
    _parameter_names: ClassVar[tuple[str, ...]]
    _loop_over: ClassVar[LoopMaker]
    _wanted_length: ClassVar[str]
    """Ends the advice "Return an array with …"."""

    @cached_property
    def _parameters(self) -> tuple[Any, ...]:
        values = (getattr(self, name) for name in self._parameter_names)
        return tuple(np.array(value) if isinstance(value, list | tuple) else value for value in values)

    @cached_property
    def _compiled_loop(self) -> Callable[..., Any]:
        return build(self.function, type(self)._loop_over).loop

    def _uncompiled_loop(self, *arguments: Any) -> Any:
        function = positional(self.function)

        def checked(*given: Any) -> Floats:
            schedule = function(*given)
            if not isinstance(schedule, np.ndarray) or schedule.ndim != 1:
                raise TypeError(f"it returns {schedule!r:.40}. Return an array with {self._wanted_length}.")
            return schedule

        with AUTHORS_CODE:
            return type(self)._loop_over(checked)(*arguments)
