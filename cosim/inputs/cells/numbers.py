"""Reads numbers and durations from text, with either decimal mark."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.inputs.cells import units
from cosim.inputs.questions import Question
from cosim.inputs.table import Table, in_digits
from cosim.system.arrays import Floats

_NUMBER = re.compile(
    r"(?P<outer>[-+]?)(?P<before>[€£$]|[A-Z]{3}|Fr\.)? ?(?P<sign>[-+]?)"
    r"(?P<digits>[.,]\d+|\d{1,3}(?:[ '’_]\d{3})+(?:[.,]\d*)?|\d[\d.,]*)(?P<power>[eE][-+]?\d{1,3})?"
    r" ?(?P<after>(?:[^\W\d_]|[€£$¢])(?:[^\W\d]|[/. ]){0,11})?"
)
# Negative numbers, as in (1.2) and 1.2-.
_AS_IN_ACCOUNTS = re.compile(r"\(([^-+]+)\)|([^-+]*\d) ?-")
_UNIT_OR_CURRENCY = re.compile(r"(?i).*(wh?|[€£$¢])|eur|chf|usd|gbp|ct|p|rp\.?|h|hrs?|hours?|std\.?|min\w*|s|sec\w*")
_EITHER_WAY = r"-?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = {",": re.compile(r"\d{1,3}(\.\d{3})+(,\d*)?"), ".": re.compile(r"\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?")}
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_CLOCK_DURATION = re.compile(r"(?:(\d+) ?(?:days?|d|\.),? ?)?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?(?: ?h)?")
_SPELT_DURATION = re.compile(
    r"(?i)P?(?:(\d+) ?(?:d|days?)[ ,]*)?T?(?:(\d+) ?(?:h|hrs?|hours?|std\.?)[ ,]*)?"
    r"(?:(\d+) ?(?:m|mins?|minutes?)\.?[ ,]*)?(?:(\d+) ?(?:s|secs?|seconds?))?"
)


@dataclass(frozen=True)
class Numbers:
    """A column's numbers, with any units that are written behind them."""

    values: Floats
    """NaN where the cell is empty or not a number."""
    suffixes: list[str]
    """Units written in the cells, and in `suffix` the one that each row has."""
    suffix: np.ndarray


def _split(text: str) -> re.Match[str] | None:
    """Split a cell into sign, digits, exponent and unit. None if it is no number."""
    text = text.translate(_SIGNS)
    if text.endswith((")", "-")) and (booked := _AS_IN_ACCOUNTS.fullmatch(text)):
        text = f"-{booked[1] or booked[2]}"
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    return match if match and (not match["after"] or _UNIT_OR_CURRENCY.fullmatch(match["after"])) else None


def _proven_mark(digits: str) -> str | None:
    """Give the decimal mark that a number proves, as 1,25 does and 1,250 does not."""
    marks = [character for character in digits if character in ".,"]
    if not marks or re.fullmatch(_EITHER_WAY, digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _marks(texts: list[str]) -> set[str]:
    """Collect the decimal marks that these cells prove."""
    found = (
        _proven_mark(match["digits"]) for text in texts if (match := _split(text)) and _value(match, None) is not None
    )
    return {mark for mark in found if mark}


def _value(match: re.Match[str], mark: str | None) -> float | None:
    """Work out a split cell's number. `mark` is the decimal mark to assume if the cell proves none."""
    digits = match["digits"]
    mark = _proven_mark(digits) or mark or "."
    other = ".,".replace(mark, "")
    if other in digits and not _GROUPED[mark].fullmatch(digits):
        return None
    plain = re.sub(r"[ '’_]", "", digits).replace(other, "").replace(mark, ".")
    sign = "-" if "-" in match["outer"] + match["sign"] else ""
    return float(sign + plain + (match["power"] or ""))


def is_numeric(table: Table, column: int) -> bool:
    """Tell whether at least half of a column's filled cells are numbers."""
    sample = table.sample(column).to_pylist()
    return 2 * sum(_split(text) is not None for text in sample) >= max(len(sample), 1)


def _plain(cells: pa.Array) -> Floats | None:
    """Read a column quickly if all its numbers are written as -12.5."""
    if not (in_digits(cells) | (pc.binary_length(cells).to_numpy() == 0)).all():
        return None
    return cast(cells, pa.float64())


def cast(cells: pa.Array, kind: pa.DataType) -> np.ndarray | None:
    """Convert cells with Arrow, which is quick but takes one spelling only. None if a filled cell has another."""
    try:
        cells[:100].filter(pc.not_equal(cells[:100], "")).cast(kind)
        given = pc.if_else(pc.equal(cells, ""), None, cells) if pc.min(pc.binary_length(cells)).as_py() == 0 else cells
        return np.asarray(given.cast(kind).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def read_numbers(table: Table, column: int, decimal: str | None, section: str) -> Numbers:
    """Read a column's numbers, and ask for the decimal mark if it matters and nothing shows it."""
    cells = table.columns[column]
    if (values := _plain(cells)) is not None:
        shows_points = table.points_are_decimal or "." in _marks(table.sample(column).to_pylist())
        if decimal == "." or (decimal is None and shows_points):
            return Numbers(np.where(np.isfinite(values), values, np.nan), [""], np.zeros(len(cells), np.int8))
    encoded = cells.dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    index = encoded.indices.to_numpy()
    matches = [_split(text) for text in texts]
    unsure = [i for i, match in enumerate(matches) if match and re.fullmatch(_EITHER_WAY, match["digits"])]
    if unsure and decimal is None:
        decimal = _decimal_mark(table, texts) or _mark_of_cents(table.headers[column], texts)
        if decimal is None:
            raise Question(
                f"{table.at(int(np.argmax(index == unsure[0])))}: {texts[unsure[0]]!r} under "
                f"{table.headers[column]!r} may have a decimal mark or a thousands mark, and nothing in the file "
                "decides it.",
                "State the decimal mark:",
                section,
                [{"decimal": ","}, {"decimal": "."}],
            )
    values = np.array([match and _value(match, decimal) for match in matches], dtype=float)
    suffixes, suffix = np.unique([(match and match["after"]) or "" for match in matches], return_inverse=True)
    return Numbers(np.where(np.isfinite(values), values, np.nan)[index], suffixes.tolist(), suffix[index])


def _decimal_mark(table: Table, texts: list[str]) -> str | None:
    """Infer the decimal mark from the column, or else from the other columns, or else from the delimiter."""
    marks = _marks(texts)
    if not marks and table.points_are_decimal and not any("," in text for text in texts):
        return "."
    marks = marks or _marks([text for column in range(len(table.columns)) for text in table.sample(column).to_pylist()])
    if not marks and table.commas_are_decimal and not any("." in text for text in texts):
        return ","
    return marks.pop() if len(marks) == 1 else None


def _mark_of_cents(header: str, texts: list[str]) -> str | None:
    """Give the one mark in a column of cents per kWh, since no price has thousands of them."""
    marks = {mark for mark in ".," if any(mark in text for text in texts)}
    is_in_cents = "kwh" in header.lower() and units.PRICE.find(header) == units.PRICE.find("ct/kWh")
    return marks.pop() if is_in_cents and len(marks) == 1 else None


def spelt_hours(text: str) -> float:
    """Read `1:30`, `2 days 01:30:00`, `1h 30m` or `PT1H30M` as hours. Anything else is NaN."""
    match = len(text) < 60 and (_CLOCK_DURATION.fullmatch(text) or _SPELT_DURATION.fullmatch(text))
    if not match or not any(match.groups()):
        return np.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600
