"""Finds the zone that a table's times are in, and moves them to the site's clock."""

import datetime as dt
import re
import zoneinfo
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.inputs import names
from cosim.inputs.cells.times import DAY, Times
from cosim.inputs.questions import Question
from cosim.inputs.table import Table
from cosim.system.arrays import Floats

_ZONE_WORDS = {"CET": "cet. cest. mez. mesz.", "EET": "eet. eest.", "WET": "wet.", "Europe/London": "bst."}


@cache
def _time_zone_names() -> set[str]:
    return zoneinfo.available_timezones()


def named_time_zone(table: Table, columns: list[int], section: str) -> str | None:
    """Find the zone that a column of zones, the time columns' headers or a title names."""
    headers = " ".join(table.headers[column] for column in columns)
    texts = [headers, table.remarks]
    for column, header in enumerate(table.headers):
        if names.mentions(header, names.TIME_ZONE):
            texts += table.columns[column].unique().to_pylist()[:50]
    candidates = re.findall(r"[A-Z]\w+(?:/[\w+-]+)+", " ".join(texts))
    zones = sorted({name for name in candidates if name in _time_zone_names()})
    if len(zones) > 1:
        cause = f"{table.name}: it names several zones, {zones}."
        raise Question(cause, "Pick one:", section, [{"timezone": zone} for zone in zones])
    spelt = [zone for zone, terms in _ZONE_WORDS.items() if names.mentions(" ".join(texts), terms)]
    return next(iter(zones + spelt), None)


def fixed_zone(offset_s: int) -> str:
    """Name the zone that is that far ahead of UTC all year, such as `UTC+01:00`."""
    return str(dt.timezone(dt.timedelta(minutes=offset_s // 60)))


def _offsets(instants: Floats, zone: str) -> Floats:
    """Give the zone's offset from UTC at each instant, in seconds."""
    known = np.isfinite(instants)
    if fixed := re.fullmatch(r"UTC([-+])(\d\d):(\d\d)", zone):
        return np.where(known, int(f"{fixed[1]}60") * (60 * int(fixed[2]) + int(fixed[3])), np.nan)
    moments = np.where(known, instants, 0).astype(np.int64)
    local = pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC").tz_convert(zoneinfo.ZoneInfo(zone))
    return np.where(known, local.tz_localize(None).as_unit("s").asi8 - moments, np.nan)


def in_time_zone(times: Times, zone: str | None) -> Times:
    """Put the same instants on the wall clock of `zone`. Stamps without an offset stay as they are."""
    if zone is None:
        return times
    offset = _offsets(times.instant, zone)
    return Times(np.where(np.isfinite(offset), times.instant + offset, times.wall), offset)


def localised(times: Times, zone: str | None, repeated: NDArray[np.bool_] | None = None) -> Times:
    """Give stamps without an offset that of `zone`. `repeated` marks the second pass of an autumn hour."""
    if zone is None or np.isfinite(times.offset[np.isfinite(times.wall)]).all():
        return times
    before = _offsets(times.wall - DAY, zone)
    after = _offsets(times.wall + DAY, zone)
    fits_before, fits_after = (_offsets(times.wall - offset, zone) == offset for offset in (before, after))
    later = fits_after & (~fits_before if repeated is None else ~fits_before | repeated)
    offset = np.where(np.isfinite(times.offset), times.offset, np.where(later, after, before))
    return Times(times.wall, offset, zone == "UTC")


@dataclass(frozen=True)
class Clock:
    """Which zone a table's stamps are written in, and which they are wanted in."""

    written: str | None
    wanted: str | None

    @classmethod
    def of(cls, table: Table, columns: list[int], stated: str | None, site: str | None, section: str) -> "Clock":
        """Work out both zones from what the user stated, what the table names, and the site's zone."""
        named = stated or named_time_zone(table, columns, section)
        in_utc = names.mentions(" ".join(table.headers[column] for column in columns), "utc gmt.")
        in_utc |= named is None and names.mentions(table.remarks, "utc. gmt.")
        if table.time_zone and not stated:
            return cls(table.time_zone, site or named)
        return cls("UTC" if in_utc else named or site, site or named)

    def describe(self, times: Times, table: Table, warnings: list[str]) -> None:
        """Note which clock the times are on, or warn that it is UTC for want of a zone."""
        if table.time_zone and table.time_zone == self.written:
            table.notes.append(f"the file's times are in {self.written}")
        if self.wanted:
            table.notes.append(f"times are on the clock of {self.wanted}")
        elif times.utc:
            warnings.append(
                f"{table.name}: the times are in UTC and no zone is known, so days run from UTC midnight. "
                "State the site's zone, for instance --set timezone=Europe/Zurich"
            )
        else:
            table.notes.append("times are taken on the wall clock as written")
