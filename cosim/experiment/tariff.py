"""A tariff for each day of a run, in francs."""

import calendar
import datetime as dt
import itertools

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.shapes import SHAPES, evenly
from cosim.experiment.tariff_notes import note_the_tariffs
from cosim.inputs.cells import units
from cosim.inputs.cells.times import DAY
from cosim.inputs.cells.units import NEAR_THE_FRANC
from cosim.inputs.profiles import spans, spread
from cosim.scenario.presets import PRESETS
from cosim.scenario.request import Request
from cosim.scenario.schema import Period, Scenario, TariffSettings, times_of
from dso.settings import FEE_BOUNDS
from dso.signals import Floats

# Per kWh, in francs or euros. Few retail tariffs reach the higher, and few markets' months the lower.
_USUAL_LEVELS = (0.01, 0.8)
# A household's grid fee per kWh is about this in much of Europe.
_USUAL_FEE = 0.07


def _time_of_use(periods: list[Period], slots: int, section: str, on: str = "") -> Floats:
    if not periods:
        raise InputError(f"{section}.periods: no period covers any hour{on}. Cover each minute of the day once.")
    start, end = (
        np.array([3600.0 * int(clock[:-3]) + 60 * int(clock[-2:]) for clock in clocks])
        for clocks in ([p.start for p in periods], [p.end for p in periods])
    )
    length = (end - start - 1) % DAY + 1
    prices = np.array([period.price for period in periods])
    cover = spread(start, length, prices, 1440, 1440)[1]
    for marked, cause in (cover < 0.5, "no period covers"), (cover > 1.5, "two periods cover"):
        if marked.any():
            raise InputError(f"{section}.periods: {cause} {spans(marked)}{on}. Cover each minute of the day once.")
    return spread(start, length, prices, slots, slots)[0]


def _on_dates(periods: list[Period], slots: int, section: str, dates: list[dt.date]) -> Floats:
    """Return the periods' prices as days × slots. They must cover every kind of day, also those that the run lacks."""
    if all(period.is_daily for period in periods):
        return np.tile(_time_of_use(periods, slots, section), (len(dates), 1))
    kinds: dict[tuple[int, bool], Floats] = {}
    for month, day in itertools.product(range(1, 13), range(1, 8)):
        date = dt.date(2001, month, day)
        if (month, is_weekend := date.weekday() >= 5) not in kinds:
            held = [p for p in periods if times_of(p.start, p.end, p.months, p.days).has_day(date)]
            on = f" on {'weekends' if is_weekend else 'working days'} in {calendar.month_name[month]}"
            kinds[month, is_weekend] = _time_of_use(held, slots, section, on)
    return np.array([kinds[date.month, date.weekday() >= 5] for date in dates])


def preset_prices(scenario: Scenario, name: str, reference: Floats, dates: list[dt.date]) -> Floats:
    """Return the prices of the preset of that name on those dates, on which the reference tariff is `reference`."""
    preset = PRESETS[name]
    prices = _on_dates([Period(**period) for period in preset.periods], scenario.slots_per_day, name, dates)
    if preset.are_factors:
        return np.round(prices * reference.mean(axis=1, keepdims=True), 12)
    return scenario.to_francs(prices * preset.rate(scenario.currency, scenario.currency_scale))


def candidate_prices(request: Request, reference: Floats, dates: list[dt.date], notes: InputNotes) -> dict[str, Floats]:
    """Return the prices of each of `[tariffs]` on those dates, and note what they assume."""
    scenario = request.scenario
    prices = dict.fromkeys(scenario.tariffs, reference)
    for name, table in scenario.tariffs.items():
        if table.has_prices:
            read = DatedSeries.requested(request, f"tariffs.{name}", notes)
            prices[name] = tariff_prices(scenario, f"tariffs.{name}", table, read, dates, notes)
        elif table.preset and table.has_a_presets_prices:
            prices[name] = preset_prices(scenario, table.preset, reference, dates)
    note_the_tariffs(scenario, dates, notes)
    return prices


