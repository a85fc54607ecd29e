"""What an area's study found, and its folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import pandas as pd

from cosim.errors import InputError
from cosim.judging.area import Costs
from cosim.results.csv_text import as_csv
from cosim.storage.folders import AREA_MARK, read_summary, summary_text
from cosim.storage.kept_inputs import KeptInputs
from cosim.system.spreadsheets import as_given, inert

FORMAT_VERSION = 1
_TABLES = {
    "transformers": "transformers.csv",
    "transformer_years": AREA_MARK,
    "years": "area.csv",
    "households": "households.csv",
}
FILES = ("scenario.toml", *_TABLES.values(), "report.html", "summary.json")
# These hold users' text.
_TEXTS = ("name", "readings")
_MAY_BE_EMPTY = {"replaced_in": "Int64", "new_rating_kva": "float64"}


class AreaVerdict(TypedDict):
    """docs/area.md explains the keys."""

    recommended: str | None
    one_list: str | None
    changes_with: dict[str, str]
    one_list_changes_with: dict[str, str]
    reason: str


class TariffFigures(Costs):
    """One tariff with the assumed drivers and growth."""

    description: str
    lowest_price: float


class WhatIf(TypedDict):
    """One other kind of drivers, or another path of growth."""

    description: str
    strategies: dict[str, Costs]


class AreaSummary(TypedDict):
    """The contents of summary.json."""

    format_version: int
    version: str
    name: str
    currency: str | None
    years: list[int]
    days: int
    start_date: str
    transformers: int
    has_spot_price: bool
    metered: int
    homes: int
    verdict: AreaVerdict
    strategies: dict[str, TariffFigures]
    what_if: dict[str, WhatIf]
    unmatched_meters: list[str]
    stand_ins: list[str]
    warnings: list[str]
    notes: list[str]
    inputs: list[dict[str, str]]
    fingerprint: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class AreaRecord:
    """The tables and the summary of an area."""

    transformers: pd.DataFrame
    transformer_years: pd.DataFrame
    years: pd.DataFrame
    households: pd.DataFrame
    summary: AreaSummary
    folder: Path | None = None


def store(record: AreaRecord, report: str, kept: KeptInputs, folder: Path) -> None:
    """Write an area's files, all or none."""
    contents: dict[str, str | bytes] = {}
    for key, name in _TABLES.items():
        table = getattr(record, key)
        contents[name] = as_csv(table.assign(**{text: table[text].map(inert) for text in _TEXTS if text in table}))
    kept.write_with(contents | {"report.html": report, "summary.json": summary_text(record.summary)}, folder)


def _read_table(path: Path) -> pd.DataFrame:
    types = dict.fromkeys((*_TEXTS, "strategy", "why"), str) | _MAY_BE_EMPTY
    empty = {column: [""] for column in _MAY_BE_EMPTY}
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=empty)
    return table.assign(**{text: table[text].map(as_given) for text in _TEXTS if text in table})


def load(folder: Path) -> AreaRecord:
    """Open an area's folder."""
    path = folder / "summary.json"
    try:
        summary = read_summary(path, FORMAT_VERSION)
        first, last = summary["years"]
        transformers, years = summary["transformers"], last - first + 1
        rows_each = {"transformers": transformers, "transformer_years": transformers * years, "years": years}
        tables = {}
        for key, name in _TABLES.items():
            path = folder / name
            tables[key] = _read_table(path)
            if key in rows_each and len(tables[key]) != (rows := rows_each[key] * len(summary["strategies"])):
                raise ValueError(f"it should have {rows:,} rows")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it, or plan the area again.") from None
    return AreaRecord(**tables, summary=summary, folder=folder)
