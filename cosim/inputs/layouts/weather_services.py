"""Knows what weather services leave unsaid in their downloads: the zone, and what their short headers mean."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.inputs.cells.time_zones import fixed_zone
from cosim.inputs.cells.times import time_kind
from cosim.inputs.names import squashed
from cosim.inputs.table import Table, in_digits

_AIR = "air temperature in °C"
_AIR_IN_TENTHS = "air temperature in 0.1 °C"
_SUN = "global radiation in W/m²"
_SUM_OF_SUN = "global radiation in J/cm²"
_LONGEST_FOOT = 30
_FARTHEST_ZONE_S = 14 * 3600


@dataclass(frozen=True)
class Service:
    """A weather service, which is known by a few headers or entries of its legend. Its times are in UTC."""

    name: str
    signs: str
    meanings: dict[str, str] = field(default_factory=dict)
    """By header, in lower case and without marks."""
    sunshine_stamps: str = "start"
    """Which end of its interval the time of a radiation marks."""
    stamps_within_the_hour: bool = False
    """Whether a time such as 00:10 stands for its whole hour."""


_SERVICES = (
    Service(
        "DWD",
        "stationsid messdatum",
        dict.fromkeys(["tttu", "tt10", "tt", "tmk"], _AIR)
        | dict.fromkeys(["fglberg", "gs10", "fgstrahl"], _SUM_OF_SUN),
        sunshine_stamps="end",
    ),
    Service("KNMI", "stn yyyymmdd", {"t": _AIR_IN_TENTHS, "tg": _AIR_IN_TENTHS, "q": _SUM_OF_SUN}),
    Service("Meteostat", "hour temp rhum", {"temp": _AIR}),
    Service("Open-Meteo", "utcoffsetseconds latitude", sunshine_stamps="end"),
)
# Others have its headers, so it is known by its times, such as 20250101:0010.
_PVGIS = Service("PVGIS", "", {"t2m": _AIR, "gh": _SUN, "gi": _SUN}, stamps_within_the_hour=True)
# Meteostat's older files have no header.
_METEOSTAT = "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"


def service_of(table: Table) -> Service | None:
    """Find the service that a table comes from."""
    if any(re.fullmatch(r"\d{8}:\d{4}", cell) for column in table.columns for cell in column[:3].to_pylist()):
        return _PVGIS
    said = set(map(squashed, [*table.headers, *table.legend]))
    return next((service for service in _SERVICES if said >= set(service.signs.split())), None)


def explained(table: Table) -> Table:
    """Give a table the headers, the legend and the zone that its service implies, and cut off the text below it."""
    known = _METEOSTAT.split()
    if table.headers == [f"column {at + 1}" for at in range(len(known))] and time_kind(table, 0) == "date":
        table = replace(table, headers=known)
    if service := service_of(table):
        meant = {header: meaning for header in table.headers if (meaning := service.meanings.get(squashed(header)))}
        notes = [*table.notes, f"a file of {service.name}"]
        table = replace(_without_foot(table), legend=table.legend | meant, time_zone="UTC", notes=notes)
    offset_s = table.legend.get("utc_offset_seconds", "")
    if re.fullmatch(r"[-+]?\d{1,5}", offset_s) and abs(int(offset_s)) <= _FARTHEST_ZONE_S:
        table = replace(table, time_zone=fixed_zone(int(offset_s)))
    return table


def _without_foot(table: Table) -> Table:
    """Drop the last rows, if they do not begin with a number as the others do."""
    data = np.flatnonzero(in_digits(table.columns[0]))
    if len(data) and 0 < len(table) - 1 - data[-1] <= _LONGEST_FOOT:
        return table.take(np.arange(data[-1] + 1))
    return table
