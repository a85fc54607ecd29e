"""A tariff for each day of a run, in francs."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.experiment.calendars import evenly, on_dates
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.shapes import SHAPES
from cosim.inputs.cells import units
from cosim.inputs.cells.times import DAY
from cosim.inputs.containers.opening import Source
from cosim.inputs.profiles import Days, fold, spans, spread
from cosim.inputs.series import Series, read_series
from cosim.scenario.schema import Period, Scenario, TariffSettings
from dso.signals import Floats

# Per kWh, in francs or euros. Few retail tariffs reach the higher, and few markets' months the lower.
_USUAL_LEVELS = (0.01, 0.8)
_NEAR_THE_FRANC = ("CHF", "FR.", "EUR", "€", "GBP", "£", "USD", "$", "CAD", "AUD", "NZD", "SGD")


def _time_of_use(periods: list[Period], slots: int, section: str) -> Floats:
    start, end = (
        np.array([3600.0 * int(clock[:-3]) + 60 * int(clock[-2:]) for clock in clocks])
        for clocks in ([p.start for p in periods], [p.end for p in periods])
    )
    length = (end - start - 1) % DAY + 1
    prices = np.array([period.price for period in periods])
    cover = spread(start, length, prices, 1440, 1440)[1]
    for marked, cause in (cover < 0.5, "no period covers"), (cover > 1.5, "two periods cover"):
        if marked.any():
            raise InputError(f"{section}.periods: {cause} {spans(marked)}. Cover each minute of the day once.")
    return spread(start, length, prices, slots, slots)[0]


def reference_prices(scenario: Scenario, sources: Sequence[Source], dates: list[dt.date], notes: InputNotes) -> Floats:
    prices = tariff_prices(scenario, "tariff", scenario.tariff, sources, dates, notes)
    notes.warnings += doubts_about_the_level(scenario, prices)
    return prices


def tariff_prices(
    scenario: Scenario,
    section: str,
    tariff: TariffSettings,
    sources: Sequence[Source],
    dates: list[dt.date],
    notes: InputNotes,
) -> Floats:
    slots = scenario.slots_per_day
    if sources:
        return on_dates(_read(scenario, section, tariff, sources, notes), tariff.day, dates, section, notes)
    if tariff.periods or tariff.prices:
        unit = units.PRICE.find(tariff.unit or "")
        if tariff.periods:
            day = _time_of_use(tariff.periods, slots, section)
        else:
            day = evenly(tariff.prices or [], slots, f"{section}.prices")
        day = scenario.to_francs(np.round(day * (unit.factor if unit else 1), 12))
    else:
        day = np.round(SHAPES["vario-like"](slots), 12)
        if tariff.profile is None:
            notes.warnings.append("No tariff was given, so a made-up one stands in. Give yours with --tariff.")
    return np.tile(day, (len(dates), 1))


def _read(
    scenario: Scenario, section: str, tariff: TariffSettings, sources: Sequence[Source], notes: InputNotes
) -> Days:
    series = read_series(sources, tariff, scenario.timezone, section, scenario.currency_scale)
    notes.files[section] = series.summary
    return in_francs_by_day(scenario, series)


def in_francs_by_day(scenario: Scenario, series: Series) -> Days:
    return fold(replace(series, value=scenario.to_francs(series.value)), scenario.slots_per_day)


def doubts_about_the_level(scenario: Scenario, prices: Floats) -> list[str]:
    """Drivers' stiffness and the controllers' gains are in francs, so prices on another scale give other peaks."""
    level = float(np.median(np.abs(prices)))
    scale, said = scenario.currency_scale, f"Most prices are around {scenario.from_francs(level):.3g} per kWh"
    advice = "state its units to one franc or euro, such as --set currency_scale=12 for kroner"
    if scale != 1 and not _USUAL_LEVELS[0] <= level <= _USUAL_LEVELS[1]:
        return [f"{said}, which at a currency_scale of {scale:g} is {level:.3g} francs. Check that, and tariff.unit."]
    if level > _USUAL_LEVELS[1]:
        cents = " For cents, set tariff.unit=ct/kWh." * (level > units.SUSPICIOUS_PRICE)
        return [f"{said}, and are taken as francs or euros.{cents} For another currency, {advice}."]
    if scale == 1 and (scenario.currency or "CHF").upper() not in _NEAR_THE_FRANC:
        return [f"One {scenario.currency} is taken to be worth a franc or euro. If it is not, {advice}."]
    return []
