"""Reads the files of an area, and lays them onto the days that every year replays."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from agents.households import BATTERY, EV, HEAT_PUMP, equipment_of
from agents.numerics.arrays import Ints
from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.experiment import Experiment
from cosim.experiment.fleet_builder import FleetBuilder
from cosim.experiment.forecasts import read_forecasts, refuse_empty_tables
from cosim.experiment.homes import refuse_what_no_home_can_have
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.preparation import note_the_transformer
from cosim.experiment.run_dates import DAYS_A_YEAR, area_dates
from cosim.experiment.spot import spot_prices
from cosim.experiment.tariff import candidate_prices, reference_prices
from cosim.experiment.weather import with_weather
from cosim.inputs.transformers import EQUIPMENT_COLUMNS, Transformers, read_transformers
from cosim.report.words import counted, joined, some_of
from cosim.results.remarks import behaviour_of
from cosim.scenario.area import MOST_PER_HOME
from cosim.scenario.fleet import Drivers, FleetGroupSettings
from cosim.scenario.request import Request
from cosim.scenario.schema import Scenario
from cosim.simulation.run import Progress
from cosim.studies.area.block import KINDS, Block
from cosim.studies.area.meters import Meters
from cosim.studies.area.uptake import counts_by_year, other_load_by_year
from dso.heat import Transformer

# A block is large enough to hide the cost of calling compiled code, and its loads take at most about 300 MB.
_HOMES_IN_A_BLOCK = 8000
_FEEDER_SLOTS_IN_A_BLOCK = 36_000_000
# Groups share their kind by their sizes, so shares should not be rounded much.
_SIZE_OF_SHARES = 10_000
_USUAL_BEHAVIOURS = {EV: "follow-prices", HEAT_PUMP: "heat-pump", BATTERY: "home-battery"}
_OF_ONE_FEEDER = ("base_load", "homes", "fitted", "verdict")
# With fewer days, a season may be missing.
_NEARLY_A_YEAR = 350


@dataclass(frozen=True)
class Area:
    """An area with all its files read."""

    experiment: Experiment
    """The days, the tariffs and the kinds of customers that all transformers share."""
    transformers: Transformers
    meters: Meters
    years: list[int]
    today: Ints
    """Transformers × `KINDS`: what is there before the first year."""
    has_real_prices: bool
    """Whether the spot price is a file's for those very dates, and so may be the one that the meters met."""

    def whole(self, pace: float = 1.0) -> Block:
        """Return all transformers as one block without readings. `pace` is a factor on the growth."""
        scenario = self.experiment.scenario
        homes = self.transformers.homes
        counts = counts_by_year(homes, self.today, scenario.growth, self.years, scenario.seed, pace)
        factor = other_load_by_year(scenario.growth, self.years, pace)
        return Block(np.cumsum(homes) - homes, homes, self.transformers.rating_kva, self.today, counts, factor)

    def parts(self) -> list[Ints]:
        """Cut the transformers into blocks of about the same work. The cut depends on nothing but the area."""
        homes = self.transformers.homes
        slots = len(self.years) * self.experiment.base_kw.size
        work = np.maximum(homes / _HOMES_IN_A_BLOCK, slots / _FEEDER_SLOTS_IN_A_BLOCK)
        part = ((np.cumsum(work) - work / 2) * math.ceil(work.sum()) / work.sum()).astype(int)
        return [np.flatnonzero(part == number) for number in np.unique(part)]

    def block(self, whole: Block, rows: Ints) -> Block:
        """Return some transformers of `whole`, with their readings."""
        metered = set(self.meters.metered)
        dates = self.experiment.dates
        readings_kw = {at: self.meters.on(row, dates)[0] for at, row in enumerate(rows.tolist()) if row in metered}
        return replace(whole.take(rows), readings_kw=readings_kw)


