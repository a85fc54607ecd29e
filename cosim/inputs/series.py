"""Tariffs and load: intervals with a value, over one file or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY, as_datetime
from cosim.inputs.containers.opening import Source
from cosim.inputs.file_summary import FileSummary, Places, stray_dates
from cosim.inputs.layouts.series_columns import read_series_rows
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.inputs.options import LoadOptions, PriceOptions
from cosim.system.arrays import Floats


@dataclass(frozen=True)
class Series:
    """Prices per kWh or load in kW. Starts are wall-clock seconds since 1970, or in a typical day since 00:00."""

    start: Floats
    length_s: Floats
    offset: Floats
    """From UTC, in seconds. NaN where unknown."""
    value: Floats
    dated: bool
    summary: FileSummary

    def figures(self) -> dict[str, Any]:
        cut = 0 if self.dated else len("1970-01-01T")
        return {
            "intervals": len(self.value),
            "min": float(self.value.min()),
            "max": float(self.value.max()),
            "mean": round(float(self.value.mean()), 9),
            "first": as_datetime(self.start.min())[cut:],
            "last": as_datetime(self.start.max())[cut:],
            "step_minutes": (np.unique(self.length_s) / 60).tolist()[:10],
        }


def read_series(
    sources: Sequence[Source],
    options: PriceOptions | LoadOptions,
    site: str | None,
    section: str,
    currency_scale: float = 1.0,
) -> Series:
    summary = FileSummary("a tariff" if isinstance(options, PriceOptions) else "a load series")
    parts = summary.read_all(
        sources,
        options,
        section,
        lambda table: read_series_rows(table, options, site, section, summary.warnings, currency_scale),
    )
    if len({part.dated for part in parts}) > 1:
        raise InputError(f"{summary.names()}: some have dates and some only times of day. Give one kind.")
    rows = pd.concat(
        [
            pd.DataFrame(
                {
                    "start": p.start.wall,
                    "length_s": p.length_s,
                    "offset": p.start.offset,
                    "value": p.value,
                    "repeated": p.repeated,
                }
            )
            for p in parts
        ],
        ignore_index=True,
    )
    places = Places([part.table for part in parts], [np.arange(len(part.table)) for part in parts])

    def skip(reason: str, marks: NDArray[np.bool_]) -> pd.DataFrame:
        summary.skip(reason, marks, lambda row: places(rows.index[row]))
        return rows[~marks]

    rows = skip("no readable time", rows.start.isna().to_numpy())
    rows = skip("no readable value", rows.value.isna().to_numpy())
    if rows.empty:
        raise InputError(f"{summary.names()}: no interval has a value. Skipped: {summary.reasons()}.")
    rows = skip("stray date, years from the rest", stray_dates(rows.start.to_numpy(), summary.names()))
    rows = skip("repeats an earlier row", rows.duplicated().to_numpy())
    clash = rows.duplicated(["start", "offset", "repeated"])
    if clash.any():
        when = as_datetime(rows.start[clash.idxmax()])[0 if parts[0].dated else len("1970-01-01T") :]
        advice = "If the file holds several meters, areas or products, keep the rows of one."
        if section == "tariff" and len(sources) > 1:
            advice = (
                "The files of --tariff are parts of one tariff. To compare tariffs, give the others with --candidate."
            )
        raise InputError(f"{places(clash.idxmax())}: a second, different value for {when}. {advice}")
    if rows.length_s.sum() > 2 * MAX_SPAN_DAYS * DAY:
        raise InputError(f"{places(rows.length_s.idxmax())}: this interval lasts for years. Mend its end.")
    rows = rows.sort_values(["start", "offset", "repeated"], ascending=[True, False, True])
    value = rows.value.to_numpy() * (options.scale if isinstance(options, LoadOptions) else 1.0)
    return Series(
        rows.start.to_numpy(), rows.length_s.to_numpy(), rows.offset.to_numpy(), value, parts[0].dated, summary
    )
