"""What the EVs of a group keep from day to day."""

import copy

import numpy as np

from agents.behaviours.base import Memory
from agents.numerics.arrays import Floats


class Memories:
    def __init__(self, rows: int, width: int) -> None:
        self.dicts: dict[int, Memory] = {}
        self.numbers: Floats = np.zeros((rows, width))
        """For a compiled behaviour, in place of the dicts."""
        self.has_numbers = False
        self._morning: tuple[dict[int, Memory | Exception], Floats] | None = None

    def __bool__(self) -> bool:
        return bool(self.dicts) or self.has_numbers

    def keep_this_morning(self) -> None:
        """From now on an EV can solve the day again."""
        self._morning = {}, self.numbers.copy()

    def lend(self, row: int) -> Memory:
        memory = self.dicts.get(row, {})
        if self._morning and row not in self._morning[0]:
            try:
                self._morning[0][row] = copy.deepcopy(memory)
            except Exception as error:
                self._morning[0][row] = error
        return memory

    def this_morning(self, row: int) -> "Memories":
        """A copy of one EV's, as row 0."""
        dicts, numbers = self._morning or ({}, self.numbers)
        if isinstance(memory := dicts.get(row, self.dicts.get(row, {})), Exception):
            raise RuntimeError(f"This EV cannot solve its day again, as its memory cannot be copied: {memory}")
        own = Memories(1, numbers.shape[1])
        own.dicts[0], own.numbers[0] = copy.deepcopy(memory), numbers[row]
        return own
