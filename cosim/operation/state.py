"""What `cosim price` keeps between calls: one file of plain data."""

import datetime as dt
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from cosim.errors import InputError
from cosim.system import plain
from cosim.system.files import read_plain
from dso.controller import State
from dso.signals import Floats

FORMAT_VERSION = 2
FILE = "state.json"
_ADVICE = "Restore it from a backup, or start afresh with another --state."


class Published(TypedDict, total=False):
    """One day's prices, in francs. A day of format version 1 has only the first three."""

    price: Floats
    reference_price: Floats
    known: str
    """Until when there were readings."""
    stagger: dict[str, Any]
    wave_size: float
    decimals: int | None
    fell_back: bool
    target: float | None
    """The mean price that the feeder should pay, or None for that of the reference tariff."""


class Metered(TypedDict, total=False):
    """What became of one day. Money is in francs."""

    peak_kw: float
    kwh: float
    at_mean_prices: float
    due: float
    billed: float
    has_groups: bool
    fell_back: bool
    not_learnt: str


@dataclass
class OperatorState:
    settings: dict[str, Any] = field(default_factory=dict)
    operator: State | None = None
    published: dict[dt.date, Published] = field(default_factory=dict)
    seen_until: dt.date | None = None
    recent_kw: list[Floats] = field(default_factory=list)
    strategy: str = "levelling"
    files: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For `readings` and `tariff`: the keys that were `stated`, and `how` the file was then read."""
    same_bill_price: float | None = None
    peaks_before_kw: list[float] = field(default_factory=list)
    days: dict[dt.date, Metered] = field(default_factory=dict)
    fallback_days_left: int = 0

    @classmethod
    def read(cls, folder: Path) -> "OperatorState":
        if not (folder / FILE).exists():
            return cls()
        try:
            state = cls(**read_plain(folder / FILE, FORMAT_VERSION, _ADVICE))
        except TypeError:
            raise InputError(f"{folder / FILE} is not the state of cosim price. {_ADVICE}") from None
        if json.loads((folder / FILE).read_bytes())["format_version"] == 1 and state.operator:
            state.settings["levelling"] = state.settings.get("levelling", {}) | {"catch_up": False}
            safeguards = [desk["safeguard"] for desk in state.operator["desks"]]
            state.peaks_before_kw = [peak for own in safeguards for peak, _ in own["reference_days"]]
            state.fallback_days_left = max(own["days_left"] for own in safeguards)
        return state

    def as_text(self) -> str:
        return plain.dumps(vars(self), FORMAT_VERSION)
