"""Which dates a run covers: those that are stated, or else those of its log, its load or its spot price."""

import datetime as dt

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.cells.times import DAY
from cosim.inputs.profiles import EPOCH
from cosim.inputs.sessions import Sessions
from cosim.scenario.schema import Scenario

DAYS_A_YEAR = 365
_DEFAULT_DAYS = 121
_DEFAULT_START = dt.date(2025, 1, 6)


def _of_the_logs(scenario: Scenario, logs: dict[str, Sessions], notes: InputNotes) -> tuple[dt.date, int]:
    first = EPOCH + dt.timedelta(min(log.arrival[0] for log in logs.values()) // DAY)
    last = EPOCH + dt.timedelta(max(log.arrival[-1] for log in logs.values()) // DAY)
    start = scenario.start_date or first
    if not first <= start <= last:
        raise InputError(
            f"start_date: {start} is outside the log, which runs from {first} to {last}. Change or remove it."
        )
    available = (last - start).days + 1
    if scenario.days and scenario.days > available:
        notes.warnings.append(f"The log ends after {available} days, so the run does too, not after {scenario.days}.")
    return start, min(scenario.days or available, available)


def _first_real_date(spot: DatedSeries, base_load: DatedSeries | None) -> dt.date:
    """Return the first date of both the spot price and a dated load, or the load's first if they share none."""
    spot_first, spot_last = spot.covered()
    if base_load is None or len(base_load.dates()) < 2:
        return spot_first
    load_first, *_, load_last = base_load.dates()
    return max(spot_first, load_first) if spot_first <= load_last and load_first <= spot_last else load_first


def run_dates(
    scenario: Scenario,
    logs: dict[str, Sessions],
    base_load: DatedSeries | None,
    spot: DatedSeries | None,
    notes: InputNotes,
) -> tuple[list[dt.date], DatedSeries | None]:
    """Return the run's dates, and the spot price as it is moved onto them."""
    if logs:
        start, count = _of_the_logs(scenario, logs, notes)
    else:
        usual_start = _first_real_date(spot, base_load) if spot and spot.first else _DEFAULT_START
        start = scenario.start_date or usual_start
        count = scenario.days or _DEFAULT_DAYS
    return _with_the_spot_price(start, count, scenario, spot, notes)


def _start_of_the_year(metered: tuple[dt.date, dt.date], spot: DatedSeries | None, count: int) -> dt.date:
    """Begin the meters' last year, or the nearest that has prices for most days and then readings for most.

    Prices come first, since like days can stand in only for readings.
    """
    first, last = metered
    usual = max(first, last - dt.timedelta(DAYS_A_YEAR))
    if not (spot and spot.first):
        return usual
    priced = spot.covered()
    if priced[1] < first or last < priced[0]:
        return usual

    def shared(start: dt.date, span: tuple[dt.date, dt.date]) -> int:
        return (min(start + dt.timedelta(count - 1), span[1]) - max(start, span[0])).days

    starts = (priced[0] + dt.timedelta(day) for day in range((priced[1] - priced[0]).days + 1))
    return max(starts, key=lambda start: (shared(start, priced), shared(start, metered), -abs(start - usual)))


def area_dates(
    scenario: Scenario, metered: tuple[dt.date, dt.date] | None, spot: DatedSeries | None, notes: InputNotes
) -> tuple[list[dt.date], DatedSeries | None]:
    """Return the same for the year that an area replays. `metered` has its meters' first and last date."""
    count = scenario.days or DAYS_A_YEAR
    if metered:
        usual_start = _start_of_the_year(metered, spot, count)
    else:
        usual_start = spot.covered()[0] if spot and spot.first else _DEFAULT_START
    return _with_the_spot_price(scenario.start_date or usual_start, count, scenario, spot, notes)


def _with_the_spot_price(
    start: dt.date, count: int, scenario: Scenario, spot: DatedSeries | None, notes: InputNotes
) -> tuple[list[dt.date], DatedSeries | None]:
    if spot and spot.first:
        spot = spot.moved_to(start, count, notes)
        start, count = _within(spot, start, count, scenario, notes)
    return [start + dt.timedelta(day) for day in range(count)], spot


def _within(
    spot: DatedSeries, start: dt.date, count: int, scenario: Scenario, notes: InputNotes
) -> tuple[dt.date, int]:
    """Cut the run to the days of the spot price, unless that would overrule its stated start or length."""
    first, last = spot.covered()
    end = start + dt.timedelta(count - 1)
    if first <= start and end <= last:
        return start, count
    new_start = max(start, first)
    available = (min(end, last) - new_start).days + 1
    said = f"{spot.name} has prices for only {available} of the {count} days from {start}"
    if scenario.days or (scenario.start_date and new_start != start):
        raise InputError(f"{said}. Add the others, or use --days {available} --set start_date={new_start}.")
    notes.warnings.append(f"{said}, so the run has just those, from {new_start}.")
    return new_start, available
