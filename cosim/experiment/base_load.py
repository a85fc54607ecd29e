"""The feeder's other load for each day of a run."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries, like_days
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.shapes import SHAPES, evenly, household_year
from cosim.scenario.schema import Scenario
from dso.signals import Floats

# A load export often lacks a slot here and there, and that should not cost it its dates.
_MOST_GAPS = 0.25
# As shares of the limit. Outside these, a unit or a scale is more likely wrong than the feeder.
_BELIEVABLE_PEAKS = (0.01, 2.0)


def base_load(scenario: Scenario, read: DatedSeries | None, dates: list[dt.date], notes: InputNotes) -> Floats:
    """Return the base load in kW, as days × slots. `read` is what its files hold, at the stated scale."""
    base = scenario.base_load
    slots = scenario.slots_per_day
    if read:
        days = read
    elif base.profile == "household-year":
        days = DatedSeries(dates[0], household_year(dates, slots, scenario.seed) * base.scale, "base_load")
    else:
        day = SHAPES[base.profile](slots) if base.profile else evenly(base.load_kw or [0], slots, "base_load.load_kw")
        days = DatedSeries(None, day[None] * base.scale + 0.0, "base_load")
    if not read:
        days = scaled_to(base.peak_kw, days, notes)
    if len(days.values) == 1 and np.any(days.values):
        notes.stand_ins.append("one typical day of the base load")
    if not read:
        load_kw = np.array([days.on(date) for date in dates])
    elif days.first and (base.day == "auto" or (base.day == "follow" and _has(days, dates).all())):
        load_kw = _followed(days, dates, notes)
    else:
        load_kw = days.as_chosen(base.day, dates, "base_load", notes)
    notes.warnings += _doubts_about_the_size(float(np.abs(load_kw).max()), scenario.limit_kw)
    return load_kw


def scaled_to(peak_kw: float | None, days: DatedSeries, notes: InputNotes) -> DatedSeries:
    """Return a base load whose highest value is `peak_kw`, if that is stated."""
    if peak_kw is None:
        return days
    highest_kw = float(np.abs(np.nan_to_num(days.values)).max())
    if not highest_kw:
        raise InputError("base_load.peak_kw: there is no base load to scale. Give files, load_kw or a profile.")
    notes.assumptions.append(f"{days.name} is scaled from a highest load of {highest_kw:,.6g} kW to {peak_kw:,g} kW.")
    return replace(days, values=days.values * (peak_kw / highest_kw))


def _has(days: DatedSeries, dates: list[dt.date]) -> np.ndarray:
    return np.array([np.isnan(days.on(date)).mean() < _MOST_GAPS for date in dates])


def _followed(days: DatedSeries, dates: list[dt.date], notes: InputNotes) -> Floats:
    """Return each date's own load, or a like day's where the file lacks the date."""
    load_kw = np.array([days.on(date) for date in dates])
    lacking = np.flatnonzero(~_has(days, dates))
    known = [date for date, has in zip(days.dates(), _has(days, days.dates()), strict=True) if has]
    if not known:
        return days.as_chosen("mean", dates, "base_load", notes)
    for row, like in zip(lacking, like_days([dates[row] for row in lacking], known), strict=True):
        load_kw[row] = np.where(np.isnan(load_kw[row]), days.on(like), load_kw[row])
    gaps = np.isnan(load_kw)
    filled = f", with its mean day in the missing slots ({gaps.sum():,})" if gaps.any() else ""
    if not len(lacking):
        notes.assumptions.append(f"{days.name} is followed date by date{filled}.")
    elif len(days.values) > 1:
        notes.assumptions.append(
            f"{days.name} runs from {known[0]} to {known[-1]}, and has {len(dates) - len(lacking)} of the run's "
            f"{len(dates)} dates. Each other date takes its day of the same weekday that is nearest in season{filled}."
        )
        notes.stand_ins.append(f"like days for the {len(lacking)} of {len(dates)} dates that the base load lacks")
    return np.where(gaps, days.mean_day(), load_kw)


def _doubts_about_the_size(peak_kw: float, limit_kw: float | None) -> list[str]:
    if not (limit_kw and peak_kw) or _BELIEVABLE_PEAKS[0] <= peak_kw / limit_kw <= _BELIEVABLE_PEAKS[1]:
        return []
    return [
        f"The base load alone reaches {peak_kw:,.6g} kW, out of all proportion to the limit of {limit_kw:,g} kW. "
        "Check base_load.unit, or scale it to the feeder's own peak with base_load.peak_kw."
    ]