def reference_prices(scenario: Scenario, read: DatedSeries | None, dates: list[dt.date], notes: InputNotes) -> Floats:
    """Return the reference tariff on those dates, and note what looks wrong about it."""
    prices = tariff_prices(scenario, "tariff", scenario.tariff, read, dates, notes)
    if np.abs(prices).max() > 1e6:
        raise InputError(f"The tariff has a price of {np.abs(prices).max():g} per kWh. Check tariff.unit.")
    notes.warnings += doubts_about_the_level(scenario, prices) + doubts_about_the_fee(scenario, prices)
    return prices


def stated_in_francs(scenario: Scenario, prices: Floats, unit: str | None) -> Floats:
    """Convert prices that a scenario states to francs per kWh."""
    found = units.PRICE.find(unit or "")
    return scenario.to_francs(np.round(prices * (found.factor if found else 1), 12))


def tariff_prices(
    scenario: Scenario,
    section: str,
    tariff: TariffSettings,
    read: DatedSeries | None,
    dates: list[dt.date],
    notes: InputNotes,
) -> Floats:
    """Return the tariff of the table `section` on those dates, as days × slots. `read` is what its files hold."""
    slots = scenario.slots_per_day
    if read:
        return read.as_chosen(tariff.day, dates, section, notes)
    if tariff.periods:
        return stated_in_francs(scenario, _on_dates(tariff.periods, slots, section, dates), tariff.unit)
    if tariff.prices:
        day = stated_in_francs(scenario, evenly(tariff.prices, slots, f"{section}.prices"), tariff.unit)
    elif scenario.has_spot_price and tariff.profile is None:
        day = np.full(slots, stand_in_fee(scenario))
        notes.warnings.append(
            f"No tariff was given, so a flat fee of {scenario.from_francs(float(day[0])):g} per kWh stands in. "
            "Give yours with --tariff."
        )
    else:
        day = np.round(SHAPES["vario-like"](slots), 12)
        if tariff.profile is None:
            notes.warnings.append("No tariff was given, so a made-up one stands in. Give yours with --tariff.")
    return np.tile(day, (len(dates), 1))


def stand_in_fee(scenario: Scenario) -> float:
    """Return the flat fee, in francs, that stands in for a tariff: a usual one, or the middle of the price bounds."""
    low, high = scenario.operator_in_francs().price_bounds(np.array([_USUAL_FEE]))
    return _USUAL_FEE if low < _USUAL_FEE < high else round((low + high) / 2, 12)


def doubts_about_the_fee(scenario: Scenario, prices: Floats) -> list[str]:
    """Warn of a tariff that is too dear to be a fee on top of the spot price."""
    if not scenario.has_spot_price or prices.mean() <= FEE_BOUNDS[1]:
        return []
    return [
        f"The tariff, {scenario.from_francs(float(prices.mean())):.3g} per kWh on average, is taken as the "
        "operator's fee on top of the spot price. If it is a whole price, give the fee alone with --tariff."
    ]


def doubts_about_the_level(scenario: Scenario, prices: Floats) -> list[str]:
    """Warn of prices that are not on the scale of francs, which drivers' stiffness and controllers' gains assume."""
    level = float(np.median(np.abs(prices)))
    scale = scenario.currency_scale
    said = f"Most prices are around {scenario.from_francs(level):.3g} per kWh"
    advice = "state its units to one franc or euro, such as --set currency_scale=12 for kroner"
    if scale != 1 and not _USUAL_LEVELS[0] <= level <= _USUAL_LEVELS[1]:
        return [f"{said}, which at a currency_scale of {scale:g} is {level:.3g} francs. Check that, and tariff.unit."]
    if level > _USUAL_LEVELS[1]:
        cents = " For cents, set tariff.unit=ct/kWh." if level > units.SUSPICIOUS_PRICE else ""
        return [f"{said}, and are taken as francs or euros.{cents} For another currency, {advice}."]
    if scale == 1 and (scenario.currency or "CHF").upper() not in NEAR_THE_FRANC:
        return [f"One {scenario.currency} is taken to be worth a franc or euro. If it is not, {advice}."]
    return []
