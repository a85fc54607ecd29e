"""The meters of a grid that the controller watches. Each is learnt like a feeder whose limit is a loading of 100%."""

import datetime as dt
from typing import Any

import numpy as np

from dso.predictive.trial import Expectation
from dso.predictive.watch import Watch
from dso.signals import Floats

# Each watch takes as much time and memory as the feeder's, so on a large grid the most loaded stand for the rest.
MOST_WATCHES = 12
# A meter is watched from the day on which it passes this loading, as a share.
_NOTABLE_LOADING = 0.7
# It takes another's place only if it is worse by this factor, since what was learnt of that one is lost.
_CLEARLY_WORSE = 1.1
_RECENT_DAYS = 14


def _recent_peak(watch: Watch) -> float:
    return float(np.abs(list(watch.loads_kw.values())[-_RECENT_DAYS:]).max())


class GridWatches:
    """Chooses the meters that are worth watching, and keeps a `Watch` for each."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self.watches: dict[int, Watch] = {}
        """By the meter's row among the loadings."""

    def read(self, date: dt.date, loadings: Floats) -> None:
        """Enter one day's loadings, as meters × slots, and begin to watch the meters that come near their rating."""
        for row, watch in self.watches.items():
            watch.read(date, loadings[row])
        peaks = np.abs(loadings).max(axis=1)
        for row in np.argsort(-peaks, kind="stable")[:MOST_WATCHES].tolist():
            if row not in self.watches and peaks[row] > _NOTABLE_LOADING and self._makes_room_for(peaks[row]):
                self.watches[row] = Watch(self._slots)
                self.watches[row].read(date, loadings[row])

    def _makes_room_for(self, peak: float) -> bool:
        if len(self.watches) < MOST_WATCHES:
            return True
        least_loaded = min(self.watches, key=lambda row: _recent_peak(self.watches[row]))
        if peak <= _CLEARLY_WORSE * _recent_peak(self.watches[least_loaded]):
            return False
        del self.watches[least_loaded]
        return True

    def expectations(self, risk: float) -> list[Expectation]:
        """Return what is known of each meter that has been learnt. They share the day's risk evenly."""
        learnt = [watch for watch in self.watches.values() if watch.fleet]
        return [watch.expectation(1.0, risk / len(learnt)) for watch in learnt]

    def save(self) -> list[tuple[int, dict[str, Any]]]:
        """Return a copy of its state, as plain data."""
        return [(row, watch.save()) for row, watch in self.watches.items()]

    def restore(self, state: list[tuple[int, dict[str, Any]]]) -> None:
        """Go on from what `save` returned."""
        self.watches = {row: Watch(self._slots) for row, _ in state}
        for row, saved in state:
            self.watches[row].restore(saved)
