"""One call of `cosim price`: read, learn, publish, store."""

import datetime as dt
import logging
import zoneinfo
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import reference_prices
from cosim.inputs.cells.times import as_datetime
from cosim.inputs.profiles import fold
from cosim.inputs.series import Series, read_series
from cosim.operation import price_file
from cosim.operation.learning import learn, opening_day
from cosim.operation.state import FILE, OperatorState
from cosim.scenario.loading import validate
from cosim.scenario.overrides import override
from cosim.scenario.schema import Scenario
from cosim.system.files import locked, make_folder, write_files
from dso.agent import DSOAgent, OperatorSpec
from dso.controllers.levelling import Levelling
from dso.signals import Floats

log = logging.getLogger("cosim")

# The controller's settings are remembered. Those of a file hold for one call, since the next file may differ.
_REMEMBERED = ("timezone", "slots_per_day", "currency", "currency_scale", "operator", "levelling")
_PER_CALL = ("readings", "tariff")
_DAYS_KEPT = 60
_WEEK = dt.timedelta(7)
# Many exports run a little past midnight. That does not make the new day too late to price.
_OVERHANG = dt.timedelta(hours=1)


def price_next_day(
    folder: Path, readings: Sequence[str], tariff: Sequence[str], out: Path, date: str | None, given: Mapping[str, Any]
) -> str:
    price_file.refuse_to_replace(out, [folder / FILE, *map(Path, [*readings, *tariff])])
    with locked(folder):
        state = OperatorState.read(folder)
        text, message = _advance(state, readings, tariff, out, date, given)
        make_folder(out.parent)
        # The state goes first: after a kill in between, the next call writes the same prices again.
        write_files({folder / FILE: state.as_text(), out: text})
    return message


def _advance(
    state: OperatorState,
    readings: Sequence[str],
    tariff: Sequence[str],
    out: Path,
    asked: str | None,
    given: Mapping[str, Any],
) -> tuple[str, str]:
    """Brings `state` up to date, and returns the price file's text and a message."""
    scenario, notes = _settings(state, given), InputNotes()
    series = read_series(readings, scenario.readings, scenario.timezone, "readings")
    if not series.dated:
        raise InputError(f"{series.summary.names()} has times of day but no dates. Export the readings with dates.")
    days = fold(series, scenario.slots_per_day)
    known = _end_of(series, notes)
    date = _day_to_price(asked, known, state)
    opening = [] if state.operator else [opening_day(days, state)]
    references = reference_prices(scenario, tariff, [*opening, date], notes, own_days="tariff.day" not in given)
    notes.files["readings"] = series.summary
    for level, line in notes.to_tell():
        log.log(level, "%s", line)

    controller = partial(Levelling, settings=scenario.levelling)
    operator = DSOAgent(OperatorSpec(controller, scenario.operator_in_francs(), scenario.slots_per_day))
    if state.operator:
        operator.restore(state.operator)
    else:
        operator.assume_reference(opening[0], references[0])
    if known.time() != dt.time():
        log.info("The readings end at %s, so %s is not complete yet.", f"{known:%H:%M}", known.date())
    learnt = learn(operator, days, known.date() - dt.timedelta(1), {*opening, *state.published}, state)
    again = date in state.published
    price = scenario.from_francs(_publish(operator, date, references[-1], known, state))
    state.operator = operator.save()

    zone = _time_zone(scenario, series)
    if out.suffix.lower() == ".json":
        text = price_file.as_vario(date, price, zone, dt.datetime.fromisoformat(state.published[date]["known"]))
    else:
        text = price_file.as_csv(date, price, zone)
    assumed = ", taken to have run under the reference tariff" * bool(opening and learnt)
    return text, (
        f"Learnt from {', '.join(map(str, learnt)) or 'no new day'}{assumed}.\n"
        f"Wrote the prices for {date}{', as published before,' * again} to {out}: "
        f"{price.min():.4f} to {price.max():.4f} {f'{scenario.currency} ' if scenario.currency else ''}per kWh."
    )


