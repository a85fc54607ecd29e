"""Reads NEM12, the Australian market's meter data: a header for each channel, then a row for each day."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np

from cosim.errors import InputError
from cosim.inputs.containers.header import Row
from cosim.inputs.table import Table, check_rows, from_records

# By the first letter of a channel's suffix. Others are reactive power, voltages and check meters.
_CHANNELS = {"E": "import", "B": "export"}


def is_nem12(text: str) -> bool:
    """Tell whether a text begins as NEM12 does, with or without its first record."""
    return bool(re.match(r"(?i)\W*100\W+NEM12", text)) or bool(
        re.search(r'(?m)^"?200"?[,;\t][ "]*\w{10,11}"?[,;\t].*\n"?300"?[,;\t][ "]*\d{8}', text[:2000])
    )


def read_nem12(name: str, rows: Iterable[Row]) -> Table:
    """Read the channels of active energy as a table with a row for each interval."""
    records: list[tuple[str, ...]] = []
    lines: list[int] = []
    details: list[str] = []
    left_out: dict[str, None] = {}
    for line, written in rows:
        cells = [cell.strip() for cell in written]
        if cells[:1] == ["200"]:
            details = cells
            if len(cells) < 9 or cells[8] not in ("1", "5", "10", "15", "30", "60"):
                raise InputError(f"{name}, line {line}: this 200 record has no interval length. Export the file again.")
        elif cells[:1] == ["300"] and details and details[4][:1].upper() not in _CHANNELS:
            left_out[details[4]] = None
        elif cells[:1] == ["300"]:
            meter, suffix, unit, minutes = (details[at] for at in (1, 4, 7, 8)) if details else ("", "", "", "1440")
            count = 1440 // int(minutes)
            if not details or len(cells) < count + 3 or not re.match("[A-Za-z]", cells[count + 2]):
                raise InputError(f"{name}, line {line}: this day does not fit a 200 record above it. Export it again.")
            try:
                midnight = dt.datetime.strptime(cells[1], "%Y%m%d")
            except ValueError:
                raise InputError(f"{name}, line {line}: {cells[1]!r} is not a date. Export the file again.") from None
            channel = f"{_CHANNELS[suffix[0].upper()]} register {suffix[1:]}"
            step = dt.timedelta(minutes=int(minutes))
            # The quality N marks a day without data, which is filled with zeros.
            values = [""] * count if cells[count + 2] == "N" else cells[2 : count + 2]
            for at, value in enumerate(values):
                records.append(
                    (str(midnight + at * step), str(midnight + (at + 1) * step), meter, channel, unit, value)
                )
            lines += [line] * count
            check_rows(name, len(lines))
    headers = ["start", "end", "NMI", "channel", "unit", "value"]
    table = from_records(name, headers, records, "line", np.array(lines, int))
    table.value = 5
    table.points_are_decimal = True
    table.notes.append("NEM12, in market time")
    if left_out:
        table.notes.append(f"left out: the channels {', '.join(left_out)}")
    return table
