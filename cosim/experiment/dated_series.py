"""Lays a series that follows its dates, such as a spot price or a temperature, onto the days of a run."""

import datetime as dt
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.profiles import Days, clock_time
from dso.signals import Floats

# A gap up to the first length is bridged by a straight line, and up to the second takes the shape of the day before.
_SHORT_GAP_H = 2
_LONGEST_GAP_H = 12
_GAPS_NAMED = 5
_YEAR_DAYS = 365.2425


def covered(days: Days) -> tuple[dt.date, dt.date]:
    """Return the first and the last date of which a dated series has most."""
    mostly = np.flatnonzero(np.isfinite(days.values).mean(axis=1) >= 1 - _SHORT_GAP_H / 24)
    if not len(mostly):
        raise InputError(f"{days.name} does not cover a whole day. Use a file that has the days of the run.")
    dates = days.dates()
    return dates[mostly[0]], dates[mostly[-1]]


def moved_to(days: Days, start: dt.date, count: int, notes: InputNotes) -> Days:
    """Move a series of another year by whole weeks onto the `count` days from `start`, as near in season as it can."""
    first, last = covered(days)
    shared_days = (min(last, start + dt.timedelta(count - 1)) - max(first, start)).days + 1
    if first <= start <= last or 2 * shared_days >= count:
        return days

    def off_season(weeks: int) -> float:
        return abs((7 * weeks + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)

    # Moved by `most` weeks, it begins in the week before the run. Moved by `fewest`, it ends in the week after.
    most = (start - first).days // 7
    fewest = min(-((last - start - dt.timedelta(count - 1)).days // 7), most)
    weeks = min(range(fewest, most + 1), key=lambda weeks: (round(off_season(weeks) / 7), abs(weeks)))
    said = (
        f"{days.name} runs from {first} to {last}, so it is moved by {abs(weeks):,} whole weeks: "
        f"its {start - dt.timedelta(weeks=weeks)} stands for {start}."
    )
    if off_season(weeks) > 14:
        notes.warnings.append(f"{said} That is {off_season(weeks) / 7:.0f} weeks out of season.")
    else:
        notes.assumptions.append(said)
    assert days.first
    return replace(days, first=days.first + dt.timedelta(weeks=weeks))


def followed(days: Days, dates: list[dt.date], notes: InputNotes) -> Floats:
    """Return the values of those dates as days × slots. Short gaps are filled and named, and long ones are refused."""
    if days.first is None:
        return np.tile(days.mean_day(), (len(dates), 1))
    slots = days.values.shape[1]
    # The day before the first gives a gap on the first day its shape.
    values = np.concatenate([days.on(date) for date in [dates[0] - dt.timedelta(1), *dates]])
    missing = np.isnan(values[slots:])
    gaps = np.flatnonzero(np.diff(np.r_[0, missing, 0])).reshape(-1, 2)

    def named(begin: int, end: int) -> str:
        return f"{(end - begin) * 24 / slots:g} h from {dates[begin // slots]} {clock_time(begin % slots, slots)}"

    for begin, end in gaps:
        if (end - begin) * 24 > _LONGEST_GAP_H * slots:
            raise InputError(
                f"{days.name} has no value for {named(begin, end)}, and only gaps of up to {_LONGEST_GAP_H} h are "
                "filled. Add those values, or leave those days out with start_date and --days."
            )
        _fill(values, begin + slots, end + slots, slots)
    if len(gaps):
        listed = ", ".join(named(begin, end) for begin, end in gaps[:_GAPS_NAMED])
        more = f", and {len(gaps) - _GAPS_NAMED} more" if len(gaps) > _GAPS_NAMED else ""
        notes.assumptions.append(f"{days.name}: {missing.sum() * 24 / slots:g} h of gaps are filled: {listed}{more}.")
    return values[slots:].reshape(-1, slots).round(12)


def _fill(values: Floats, begin: int, end: int, slots: int) -> None:
    """Join the values on both sides of a gap. A longer one bends as the same hours did on the day before."""
    sides = [at for at in (begin - 1, end) if at < len(values) and np.isfinite(values[at])]
    shape = np.zeros(len(values) + 1)
    if (end - begin) * 24 > _SHORT_GAP_H * slots and begin > slots:
        day_before = values[begin - 1 - slots : end + 1 - slots]
        if np.isfinite(day_before).all():
            shape[begin - 1 : end + 1] = day_before
    values[begin:end] = shape[begin:end] + np.interp(np.arange(begin, end), sides, values[sides] - shape[sides])
