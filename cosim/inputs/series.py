"""Tariffs and load: intervals with a value, over one file or several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import doubts
from cosim.inputs.cells.times import DAY, as_datetime
from cosim.inputs.containers.opening import Source
from cosim.inputs.file_summary import FileSummary, Places, stray_dates
from cosim.inputs.layouts.series_rows import SeriesReader, SeriesRows, explain_each_other
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.inputs.netting import CHANNEL, INTERVAL, netted
from cosim.inputs.options import LoadOptions, PriceOptions
from cosim.inputs.questions import Question, with_tried_offers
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
    how: dict[str, str] = field(default_factory=dict)
    """Each channel's column and unit, and under `stamps` what they mark, if the file tells."""

    def figures(self) -> dict[str, Any]:
        cut = 0 if self.dated else len("1970-01-01T")
        return {
            "intervals": len(self.value),
            "min": float(self.value.min()),
            "max": float(self.value.max()),
            "mean": round(float(np.average(self.value, weights=self.length_s)), 9),
            "first": as_datetime(self.start.min())[cut:],
            "last": as_datetime(self.start.max())[cut:],
            "step_minutes": (np.unique(self.length_s) / 60).tolist()[:10],
        }

    def in_a_line(self, unit: str) -> str:
        own = self.figures()
        return (
            f"{own['intervals']:,} intervals from {own['first']}, "
            f"{own['min']:,.6g} to {own['max']:,.6g} {unit}, with a mean of {own['mean']:,.6g}"
        )


def read_series(
    sources: Sequence[Source],
    options: PriceOptions | LoadOptions,
    site: str | None,
    section: str,
    currency_scale: float = 1.0,
) -> Series:
    return with_tried_offers(
        lambda own: _read(sources, own, site, section, currency_scale),
        options,
        lambda series: series.in_a_line("per kWh" if isinstance(options, PriceOptions) else "kW"),
    )


def _joined(parts: list[SeriesRows]) -> pd.DataFrame:
    registers = {name: code for code, name in enumerate(dict.fromkeys(["", *(part.register for part in parts)]))}
    frames = [
        pd.DataFrame(
            {
                "start": part.intervals.start.wall,
                "length_s": part.intervals.length_s,
                "offset": part.intervals.start.offset,
                "value": part.value,
                "repeated": part.intervals.repeated,
                "feeds_in": part.feeds_in,
                "register": registers[part.register],
            }
        )
        for part in parts
    ]
    return pd.concat(frames, ignore_index=True)


def _refuse_clash(place: str, start: float, parts: list[SeriesRows], files: int, section: str) -> NoReturn:
    when = as_datetime(start)[0 if parts[0].dated else len("1970-01-01T") :]
    cause = f"{place}: a second, different value for {when}."
    if files == 1 and parts[0].table.blocks > 1:
        offers = [{"table": str(number + 1)} for number in range(parts[0].table.blocks)]
        raise Question(f"{cause} The file has {parts[0].table.blocks} blocks. Pick one:", section, offers)
    advice = f"If the file holds several meters, areas or products, keep the rows of one with {section}.where."
    if section == "tariff" and files > 1:
        advice = "The files of --tariff are parts of one tariff. To compare tariffs, give the others with --candidate."
    raise InputError(f"{cause} {advice}")


def _read(
    sources: Sequence[Source],
    options: PriceOptions | LoadOptions,
    site: str | None,
    section: str,
    currency_scale: float,
) -> Series:
    def channels(others: list[SeriesRows]) -> tuple[FileSummary, list[SeriesRows]]:
        summary = FileSummary("a tariff" if isinstance(options, PriceOptions) else "a load series")
        reader = SeriesReader(options, site, section, currency_scale, summary.warnings, others)
        return summary, [part for own in summary.read_all(sources, options, section, reader) for part in own]

    summary, parts = channels([])
    if explain_each_other(parts, options):
        summary, parts = channels(parts)
    name, dated = summary.names(), parts[0].dated
    if len({part.dated for part in parts}) > 1:
        raise InputError(f"{name}: some have dates and some only times of day. Give one kind.")
    rows, places = _joined(parts), Places([p.table for p in parts], [np.arange(len(p.table)) for p in parts])

    def skip(reason: str, marks: NDArray[np.bool_]) -> pd.DataFrame:
        summary.skip(reason, marks, lambda row: places(rows.index[row]))
        return rows[~marks] if marks.any() else rows

    rows = skip("no readable time", rows.start.isna().to_numpy())
    if not (np.diff(rows.start) > 0).all():
        shared, blank = rows.start.duplicated(keep=False).to_numpy(), rows.value.isna().to_numpy()

        def repeats(columns: list[str], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
            own = rows[among].sort_values("value", key=pd.isna, kind="stable")
            return np.asarray(own.duplicated(columns).reindex(rows.index, fill_value=False))

        same = repeats(list(rows.columns), shared & ~blank)
        if (clash := repeats(INTERVAL + CHANNEL, shared) & ~same)[~blank].any():
            at = rows.index[clash & ~blank][0]
            _refuse_clash(places(at), rows.start[at], parts, len(sources), section)
        rows = skip("repeats an earlier row", same)
        rows = skip("no readable value", clash[~same])
    scale = options.scale if isinstance(options, LoadOptions) else 1.0
    if len({(part.feeds_in, part.register) for part in parts}) > 1:
        rows = netted(rows, name)
        summary.choices.append(
            f"{name}: the channels are added up{', less the feed-in' * any(p.feeds_in for p in parts)}"
        )
    elif parts[0].feeds_in and scale > 0:
        # A negative scale has always been the way to say that a file is feed-in.
        rows = rows.assign(value=0.0 - rows.value)
        summary.choices.append(f"{name}: feed-in is negative")
    if any(part.is_count for part in parts):
        edge = rows.start.min() if parts[0].intervals.marks == "end" else rows.start.max()
        rows = skip("only opens or closes the count", (rows.value.isna() & (rows.start == edge)).to_numpy())
    rows = skip("no readable value", rows.value.isna().to_numpy())
    if rows.empty:
        raise InputError(f"{name}: no interval has a value. Skipped: {summary.reasons()}.")
    kept = np.ones(len(rows), bool)
    for reason, marks in stray_dates(rows.start.to_numpy(), name).items():
        rows, kept = skip(reason, marks[kept]), kept & ~marks
    if rows.length_s.sum() > 2 * MAX_SPAN_DAYS * DAY:
        raise InputError(f"{places(rows.length_s.idxmax())}: this interval lasts for years. Mend its end.")
    rows = rows.iloc[np.lexsort((rows.repeated, -rows.offset, rows.start))]
    value = rows.value.to_numpy() * scale

    def place(row: int) -> str:
        return places(rows.index[row])

    if isinstance(options, LoadOptions):
        summary.warnings += doubts.about_load(value, name, place, section)
    else:
        summary.warnings += doubts.about_prices(value, name, place, section, currency_scale)
    summary.conclude()
    how = {key: own for part in parts for key, own in part.how.items()}
    how |= {"stamps": parts[0].intervals.marks} if parts[0].intervals.marks else {}
    return Series(rows.start.to_numpy(), rows.length_s.to_numpy(), rows.offset.to_numpy(), value, dated, summary, how)
