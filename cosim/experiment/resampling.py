"""A charging log at another size. The larger log holds all sessions of the smaller, so its load is never lower."""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Floats, Ints


class Sample(NamedTuple):
    """Sessions in order of their days."""

    row: Ints
    """The logged session that it repeats."""
    beside: Ints
    """The logged session on whose day it happens."""
    layer: Ints
    """0 for the log's own sessions."""
    quantile: Floats
    """A draw of its own, for the power that the log may leave out."""


def resample(day: Ints, factor: Floats, start: dt.date, seed: list[int]) -> Sample:
    """Draw a log in which `factor` multiplies each day's number of sessions.

    Each further layer puts beside every session one from any of the log's weekdays, or of its weekends: copies of
    the day's own would keep a small site's noise, which a large one averages away.
    """
    weekend = (start.weekday() + day) % 7 >= 5
    layers = []
    for layer in range(max(math.ceil(factor.max()), 1)):
        rng = np.random.default_rng([*seed, layer] if layer else seed)
        quantile = rng.uniform(1e-9, 1, len(day))
        rows = np.arange(len(day))
        taken = np.flatnonzero(layer + rng.permutation(len(day)) / len(day) < factor[day])
        for alike in (weekend, ~weekend) if layer else ():
            rows[alike] = rng.choice(np.flatnonzero(alike), alike.sum())
        layers.append((rows[taken], taken, np.full(len(taken), layer), quantile[taken]))
    columns = [np.concatenate(column) for column in zip(*layers, strict=True)]
    order = np.argsort(day[columns[1]], kind="stable")
    return Sample(*(column[order] for column in columns))