def _with_a_group_of_each_kind(scenario: Scenario, transformers: Transformers, has_readings: bool) -> Scenario:
    """Add the built-in kinds of equipment that the area will have, and for which `[fleet]` has no group."""
    fleet = scenario.fleet
    if fleet.size is None and any(group.share is not None for group in fleet.groups.values()):
        fleet = fleet.model_copy(update={"size": _SIZE_OF_SHARES})
    builder = FleetBuilder(scenario.model_copy(update={"fleet": fleet}), {}, dt.date.min, 1, None)
    stated = builder.build()
    refuse_what_no_home_can_have(stated)
    for group in stated.groups:
        if equipment_of(group) not in KINDS:
            raise InputError(
                f"fleet.groups.{group.name}: an area's homes have EVs, heat pumps and batteries, and [growth] has no "
                "path for a device of your own. Leave that group out."
            )
    kinds = {equipment_of(group) for group in stated.groups}
    groups = dict(fleet.groups)
    drivers = {key: getattr(fleet, key) for key in Drivers.model_fields} | {"size": 1, "parameters": {}}
    for at, (kind, key) in enumerate(zip(KINDS, MOST_PER_HOME, strict=True)):
        is_there = np.nansum(transformers.equipment[:, at]) or (kind == EV and has_readings)
        if kind not in kinds and (is_there or scenario.growth.path(key, scenario.growth.all_years(0)).any()):
            groups[f"{kind}s in the area"] = FleetGroupSettings.model_validate(
                drivers | {"behaviour": _USUAL_BEHAVIOURS[kind]}
            )
    # Without a size, the fleet's own group would give way to those that were added.
    size = fleet.size or (None if fleet.groups else 1)
    return scenario.model_copy(update={"fleet": fleet.model_copy(update={"groups": groups, "size": size})})


def _as_an_area(scenario: Scenario, notes: InputNotes) -> Scenario:
    """Take out the tariffs that are not compared. Take out what describes one feeder too, and say so."""
    idle = [f"[{key}]" for key in _OF_ONE_FEEDER if getattr(scenario, key) != Scenario.model_fields[key].default]
    idle += ["the operator's limit"] if scenario.limit_kw else []
    idle += ["transformer.rating_kva"] if scenario.rating_kva else []
    if idle:
        notes.warnings.append(f"An area takes its loads and limits from its transformers, and not from {joined(idle)}.")
    changed = {key: Scenario.model_fields[key].default for key in _OF_ONE_FEEDER}
    changed["operator"] = scenario.operator.model_copy(update={"limit_kw": None, "limit_kva": None})
    changed["transformer"] = (scenario.transformer or Transformer()).model_copy(update={"rating_kva": None})
    changed["tariffs"] = {
        name: table for name, table in scenario.tariffs.items() if name in (scenario.strategies or [])
    }
    return scenario.model_copy(update=changed)


def _doubts(area: Area) -> Iterator[str]:
    experiment = area.experiment
    scenario = experiment.scenario
    if experiment.days < _NEARLY_A_YEAR:
        yield (
            f"Each year replays only {counted(experiment.days, 'day')}, so a transformer may fail in a season that is "
            f"missing. Money is scaled to {DAYS_A_YEAR} days, and hours and kWh are not."
        )
    if not scenario.has_spot_price:
        yield "There is no spot price, so what a tariff adds to the cost of energy is not counted. Give --spot."
    paths = [scenario.growth.path(key, area.years) for key in MOST_PER_HOME]
    if not np.any(paths):
        yield "[growth] adds no EV, heat pump or battery. Set growth.evs_per_home."
    drivers = [group for group in experiment.fleet.groups if not group.holds_devices]
    stated = [scenario.fleet.groups.get(group.name, scenario.fleet) for group in drivers]
    if (paths[0].any() or area.today[:, 0].any()) and any(group.arrival_h == Drivers().arrival_h for group in stated):
        yield "The drivers keep the default hours, which are a workplace's. For homes, set fleet.arrival_h and stay_h."
    metered = area.meters.metered
    for at, column in list(enumerate(EQUIPMENT_COLUMNS))[1:]:
        unstated = [area.transformers.names[row] for row in metered if np.isnan(area.transformers.equipment[row, at])]
        if unstated and paths[at][0]:
            yield (
                f"Any {column.replace('_', ' ')} in the readings of {some_of(unstated)} are counted twice. "
                f"State them in the table, under {column}."
            )


