"""A charging log at another size."""

import datetime as dt

import numpy as np

from agents.arrays import Floats, Ints


def resample(day: Ints, factor: Floats, start: dt.date, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows of a log, and the day on which each now happens. `factor` multiplies each day's number of sessions.

    A day whose factor is 1 keeps its own sessions. Any other draws them from all of the log's weekdays, or all
    of its weekends: copies of its own would keep a small site's noise, which a large one averages away.
    """
    weekend = (start.weekday() + np.arange(len(factor))) % 7 >= 5
    wanted = np.bincount(day, minlength=len(factor)) * factor * (factor != 1)
    counts = np.diff(np.rint(np.cumsum(wanted)), prepend=0).astype(np.int64)
    new_day = np.repeat(np.arange(len(factor)), counts)
    drawn = np.empty(len(new_day), np.int64)
    for kind in (False, True):
        places = weekend[new_day] == kind
        if places.any():
            drawn[places] = rng.choice(np.flatnonzero(weekend[day] == kind), places.sum())
    kept = np.flatnonzero(factor[day] == 1)
    rows, days = np.r_[kept, drawn], np.r_[day[kept], new_day]
    order = np.argsort(days, kind="stable")
    return rows[order], days[order]
