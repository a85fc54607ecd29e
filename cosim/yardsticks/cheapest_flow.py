"""The charging with the least spot cost that keeps the feeder's load under a limit, in either direction.

Energy flows from stays to slots, and the cost depends on the slots' totals alone. For such a problem it is optimal to
fill the slots greedily, the most rewarding first, if stays that are already planned may be moved to make room
(Federgruen and Groenevelt, Operations Research 34(6), 1986). So the slots are filled in three passes:

1. where the feed-in passes the limit, the deepest first;
2. up to the limit, the cheapest first;
3. if energy is left over, past the limit, the lowest first.

The first and the last pass give the fewest kWh beyond the limit, and spread them as evenly as the stays allow.
"""

from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from cosim.yardsticks.demand import Demand

# Beyond the limit the load is levelled in steps of this share, so a peak there is that near to the lowest possible.
LEVEL_STEP = 0.002
_ROUNDING_KW = 1e-9


class _Network(NamedTuple):
    """The stays and slots, and what has been planned so far. Energy is counted in kW for one slot."""

    first_slot: Ints
    offset: Ints
    """Stay i fills `offset[i]:offset[i + 1]` of `schedule`, from `first_slot[i]` on."""
    limit_kw: Floats
    schedule: Floats
    needed: Floats
    """What each stay still has to charge."""
    slot_offset: Ints
    plugged_in: np.ndarray
    """The stays of slot t are `plugged_in[slot_offset[t]:slot_offset[t + 1]]`."""
    next_needy: Ints
    """For each slot, the place in `plugged_in` before which no stay both needs energy and has room there."""
    next_to_move: Ints
    """For each slot, which of its stays a search tries first: the one that was last moved into it."""
    exhausted: np.ndarray
    """The slots for which no more energy can be found."""


class _Tree(NamedTuple):
    """A breadth-first search from one slot. A slot in it can hand energy to its parent by moving one stay."""

    queue: Ints
    parent: Ints
    moved_stay: Ints
    slot_seen: Ints
    stay_seen: Ints
    """The number of the last search that met each stay."""
    searches: Ints


@compiled
def _stays_by_slot(first_slot: Ints, offset: Ints, slots: int) -> tuple[Ints, np.ndarray]:
    """Return `slot_offset` and `plugged_in` of a `_Network`."""
    slot_offset = np.zeros(slots + 1, np.int64)
    for stay in range(len(first_slot)):
        for step in range(offset[stay + 1] - offset[stay]):
            slot_offset[first_slot[stay] + step + 1] += 1
    for slot in range(slots):
        slot_offset[slot + 1] += slot_offset[slot]
    place = slot_offset.copy()
    plugged_in = np.empty(offset[-1], np.int32)
    for stay in range(len(first_slot)):
        for slot in range(first_slot[stay], first_slot[stay] + offset[stay + 1] - offset[stay]):
            plugged_in[place[slot]] = stay
            place[slot] += 1
    return slot_offset, plugged_in


@compiled
def _charge_needy(network: _Network, slot: int, wanted_kw: float) -> float:
    """Charge stays that still need energy in the slot, with up to `wanted_kw`. Return how much that was."""
    left_kw = wanted_kw
    while left_kw > 0 and network.next_needy[slot] < network.slot_offset[slot + 1]:
        stay = network.plugged_in[network.next_needy[slot]]
        cell = network.offset[stay] + slot - network.first_slot[stay]
        possible_kw = min(network.needed[stay], network.limit_kw[cell] - network.schedule[cell])
        if possible_kw <= left_kw:
            network.next_needy[slot] += 1
        kw = max(min(possible_kw, left_kw), 0.0)
        network.schedule[cell] += kw
        network.needed[stay] -= kw
        left_kw -= kw
    return wanted_kw - left_kw


@compiled
def _room_along(network: _Network, tree: _Tree, stay: int, source: int, target: int) -> float:
    """Return how much can be moved by `stay` from `source` to `target`, and from there on up to the tree's root."""
    kw = np.inf
    while target >= 0:
        zero = network.offset[stay] - network.first_slot[stay]
        room_kw = network.limit_kw[zero + target] - network.schedule[zero + target]
        kw = min(kw, network.schedule[zero + source], room_kw)
        stay = tree.moved_stay[target]
        source = target
        target = tree.parent[target]
    return kw


@compiled
def _move_along(network: _Network, tree: _Tree, stay: int, source: int, target: int, kw: float) -> None:
    """Move `kw` along the chain of `_room_along`."""
    while target >= 0:
        zero = network.offset[stay] - network.first_slot[stay]
        network.schedule[zero + source] -= kw
        network.schedule[zero + target] += kw
        stay = tree.moved_stay[target]
        source = target
        target = tree.parent[target]


