"""A day's slots on the real clock."""

import datetime as dt
from collections.abc import Iterator


def intervals_of(date: dt.date, zone: dt.tzinfo, slots: int) -> Iterator[tuple[dt.datetime, dt.datetime, int]]:
    """Start, end and slot. When the clocks change, an hour's slots come twice or not at all."""
    step, days = dt.timedelta(days=1) / slots, (date, date + dt.timedelta(1))
    at, end = (dt.datetime.combine(day, dt.time(), zone).astimezone(dt.UTC) for day in days)
    while at < end:
        local, at = at.astimezone(zone), at + step
        yield local, at.astimezone(zone), dt.timedelta(hours=local.hour, minutes=local.minute) // step
