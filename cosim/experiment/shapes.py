"""Made-up days for scenarios that bring no data. None is a copy of a published series."""

import datetime as dt

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import spread
from dso.signals import Floats

# Keeps these random numbers apart from the others of the same seed.
_STREAM = 0x686F6D65


def _bump(slots: int, at_h: float, width_h: float, power: int = 2) -> Floats:
    hours = (np.arange(slots) + 0.5) * 24 / slots
    return np.exp(-((np.abs((hours - at_h + 12) % 24 - 12) / width_h) ** power))


def vario_like(slots: int) -> Floats:
    """Return prices per kWh in the shape of Groupe E's Vario: dear at 07–09 and 18–21, cheap at 12–16."""
    dear = 0.09 * _bump(slots, 8, 1.5) + 0.09 * _bump(slots, 19.5, 1.9)
    return np.round(0.21 + dear - 0.14 * _bump(slots, 14, 2.6, 4), 4)


def household(slots: int) -> Floats:
    """Return one average household's load in kW, about 10 kWh a day with an evening peak."""
    peaks = 0.25 * _bump(slots, 7.5, 1.5) + 0.2 * _bump(slots, 12.5, 2.5) + 0.6 * _bump(slots, 19, 2.6)
    return np.round(0.24 + peaks, 4)


def household_year(dates: list[dt.date], slots: int, seed: int) -> Floats:
    """Return `household` as days × slots: 15% higher in midwinter, and varying by 7% from day to day."""
    season = 1 + 0.15 * np.cos(2 * np.pi * np.array([date.timetuple().tm_yday - 15 for date in dates]) / 365.25)
    chance = 1 + 0.07 * np.array([np.random.default_rng([seed, _STREAM, day.toordinal()]).normal() for day in dates])
    return np.round(np.outer(season * chance, household(slots)), 4)


def solar(slots: int) -> Floats:
    """Return the load of 1 kW of rooftop panels on a clear day, which is negative."""
    return 0.0 - np.round(0.8 * _bump(slots, 13, 3.4), 3)


SHAPES = {"vario-like": vario_like, "household": household, "solar": solar}


def evenly(values: list[float], slots: int, key: str) -> Floats:
    """Lay values that divide a day evenly onto its slots."""
    if 1440 % len(values):
        raise InputError(f"{key}: {len(values)} values do not divide a day evenly. Give 1, 24, 48 or 96.")
    length = np.full(len(values), DAY / len(values))
    return spread(np.arange(len(values)) * length, length, np.array(values), slots, slots)[0]
