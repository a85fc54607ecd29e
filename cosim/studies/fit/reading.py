"""Reads the files of a fit, and lays them onto the same days and slots."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.experiment.currency import with_currency
from cosim.experiment.dated_series import DatedSeries, read_section, settings_of, with_like_days
from cosim.experiment.forecasts import refuse_empty_tables
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.spot import spot_prices
from cosim.experiment.tariff import doubts_about_the_level, reference_prices, stand_in_fee
from cosim.inputs.cells.times import DAY
from cosim.inputs.containers.opening import Source
from cosim.inputs.series import Series
from cosim.scenario.request import Request
from cosim.scenario.schema import Scenario
from cosim.studies.fit.history import Mask, MeterHistory
from dso.readings import faults_among, whole_days, without_gaps
from dso.signals import Floats

FEWEST_DAYS = 28
"""With fewer, a third of the weeks cannot be set aside to test the fit."""

# Drivers of longer ago say little about today's, and a year has every season.
_MOST_DAYS = 366
_HOUR = 3600
# A tariff of up to this many days, such as one day's list, is taken to have held throughout.
_TYPICAL_TARIFF_DAYS = 2
# Prices must have had another shape than usual on this many days, by this much in francs per kWh.
_FEWEST_UNUSUAL_DAYS = 10
_UNUSUAL_PRICE = 0.001


@dataclass(frozen=True)
class FitInputs:
    """A fit's days, with the scenario of its settings and the notes on its files."""

    history: MeterHistory
    scenario: Scenario
    notes: InputNotes


def _read_all(request: Request, readings: Sequence[Source]) -> dict[str, Series]:
    """Return each series that has files, by the name of its table."""
    scenario = request.scenario
    found = {"readings": read_section(scenario, "readings", readings)}
    for section in ("spot", "tariff", *(f"forecasts.{name}" for name in scenario.forecasts)):
        if files := settings_of(scenario, section).files:
            found[section] = read_section(scenario, section, request.sources(section, files))
    refuse_empty_tables(request, {section.removeprefix("forecasts.") for section in found})
    return found


def _refuse_different_clocks(series: dict[str, Series]) -> None:
    """Refuse files whose stamps are an hour or more apart, since the load would seem to answer other hours' prices."""
    stamped = [one for one in series.values() if one.dated and np.isfinite(one.offset).all()]
    for other in stamped[1:]:
        first = stamped[0]
        shared = (other.start >= first.start[0]) & (other.start <= first.start[-1])
        beside = np.searchsorted(first.start, other.start[shared])
        # Around a change of the clock the two may differ for an hour.
        if shared.any() and np.mean(first.offset[beside] != other.offset[shared]) > 0.01:
            raise InputError(
                f"{first.summary.names()} and {other.summary.names()} are stamped in different time zones. "
                "State the feeder's, such as --set timezone=Europe/Berlin, and both are moved to its clock."
            )


def _slots_of(readings: Series) -> int:
    """Return the slots of a day that the readings can fill: quarter hours, half hours or hours."""
    step_s = float(np.median(readings.length_s))
    if step_s > _HOUR:
        raise InputError(
            f"{readings.summary.names()} has a reading every {step_s / _HOUR:g} hours, which cannot show a response "
            "to prices. Export the load by the hour or finer."
        )
    return next(slots for slots in (96, 48, 24) if step_s <= DAY / slots)


def _bridged(days: DatedSeries, dates: list[dt.date]) -> Floats:
    """Return days × slots with short gaps bridged, and NaN throughout a day with longer ones."""
    missing = np.full(days.values.shape[1], np.nan)
    return np.array([missing if (day := without_gaps(days.on(date))) is None else day for date in dates])


def _has(values: Floats) -> Mask:
    return np.asarray(np.isfinite(values).all(axis=1))