@compiled
def _make_room(network: _Network, tree: _Tree, root: int, wanted_kw: float) -> float:
    """Search once for chains of moves that bring up to `wanted_kw` into the slot `root`. Return what they brought."""
    tree.searches[0] += 1
    search = tree.searches[0]
    tree.queue[0] = root
    tree.parent[root] = -1
    tree.slot_seen[root] = search
    done = 0
    queued = 1
    found_kw = 0.0
    # Once a chain has been used, the tree no longer holds, so only the slot in hand is finished.
    while done < queued and found_kw == 0:
        slot = tree.queue[done]
        done += 1
        count = network.slot_offset[slot + 1] - network.slot_offset[slot]
        begin = network.next_to_move[slot]
        for turn in range(begin, begin + count):
            place = turn - count if turn >= count else turn
            stay = network.plugged_in[network.slot_offset[slot] + place]
            zero = network.offset[stay] - network.first_slot[stay]
            if tree.stay_seen[stay] == search:
                continue
            if network.limit_kw[zero + slot] - network.schedule[zero + slot] <= _ROUNDING_KW:
                continue
            tree.stay_seen[stay] = search
            for other in range(network.first_slot[stay], network.offset[stay + 1] - zero):
                if network.schedule[zero + other] <= _ROUNDING_KW or network.exhausted[other]:
                    continue
                if network.next_needy[other] < network.slot_offset[other + 1]:
                    room_kw = _room_along(network, tree, stay, other, slot)
                    if room_kw <= _ROUNDING_KW:
                        break
                    kw = _charge_needy(network, other, min(room_kw, wanted_kw - found_kw))
                    _move_along(network, tree, stay, other, slot, kw)
                    found_kw += kw
                    network.next_to_move[slot] = place
                    if wanted_kw - found_kw <= _ROUNDING_KW:
                        return found_kw
                if tree.slot_seen[other] != search:
                    tree.slot_seen[other] = search
                    tree.parent[other] = slot
                    tree.moved_stay[other] = stay
                    tree.queue[queued] = other
                    queued += 1
    if found_kw == 0:
        for place in range(queued):
            network.exhausted[tree.queue[place]] = True
    return found_kw


@compiled
def _fill(network: _Network, tree: _Tree, order: Ints, load_kw: Floats, level_kw: float) -> None:
    """Raise each slot's load towards `level_kw`, in the given order, without lowering any other's."""
    for slot in order:
        if load_kw[slot] < level_kw:
            load_kw[slot] += _charge_needy(network, slot, level_kw - load_kw[slot])
        while level_kw - load_kw[slot] > _ROUNDING_KW and not network.exhausted[slot]:
            load_kw[slot] += _make_room(network, tree, slot, level_kw - load_kw[slot])


def _empty_network(demand: Demand) -> _Network:
    slots = len(demand.fixed_kw)
    first_slot = demand.start + demand.windows.first
    slot_offset, plugged_in = _stays_by_slot(first_slot, demand.windows.offset, slots)
    return _Network(
        first_slot=first_slot,
        offset=demand.windows.offset,
        limit_kw=demand.limit_kw,
        schedule=np.zeros(len(plugged_in)),
        needed=demand.stays.energy_kwh / demand.windows.slot_hours,
        slot_offset=slot_offset,
        plugged_in=plugged_in,
        next_needy=slot_offset[:-1].copy(),
        next_to_move=np.zeros(slots, np.int64),
        exhausted=np.zeros(slots, bool),
    )


def cheapest_load(demand: Demand, price: Floats, limit_kw: float | None) -> Floats:
    """Return the feeder's load in each slot of the demand's timeline. `price` has one value for each of those."""
    network = _empty_network(demand)
    queue, parent, moved_stay, slot_seen = np.zeros((4, len(price)), np.int64)
    tree = _Tree(queue, parent, moved_stay, slot_seen, np.zeros(demand.stays.size, np.int64), np.zeros(1, np.int64))
    load_kw = demand.fixed_kw.copy()
    order = np.argsort(price, kind="stable")
    if limit_kw is None:
        _fill(network, tree, order, load_kw, float(load_kw.max() + demand.stays.power_kw.sum()))
        return load_kw

    level_kw = float(load_kw.min())
    while level_kw < -limit_kw:
        level_kw = min(level_kw / (1 + LEVEL_STEP), -limit_kw)
        _fill(network, tree, order, load_kw, level_kw)

    level_kw = float(limit_kw)
    while len(order):
        _fill(network, tree, order, load_kw, level_kw)
        order = order[~network.exhausted[order]]
        level_kw *= 1 + LEVEL_STEP
    return load_kw
