"""A fleet of several kinds of drivers, as one behaviour."""

import numpy as np

from agents.behaviours.base import Compiled
from agents.numerics.arrays import Floats, Ints
from agents.numerics.draws import quantiles
from agents.stays import Batch

_KEY = np.uint64(0x6D6978)


class Mix(Compiled):
    """Each EV has one of `behaviours` for good, with the chances of `shares`."""

    behaviours: tuple[Compiled, ...]
    shares: tuple[float, ...]

    def _kinds(self, batch: Batch) -> Ints:
        return np.searchsorted(np.cumsum(self.shares)[:-1], quantiles(_KEY, batch.evs[batch.stays.row]))

    def plan_batch(self, batch: Batch) -> Floats:
        schedules = [behaviour.plan_batch(batch) for behaviour in self.behaviours]
        return np.choose(np.repeat(self._kinds(batch), np.diff(batch.windows.offset)), schedules)

    def plans_ahead(self, batch: Batch) -> np.ndarray:
        return np.choose(self._kinds(batch), [behaviour.plans_ahead(batch) for behaviour in self.behaviours])

    def seeks_cheap_slots(self, batch: Batch) -> np.ndarray:
        return np.choose(self._kinds(batch), [behaviour.seeks_cheap_slots(batch) for behaviour in self.behaviours])

    def may_leave_uncharged(self) -> bool:
        return any(behaviour.may_leave_uncharged() for behaviour in self.behaviours)
