"""What `cosim price` keeps between calls: one file of plain data."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.system import plain
from cosim.system.files import read_plain
from dso.controllers.base import State
from dso.signals import Floats

FORMAT_VERSION = 1
FILE = "state.json"
_ADVICE = "Restore it from a backup, or start afresh with another --state."


@dataclass
class OperatorState:
    settings: dict[str, Any] = field(default_factory=dict)
    operator: State | None = None
    published: dict[dt.date, dict[str, Any]] = field(default_factory=dict)
    """For each of the last days priced: its `price`, its `reference_price`, and until when readings were `known`."""
    seen_until: dt.date | None = None
    recent_kw: list[Floats] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "OperatorState":
        if not (folder / FILE).exists():
            return cls()
        try:
            return cls(**read_plain(folder / FILE, FORMAT_VERSION, _ADVICE))
        except TypeError:
            raise InputError(f"{folder / FILE} is not the state of cosim price. {_ADVICE}") from None

    def as_text(self) -> str:
        return plain.dumps(vars(self), FORMAT_VERSION)
