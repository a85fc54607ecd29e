"""Lays a list of values, or the days of a file, onto the days and slots of a run."""

import datetime as dt

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import Days, spread
from dso.signals import Floats


def evenly(values: list[float], slots: int, key: str) -> Floats:
    """Lay values that divide a day evenly onto its slots."""
    if 1440 % len(values):
        raise InputError(f"{key}: {len(values)} values do not divide a day evenly. Give 1, 24, 48 or 96.")
    length = np.full(len(values), DAY / len(values))
    return spread(np.arange(len(values)) * length, length, np.array(values), slots, slots)[0]


def on_dates(days: Days, choice: str | dt.date, dates: list[dt.date], section: str, notes: InputNotes) -> Floats:
    """Lay a file's days onto the dates. `choice` is the date that stands for all, `follow` or `mean`."""
    what = {"tariff": "the tariff", "base_load": "the base load"}.get(section, section)
    if days.first is None:
        return np.tile(days.mean_day(), (len(dates), 1))
    covered = f"It runs from {days.dates()[0]} to {days.dates()[-1]}"
    if isinstance(choice, dt.date):
        notes.assumptions.append(f"{days.name}: {choice} stands for every day.")
        notes.stand_ins.append(f"one day of {what}, {choice}")
        return np.tile(days.whole_day(choice, f"{covered}; change {section}.day."), (len(dates), 1))
    if choice == "follow":
        notes.assumptions.append(f"{days.name} is followed date by date.")
        advice = f"{covered}; extend it, or use --set {section}.day={'auto' if section == 'base_load' else 'mean'}"
        return np.array([days.whole_day(date, advice) for date in dates])
    mean = days.mean_day()
    if len(days.values) > 1:
        notes.assumptions.append(f"{days.name}: the mean of its {len(days.values)} days stands for every day.")
        notes.stand_ins.append(f"the mean day of {what}")
    known = np.flatnonzero(np.isfinite(days.values))
    if holes := known[-1] - known[0] + 1 - len(known):
        notes.warnings.append(f"{days.name} has gaps of {holes:,} slots in all, which its mean day leaves out.")
    return np.tile(mean, (len(dates), 1))