def _settings(state: OperatorState, given: Mapping[str, Any]) -> Scenario:
    before = validate(override({}, state.settings), "the stored settings")
    scenario = validate(override({}, {**state.settings, **given}), "--set")
    if unused := [key for key in given if key.partition(".")[0] not in _REMEMBERED + _PER_CALL]:
        raise InputError(f"--set {unused[0]}: cosim price takes only keys of {', '.join(_REMEMBERED + _PER_CALL)}.")
    fixed = {
        "timezone": (before.timezone or scenario.timezone, scenario.timezone),
        "slots_per_day": (before.slots_per_day, scenario.slots_per_day),
        "currency_scale": (before.currency_scale, scenario.currency_scale),
        "operator.separate_weekends": (before.operator.separate_weekends, scenario.operator.separate_weekends),
    }
    for key, (old, new) in fixed.items():
        if state.operator and old != new:
            raise InputError(f"--set {key}: this state has learnt with {old}. Keep that, or start another --state.")
    state.settings = scenario.model_dump(include=set(_REMEMBERED), exclude_defaults=True)
    return scenario


def _end_of(readings: Series, notes: InputNotes) -> dt.datetime:
    """Where the readings end, but for a few rows that lie weeks after the rest."""
    ends = readings.start + readings.length_s
    leaps = np.flatnonzero(readings.start[1:] - ends[:-1] > _WEEK.total_seconds())
    if len(leaps) and readings.length_s[leaps[-1] + 1 :].sum() <= _OVERHANG.total_seconds():
        notes.warnings.append(f"{readings.summary.names()}: the stray rows at {as_datetime(ends[-1])} are ignored.")
        ends = ends[: leaps[-1] + 1]
    return dt.datetime.fromisoformat(as_datetime(ends.max()))


def _day_to_price(asked: str | None, known: dt.datetime, state: OperatorState) -> dt.date:
    earliest = (known - _OVERHANG - dt.timedelta.resolution).date() + dt.timedelta(1)
    try:
        date = dt.date.fromisoformat(asked) if asked else earliest
    except ValueError:
        raise InputError(f"--date {asked}: expected a date such as {earliest}.") from None
    if date in state.published:
        return date
    if date < earliest or date > earliest + dt.timedelta(_DAYS_KEPT):
        raise InputError(
            f"--date {date}: the readings end at {known}. Pick one of the {_DAYS_KEPT} days from {earliest}."
        )
    return date


def _publish(operator: DSOAgent, date: dt.date, reference: Floats, known: dt.datetime, state: OperatorState) -> Floats:
    """Prices that have gone out are a promise. Only those that a wrong date put weeks ahead are taken back."""
    if date not in state.published:
        for mistaken in [day for day in state.published if day > date + _WEEK]:
            log.warning("The prices for %s are withdrawn, since %s is only now being priced.", mistaken, date)
            del state.published[mistaken]
        record = {"price": operator.publish(date, reference), "reference_price": reference, "known": known.isoformat()}
        state.published = dict([*state.published.items(), (date, record)][-_DAYS_KEPT:])
    elif not np.array_equal(state.published[date]["reference_price"], reference):
        log.warning("%s was priced from another reference tariff. Its prices stay as they were published.", date)
    price: Floats = state.published[date]["price"]
    return price


def _time_zone(scenario: Scenario, readings: Series) -> dt.tzinfo:
    if name := scenario.timezone or scenario.readings.timezone:
        return zoneinfo.ZoneInfo(name)
    zone = dt.timezone(dt.timedelta(seconds=float(np.nan_to_num(readings.offset[-1]))))
    log.warning(
        "No time zone is set, so the prices are stamped %s and no change of the clocks is followed. "
        "Set it once, such as with --set timezone=Europe/Zurich.",
        zone,
    )
    return zone
