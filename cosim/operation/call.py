"""What one call of `cosim price` was given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Call:
    """The flags of `cosim price`. `folder` is `--state`, and `layout` is `--format`."""

    folder: Path
    readings: Sequence[str]
    tariff: Sequence[str]
    spot: Sequence[str]
    forecasts: Mapping[str, Sequence[str]]
    out: Path | None
    site: Path | None
    date: str | None
    settings: Mapping[str, Any]
    strategy: str | None
    layout: str | None
    billed: Sequence[str]
    accept_changes: bool

    def input_files(self) -> list[Path]:
        """List the data files that it reads."""
        forecasts = [file for files in self.forecasts.values() for file in files]
        return [Path(file) for file in [*self.readings, *self.tariff, *self.spot, *forecasts]]
