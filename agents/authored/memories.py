"""What the EVs or devices of a group keep from day to day."""

import copy

import numpy as np

from agents.behaviours.base import Memory
from agents.faults import BehaviourError
from agents.numerics.arrays import Floats


class Memories:
    """The memories of a group, by row: dicts for code in plain Python, or `width` numbers each for compiled code."""

    def __init__(self, rows: int, width: int) -> None:
        self.dicts: dict[int, Memory] = {}
        self.numbers: Floats = np.zeros((rows, width))
        self.has_numbers = False
        """Whether a compiled behaviour has written to `numbers`."""
        self._morning_dicts: dict[int, Memory | Exception] = {}
        self._morning_numbers: Floats | None = None

    def __bool__(self) -> bool:
        """Say whether anybody remembers anything."""
        return bool(self.dicts) or self.has_numbers

    def copy(self) -> "Memories":
        """Return memories with which a day can be tried out, and these stay as they are."""
        copied = Memories(0, 0)
        copied.numbers = self.numbers.copy()
        try:
            copied.dicts = copy.deepcopy(self.dicts)
        except Exception as error:
            raise BehaviourError(
                f"Dimming on overload tries each day out, but a behaviour's memory cannot be copied: {error}. "
                "Keep only numbers, arrays, lists and dicts in it."
            ) from None
        return copied

    def keep_this_morning(self) -> None:
        """Keep the memories as they are now, so that a single row can solve the coming day again."""
        self._morning_dicts = {}
        self._morning_numbers = self.numbers.copy()

    def lend(self, row: int) -> Memory:
        """Return a row's dict for its author's code to change. If the morning is kept, copy it first."""
        memory = self.dicts.get(row, {})
        if self._morning_numbers is not None and row not in self._morning_dicts:
            try:
                self._morning_dicts[row] = copy.deepcopy(memory)
            except Exception as error:
                # It is raised only if that row does solve its day again.
                self._morning_dicts[row] = error
        return memory

    def this_morning(self, row: int) -> "Memories":
        """Return a copy of one row's memory at the start of the day, as row 0."""
        memory = self._morning_dicts.get(row, self.dicts.get(row, {}))
        if isinstance(memory, Exception):
            raise RuntimeError(f"This agent cannot solve its day again, as its memory cannot be copied: {memory}")
        numbers = self.numbers if self._morning_numbers is None else self._morning_numbers
        copied = Memories(1, numbers.shape[1])
        copied.dicts[0] = copy.deepcopy(memory)
        copied.numbers[0] = numbers[row]
        return copied
