"""The outcome of a run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from dso.signals import Floats

FORMAT_VERSION = 1
# The paper scores the last two weeks, by when the controllers have settled.
FINAL_DAYS = 14
LEARNING_DAYS = 30


def first_settled_day(days: int) -> int:
    """Return the first day on which a controller is judged: day 31, or in a short run the middle."""
    return LEARNING_DAYS + 1 if days >= LEARNING_DAYS + FINAL_DAYS else days // 2 + 1


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    """A run's tables and summary. docs/formats.md explains the columns and keys."""

    daily: pd.DataFrame
    slots: pd.DataFrame
    summary: dict[str, Any]
    scenario: dict[str, Any]
    sensitivity: dict[tuple[str, str], Floats] = field(default_factory=dict)
    folder: Path | None = None
    price_groups: pd.DataFrame | None = None
    buses: pd.DataFrame | None = None
    branches: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    zone_prices: pd.DataFrame | None = None
    what_if: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None


Summary = dict[str, Any]
