"""The reference tariff and the base load, for each day of a run."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.shapes import SHAPES
from cosim.inputs.cells import units
from cosim.inputs.cells.times import DAY
from cosim.inputs.containers.opening import Source
from cosim.inputs.profiles import Days, fold, spans, spread
from cosim.inputs.series import read_series
from cosim.scenario.schema import Period, Scenario
from dso.signals import Floats


def _evenly(values: list[float], slots: int, key: str) -> Floats:
    if 1440 % len(values):
        raise InputError(f"{key}: {len(values)} values do not divide a day evenly. Give 1, 24, 48 or 96.")
    length = np.full(len(values), DAY / len(values))
    return spread(np.arange(len(values)) * length, length, np.array(values), slots, slots)[0]


def _time_of_use(periods: list[Period], slots: int) -> Floats:
    start, end = (
        np.array([3600.0 * int(clock[:-3]) + 60 * int(clock[-2:]) for clock in clocks])
        for clocks in ([p.start for p in periods], [p.end for p in periods])
    )
    length = (end - start - 1) % DAY + 1
    prices = np.array([period.price for period in periods])
    cover = spread(start, length, prices, 1440, 1440)[1]
    for marked, cause in (cover < 0.5, "no period covers"), (cover > 1.5, "two periods cover"):
        if marked.any():
            raise InputError(f"tariff.periods: {cause} {spans(marked)}. Cover each minute of the day once.")
    return spread(start, length, prices, slots, slots)[0]


def _on_dates(days: Days, choice: str | dt.date, dates: list[dt.date], section: str, notes: InputNotes) -> Floats:
    if days.first is None:
        return np.tile(days.mean_day(), (len(dates), 1))
    covered = f"It runs from {days.dates()[0]} to {days.dates()[-1]}"
    if isinstance(choice, dt.date):
        notes.assumptions.append(f"{days.name}: {choice} stands for every day.")
        return np.tile(days.whole_day(choice, f"{covered}; change {section}.day."), (len(dates), 1))
    own = np.array([days.on(date) for date in dates])
    # A load export often lacks a slot here and there, and that should not cost it its dates.
    if section == "base_load" and choice != "mean" and (np.isnan(own).mean(axis=1) < 0.25).all():
        filled = f", with {np.isnan(own).sum()} missing slots from its mean day" * bool(np.isnan(own).any())
        notes.assumptions.append(f"{days.name} is followed date by date{filled}.")
        return np.where(np.isnan(own), days.mean_day(), own)
    if choice == "follow":
        notes.assumptions.append(f"{days.name} is followed date by date.")
        return np.array(
            [days.whole_day(date, f"{covered}; extend it, or use --set {section}.day=mean") for date in dates]
        )
    mean = days.mean_day()
    if len(days.values) > 1:
        notes.assumptions.append(f"{days.name}: the mean of its {len(days.values)} days stands for every day.")
    known = np.flatnonzero(np.isfinite(days.values))
    if holes := known[-1] - known[0] + 1 - len(known):
        notes.warnings.append(f"{days.name} has gaps of {holes:,} slots in all, which its mean day leaves out.")
    return np.tile(mean, (len(dates), 1))


def reference_prices(
    scenario: Scenario, sources: Sequence[Source], dates: list[dt.date], notes: InputNotes, *, own_days: bool = False
) -> Floats:
    """With `own_days`, a date that the file covers has its own prices, whatever `tariff.day` says."""
    tariff, slots = scenario.tariff, scenario.slots_per_day
    if sources:
        series = read_series(sources, tariff, scenario.timezone, "tariff")
        notes.files["tariff"] = series.summary
        days = fold(series, slots)
        if not own_days:
            return _on_dates(days, tariff.day, dates, "tariff", notes)
        own = np.array([days.on(date) for date in dates])
        covered = np.isfinite(own).all(axis=1, keepdims=True)
        # What stands in for a first call's opening day is not worth a remark.
        others = _on_dates(days, tariff.day, dates, "tariff", InputNotes() if covered[-1] else notes)
        return np.where(covered, own, others)
    unit = units.PRICE.find(tariff.unit or "")
    if tariff.periods:
        day = _time_of_use(tariff.periods, slots) * (unit.factor if unit else 1)
    elif tariff.prices:
        day = _evenly(tariff.prices, slots, "tariff.prices") * (unit.factor if unit else 1)
    else:
        day = SHAPES["vario-like"](slots)
        if tariff.profile is None:
            notes.warnings.append("No tariff was given, so a made-up one stands in. Give yours with --tariff.")
    if np.median(np.abs(day)) > units.SUSPICIOUS_PRICE:
        notes.warnings.append(
            f"Most prices are over {units.SUSPICIOUS_PRICE} per kWh. For cents, set tariff.unit=ct/kWh."
        )
    return np.tile(np.round(day, 12), (len(dates), 1))


def base_load(scenario: Scenario, sources: Sequence[Source], dates: list[dt.date], notes: InputNotes) -> Floats:
    base, slots = scenario.base_load, scenario.slots_per_day
    if sources:
        series = read_series(sources, base, scenario.timezone, "base_load")
        notes.files["base_load"] = series.summary
        return _on_dates(fold(series, slots), base.day, dates, "base_load", notes)
    day = SHAPES[base.profile](slots) if base.profile else _evenly(base.load_kw or [0.0], slots, "base_load.load_kw")
    return np.tile(day * base.scale + 0.0, (len(dates), 1))
