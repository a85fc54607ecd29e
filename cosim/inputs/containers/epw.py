"""Reads EPW, the weather files of EnergyPlus: eight lines about the site, then a row for each hour of a year."""

import re
from collections.abc import Iterable

import numpy as np

from cosim.errors import InputError
from cosim.inputs.containers.header import Row
from cosim.inputs.table import Table, check_rows, from_records

# By their place in a row: the header, and the mark of a missing value.
_FIELDS = {
    6: ("air temperature (°C)", "99.9"),
    7: ("dew point (°C)", "99.9"),
    8: ("humidity (%)", "999"),
    13: ("global radiation (W/m²)", "9999"),
    21: ("wind speed (m/s)", "999"),
}
_ZONE_FIELD = 8


def is_epw(text: str) -> bool:
    """Tell whether a text has the lines with which EPW begins."""
    return all(
        re.search(rf"(?i)(?:^|[\r\n])\W{{0,3}}{line}\W", text)
        for line in ("LOCATION", "DESIGN CONDITIONS", "DATA PERIODS")
    )


def read_epw(name: str, rows: Iterable[Row]) -> Table:
    """Read the fields that bear on load, with each interval's start. The file's clock has no summer time."""
    records: list[list[str]] = []
    lines: list[int] = []
    offset_s = step_min = None
    for line, written in rows:
        cells = [cell.strip() for cell in written]
        if not any(cells):
            continue
        try:
            if cells[0].upper() == "LOCATION":
                offset_s = round(3600 * float(cells[_ZONE_FIELD].replace(",", ".")))
            elif cells[0].upper() == "DATA PERIODS":
                step_min = 60 // int(cells[2])
            elif step_min:
                year, month, day, hour, minute = map(int, cells[:5])
                # The hour and the minute are those at which the interval ends.
                start = f"{year:04}-{month:02}-{day:02} {hour - 1:02}:{(minute - 1) % 60 // step_min * step_min:02}"
                values = (
                    "" if cells[at].removesuffix(".0") == mark else cells[at] for at, (_, mark) in _FIELDS.items()
                )
                records.append([start, *values])
                lines.append(line)
                check_rows(name, len(lines))
        except (ValueError, IndexError, ArithmeticError):
            raise InputError(
                f"{name}, line {line}: this is not a whole line of EPW. Download the file again."
            ) from None
    headers = ["start", *(header for header, _ in _FIELDS.values())]
    table = from_records(name, headers, records, "line", np.array(lines, int))
    table.legend = {"utc_offset_seconds": str(offset_s)}
    table.points_are_decimal = table.is_typical_year = True
    return table
