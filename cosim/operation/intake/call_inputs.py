"""Reads all that a call is given, before anything is learnt from it."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.experiment.currency import with_currency
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.profiles import Days, fold
from cosim.inputs.series import Series
from cosim.operation.intake import calendar
from cosim.operation.intake.files import Files
from cosim.operation.intake.public_series import PublicSeries
from cosim.operation.intake.settings import settings_of, strategy_of
from cosim.scenario.schema import Scenario
from cosim.scenario.strategy import Strategy
from cosim.storage.operator_state import OperatorState
from dso.signals import PostedPrices


@dataclass(frozen=True)
class Call:
    """The flags of `cosim price`. `folder` is `--state`, and `layout` is `--format`."""

    folder: Path
    readings: Sequence[str]
    tariff: Sequence[str]
    spot: Sequence[str]
    forecasts: Mapping[str, Sequence[str]]
    out: Path | None
    site: Path | None
    date: str | None
    settings: Mapping[str, Any]
    strategy: str | None
    layout: str | None
    billed: Sequence[str]
    accept_changes: bool

    def input_files(self) -> list[Path]:
        """List the data files that it reads."""
        forecasts = [file for files in self.forecasts.values() for file in files]
        return [Path(file) for file in [*self.readings, *self.tariff, *self.spot, *forecasts]]


@dataclass(frozen=True)
class CallInputs:
    """A call's settings and files, read and checked."""

    scenario: Scenario
    strategy: Strategy
    zone: dt.tzinfo
    readings: Days
    as_they_came: Series
    """The same readings, before they were laid onto slots."""
    known: dt.datetime
    """Where the readings end."""
    public: PublicSeries
    date: dt.date
    """The day to price."""
    day: PostedPrices
    """That day, as it would be under the reference tariff."""


def read_inputs(call: Call, state: OperatorState) -> CallInputs:
    """Read a call's settings and files, say what was assumed about them, and remember in `state` how they were read."""
    scenario = settings_of(state, call.settings, call.spot, call.forecasts)
    strategy = strategy_of(call.strategy or state.strategy, scenario)
    if scenario.transformer and "temperature" not in call.forecasts:
        raise InputError("A transformer's heat depends on the air. Give its forecast with --forecast temperature=FILE.")
    notes = InputNotes()
    files = Files(scenario, state, notes, call.accept_changes)
    files.expect(call.spot, call.forecasts)

    readings = files.read("readings", call.readings)
    if not readings.dated:
        raise InputError(f"{readings.summary.names()} has times of day but no dates. Export the readings with dates.")
    known = calendar.end_of(readings, notes)
    date = calendar.day_to_price(call.date, known, state)

    tariff = files.read("tariff", call.tariff)
    spot = files.read("spot", call.spot) if call.spot else None
    scenario = with_currency(scenario, [tariff, spot] if spot else [tariff], notes)
    if scenario.currency:
        state.settings["currency"] = scenario.currency
    slots = scenario.slots_per_day
    public = PublicSeries(
        scenario=scenario,
        tariff=DatedSeries.of(tariff, scenario, "tariff"),
        spot=DatedSeries.of(spot, scenario, "spot") if spot else None,
        forecasts={
            name: DatedSeries.of(files.read(f"forecasts.{name}", sources), scenario, "forecasts")
            for name, sources in call.forecasts.items()
        },
        spot_as_it_came=spot,
        tariff_day=scenario.tariff.day if "tariff.day" in call.settings else None,
    )
    day = public.to_price(date, notes)
    if date not in state.published:
        public.refuse_an_invented_spot_price(date)
    if date not in state.published and not call.accept_changes:
        public.screen(date, day, state)
    notes.tell()
    zone = calendar.time_zone(scenario, readings)
    return CallInputs(scenario, strategy, zone, fold(readings, slots), readings, known, public, date, day)
