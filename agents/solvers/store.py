"""The cheapest way to keep a store filled: the linear programme of a heat pump and of a home battery.

In slot t the store loses `outflow[t]`, and may take any part y of each of a few offers, which come in rising cost:

    minimise Σ cost·y   with   0 ≤ y ≤ size,   level[t+1] = level[t] + Σ y[t] − outflow[t],   0 ≤ level ≤ capacity.

Method: decide one offer at a time. Suppose that the store goes on by taking just the later offers that are cheaper,
and follow its level. Where it would run empty, more of this offer is needed. Where it would overflow, less is. That
narrows the range of the answer until it closes. If it never does, the offer is taken only at a negative cost.

Stores that meet the same costs are solved side by side, so that the processor handles several in one instruction.
No store's result depends on the others. If even all offers cannot keep the level at 0, it falls below, and that
shortfall is made up as early as possible.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled, inlined

# The tables of so many stores still fit into the processor's cache.
_SIDE_BY_SIDE = 128
# The level is followed for so many slots before each look at whether all ranges have closed.
_STRIDE = 4


class Offers(NamedTuple):
    """What a stored kWh costs, as price lists × slots × offers. A slot's offers never get cheaper."""

    costs: Floats
    later_costs: Floats
    """The same as an earlier slot sees them: a hair lower where the later of two equal offers wins."""

    @classmethod
    def of(cls, costs: Floats, prefers_early: ArrayLike) -> "Offers":
        """Of equal costs the latest slot wins, or the earliest for the offers that `prefers_early` marks."""
        return cls(costs, np.where(prefers_early, costs, np.nextafter(costs, -np.inf)))


def side_by_side(lists: Ints, capacity_kwh: Floats) -> tuple[Ints, Ints]:
    """Deal stores into sets with the same list of offers. Return the stores in that order, and the sets' bounds.

    A set looks as far ahead as its largest store must, so those of about one size go together.
    """
    return _dealt(lists, np.argsort(capacity_kwh))


@compiled
def _dealt(lists: Ints, in_turn: Ints) -> tuple[Ints, Ints]:
    sizes = np.bincount(lists)
    next_place = np.cumsum(sizes) - sizes
    begins_a_set = np.zeros(len(lists) + 1, np.bool_)
    for first, size in zip(next_place, sizes):  # noqa: B905
        begins_a_set[first : first + size : _SIDE_BY_SIDE] = True
    begins_a_set[-1] = True
    order = np.empty(len(lists), np.int64)
    for store in in_turn:
        order[next_place[lists[store]]] = store
        next_place[lists[store]] += 1
    return order, np.flatnonzero(begins_a_set)


@compiled
def room_for_drains(slots: int, offers: int, stores: int) -> Floats:
    """Make room for the `drain_kwh` of `fill_stores`, which ends with a few slots in which nothing happens."""
    drain_kwh = np.empty((slots + _STRIDE, offers + 1, stores))
    drain_kwh[slots:] = 0.0
    return drain_kwh


@inlined
def _narrowed(low: float, high: float, drained: float, capacity: float) -> tuple[float, float]:
    """Narrow a range of levels to those from which the store is neither under 0 nor overfull after losing `drained`."""
    return min(max(low, drained), high), max(min(high, drained + capacity), low)


@inlined
def _cheaper_offers(later_costs: Floats, slot: int, cost: float) -> np.uint64:
    """Count the slot's offers that win against an earlier one of that cost."""
    slot = min(slot, len(later_costs) - 1)
    count = 0
    for offer in range(later_costs.shape[1]):
        count += later_costs[np.uint64(slot), np.uint64(offer)] < cost
    return np.uint64(count)


@compiled
def fill_stores(
    first_kwh: Floats,
    capacity_kwh: Floats,
    drain_kwh: Floats,
    met_kwh: Floats,
    costs: Floats,
    later_costs: Floats,
    kept_shortfall: float,
    slots: int,
) -> tuple[Floats, Floats]:
    """Return each store's level at the start of each of the first `slots` and after the last, and its gain in each.

    `drain_kwh[slot, taken, store]` is the outflow less the first `taken` offers. The costs are one list of `Offers`.
    `met_kwh` is the same as a slot turns out once it has come. Earlier slots count on `drain_kwh`.
    A shortfall shrinks to the share `kept_shortfall` in each slot, which is not counted as a gain.
    """
    stores = len(first_kwh)
    level_kwh = np.empty((slots + 1, stores))
    level_kwh[0] = first_kwh
    gain_kwh = np.empty((slots, stores))
    low_kwh = np.empty(stores)
    high_kwh = np.empty(stores)
    drained_kwh = np.empty(stores)
    for slot in range(slots):
        for store in range(stores):
            low_kwh[store] = level_kwh[slot, store] - met_kwh[slot, 0, store]
        for offer in range(costs.shape[1]):
            cost = costs[slot, offer]
            undecided = 0
            for store in range(stores):
                low = low_kwh[store]
                took_the_cheaper = low == level_kwh[slot, store] - met_kwh[slot, offer, store]
                high = level_kwh[slot, store] - met_kwh[slot, offer + 1, store]
                low, high = _narrowed(low, high if took_the_cheaper else low, 0.0, capacity_kwh[store])
                low_kwh[store] = low
                high_kwh[store] = high
                drained_kwh[store] = 0.0
                undecided += low < high
            later = slot + 1
            while undecided and later < len(costs):
                taken = (
                    _cheaper_offers(later_costs, later, cost),
                    _cheaper_offers(later_costs, later + 1, cost),
                    _cheaper_offers(later_costs, later + 2, cost),
                    _cheaper_offers(later_costs, later + 3, cost),
                )
                undecided = 0
                for store in range(stores):
                    low = low_kwh[store]
                    high = high_kwh[store]
                    drained = drained_kwh[store]
                    for step in range(_STRIDE):
                        drained += drain_kwh[np.uint64(later + step), taken[step], store]
                        low, high = _narrowed(low, high, drained, capacity_kwh[store])
                    low_kwh[store] = low
                    high_kwh[store] = high
                    drained_kwh[store] = drained
                    undecided += low < high
                later += _STRIDE
            if cost < 0:
                for store in range(stores):
                    low_kwh[store] = high_kwh[store]
        for store in range(stores):
            reached = low_kwh[store]
            gain_kwh[slot, store] = reached - level_kwh[slot, store]
            level_kwh[slot + 1, store] = reached * kept_shortfall if reached < 0 else reached
    return level_kwh, gain_kwh
