"""Reads prices, loads and plain numbers as intervals with a value, from one file or several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cosim.inputs.cells.times import as_datetime
from cosim.inputs.containers.opening import Source
from cosim.inputs.doubts.meter import about_meter
from cosim.inputs.doubts.series import Result, about_load, about_prices, about_values, flattened_by
from cosim.inputs.doubts.weather import about_weather
from cosim.inputs.file_summary import FileSummary
from cosim.inputs.layouts.load_columns import load_columns
from cosim.inputs.layouts.load_rows import load_rows
from cosim.inputs.layouts.price_columns import price_columns, price_rows
from cosim.inputs.layouts.series_rows import Channel, Chooser, SeriesRows, find_channels
from cosim.inputs.layouts.value_columns import value_columns, value_rows
from cosim.inputs.layouts.weather import MEANINGS, Meaning, check_stated_unit, weather_columns, weather_rows
from cosim.inputs.layouts.weather_services import explained
from cosim.inputs.netting import JoinedRows
from cosim.inputs.options import LoadOptions, PriceOptions, SeriesOptions, ValueOptions
from cosim.inputs.questions import with_tried_offers
from cosim.inputs.table import Table
from cosim.system.arrays import Floats


@dataclass(frozen=True)
class Series:
    """Intervals with a price per kWh, a load in kW or a plain number, in the order of time."""

    start: Floats
    """Wall-clock seconds since 1970, or in a typical day since 00:00."""
    length_s: Floats
    offset: Floats
    """From UTC, in seconds. NaN where unknown."""
    value: Floats
    dated: bool
    """False for a typical day, which has only times of day."""
    summary: FileSummary
    how: dict[str, str] = field(default_factory=dict)
    """Each channel's column and unit, and under `stamps` what they mark, if the file tells."""
    currency: str | None = None
    """The ISO 4217 code of the currency that a price file names, such as EUR."""
    flattened_by: str | None = None
    """What makes a load's peaks too low, such as readings of two hours. A claim about a limit must name it."""
    is_typical_year: bool = False
    """Whether its dates stand for those of any year."""

    def figures(self) -> dict[str, Any]:
        """Sum the series up in the figures that `cosim inspect` shows."""
        return {
            "intervals": len(self.value),
            "min": float(self.value.min()),
            "max": float(self.value.max()),
            "mean": round(float(np.average(self.value, weights=self.length_s)), 9),
            "first": as_datetime(self.start.min(), self.dated),
            "last": as_datetime(self.start.max(), self.dated),
            "step_minutes": (np.unique(self.length_s) / 60).tolist()[:10],
        }

    def in_a_line(self, unit: str) -> str:
        """Sum the series up in one line of text."""
        figures = self.figures()
        span = f"{figures['min']:,.6g} to {figures['max']:,.6g} {unit}".strip()
        mean = f"{figures['mean']:,.6g}"
        return f"{figures['intervals']:,} intervals from {figures['first']}, {span}, with a mean of {mean}"


def read_series(
    sources: Sequence[Source],
    options: PriceOptions | LoadOptions,
    site: str | None,
    section: str,
    currency_scale: float = 1.0,
    *,
    needs_peaks: bool = True,
) -> Series:
    """Read prices per kWh or a load in kW, as the class of `options` says.

    Args:
        sources: Paths or DataFrames that belong together.
        options: What the user stated about them.
        site: The time zone whose clock the times are wanted on, if it is known.
        section: The scenario's table that holds the options, which messages name.
        currency_scale: The units of the prices' currency to one franc or euro.
        needs_peaks: Whether to refuse a load whose readings are too long to hold a peak, or only to warn of it.
    """
    files = _Files(sources, site, section)
    if isinstance(options, LoadOptions):
        return with_tried_offers(
            lambda tried: files.load(tried, needs_peaks), options, lambda series: series.in_a_line("kW")
        )
    return with_tried_offers(
        lambda tried: files.prices(tried, currency_scale), options, lambda series: series.in_a_line("per kWh")
    )