def note_growth_that_adds_nothing(area: Area) -> None:
    """Warn of a path that never reaches what is there today, as stated or as told from the meters."""
    growth = area.experiment.scenario.growth
    for key, today in zip(MOST_PER_HOME, area.today.sum(axis=0) / area.transformers.homes.sum(), strict=True):
        if 0 < (highest := growth.path(key, area.years).max()) < today:
            area.experiment.notes.warnings.append(
                f"growth.{key} reaches {highest:.2g}, and the area has {today:.2g} today. So none are added."
            )


def _assumptions(area: Area) -> Iterator[str]:
    experiment = area.experiment
    yield f"Every year replays the {experiment.days} days from {experiment.start}, with their prices and weather."
    yield (
        "The homes are made up, with about 3,700 kWh a year each. Behind a meter they are scaled to add up to what "
        "that draws. Some streets take up EVs and devices sooner than others, at random."
    )
    sizes = dict.fromkeys(KINDS, 0)
    for group in experiment.fleet.groups:
        sizes[equipment_of(group)] += group.source.rows
    shares = [
        f"{group.source.rows / sizes[EV]:.0%} {behaviour_of(experiment, group.name)}"
        for group in experiment.fleet.groups
        if not group.holds_devices
    ]
    if shares:
        yield f"The drivers are assumed: {joined(shares)}."
    if sizes[BATTERY]:
        yield "A battery comes with a solar roof. Devices plan with the levies, and drivers without."
    if any(experiment.terms_of_supply(name).per_kw for name in experiment.scenario.strategies or []):
        heeding = sorted({f"{group.heeds_per_kw:.0%}" for group in experiment.fleet.groups})
        yield f"A charge per kW is on each home's whole meter, and {' to '.join(heeding)} of the customers heed it."


def prepare_area(request: Request, store: IO[bytes], progress: Progress) -> Area:
    """Read every file of an area's request, once. The readings wait in `store`, which is a temporary file."""
    notes = InputNotes(warnings=list(request.warnings))
    scenario = _as_an_area(request.scenario, notes)
    transformers = read_transformers(
        request.sources("transformers", scenario.transformers.files), scenario.transformers
    )
    notes.files["transformers"] = transformers.summary
    scenario = _with_a_group_of_each_kind(scenario, transformers, bool(scenario.readings.files))
    request = replace(request, scenario=scenario)
    read_prices = DatedSeries.requested(request, "spot", notes)
    meters = Meters(scenario, transformers, store)
    if scenario.readings.files:
        meters.read(request.sources("readings", scenario.readings.files), notes, progress)
    dates, prices_on_them = area_dates(scenario, meters.covered() if meters.metered else None, read_prices, notes)
    has_real_prices = bool(read_prices and prices_on_them and read_prices.first == prices_on_them.first)
    if len(dates) < _NEARLY_A_YEAR:
        notes.stand_ins.append(f"only {counted(len(dates), 'day')} of the year")
    meters.note_lacking_days(dates, notes)
    meters.note_the_unloaded(notes)
    reference = reference_prices(scenario, DatedSeries.requested(request, "tariff", notes), dates, notes)
    spot = spot_prices(scenario, prices_on_them, dates, notes)
    if scenario.spot.profile:
        notes.stand_ins.append("a made-up spot price")
    forecasts = {name: series.followed(dates, notes) for name, series in read_forecasts(request, dates, notes).items()}
    forecasts = with_weather(scenario, forecasts, dates, notes)
    refuse_empty_tables(request, forecasts)
    fleet = FleetBuilder(scenario, {}, dates[0], len(dates), None, forecasts=forecasts).build()
    tariffs = candidate_prices(request, reference, dates, notes)
    note_the_transformer(scenario, None, notes)
    no_load_kw = np.zeros_like(reference)
    experiment = Experiment(
        scenario, fleet, dates[0], reference, no_load_kw, {}, tariffs, {}, notes, None, spot, forecasts
    )
    today = np.nan_to_num(transformers.equipment).astype(np.int64)
    area = Area(experiment, transformers, meters, scenario.growth.all_years(dates[0].year), today, has_real_prices)
    notes.assumptions += _assumptions(area)
    notes.warnings += _doubts(area)
    return area
