"""Each home's own load, which answers no price: measured, or made up of a background and appliances.

Source: our own model, whose appliances are set against CityLearn's 17 measured homes in Fontana, California.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import Stream, bits, stream_key, uniform

# These were set so that monthly peaks come near those of 17 measured homes in Fontana, California.
# The share of a made-up home's energy that goes to appliances, such as a cooker or a washing machine.
_APPLIANCE_SHARE = 0.32
_APPLIANCE_KW = (1.0, 2.4)
# Short runs are the more frequent: the length grows with the square of an even draw.
_RUN_H = (0.05, 1.2)
_KWH_PER_RUN = sum(_APPLIANCE_KW) / 2 * (_RUN_H[0] + (_RUN_H[1] - _RUN_H[0]) / 3)
# How far a home's size, and a day's use of appliances, lie from the average at most, as shares.
_SIZE_SPREAD = 0.8
_DAY_SPREAD = 0.6
_QUANTILES = 1024
# So many homes' loads of a day fit into the processor's cache.
HOMES_AT_A_TIME = 1024


def keys_of(seed: int, date: dt.date) -> tuple[np.uint64, np.uint64]:
    """Return the keys of the draws of made-up homes: that of their sizes, and that of one day."""
    return stream_key(seed, Stream.HOME_LOAD), stream_key(seed, Stream.HOME_LOAD, date.toordinal())


@dataclass(frozen=True)
class MadeUpLoads:
    """Homes of different sizes. Appliances have the same power in all, and run more often where more is used."""

    seed: int
    first: dt.date
    mean_kw: Floats
    """Days by slots: what is expected of the average home."""

    def on(self, day: int, homes: Ints) -> Floats:
        """Return the load of those homes on a day that is counted from `first`, as homes × slots."""
        return made_up_kw(*keys_of(self.seed, self.first + dt.timedelta(day)), homes, self.mean_kw[day])

    def total_kw(self, count: int) -> Floats:
        """Return the sum of so many homes, as days × slots."""
        blocks = np.array_split(np.arange(count), -(-count // HOMES_AT_A_TIME))
        return np.array([sum(self.on(day, homes).sum(axis=0) for homes in blocks) for day in range(len(self.mean_kw))])

    def shard(self, index: int, count: int) -> "MadeUpLoads":
        """Return what a shard needs, which draws its own homes."""
        return self


@dataclass(frozen=True)
class MeasuredLoads:
    """The homes of a file."""

    load_kw: Floats
    """Days by homes by slots."""
    shards: int = 1

    def on(self, day: int, homes: Ints) -> Floats:
        """Return the load of some of the homes that it holds, as homes × slots."""
        return self.load_kw[day, homes // self.shards]

    def total_kw(self, count: int) -> Floats:
        """Return the sum of the homes, as days × slots."""
        return self.load_kw.sum(axis=1)

    def shard(self, index: int, count: int) -> "MeasuredLoads":
        """Return every `count`-th home, from number `index` on."""
        return replace(self, load_kw=np.ascontiguousarray(self.load_kw[:, index::count]), shards=count)


@compiled
def made_up_kw(sizes_key: np.uint64, day_key: np.uint64, homes: Ints, mean_kw: Floats) -> Floats:
    """Draw one day. Runs begin where the mean load is high, and one that passes midnight goes on in the morning."""
    slots = len(mean_kw)
    so_far = np.cumsum(mean_kw)
    runs_of_the_average = _APPLIANCE_SHARE * so_far[-1] * 24 / slots / _KWH_PER_RUN
    # Looking a slot up by its quantile is quicker than a search for each run.
    slot_at = np.empty(_QUANTILES, np.int64)
    reached = 0
    for quantile in range(_QUANTILES):
        while reached < slots - 1 and so_far[reached] < (quantile + 0.5) / _QUANTILES * so_far[-1]:
            reached += 1
        slot_at[quantile] = reached
    load_kw = np.empty((len(homes), slots))
    for row, home in enumerate(homes):
        size = 1 + _SIZE_SPREAD * (uniform(bits(sizes_key, 2 * home)) - uniform(bits(sizes_key, 2 * home + 1)))
        for slot in range(slots):
            load_kw[row, slot] = (1 - _APPLIANCE_SHARE) * size * mean_kw[slot]
        key = bits(day_key, home)
        use = 1 + _DAY_SPREAD * (2 * uniform(bits(key, 0)) - 1)
        for run in range(int(runs_of_the_average * size * use + uniform(bits(key, 1)))):
            power_kw = _APPLIANCE_KW[0] + (_APPLIANCE_KW[1] - _APPLIANCE_KW[0]) * uniform(bits(key, 3 * run + 2))
            draw = uniform(bits(key, 3 * run + 3))
            left = (_RUN_H[0] + (_RUN_H[1] - _RUN_H[0]) * draw * draw) * slots / 24
            when = uniform(bits(key, 3 * run + 4)) * _QUANTILES
            slot = slot_at[int(when)]
            share = 1 - (when - int(when))
            while left > 0:
                load_kw[row, slot] += power_kw * min(share, left)
                left -= share
                share = 1.0
                slot = slot + 1 if slot + 1 < slots else 0
    return load_kw
