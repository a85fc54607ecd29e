"""A day's slots on the real clock."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from cosim.system.arrays import Floats

DAY = dt.timedelta(days=1)
WEEK = dt.timedelta(days=7)


def intervals_of(date: dt.date, zone: dt.tzinfo, slots: int) -> Iterator[tuple[dt.datetime, dt.datetime, int]]:
    """Yield each interval's start, end and slot. When the clocks change, an hour's slots come twice or not at all."""
    step = DAY / slots
    at = dt.datetime.combine(date, dt.time(), zone).astimezone(dt.UTC)
    end = dt.datetime.combine(date + DAY, dt.time(), zone).astimezone(dt.UTC)
    while at < end:
        start = at.astimezone(zone)
        at += step
        yield start, at.astimezone(zone), dt.timedelta(hours=start.hour, minutes=start.minute) // step


def dates_between(first: dt.date, last: dt.date) -> list[dt.date]:
    """List the dates from `first` to `last`, with both."""
    return [first + dt.timedelta(days) for days in range((last - first).days + 1)]


def as_it_passed(values: Floats, date: dt.date, zone: dt.tzinfo) -> Floats:
    """Return a day's values, each times how often its slot came: twice or not at all when the clocks change."""
    slots = len(values)
    return values * np.bincount([slot for _, _, slot in intervals_of(date, zone, slots)], minlength=slots)
