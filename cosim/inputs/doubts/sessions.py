"""Asks whether a log's charging sessions are believable, each by itself and beside the others."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from cosim.inputs.file_summary import FileSummary
from cosim.system.arrays import Floats, Ints

# A session that is not worth plugging in for, and more than the largest car takes.
_SESSION_KWH = (0.2, 300)
_CHARGER_KW = (0.5, 1_000)
# Meters are often read in whole kWh, and a charger's own count differs from them by its losses.
_METER_SLACK_KWH = 1.0
_METER_SLACK_SHARE = 0.05
# Chance puts this many energies in rising order once in 40,000 logs.
_FEWEST_RISING = 8
# A rated power is rounded, and so are the times.
_POWER_SLACK = 1.25
# The clocks of two chargers may differ by this much.
_CLOCK_SLACK_S = 300
# A few users have two cars. More overlaps than this share of the sessions have another cause.
_USUAL_OVERLAPS = 0.01


@dataclass(frozen=True)
class Result:
    """The usable sessions in order of arrival, with what the log holds beside them."""

    arrival: Floats
    departure: Floats
    energy_kwh: Floats
    metered_kwh: Floats
    """The difference of the meter's readings beside the energy. NaN where the log has none."""
    power_kw: Floats
    car: Ints
    """A number for each car or user. -1 where the log names none."""
    session_id: pa.Array
    place: Callable[[int], str]
    """Names the file and line of a session."""
    summary: FileSummary
    section: str


def about_sessions(result: Result) -> list[str]:
    """Check the sessions, and return the warnings."""
    checks = (
        _sizes,
        _running_total,
        _energy_against_power,
        _energy_against_meters,
        _equal_sessions,
        _listed_twice,
        _in_two_places,
    )
    return [warning for check in checks for warning in check(result)]


def _sizes(result: Result) -> Iterator[str]:
    """Warn of energies and powers that no car or charger has, which are likely in another unit."""
    name = result.summary.names()
    section = result.section
    energy_kwh = result.energy_kwh
    if (huge := energy_kwh > _SESSION_KWH[1]).any():
        yield (
            f"{result.place(int(energy_kwh.argmax()))}: {energy_kwh.max():,g} kWh in one session is more than a car "
            f"takes. Sessions over {_SESSION_KWH[1]} kWh ({huge.sum():,}) are kept. "
            f"Check them, and {section}.energy_unit."
        )
    if np.median(energy_kwh) < _SESSION_KWH[0]:
        yield f"{name}: most sessions have under {_SESSION_KWH[0]} kWh. Check {section}.energy_unit."
    power_kw = result.power_kw[np.isfinite(result.power_kw)]
    if len(power_kw) and not _CHARGER_KW[0] <= np.median(power_kw) <= _CHARGER_KW[1]:
        yield f"{name}: no charger's power is around {np.median(power_kw):,g} kW. Check {section}.power_unit."


def _running_total(result: Result) -> Iterator[str]:
    """Warn of energies that rise from each session to the next, other than in a made-up even ramp."""
    steps = np.diff(result.energy_kwh)
    rises = len(result.energy_kwh) >= _FEWEST_RISING and (steps > 0).all()
    if rises and np.isclose(steps, np.median(steps)).mean() < 0.5:
        yield (
            f"{result.summary.names()}: each session has more energy than the one before, like a running total. "
            "It is taken as written. If it is a total, give each session's own energy."
        )


def _energy_against_power(result: Result) -> Iterator[str]:
    """Warn where most sessions have more energy than their power can deliver in their stay."""
    beyond = result.energy_kwh > _POWER_SLACK * result.power_kw * (result.departure - result.arrival) / 3600
    if beyond.sum() > np.isfinite(result.power_kw).sum() / 2:
        yield (
            f"{result.place(int(beyond.argmax()))}: the energy does not fit into the stay at this power, as in "
            f"{beyond.sum():,} sessions in all. What does not fit counts as unmet. Check the units, or leave the power "
            f"out: --set {result.section}.power_column=none"
        )


def _energy_against_meters(result: Result) -> Iterator[str]:
    """Warn where the column of energies contradicts the meter's readings beside it."""
    slack_kwh = np.maximum(_METER_SLACK_KWH, _METER_SLACK_SHARE * result.energy_kwh)
    differs = np.abs(result.energy_kwh - result.metered_kwh) > slack_kwh
    if differs.any():
        known = np.isfinite(result.metered_kwh)
        yield (
            f"{result.place(int(differs.argmax()))}: the energy column contradicts the meter columns, in "
            f"{differs.sum():,} of {known.sum():,} sessions. It gives {result.energy_kwh[known].sum():,.6g} kWh in "
            f"all, and is used. The meters give {result.metered_kwh[known].sum():,.6g} kWh. "
            f"To use them: --set {result.section}.energy_column=none"
        )


def _equal_sessions(result: Result) -> Iterator[str]:
    """Warn of equal sessions that nothing in the log shows to be one, or to be of different users."""
    same = np.all([np.diff(values) == 0 for values in (result.arrival, result.departure, result.energy_kwh)], axis=0)
    same &= np.diff(result.car) == 0
    if same.any():
        yield (
            f"{result.place(int(same.argmax()) + 1)}: this session has the same times and energy as another. Such "
            f"sessions ({same.sum():,}) are kept, as different cars. If they are repeats, remove them."
        )


def _listed_twice(result: Result) -> Iterator[str]:
    """Warn of rows with one arrival and one session ID, as when a log also has a session's interim states."""
    same = np.diff(result.arrival) == 0
    rows = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    keys = pd.DataFrame({"arrival": result.arrival[rows], "id": result.session_id.take(rows).to_pandas()})
    again = rows[(keys.duplicated() & keys.id.ne("")).to_numpy()]
    if len(again):
        yield (
            f"{result.place(int(again[0]))}: another row has the same session ID and arrival, but other values. "
            f"Such rows ({len(again):,}) are kept, as different cars. If they are one session, keep only its last row."
        )


def _in_two_places(result: Result) -> Iterator[str]:
    """Warn where many users arrive before they have left. A few such sessions are only noted."""
    named = np.flatnonzero(result.car >= 0)
    car = result.car[named]
    last_departure = pd.Series(result.departure[named]).groupby(car).cummax().groupby(car).shift().to_numpy()
    overlaps = named[result.arrival[named] < last_departure - _CLOCK_SLACK_S]
    if not len(overlaps):
        return
    said = (
        f"{result.place(int(overlaps[0]))}: this car or user is still plugged in elsewhere. "
        f"Sessions that overlap one of the same name ({len(overlaps):,}) are kept, as different cars."
    )
    if len(overlaps) > _USUAL_OVERLAPS * len(named):
        yield f"{said} If a user has only one car, check the log for repeats and wrong departures."
    else:
        result.summary.choices.append(said)
