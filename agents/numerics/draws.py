"""Random numbers as a pure function of (seed, stream, day, EV), whichever shard asks for them."""

from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW_16 = np.uint64(0xFFFF)


class Stream(IntEnum):
    """What a stream of random numbers is for. Each has numbers of its own."""

    ARRIVAL = 1
    STAY = 2
    ENERGY = 3
    POWER = 4
    STIFFNESS = 5
    DAILY = 6
    BEHAVIOUR = 7
    TURNOUT = 8
    HEEDING = 9
    SHORT_STAY = 10
    HOME_LOAD = 20
    HOME_OF = 21
    UPTAKE = 22


# Every strategy of a run asks for the same keys.
@lru_cache(maxsize=2**14)
def stream_key(seed: int, stream: Stream, *place: int) -> np.uint64:
    """Return the key of one stream. `place` narrows it, for instance to a group, a replicate and a day."""
    return np.random.SeedSequence(seed, spawn_key=(stream, *place)).generate_state(1, np.uint64)[0]


@compiled
def bits(key: np.uint64, counter: int) -> np.uint64:
    """Return output number `counter` of the SplitMix64 generator seeded with `key`."""
    z = key + np.uint64(counter + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def uniform(word: np.uint64) -> float:
    """Turn random bits into a number from 0 up to 1."""
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@compiled
def bell(word: np.uint64) -> float:
    """Turn random bits into a number of mean 0 and deviation 1. As a sum of four uniforms it is exact everywhere."""
    total = (
        (word & _LOW_16)
        + ((word >> np.uint64(16)) & _LOW_16)
        + ((word >> np.uint64(32)) & _LOW_16)
        + (word >> np.uint64(48))
    )
    return (float(np.int64(total)) - 131070.0) * (3.0**0.5 / 65536.0)


@compiled
def quantiles(key: np.uint64, evs: Ints) -> Floats:
    """Draw one number strictly between 0 and 1 for each EV."""
    out = np.empty(len(evs))
    for i in range(len(evs)):
        out[i] = max(uniform(bits(key, evs[i])), 2.0**-53)
    return out


@compiled
def generator_states(key: np.uint64, evs: Ints) -> NDArray[np.uint64]:
    """Return, for each EV, the four words of state of an SFC64 generator of its own."""
    states = np.ones((len(evs), 4), np.uint64)
    for i in range(len(evs)):
        for word in range(3):
            states[i, word] = bits(key, 3 * evs[i] + word)
    return states


def first_random(states: NDArray[np.uint64]) -> Floats:
    """Return what `Generator(SFC64).random()` gives first from each state: the top 53 bits of a + b + counter."""
    return ((states[:, 0] + states[:, 1] + states[:, 3]) >> np.uint64(11)).astype(np.float64) * 2.0**-53
