"""`cosim.measure`, with which an author's code reports numbers of its own. Only their sums leave the shard."""

import keyword
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from agents.numerics.arrays import FIXED_POINT, Ints

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
# Far enough under the largest float that no sum over a fleet can overflow.
_LARGEST = 1e100


class Measures:
    """What the rows of one group have reported on one day. A row's later value replaces its earlier one."""

    def __init__(self, taken_names: frozenset[str]) -> None:
        self._taken_names = taken_names
        self._by_row: dict[str, dict[int, float]] = {}

    @contextmanager
    def collecting(self, rows: Ints, current: Ints | None = None) -> Iterator[None]:
        """Take what `measure` is told on this thread, while those rows are planned.

        If they are planned one at a time, their loop keeps `current[0]` at the place in `rows` that it has reached.
        """
        outer = _thread.call
        _thread.call = _Call(self, rows, current)
        try:
            yield
        finally:
            _thread.call = outer

    def named(self, name: str) -> dict[int, float]:
        """Return the values of that name by row, or refuse the name."""
        if not isinstance(name, str) or name not in self._by_row:
            if not isinstance(name, str) or not _PLAIN_NAME.fullmatch(name) or keyword.iskeyword(name):
                raise ValueError(
                    f"a measure cannot be called {name!r:.60}. Use a name such as opted_out: a letter, then letters, "
                    "digits and _, and no Python keyword."
                )
            if name in self._taken_names:
                raise ValueError(f"a measure cannot be called {name!r}, which is a built-in column. Pick another name.")
            self._by_row[str(name)] = {}
        return self._by_row[name]

    def add_to(self, sums: dict[str, int]) -> None:
        """Add each name's values to its fixed-point sum. Each is rounded first, so their order does not matter."""
        for name, by_row in self._by_row.items():
            sums[name] = sums.get(name, 0) + sum(round(value * FIXED_POINT) for value in by_row.values())


class _Call(NamedTuple):
    measures: Measures
    rows: Ints
    current: Ints | None


class _Thread(threading.local):
    call: _Call | None = None


_thread = _Thread()


def measure(name: str, value: ArrayLike) -> None:
    """Report a number for the EV or device that is being planned. The fleet's sum becomes a column of `daily.csv`.

    Call it in `plan`, in `plan_batch` or in a compiled function. Each EV or device counts once for a name and a day,
    with the last value that it reported on that day. Outside a simulation it does nothing.

    Args:
        name: The column's name, such as `opted_out`. It cannot be that of a built-in column.
        value: A finite number, or true or false for 1 or 0. In `plan_batch`, an array with one for each stay.

    Raises:
        ValueError: The name or the value will not do. A run reports that as an `InputError` with your line.

    Example:
        >>> class Counted(cosim.Behaviour):
        ...     def plan(self, stay, prices, rng, memory):
        ...         cosim.measure("cars", 1)
        ...         return cosim.FollowPrices().plan(stay, prices, rng, memory)
        >>> settings = {"fleet.behaviour": Counted, "fleet.size": 5}
        >>> cosim.run("paper", strategies="reference", days=2, settings=settings).daily.cars.tolist()
        [5.0, 5.0]
    """
    if _thread.call is None:
        return
    measures, rows, current = _thread.call
    by_row = measures.named(name)
    values = np.asarray(value)
    if values.dtype.kind not in "biuf" or (current is not None and values.ndim):
        got = f"an array of shape {values.shape}" if values.ndim and values.dtype.kind in "biuf" else f"{value!r:.40}"
        raise ValueError(f"the measure {name} should be a finite number, not {got}.")
    if current is not None:
        by_row[int(rows[current[0]])] = _finite(name, float(values))
    elif values.shape == rows.shape:
        numbers = values.astype(np.float64)
        _finite(name, float(np.abs(numbers).max(initial=0)))
        by_row.update(zip(rows.tolist(), numbers.tolist(), strict=True))
    else:
        raise ValueError(
            f"in plan_batch, the measure {name} should have one number for each stay: the shape {rows.shape}, "
            f"not {values.shape}."
        )


def _finite(name: str, number: float) -> float:
    if not abs(number) < _LARGEST:
        size = f" under {_LARGEST:g} in size" if np.isfinite(number) else ""
        raise ValueError(f"the measure {name} should be a finite number{size}, not {number:g}.")
    return number


@overload(measure)
def _measure(name, value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    """Let compiled code call back into Python, so that one set of rules holds for both."""

    def call_back(name, value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        with numba.objmode():
            measure(name, value)

    return call_back
