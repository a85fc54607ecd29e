"""The cheapest way to keep a store filled: the linear programme of a heat pump and of a home battery.

In slot t the store loses `outflow[t]`, and may take any part y of each of a few offers:

    minimise Σ cost·y   with   0 ≤ y ≤ size,   level[t+1] = level[t] + Σ y[t] − outflow[t],   0 ≤ level ≤ capacity.

Method: go through the slots once, and keep the offers that are still open in a pool. When the store would run
empty, take the cheapest open offers. When it could not hold all the open ones, drop the dearest. Only the order
of the costs matters, so many stores share one sorting, and the pool is a set of bits in that order.

If even all offers cannot keep the level at 0, it falls below. That shortfall is made up as early as possible.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled, inlined

_ONE = np.uint64(1)
# A word holds 2**6 bits.
_WORD_SHIFT = np.uint64(6)
_LAST_BIT = np.uint64(63)
# One word says which words of the pool hold an offer.
MOST_OFFERS = 64 * 64


class MeritOrders(NamedTuple):
    """Rankings of offers by their cost. Offer k of slot t has the column t × (offers in a slot) + k."""

    rank: NDArray[np.uint16]
    """Rankings by offers. The cheapest offer has the rank 0."""
    gainful: Ints
    """For each ranking, how many offers cost less than nothing."""

    @classmethod
    def of(cls, costs: Floats, prefers_early: tuple[bool, ...]) -> "MeritOrders":
        """Rank `costs`, given as rankings × slots × offers, in which a slot's offers never get cheaper.

        Of equal costs the latest slot comes first, or the earliest for the offers that `prefers_early` marks.
        """
        count, slots, offers = costs.shape
        if slots * offers > MOST_OFFERS:
            raise ValueError(f"a store can choose among {MOST_OFFERS} offers, not {slots * offers}")
        slot = np.arange(slots)[:, None]
        among_equals = np.argsort(np.where(prefers_early, slot, -slot - 1).ravel(), kind="stable")
        costs = costs.reshape(count, -1)
        order = among_equals[np.argsort(costs[:, among_equals], axis=1, kind="stable")]
        rank = np.empty(costs.shape, np.uint16)
        np.put_along_axis(rank, order, np.arange(slots * offers, dtype=np.uint16), axis=1)
        return cls(rank, (costs < 0).sum(axis=1))


class Pool(NamedTuple):
    """Room for `fill_store` to work in. All but `words` are indexed by an offer's rank."""

    open_kwh: Floats
    taken_kwh: Floats
    words: NDArray[np.uint64]
    """One bit for each offer that is open."""


@compiled
def empty_pool(offers: int) -> Pool:
    """Make room for that many offers in all slots together."""
    return Pool(np.zeros(offers), np.zeros(offers), np.zeros(offers // 64 + 1, np.uint64))


@inlined
def _close(words: NDArray[np.uint64], used_words: np.uint64, rank: np.uint64) -> np.uint64:
    """Take an offer out of the pool, and return which words still hold one."""
    word = rank >> _WORD_SHIFT
    bits = words[word] & ~(_ONE << (rank & _LAST_BIT))
    words[word] = bits
    return used_words & ~(np.uint64(bits == 0) << word)


@inlined
def _cheapest(words: NDArray[np.uint64], used_words: np.uint64) -> np.uint64:
    word = trailing_zeros(used_words)
    return (word << _WORD_SHIFT) + trailing_zeros(words[word])


@inlined
def _dearest(words: NDArray[np.uint64], used_words: np.uint64) -> np.uint64:
    word = _LAST_BIT - leading_zeros(used_words)
    return (word << _WORD_SHIFT) + _LAST_BIT - leading_zeros(words[word])


@compiled
def fill_store(
    level_kwh: float,
    capacity_kwh: float,
    outflow_kwh: Floats,
    sizes_kwh: Floats,
    rank: NDArray[np.uint16],
    gainful: int,
    kept_shortfall: float,
    pool: Pool,
    inflow_kwh: Floats,
) -> None:
    """Write what the store takes in each of the first slots to `inflow_kwh`, which may be shorter than the plan.

    `sizes_kwh` is offers by slots. A shortfall shrinks to the share `kept_shortfall` in each
    slot. The work ends as soon as later slots can no longer change the wanted ones.
    """
    open_kwh, taken_kwh, words = pool
    offers = np.uint64(len(sizes_kwh))
    wanted_offers = np.uint64(len(inflow_kwh)) * offers
    words[:] = 0
    used_words = np.uint64(0)
    oldest_open = np.uint64(0)
    highest_kwh = level_kwh
    for slot in range(np.uint64(len(outflow_kwh))):
        level_kwh -= outflow_kwh[slot]
        highest_kwh -= outflow_kwh[slot]
        for offer in range(len(sizes_kwh)):
            size_kwh = sizes_kwh[np.uint64(offer), np.uint64(slot)]
            place = np.uint64(rank[np.uint64(slot) * offers + np.uint64(offer)])
            open_kwh[place] = size_kwh
            taken_kwh[place] = 0.0
            if size_kwh > 0:
                highest_kwh += size_kwh
                words[place >> _WORD_SHIFT] |= _ONE << (place & _LAST_BIT)
                used_words |= _ONE << (place >> _WORD_SHIFT)
        while level_kwh < 0 and used_words:
            place = _cheapest(words, used_words)
            if open_kwh[place] > -level_kwh:
                open_kwh[place] += level_kwh
                taken_kwh[place] -= level_kwh
                level_kwh = 0.0
                break
            level_kwh += open_kwh[place]
            taken_kwh[place] += open_kwh[place]
            open_kwh[place] = 0.0
            used_words = _close(words, used_words, place)
        if level_kwh < 0:
            level_kwh *= kept_shortfall
            highest_kwh = level_kwh
        while highest_kwh > capacity_kwh and used_words:
            place = _dearest(words, used_words)
            if open_kwh[place] > highest_kwh - capacity_kwh:
                open_kwh[place] -= highest_kwh - capacity_kwh
                highest_kwh = capacity_kwh
                break
            highest_kwh -= open_kwh[place]
            open_kwh[place] = 0.0
            used_words = _close(words, used_words, place)
        if slot >= len(inflow_kwh) - 1:
            while oldest_open < wanted_offers and open_kwh[rank[oldest_open]] == 0:
                oldest_open += _ONE
            if oldest_open == wanted_offers:
                break
    for slot in range(np.uint64(len(inflow_kwh))):
        total_kwh = 0.0
        for offer in range(len(sizes_kwh)):
            place = np.uint64(rank[np.uint64(slot) * offers + np.uint64(offer)])
            # An offer that is still open at the end is worth taking only if it pays.
            total_kwh += taken_kwh[place] + (open_kwh[place] if np.int64(place) < gainful else 0.0)
        inflow_kwh[slot] = total_kwh
