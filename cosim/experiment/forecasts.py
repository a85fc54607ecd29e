"""Series that are known a day ahead, and the errors with which controllers get them."""

import datetime as dt
from collections.abc import Iterable

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.scenario.request import Request
from dso.signals import Floats

# Keeps these random numbers apart from the others of the same seed.
_STREAM = 0x666F7265
# A forecast is wrong for hours on end, so its error is drawn this many times a day and joined by straight lines.
_ERRORS_PER_DAY = 4


def read_forecasts(request: Request, dates: list[dt.date], notes: InputNotes) -> dict[str, DatedSeries]:
    """Return each series that has files, by its name, moved onto the run's dates if it is of another year."""
    found = {}
    for name in request.scenario.forecasts:
        if series := DatedSeries.requested(request, f"forecasts.{name}", notes):
            found[name] = series.moved_to(dates[0], len(dates), notes) if series.first else series
    return found


def refuse_empty_tables(request: Request, names: Iterable[str]) -> None:
    """Refuse a table that has no files, and for which no made-up series stands in."""
    for name in sorted(request.scenario.forecasts.keys() - set(names)):
        raise InputError(f"forecasts.{name} has no files. Give one with --forecast {name}=FILE.")


def with_error(true: Floats, noise: float, name: str, date: dt.date, seed: int) -> Floats:
    """Return one day of a series as it was forecast, with an error whose standard deviation is `noise`."""
    if not noise:
        return true
    draws = np.random.default_rng([seed, _STREAM, date.toordinal(), *name.encode()]).normal(size=_ERRORS_PER_DAY + 1)
    place = (np.arange(len(true)) + 0.5) * _ERRORS_PER_DAY / len(true)
    error = np.interp(place, np.arange(len(draws)), draws)
    return true + noise * error / np.hypot(place % 1, 1 - place % 1)