def read_values(sources: Sequence[Source], options: ValueOptions, site: str | None, section: str, name: str) -> Series:
    """Read a `temperature` in °C, a `sunshine` in W/m², or numbers of any other name as they are written.

    Of several columns, the one whose header matches `name` is taken. The other arguments are those of `read_series`.
    """
    files = _Files(sources, site, section)
    meaning = MEANINGS.get(name)
    check_stated_unit(options, section, meaning)
    if meaning:
        return with_tried_offers(
            lambda tried: files.weather(tried, meaning), options, lambda series: series.in_a_line(meaning.unit)
        )
    return with_tried_offers(lambda tried: files.values(tried, name), options, lambda series: series.in_a_line(""))


@dataclass(frozen=True)
class _Files:
    """The files of one series, which can be read with any options."""

    sources: Sequence[Source]
    site: str | None
    section: str

    def load(self, options: LoadOptions, needs_peaks: bool) -> Series:
        """Read the files as a load in kW."""
        summary = FileSummary("a load series")
        rows = self._joined(
            summary,
            options,
            lambda columns, times: load_columns(columns, options, times),
            lambda channels: load_rows(channels, options, summary.warnings),
        )
        result = _result(rows)
        doubts = [*about_load(result, needs_peaks), *about_meter(result, options)]
        return replace(_series(rows, doubts), flattened_by=flattened_by(result))

    def prices(self, options: PriceOptions, currency_scale: float) -> Series:
        """Read the files as prices per kWh."""
        summary = FileSummary("a tariff")
        rows = self._joined(
            summary,
            options,
            lambda columns, times: price_columns(columns, options, times),
            lambda channels: [price_rows(channel, options, currency_scale, summary.warnings) for channel in channels],
        )
        return _series(rows, about_prices(_result(rows), currency_scale))

    def values(self, options: ValueOptions, name: str) -> Series:
        """Read the files as plain numbers."""
        summary = FileSummary(f"a series of {name}")
        rows = self._joined(
            summary,
            options,
            lambda columns, times: value_columns(columns, times, options, name),
            lambda channels: [value_rows(channel, options, summary.warnings) for channel in channels],
        )
        return _series(rows, about_values(_result(rows)))

    def weather(self, options: ValueOptions, meaning: Meaning) -> Series:
        """Read the files as a temperature or a sunshine."""
        summary = FileSummary(f"a series of {meaning.name}")
        rows = self._joined(
            summary,
            options,
            lambda columns, times: weather_columns(columns, times, options, meaning),
            lambda channels: [weather_rows(channel, options, meaning, summary.warnings) for channel in channels],
        )
        return _series(rows, about_weather(_result(rows), meaning))

    def _joined(
        self,
        summary: FileSummary,
        options: SeriesOptions,
        choose: Chooser,
        read: Callable[[list[Channel]], list[SeriesRows]],
    ) -> JoinedRows:
        """Open each file once, find the channels of all, read them, and join their rows."""

        def channels_of(table: Table) -> list[Channel]:
            known = explained(table) if isinstance(options, ValueOptions) else table
            return find_channels(known, choose, options, self.site, self.section, summary.warnings)

        by_table = summary.read_all(self.sources, options, self.section, channels_of)
        parts = read([channel for channels in by_table for channel in channels])
        for channels in by_table:
            summary.add_choices([channel.columns.table for channel in channels])
        return JoinedRows(parts, summary, options, self.section)


def _result(rows: JoinedRows) -> Result:
    """Gather what the checks of believability look at."""
    name = rows.summary.names()
    return Result(rows.start, rows.length_s, rows.value, rows.place, rows.parts, name, rows.options, rows.section)


def _series(rows: JoinedRows, doubts: list[str]) -> Series:
    """Make a series of the joined rows, with the doubts about them among its warnings."""
    rows.summary.warnings += doubts
    rows.summary.conclude()
    how = {source: unit for part in rows.parts for source, unit in part.how.items()}
    if marks := rows.parts[0].intervals.marks:
        how["stamps"] = marks
    currencies = {part.currency for part in rows.parts if part.currency}
    currency = currencies.pop() if len(currencies) == 1 else None
    series = Series(rows.start, rows.length_s, rows.offset, rows.value, rows.dated, rows.summary, how, currency)
    return replace(series, is_typical_year=len(rows.parts) == 1 and rows.parts[0].is_typical_year)