def _dates(scenario: Scenario, readings: DatedSeries) -> list[dt.date]:
    """Return the dates of the readings, as far as `start_date` and `days` choose them."""
    dates = [date for date in readings.dates() if date >= (scenario.start_date or date)]
    if not dates:
        raise InputError(
            f"start_date: {scenario.start_date} comes after the last reading, of {readings.dates()[-1]}. "
            "Change or remove it."
        )
    return dates[: scenario.days]


def _refuse_too_few_days(folded: dict[str, DatedSeries], usable: Mask) -> None:
    if usable.sum() >= FEWEST_DAYS:
        return
    spans = [f"{days.name} runs from {days.dates()[0]} to {days.dates()[-1]}" for days in folded.values() if days.first]
    raise InputError(
        f"A fit needs at least {FEWEST_DAYS} whole days with both readings and prices, and does well from about 70. "
        f"There are {usable.sum()}: {'; '.join(spans)}. Export more days, and the same ones in every file."
    )


def _days_of_unusual_prices(history: MeterHistory) -> int:
    price = history.price[history.rows]
    shape = price - price.mean(axis=1, keepdims=True)
    weekdays = history.weekdays(history.rows)
    for weekday in np.unique(weekdays):
        shape[weekdays == weekday] -= np.median(shape[weekdays == weekday], axis=0)
    return int((shape.std(axis=1) >= _UNUSUAL_PRICE).sum())


def has_varying_prices(history: MeterHistory) -> bool:
    """Say whether prices differed enough from day to day. If not, a habit looks just like a response."""
    return _days_of_unusual_prices(history) >= _FEWEST_UNUSUAL_DAYS


def _refuse_steady_prices(history: MeterHistory) -> None:
    if not has_varying_prices(history):
        unusual_days, days = _days_of_unusual_prices(history), len(history.rows)
        raise InputError(
            f"The prices hardly varied: on only {unusual_days} of {days} days was their shape not that of the "
            f"usual week, so a response cannot be told from a habit. A fit needs at least {_FEWEST_UNUSUAL_DAYS} such "
            "days. Give the day-ahead prices that the customers paid with --spot, or check the prices' unit."
        )


def _folded(scenario: Scenario, series: dict[str, Series], notes: InputNotes) -> dict[str, DatedSeries]:
    """Fold each series into days. A tariff that lists a day or two becomes a typical day."""
    folded = {section: DatedSeries.of(one, scenario, section) for section, one in series.items()}
    tariff = folded.get("tariff")
    if tariff and len(tariff.values) <= _TYPICAL_TARIFF_DAYS:
        folded["tariff"] = DatedSeries(None, tariff.mean_day()[None], tariff.name)
        notes.assumptions.append(f"{tariff.name} is taken to have held on every day.")
    return folded


def _note_left_out(
    values: dict[str, Floats], folded: dict[str, DatedSeries], dates: list[dt.date], notes: InputNotes
) -> None:
    for section, days in values.items():
        lacking = [str(date) for date, has in zip(dates, _has(days), strict=True) if not has]
        if lacking:
            notes.assumptions.append(
                f"{folded[section].name} has a long gap or a fault on {len(lacking)} of the days "
                f"({', '.join(lacking[:3])}{', ...' if len(lacking) > 3 else ''}). The fit leaves those out, and in "
                "the scenario the nearest day of the same weekday stands in."
            )


def _sound_readings(readings: DatedSeries, dates: list[dt.date], notes: InputNotes) -> Floats:
    """Return days × slots with small faults mended, and NaN throughout a day that cannot be learnt from."""
    whole = whole_days({date: readings.on(date) for date in dates}, len(dates))
    faults = faults_among(whole)
    for date, fault in list(faults.items())[:1]:
        said = f"{readings.name} has {len(faults)} faulty days, which count as missing. On {date}, {fault.words}."
        if len(faults) == len(whole):
            raise InputError(f"{said} No day is left. Check readings.column.")
        notes.assumptions.append(said)
    missing = np.full(readings.values.shape[1], np.nan)
    return np.array([whole[date] if date in whole and date not in faults else missing for date in dates])


