"""What `cosim.fit` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.studies.fit.words import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """How a feeder answers prices. docs/fit.md explains the columns and keys.

    Attributes:
        summary: The contents of `fit.json`.
        groups: A row for each fitted group. It is empty if no response was found.
        daily: A row for each day that was used, with its measured and its predicted peak.
        slots: A row for each slot of those days, with the measured and the predicted load.
        hours: A row for each slot of the mean day, with the load that responds and its range.
        folder: Where the scenario was written, or None.
    """

    summary: dict[str, Any]
    groups: pd.DataFrame
    daily: pd.DataFrame
    slots: pd.DataFrame
    hours: pd.DataFrame
    folder: Path | None = None

    @property
    def responds(self) -> bool:
        """Whether the feeder's load was found to respond to prices."""
        return bool(self.summary["responds"])

    @property
    def verdict(self) -> str:
        """One of `responds`, `likely` and `none found`."""
        return str(self.summary["verdict"])

    def __repr__(self) -> str:
        return as_text(self.summary)
