"""Takes a batch of stays through a function for one EV. The same code runs compiled and uncompiled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from agents.authored.one_by_one import idle_outside
from agents.numerics.arrays import Floats, Ints
from agents.numerics.draws import bits
from agents.stays import Stays, Windows, edge_limits


class CompiledStay(NamedTuple):
    """A `Stay` with numbers in place of its date. Its arrays cannot be changed."""

    arrival_h: float
    departure_h: float
    energy_kwh: float
    power_kw: float
    stiffness: float
    limit_kw: Floats
    hours: Floats
    slot_hours: float
    day: int
    weekday: int
    previous_prices: Floats
    by_price: Ints
    """All slots from the cheapest to the dearest; the earlier of two that cost the same."""


class Shared(NamedTuple):
    """What the stays of a batch have in common. The tables have a row for each price list."""

    prices: Floats
    previous_prices: Floats
    by_price: Ints
    first_by_price: Ints
    """Where the order for a stay of so many days begins in a row of `by_price`."""
    hours: Floats
    day: int
    weekday: int


def lent(array: Any, writeable: bool) -> Any:
    """A view. Compiled, it also counts no references, which would cost more than a short function's own work."""
    view = array.view()
    view.flags.writeable = writeable
    return view


@intrinsic(prefer_literal=True)
def _uncounted(_: Any, array: Any, writeable: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo, view.parent = (cgutils.get_null_value(part.type) for part in (view.meminfo, view.parent))
        return view._getvalue()

    return array.copy(readonly=not writeable.literal_value)(array, writeable), generate


@overload(lent, prefer_literal=True)
def _lent(array, writeable):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda array, writeable: _uncounted(array, writeable)


@register_jitable
def seed_generator(rng_state: Any, key: np.uint64, number: int) -> None:
    """Set the five words of a generator's state to the start of one EV's or home's stream."""
    for word in range(3):
        rng_state[word] = bits(key, 3 * number + word)
    rng_state[3] = 1
    rng_state[4] = 0


def loop_over(function: Callable[..., Floats]) -> Callable[..., tuple[Floats, bool]]:
    def loop(
        stays: Stays,
        windows: Windows,
        lists: Ints,
        evs: Ints,
        shared: Shared,
        key: np.uint64,
        rng: np.random.Generator,
        rng_state: Any,
        numbers: Floats,
        limit: Floats,
        at: Ints,
        parameters: tuple[Any, ...],
    ) -> tuple[Floats, bool]:
        """The flat schedule, and whether a memory is in use.

        If it stops early, `at` holds the stay, `limit` its limits, and the schedule is that stay's faulty one.
        """
        flat, slots, remembers = np.empty(windows.offset[-1]), round(24 / windows.slot_hours), False
        prices, previous = lent(shared.prices, False), lent(shared.previous_prices, False)
        by_price, hours, limit_kw = lent(shared.by_price, False), lent(shared.hours, False), lent(limit, False)
        memories = lent(numbers, True)
        for i in range(len(stays.row)):
            at[0], row, own, offset = i, stays.row[i], lists[i], windows.offset[i]
            first, n = windows.first[i], windows.offset[i + 1] - offset
            days = 1 if first + n <= slots else (first + n - 1) // slots + 1
            length, order = days * slots, shared.first_by_price[days]
            for t in range(np.uint64(first), np.uint64(first + n)):
                limit[t] = stays.power_kw[i]
            limit[first], limit[first + n - 1] = edge_limits(stays, windows, i)
            seed_generator(rng_state, key, evs[row])
            stay = CompiledStay(
                stays.arrival_h[i], stays.departure_h[i], stays.energy_kwh[i], stays.power_kw[i], stays.stiffness[i],
                limit_kw[:length], hours[:length], windows.slot_hours, shared.day, shared.weekday,
                previous[own][:length], by_price[own][order : order + length],
            )  # fmt: skip
            schedule = function(stay, prices[own][:length], rng, memories[row], *parameters)
            if len(schedule) != length or not idle_outside(schedule, first, first + n):
                return schedule.astype(np.float64), remembers
            for t in range(np.uint64(n)):
                flat[np.uint64(offset) + np.uint64(t)] = schedule[np.uint64(first) + np.uint64(t)]
            for t in range(np.uint64(first), np.uint64(first + n)):
                limit[t] = 0.0
            for word in range(memories.shape[1]):
                remembers |= memories[row, word] != 0
        at[0] = -1
        return flat, remembers

    return loop
