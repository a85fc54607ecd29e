"""A fleet of several kinds of drivers, as one behaviour."""

import numpy as np

from agents.behaviours.base import Compiled
from agents.numerics.arrays import Floats
from agents.numerics.draws import quantiles
from agents.stays import Batch

_KEY = np.uint64(0x6D6978)


class Mix(Compiled):
    """Each EV has one of `behaviours` for good, with the chances of `shares`."""

    behaviours: tuple[Compiled, ...]
    shares: tuple[float, ...]

    def plan_batch(self, batch: Batch) -> Floats:
        kind = np.searchsorted(np.cumsum(self.shares)[:-1], quantiles(_KEY, batch.evs[batch.stays.row]))
        schedules = [behaviour.plan_batch(batch) for behaviour in self.behaviours]
        return np.choose(np.repeat(kind, np.diff(batch.windows.offset)), schedules)