def _note_peaks_left_out(readings: DatedSeries, history: MeterHistory, notes: InputNotes) -> None:
    """Warn of readings that lie above all that is fitted: they were bridged as spikes, or their days are left out."""
    kept_kw = np.nanmax(np.abs(history.load_kw))
    read_kw = {date: np.nan_to_num(np.abs(readings.on(date))).max() for date in history.dates}
    if higher := [date for date, peak_kw in read_kw.items() if peak_kw > kept_kw]:
        highest = max(higher, key=read_kw.__getitem__)
        notes.warnings.append(
            f"{readings.name} reads more on {len(higher)} of its days than the {kept_kw:,.1f} kW that the fit keeps, "
            f"up to {read_kw[highest]:,.1f} kW on {highest}. That was taken for a fault, or its day is left out. "
            "If the load was real, the feeder has higher peaks than this scenario."
        )


def read_inputs(request: Request, readings: Sequence[Source]) -> FitInputs:
    """Read every file once, and keep the days that all of them cover."""
    series = _read_all(request, readings)
    notes = InputNotes({section: one.summary for section, one in series.items()}, warnings=list(request.warnings))
    if not series["readings"].dated:
        raise InputError(f"{series['readings'].summary.names()} has times but no dates. A fit needs dated readings.")
    _refuse_different_clocks(series)
    scenario = request.scenario.model_copy(update={"slots_per_day": _slots_of(series["readings"])})
    folded = _folded(scenario, series, notes)
    dates = _dates(scenario, folded["readings"])
    values = {section: _bridged(days, dates) for section, days in folded.items()}
    values["readings"] = _sound_readings(folded["readings"], dates, notes)
    usable = np.all([_has(days) for days in values.values()], axis=0)
    rows = np.flatnonzero(usable)
    rows = rows[rows > rows.max(initial=0) - _MOST_DAYS]
    _refuse_too_few_days(folded, usable[rows])
    kept = slice(rows[0], rows[-1] + 1)
    if _has(values["readings"]).sum() > _has(values["readings"][kept]).sum():
        notes.assumptions.append(
            f"Of the readings from {dates[0]} to {dates[-1]}, those from {dates[rows[0]]} to {dates[rows[-1]]} are "
            f"used: the last days that every file covers, and at most {_MOST_DAYS}."
        )
    dates = dates[kept]
    values = {section: days[kept] for section, days in values.items()}
    _note_left_out(values, folded, dates, notes)

    load_kw = np.where(usable[kept, None], values.pop("readings"), np.nan)
    filled = {section: with_like_days(days, dates) for section, days in values.items()}
    fee, spot = _prices(scenario, filled, dates, notes)
    forecasts = {name: filled[f"forecasts.{name}"] for name in scenario.forecasts}
    history = MeterHistory(dates[0], load_kw, fee, spot, forecasts, usable[kept], scenario.publish_h)
    _refuse_steady_prices(history)
    _note_peaks_left_out(folded["readings"], history, notes)
    prices = [series[section] for section in ("tariff", "spot") if section in series]
    return FitInputs(history, with_currency(scenario, prices, notes), notes)


def _prices(
    scenario: Scenario, filled: dict[str, Floats], dates: list[dt.date], notes: InputNotes
) -> tuple[Floats, Floats | None]:
    """Return the fee and the spot price, with the doubts that a run would have about them."""
    read_spot = DatedSeries(dates[0], filled["spot"], "spot") if "spot" in filled else None
    spot = spot_prices(scenario, read_spot, dates, notes)
    if "tariff" in filled:
        fee = filled["tariff"]
        notes.warnings += doubts_about_the_level(scenario, fee)
    elif scenario.tariff.prices or scenario.tariff.periods or scenario.tariff.profile:
        fee = reference_prices(scenario, None, dates, notes)
    else:
        fee = np.full((len(dates), scenario.slots_per_day), stand_in_fee(scenario))
        notes.assumptions.append("The fee on top of the spot price is taken as flat. If it was not, give --tariff.")
    return fee, None if spot is None else spot[:-1]
