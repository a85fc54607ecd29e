"""Reads dates and times from text.

Cells are grouped by their shape, which is the text with every digit made a 0. A regular expression finds the
fields once per shape, and NumPy reads them for all cells of that shape, so a million rows take about a second.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cosim.inputs.names import squashed
from cosim.system.arrays import Ints

NONE = -1
NO_OFFSET = 10**6

_MONTHS = [
    "jan",
    "feb fev",
    "mar mrz maer mrt maart",
    "apr avr",
    "may mai mei",
    "jun juin",
    "jul juil",
    "aug aou",
    "sep",
    "oct okt",
    "nov",
    "dec dez",
]
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_WORD = r"[^\W\d_]{2,10}\.?"
_DATES = [
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)[-/.] ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|er|\.)?[- /]?(?P<name>{_WORD})[- /,]*(?P<year>0000|00)",
    rf"(?P<name>{_WORD}) (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T ])",
]
_ZONE = (
    r"(?: ?\(?(?P<zone>z|[a-z]{3,4})?(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?\)?)?"
    # JavaScript spells the zone out after its offset, in the browser's language.
    r"(?: ?\[[\w/]+\]|(?<=0000) \([^()]+\))?"
)
_HALF = r"(?: *(?P<half>[ap])\.? ?m\.?)"
_CLOCKS = [
    # The two passes of the hour that the clock repeats may be 02a and 02b.
    rf"(?P<hour>00?)[ab]?[:h.](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<tenth>0)0*)?)?{_HALF}?(?: ?(?:uhr|h))?",
    rf"(?P<hour>00?){_HALF}",
    r"(?<=T)(?P<hour>00)(?P<minute>00)(?P<second>00)?",
]
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in [
        *(rf"(?:{_WORD},? )??{d}(?:T|_|,? +(?:at |um |à |- )?){c}{_ZONE}" for d in _DATES for c in _CLOCKS),
        r"(?P<year>0000)(?P<month>00)(?P<day>00)[:_ ](?P<hour>00)(?P<minute>00)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00):(?P<minute>00)",
        rf"{_WORD} (?P<name>{_WORD}) +(?P<day>00?) {_CLOCKS[0]}{_ZONE} (?P<year>0000)",
        *(rf"(?:{_WORD},? )??{date}" for date in _DATES[:-1]),
        # Alone, 12.30 is a number.
        *(rf"(?!00?\.00$){clock}{_ZONE}" for clock in _CLOCKS[:-1]),
    ]
]
_BARE_HOUR = re.compile(r"(?P<hour>00)")
_RANGE = re.compile(r" (?:-|–|—|to|bis|à) |[-–/]")
FIELDS = ("year", "month", "day", "a", "b", "hour", "minute", "second", "tenth", "zone_hour", "zone_minute")


@dataclass(frozen=True)
class Fields:
    """What is written in each cell; NONE where a part is absent. `a` and `b` are day and month in either order."""

    year: Ints
    month: Ints
    day: Ints
    a: Ints
    b: Ints
    seconds: Ints
    offset: Ints
    dotted: NDArray[np.bool_]
    utc: NDArray[np.bool_]

    @classmethod
    def blank(cls, size: int) -> "Fields":
        """Make the fields of that many cells that hold no time."""
        absent = [np.full(size, NONE) for _ in range(6)]
        return cls(*absent, np.full(size, NO_OFFSET), np.zeros(size, bool), np.zeros(size, bool))  # type: ignore[call-arg]

    @property
    def dated(self) -> NDArray[np.bool_]:
        """Marks the cells that have a date."""
        return self.year != NONE

    @property
    def timed(self) -> NDArray[np.bool_]:
        """Marks the cells that have a time of day."""
        return self.seconds != NONE


def _month(name: str) -> int | None:
    """Give the number of a month from its name."""
    for number, beginnings in enumerate(_MONTHS, 1):
        if squashed(name).startswith(tuple(beginnings.split())):
            return number
    return None


def _match(shape: str, start: int, end: int) -> re.Match[str] | None:
    """Find the first pattern that a part of a shape fits, with a known month and zone."""
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(shape, start, end):
            named = match.groupdict()
            known_zone = (named.get("zone") or "z").lower() in _OFFSET_HOURS
            if known_zone and ("name" not in named or _month(named["name"])):
                return match
    return None


@lru_cache(maxsize=4096)
def _matches(shape: str) -> list[re.Match[str]]:
    """Give one match for a stamp, two for a range, and none for anything else."""
    if len(shape) > 120 or "0" not in shape:
        return []
    if hours := re.fullmatch(r"00\s*[-–]\s*(00)", shape):
        return [hour for start in (0, hours.start(1)) if (hour := _BARE_HOUR.match(shape, start))]
    # 00:00-00:15 is a range, though it could be read as a time with an offset.
    if not re.fullmatch(r"00?:00-00?:00", shape) and (whole := _match(shape, 0, len(shape))):
        return [whole]
    for mark in _RANGE.finditer(shape):
        first = _match(shape, 0, mark.start())
        second = _match(shape, mark.end(), len(shape))
        if first and second:
            return [first, second]
    return []


def _fill(fields: Fields, rows: Ints, match: re.Match[str], digits: NDArray[np.uint8], starts: Ints) -> None:
    """Write the fields of those rows, which share one shape. `starts` says where each begins in `digits`."""
    named = match.groupdict()
    read: dict[str, Ints] = {}
    for name in FIELDS:
        if named.get(name):
            at = len(match.string[: match.start(name)].encode())
            read[name] = np.zeros(len(rows), np.int64)
            for place in range(len(named[name])):
                read[name] = 10 * read[name] + (digits[starts + at + place] - 48)
    for name in read.keys() & {"year", "month", "day", "a", "b"}:
        getattr(fields, name)[rows] = read[name]
    if "name" in named:
        fields.month[rows] = _month(named["name"]) or NONE
    fields.dotted[rows] = named.get("mark") == "."
    if "hour" not in read:
        return
    hour = read["hour"]
    minute = read.get("minute", 0)
    second = read.get("second", 0)
    valid = (minute < 60) & (second <= 60) & (hour <= (12 if named.get("half") else 24))
    if named.get("half"):
        hour = hour % 12 + 12 * (named["half"].lower() == "p")
    seconds = 3600 * hour + 60 * minute + second + (read.get("tenth", 0) >= 5)
    fields.seconds[rows] = np.where(valid, seconds, NONE)
    fields.year[rows[~valid]] = NONE
    if named.get("sign"):
        size = 3600 * read["zone_hour"] + 60 * read.get("zone_minute", 0)
        fields.offset[rows] = size if named["sign"] == "+" else -size
        fields.utc[rows] = size == 0
    elif named.get("zone"):
        fields.offset[rows] = 3600 * _OFFSET_HOURS[named["zone"].lower()]
        fields.utc[rows] = fields.offset[rows] == 0


def read_fields(cells: pa.Array) -> tuple[Fields, Fields]:
    """Read the stamp in each cell, and the second one where a cell is a range."""
    parts = Fields.blank(len(cells)), Fields.blank(len(cells))
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return parts
    starts = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells)].astype(np.int64)
    text = np.frombuffer(data, np.uint8)
    zeroed = pa.py_buffer(np.where((text >= 48) & (text <= 57), np.uint8(48), text))
    shapes = pa.Array.from_buffers(pa.string(), len(cells), [None, offsets, zeroed], offset=cells.offset)
    encoded = shapes.dictionary_encode()
    index = encoded.indices.to_numpy()
    order = np.argsort(index, kind="stable")
    ends = np.cumsum(np.bincount(index))
    for shape, rows in zip(encoded.dictionary.to_pylist(), np.split(order, ends[:-1]), strict=True):
        # Other kinds of space become as many plain ones as they have bytes, to keep the fields in place.
        plain = shape.replace("\u202f", "   ").replace("\xa0", "  ")
        for fields, match in zip(parts, _matches(plain), strict=False):
            _fill(fields, rows, match, text, starts[rows])
    return parts
