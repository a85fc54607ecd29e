"""How many EVs, heat pumps and batteries are behind each transformer in each year.

Every home has a time at which it would take one up, drawn from an exponential distribution. Its rate is the same in a
street, and lognormal between streets. Each year the earliest homes of the whole area are added, up to `[growth]`.

Source: our own model. The spread between streets is assumed.
"""

import numpy as np
from scipy.special import ndtri

from agents.numerics.arrays import Floats, Ints
from agents.numerics.draws import Stream, quantiles, stream_key
from cosim.scenario.area import MOST_PER_HOME, GrowthSettings

# Assumed. It makes the keenest tenth of the streets take up about three times as fast as the slowest tenth.
_UNEVENNESS = 0.45
# No home gets a second car before all have one.
_NEXT_ROUND = 1e6


def counts_by_year(homes: Ints, today: Ints, growth: GrowthSettings, years: list[int], seed: int, pace: float) -> Ints:
    """Return transformers × years × kinds. Nothing is ever fewer than `today`, which is transformers × kinds.

    `pace` is a factor on all that the path adds to today's.
    """
    keenness = np.exp(_UNEVENNESS * ndtri(quantiles(stream_key(seed, Stream.UPTAKE), np.arange(len(homes)))))
    street = np.repeat(np.arange(len(homes)), homes)
    place_in_street = np.arange(len(street)) - (np.cumsum(homes) - homes)[street]
    counts = np.empty((len(homes), len(years), len(MOST_PER_HOME)), np.int64)
    for kind, (key, most) in enumerate(MOST_PER_HOME.items()):
        rounds = np.arange(most)[:, None]
        draws = quantiles(stream_key(seed, Stream.UPTAKE, kind), np.arange(most * len(street))).reshape(most, -1)
        times = -np.log(draws) / keenness[street] + _NEXT_ROUND * rounds
        times[rounds * homes[street] + place_in_street < today[street, kind]] = -1
        earliest = np.tile(street, most)[np.argsort(times.ravel(), kind="stable")]
        there = today[:, kind].sum()
        added = np.maximum(growth.path(key, years) * len(street) - there, 0)
        for year, total in enumerate(np.rint(there + pace * added).astype(np.int64)):
            counts[:, year, kind] = np.bincount(earliest[:total], minlength=len(homes))
    return counts


def other_load_by_year(growth: GrowthSettings, years: list[int], pace: float) -> Floats:
    """Return each year's factor on the other load. `pace` speeds up a rise, and leaves a fall as it is."""
    factor = growth.path("other_load", years)
    return factor + (pace - 1) * np.maximum(factor - 1, 0)
