"""Reads a table's time columns as seconds on a wall clock."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from cosim.inputs import names
from cosim.inputs.cells.numbers import cast, is_numeric, read_numbers
from cosim.inputs.cells.stamps import NO_OFFSET, NONE, Fields, read_fields
from cosim.inputs.questions import Question
from cosim.inputs.table import Table
from cosim.system.arrays import Floats, Ints

DAY = 86_400
TimeKind = Literal["stamp", "date", "clock"]

_EXCEL_EPOCH_DAYS = 25_569
# From 1990 to 2100, as Excel's days and as seconds since 1970.
_EXCEL_DAYS = (32_874, 73_051)
_EPOCH_SECONDS = (6.3e8, 4.1e9)
# From 1700 to 2200: what pandas can convert between zones.
_CONVERTIBLE = (-8.5e9, 7.2e9)


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 on the clock as written, and that clock's offset from UTC. NaN where unknown."""

    wall: Floats
    offset: Floats
    utc: bool = False
    """Whether all of them are in UTC, which is then probably not the site's clock."""

    @property
    def instant(self) -> Floats:
        """The same times in seconds since 1970 UTC. NaN where the offset is unknown."""
        return self.wall - self.offset

    def take(self, index: NDArray[np.bool_] | Ints) -> "Times":
        """Keep the times of those rows."""
        return Times(self.wall[index], self.offset[index], self.utc)


def as_datetime(seconds: float, dated: bool = True) -> str:
    """Write seconds since 1970 as 2024-01-31T15:30:00, or unless `dated` as 15:30:00."""
    text = str(np.datetime64(int(seconds), "s"))
    return text if dated else text.partition("T")[2]


def time_kind(table: Table, column: int) -> TimeKind | None:
    """Tell whether most of a column's cells are dates, times of day, both (a stamp) or neither."""
    sample = table.sample(column)
    fields = read_fields(sample)[0]
    if (fields.dated | fields.timed).sum() >= max(len(sample) / 2, 1):
        if fields.dated.sum() < (fields.timed & ~fields.dated).sum():
            return "clock"
        return "stamp" if (fields.seconds[fields.dated] > 0).any() else "date"
    is_named_a_time = names.mentions(
        table.headers[column], f"{names.TIME} {names.START} {names.END} {names.PLUG_IN} {names.PLUG_OUT}"
    )
    is_named_otherwise = names.mentions(
        table.headers[column], "id. ids. meter zahler kwh wh. soc. duration dauer duree"
    )
    if (
        is_named_otherwise
        or not is_numeric(table, column)
        or not (is_named_a_time or table.headers[column] in ("column 1", "index"))
    ):
        return None
    numbers = _numbers(replace(table, columns=[sample]), 0)
    serial = _serial(numbers)
    # A share or a load looks like Excel's times, so those need more than a "to" in their header.
    if serial is None or (np.nanmedian(numbers) < _EXCEL_DAYS[1] and _only_hints_at_a_time(table.headers[column])):
        return None
    if serial.utc or (serial.wall % DAY).any():
        return "clock" if np.nanmax(serial.wall) < DAY else "stamp"
    return "date" if np.nanmax(serial.wall) > DAY else None


def _only_hints_at_a_time(header: str) -> bool:
    """Tell whether a header, such as `ratio_to_rating`, speaks of a time only by a preposition among other words."""
    others = " ".join(word for word in names.words(header) if word not in names.PREPOSITIONS.split())
    clear = f"{names.TIME} {names.START} {names.END} {names.PLUG_IN} {names.PLUG_OUT} {names.VALID} {names.SESSION}"
    is_clear = not others or names.mentions(others, f"{clear} {names.CHARGING} plug check park utc local column index")
    return not is_clear


def _numbers(table: Table, column: int) -> Floats:
    return read_numbers(table, column, ".", "").values


