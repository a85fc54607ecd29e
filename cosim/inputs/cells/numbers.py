"""Numbers and durations from text, with either decimal mark."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
    values: Floats
    """NaN where the cell is empty or not a number."""
    suffixes: list[str]
    """Units written in the cells, and in `suffix` the one that each row has."""
    suffix: np.ndarray


def _split(text: str) -> re.Match[str] | None:
    text = text.translate(_SIGNS)
    if text.endswith((")", "-")) and (booked := _AS_IN_ACCOUNTS.fullmatch(text)):
        text = f"-{booked[1] or booked[2]}"
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    return match if match and (not match["after"] or _UNIT_OR_CURRENCY.fullmatch(match["after"])) else None


def _own_mark(digits: str) -> str | None:
    """The decimal mark that a number proves, if it does."""
    marks = [c for c in digits if c in ".,"]
    if not marks or re.fullmatch(_EITHER_WAY, digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _marks(texts: list[str]) -> set[str]:
    found = (
        _own_mark(match["digits"]) for text in texts if (match := _split(text)) and _value(match, None) is not None
    )
    return {mark for mark in found if mark}


def _value(match: re.Match[str], mark: str | None) -> float | None:
    digits = match["digits"]
    mark = _own_mark(digits) or mark or "."
    other = ".,".replace(mark, "")
    if other in digits and not _GROUPED[mark].fullmatch(digits):
        return None
    plain = re.sub(r"[ '’_]", "", digits).replace(other, "").replace(mark, ".")
    return float(("-" if "-" in match["outer"] + match["sign"] else "") + plain + (match["power"] or ""))


def is_numeric(table: Table, column: int) -> bool:
    sample = table.sample(column).to_pylist()
    return 2 * sum(_split(text) is not None for text in sample) >= max(len(sample), 1)


def _plain(cells: pa.Array) -> Floats | None:
    if not (in_digits(cells) | (pc.binary_length(cells).to_numpy() == 0)).all():
        return None
    return cast(cells, pa.float64())


def cast(cells: pa.Array, kind: pa.DataType) -> np.ndarray | None:
    """By Arrow, which is quick but takes one spelling only. None if a cell that is not empty has another."""
    try:
        cells[:100].filter(pc.not_equal(cells[:100], "")).cast(kind)
        given = pc.if_else(pc.equal(cells, ""), None, cells) if pc.min(pc.binary_length(cells)).as_py() == 0 else cells
        return np.asarray(given.cast(kind).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def read_numbers(table: Table, column: int, decimal: str | None, section: str) -> Numbers:
    cells = table.columns[column]
    if (values := _plain(cells)) is not None and (
        decimal == "."
        or (decimal is None and (table.points_are_decimal or "." in _marks(table.sample(column).to_pylist())))
    ):
        return Numbers(np.where(np.isfinite(values), values, np.nan), [""], np.zeros(len(cells), np.int8))
    encoded = cells.dictionary_encode()
    texts, index = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    matches = [_split(text) for text in texts]
    unsure = [i for i, match in enumerate(matches) if match and re.fullmatch(_EITHER_WAY, match["digits"])]
    if unsure and decimal is None:
        decimal = _decimal_mark(table, texts)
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
    suffixes, suffix = np.unique([(m and m["after"]) or "" for m in matches], return_inverse=True)
    return Numbers(np.where(np.isfinite(values), values, np.nan)[index], suffixes.tolist(), suffix[index])


def _decimal_mark(table: Table, texts: list[str]) -> str | None:
    marks = _marks(texts)
    if not marks and table.points_are_decimal and not any("," in text for text in texts):
        return "."
    marks = marks or _marks([text for c in range(len(table.columns)) for text in table.sample(c).to_pylist()])
    if not marks and table.commas_are_decimal and not any("." in text for text in texts):
        return ","
    return marks.pop() if len(marks) == 1 else None


def spelt_hours(text: str) -> float:
    """`1:30`, `2 days 01:30:00`, `1h 30m` or `PT1H30M` in hours, else NaN."""
    match = len(text) < 60 and (_CLOCK_DURATION.fullmatch(text) or _SPELT_DURATION.fullmatch(text))
    if not match or not any(match.groups()):
        return np.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600
