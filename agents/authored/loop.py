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
    per_kw_price: float
    month_peak_kw: float
    fees: Floats
    reference_fees: Floats


class Shared(NamedTuple):
    """What the stays of a batch have in common. The tables have a row for each price list."""

    prices: Floats
    previous_prices: Floats
    fees: Floats
    reference_fees: Floats
    """One row for all."""
    by_price: Ints
    first_by_price: Ints
    """Where the order for a stay of so many days begins in a row of `by_price`."""
    hours: Floats
    day: int
    weekday: int


def lent(array: Any, writeable: bool) -> Any:
    """Return a view. Compiled, it counts no references, which would cost more than a short function's own work."""
    view = array.view()
    view.flags.writeable = writeable
    return view


@intrinsic(prefer_literal=True)
def _uncounted(_: Any, array: Any, writeable: Any) -> Any:
    """Tell Numba how to make a view that does not own its array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        view.parent = cgutils.get_null_value(view.parent.type)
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
    """Make a loop that takes a batch of stays through a function for one."""

    def loop(
        stays: Stays,
        windows: Windows,
        lists: Ints,
        per_kw_price: Floats,
        month_peak_kw: Floats,
        evs: Ints,
        shared: Shared,
        key: np.uint64,
        rng: np.random.Generator,
        rng_state: Any,
        memory_numbers: Floats,
        limit_kw: Floats,
        stopped_at: Ints,
        parameters: tuple[Any, ...],
    ) -> tuple[Floats, bool]:
        """Return the flat schedule, and whether a memory is in use.

        If it stops early, `stopped_at` holds the stay, `limit_kw` its limits, and the schedule is its faulty one.
        """
        flat_kw = np.empty(windows.offset[-1])
        slots = round(24 / windows.slot_hours)
        remembers = False
        prices = lent(shared.prices, False)
        previous_prices = lent(shared.previous_prices, False)
        fees = lent(shared.fees, False)
        reference_fees = lent(shared.reference_fees, False)
        by_price = lent(shared.by_price, False)
        hours = lent(shared.hours, False)
        shown_limit_kw = lent(limit_kw, False)
        memories = lent(memory_numbers, True)
        for index in range(len(stays.row)):
            stopped_at[0] = index
            row = stays.row[index]
            price_list = lists[index]
            offset = windows.offset[index]
            first = windows.first[index]
            end = first + windows.offset[index + 1] - offset
            days = 1 if end <= slots else (end - 1) // slots + 1
            length = days * slots
            first_by_price = shared.first_by_price[days]
            # Unsigned indices spare Numba's test for negative ones.
            for slot in range(np.uint64(first), np.uint64(end)):
                limit_kw[slot] = stays.power_kw[index]
            limit_kw[first], limit_kw[end - 1] = edge_limits(stays, windows, index)
            seed_generator(rng_state, key, evs[row])
            stay = CompiledStay(
                stays.arrival_h[index],
                stays.departure_h[index],
                stays.energy_kwh[index],
                stays.power_kw[index],
                stays.stiffness[index],
                shown_limit_kw[:length],
                hours[:length],
                windows.slot_hours,
                shared.day,
                shared.weekday,
                previous_prices[price_list][:length],
                by_price[price_list][first_by_price : first_by_price + length],
                per_kw_price[index],
                month_peak_kw[index],
                fees[price_list][:length],
                reference_fees[:length],
            )
            schedule = function(stay, prices[price_list][:length], rng, memories[row], *parameters)
            if len(schedule) != length or not idle_outside(schedule, first, end):
                return schedule.astype(np.float64), remembers
            for slot in range(np.uint64(end - first)):
                flat_kw[np.uint64(offset) + np.uint64(slot)] = schedule[np.uint64(first) + np.uint64(slot)]
            for slot in range(np.uint64(first), np.uint64(end)):
                limit_kw[slot] = 0.0
            for word in range(memories.shape[1]):
                remembers |= memories[row, word] != 0
        stopped_at[0] = -1
        return flat_kw, remembers

    return loop