def _serial(values: Floats) -> Times | None:
    """Read times that are written as numbers: epochs, Excel's days, a fraction of a day, or 202401311530."""
    if not np.isfinite(values).any():
        return None
    middle = np.nanmedian(values)
    unknown = np.full(len(values), np.nan)
    for digits, layout in (8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S"):
        if 1990 <= middle / 10 ** (digits - 4) < 2100:
            stamps = pd.to_datetime([f"{value:.0f}" for value in values], format=layout, errors="coerce")
            if stamps.notna().mean() > 0.9:
                return Times(np.asarray((stamps - pd.Timestamp(0)).total_seconds()), unknown)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _EPOCH_SECONDS[0] < middle / per_second < _EPOCH_SECONDS[1]:
            return Times(_convertible(np.rint(values / per_second)), np.zeros(len(values)), utc=True)
    if _EXCEL_DAYS[0] < middle < _EXCEL_DAYS[1]:
        seconds = (values - _EXCEL_EPOCH_DAYS) * DAY
        # Five decimals of a day miss a whole minute by up to half a second.
        return Times(_convertible(np.rint(seconds)), unknown)
    return Times(np.rint(values * DAY), unknown) if np.nanmin(values) >= 0 and np.nanmax(values) < 1 else None


def _convertible(seconds: Floats) -> Floats:
    """Replace the times that pandas cannot convert between zones by NaN."""
    return np.where((seconds > _CONVERTIBLE[0]) & (seconds < _CONVERTIBLE[1]), seconds, np.nan)


def _midnights(fields: Fields, day_first: bool) -> Floats:
    """Give the start of each date in seconds since 1970, or NaN where the calendar has no such date."""
    loose = fields.a != NONE
    day = np.where(loose, fields.a if day_first else fields.b, fields.day)
    month = np.where(loose, fields.b if day_first else fields.a, fields.month)
    year = np.where(fields.year < 100, fields.year + np.where(fields.year < 69, 2000, 1900), fields.year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1)
    real = fields.dated & (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == months)
    return _convertible(np.where(real, date.astype(np.int64) * float(DAY), np.nan))


def _plain(table: Table, column: int) -> Floats | None:
    """Read a column quickly if all its stamps are written as 2024-01-31 15:30, without an offset."""
    stamps = cast(table.columns[column], pa.timestamp("s"))
    if stamps is None:
        return None
    blank = np.isnat(stamps)
    seconds = np.where(blank, np.nan, stamps.view(np.int64))
    return seconds if (blank | (seconds > _CONVERTIBLE[0]) & (seconds < _CONVERTIBLE[1])).all() else None


class TimeReader:
    """Reads the time columns of one table, all with the same order of day and month."""

    def __init__(self, table: Table, columns: list[int], order: str | None, section: str, *, daily: bool) -> None:
        """Parse the columns and settle the order. `daily` says that the rows cover consecutive days."""
        self._table = table
        self._section = section
        self._plain = {column: wall for column in columns if (wall := _plain(table, column)) is not None}
        self._fields = {column: read_fields(table.columns[column]) for column in columns if column not in self._plain}
        self._day_first = self._date_order(order, daily)
        if any(((pair[0].year < 100) & pair[0].dated).any() for pair in self._fields.values()):
            table.notes.append("years below 69 are taken as 20xx")

    def _date_order(self, stated: str | None, daily: bool) -> bool:
        """Tell whether the day comes before the month, and ask if nothing in the file shows it."""
        loose = {column: pair[0] for column, pair in self._fields.items() if (pair[0].a != NONE).any()}
        if not loose:
            return True
        a = np.concatenate([fields.a for fields in loose.values()])
        b = np.concatenate([fields.b for fields in loose.values()])
        some_have_day_first = bool(((a > 12) & (a <= 31) & (b <= 12)).any())
        some_have_month_first = bool(((b > 12) & (b <= 31) & (a <= 12)).any())
        all_are_dotted = all(fields.dotted[fields.a != NONE].all() for fields in loose.values())
        column, fields = next(iter(loose.items()))
        gapless = [np.ptp(days) == (len(days) - 1) * DAY for days in self._days_either_way(fields)]
        if stated:
            day_first = stated == "day-first"
        elif some_have_day_first != some_have_month_first:
            day_first = some_have_day_first
        elif not some_have_day_first and ((a == b).all() or all_are_dotted):
            day_first = True
        elif not some_have_day_first and daily and gapless[0] != gapless[1]:
            day_first = bool(gapless[0])
        else:
            if some_have_day_first:
                row = int(np.argmax(fields.b > 12))
                why = "others have the day first"
            else:
                row = int(np.argmax(fields.a != fields.b))
                why = "nothing in the file says whether day or month comes first"
            raise Question(
                f"{self._table.at(row)}: the date in {self._table.columns[column][row].as_py()!r} is unclear: {why}.",
                "State the order:",
                self._section,
                [{"date_order": "day-first"}, {"date_order": "month-first"}],
            )
        self._table.notes.append(f"dates are read {'day' if day_first else 'month'} first")
        return day_first

    @staticmethod
    def _days_either_way(fields: Fields) -> list[Floats]:
        """List the different days that the cells name, with the day first and with the month first."""
        both = [np.unique(_midnights(fields, day_first)) for day_first in (True, False)]
        return [days[np.isfinite(days)] if np.isfinite(days).any() else np.zeros(1) for days in both]

    def read(self, columns: list[int], *, second: bool = False) -> Times:
        """Read one column, or a date and a clock. A clock alone counts from 0. `second` takes a range's end."""
        first = self._one(columns[0], second and len(columns) == 1)
        if len(columns) == 1:
            return first
        clock = self._one(columns[1], second)
        of_day = np.where(clock.wall == DAY, DAY, clock.wall % DAY)
        return Times(first.wall // DAY * DAY + of_day, clock.offset, clock.utc)

    def _one(self, column: int, second: bool) -> Times:
        """Read a single column, whichever way its times are written."""
        if column in self._plain:
            unknown = np.full(len(self._table), np.nan)
            return Times(unknown if second else self._plain[column], unknown)
        fields = self._fields[column][second]
        if not second and not (fields.dated | fields.timed).any():
            serial = _serial(_numbers(self._table, column))
            if serial is not None:
                return serial
        clocks = np.where(fields.timed, fields.seconds, np.nan)
        if fields.dated.sum() >= max(int((fields.timed & ~fields.dated).sum()), 1):
            clocks = _midnights(fields, self._day_first) + np.maximum(fields.seconds, 0)
        else:
            clocks[fields.dated] = np.nan
        known = np.isfinite(clocks)
        offset = np.where(fields.offset == NO_OFFSET, np.nan, fields.offset)
        return Times(clocks, offset, bool(known.any() and fields.utc[known].all()))
