"""Chooses the columns of a table that are the price, and reads them per kWh."""

import re
from dataclasses import replace

import numpy as np

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts.columns import Chosen, Columns
from cosim.inputs.layouts.intervals import HOUR, held_until_the_next
from cosim.inputs.layouts.series_rows import Channel, SeriesRows
from cosim.inputs.layouts.series_times import Intervals, doubts_about_stamps, read_intervals
from cosim.inputs.names import mentions
from cosim.inputs.options import SeriesOptions
from cosim.inputs.questions import Question

# Per kWh in francs or euros: the range of a usual price, and the most that a plain `price` is taken for.
_LOWEST_USUAL = 0.02
_HIGHEST_USUAL = 0.7
_HIGHEST_PLAIN = 2.0


def _rank(header: str) -> float:
    """Rank a header as a price's. One with all taxes and fees comes first, and 0 rules it out."""
    if mentions(header, names.NOT_PRICE):
        return 0
    # A sum of money is a price only for want of anything better.
    if mentions(header, names.COST) and not mentions(header, "kwh mwh"):
        return 0.5
    rank = 4 * mentions(header, names.ALL_IN_PRICE) + 2 * mentions(header, names.PRICE) + mentions(header, names.VALUE)
    # The Swiss layout has variants of its all-in price, such as `integrated_complete`.
    return rank and rank - 0.1 * mentions(header, "spot wholesale") - 0.1 * header.startswith("integrated_")


def _is_a_standing_charge(columns: Columns, column: int) -> bool:
    """Tell whether a value in JSON has a unit of its own that is not per energy, such as CHF/m."""
    table = columns.table
    beside = f"{table.headers[column].rpartition('.')[0]}.unit"
    written = table.sample(table.headers.index(beside)).to_pylist()[:1] if beside in table.headers else []
    return any(re.search(r"[/_]", unit) and not units.PRICE.find(unit) for unit in written)


def _market_price(columns: Columns, candidates: list[int], chosen: int) -> int:
    """Give the market's price in place of a total with taxes, if one column beside that is named so."""
    headers = columns.table.headers
    bare = [
        column
        for column in candidates
        if (names.squashed(headers[column]) == "energy" or mentions(headers[column], "spot wholesale market"))
        and not mentions(headers[column], f"{names.NOT_PRICE} {names.ALL_IN_PRICE}")
    ]
    return bare[0] if len(bare) == 1 and mentions(headers[chosen], "total") else chosen


def price_columns(columns: Columns, options: SeriesOptions, taken: list[int]) -> Chosen:
    """Choose the stated columns, or else the one whose header is most like a price's."""
    if options.column:
        return Chosen(columns.summed(options.column, "column"), [])
    if columns.table.value is not None:
        return Chosen([columns.table.value], [])
    candidates = [
        column for column in columns.numeric if column not in taken and not _is_a_standing_charge(columns, column)
    ]
    for rank in _rank, lambda header: not mentions(header, f"{names.IDENTIFIER} {names.NOT_PRICE}"):
        if (column := columns.best(candidates, rank, "the price", "column")) is not None:
            return Chosen([_market_price(columns, candidates, column) if columns.section == "spot" else column], [])
    raise columns.missing("the price", "column")


def _inferred_unit(columns: Columns, column: int, currency_scale: float, warnings: list[str]) -> str | None:
    """Infer the unit where the file names none, or only "per kWh" beside values that must be hundredths."""
    table = columns.table
    header = columns.table.headers[column]
    sizes = np.abs(columns.numbers(column).values) / currency_scale
    sizes = sizes[np.isfinite(sizes)] if np.isfinite(sizes).any() else np.zeros(1)
    typical = float(np.median(sizes))
    written = columns.unit_text(column, units.PRICE)
    said = f"{table.name}: {header!r}"
    otherwise = f"Otherwise set {columns.section}.unit, or currency_scale."
    if written:
        bare = units.PRICE.find(written) == units.PRICE.find("kWh") and not mentions(written, names.CURRENCY)
        if bare and units.SUSPICIOUS_PRICE < typical <= 100 * _HIGHEST_USUAL:
            warnings.append(f"{said} is taken to be in cents: no tariff is around {typical:.3g} per kWh. {otherwise}")
            return "ct/kWh"
        return None
    is_plain_price = typical < _HIGHEST_PLAIN and (
        mentions(header, "price preis prix tarif") or (columns.section == "spot" and names.squashed(header) == "energy")
    )
    if is_plain_price or (_rank(header) >= 1 and _LOWEST_USUAL <= typical <= _HIGHEST_USUAL):
        if sizes.max() > _HIGHEST_PLAIN:
            warnings.append(
                f"{said} names no unit, and is taken to be per kWh. But it reaches {sizes.max() * currency_scale:g}. "
                f"If that is a slip, mend it. If all prices are per MWh: {columns.setting('unit', 'EUR/MWh')}"
            )
        table.notes.append("no unit is named, so the price is assumed to be per kWh")
        return "EUR/kWh"
    if _rank(header) >= 1 and 100 * _HIGHEST_USUAL < typical <= 1000 * _HIGHEST_USUAL:
        warnings.append(f"{said} is taken to be per MWh: in no other unit is {typical:.4g} a usual price. {otherwise}")
        return "EUR/MWh"
    return None


def _currency(columns: Columns, column: int) -> str | None:
    """Find the currency in the price's header or unit, or else in a column or a note of currencies."""
    table = columns.table
    texts = [table.headers[column], columns.unit_text(column, units.PRICE) or "", *columns.numbers(column).suffixes]
    for other, header in enumerate(table.headers):
        if mentions(header, names.CURRENCY_HEADER):
            texts += table.sample(other).to_pylist()[:1]
    texts += [text for key, text in table.legend.items() if mentions(key, names.CURRENCY_HEADER)]
    return next(filter(None, map(units.currency_in, texts)), None)


def _kind_of_price(columns: Columns, column: int) -> units.Kind:
    """Give the units of prices, with those that are offered in the file's own currency."""
    currency = _currency(columns, column) or "EUR"
    return replace(units.PRICE, examples=tuple(text.replace("EUR", currency) for text in units.PRICE.examples))


def _with_changes_held(channel: Channel, intervals: Intervals, warnings: list[str]) -> Intervals:
    """Let each price hold until the next, in a file that lists prices only where they change."""
    stamps = channel.stamps
    if not stamps.dated or intervals.marks == "end" or np.isfinite(stamps.length_s).any():
        return intervals
    if (length_s := held_until_the_next(intervals.start.wall, intervals.length_s)) is None:
        return intervals
    table = channel.columns.table
    table.notes.append("the times are uneven, so each price holds until the next")
    if np.nanmedian(length_s) <= HOUR:
        warnings.append(
            f"{table.name}: many times are not listed, so each price is taken to hold until the next. "
            "If rows are missing instead, export it again."
        )
    return replace(intervals, length_s=length_s)


def price_rows(channel: Channel, options: SeriesOptions, currency_scale: float, warnings: list[str]) -> SeriesRows:
    """Read a channel's prices per kWh, and add them up if several columns are stated."""
    columns = channel.columns
    table = columns.table
    used = channel.chosen.used
    intervals = read_intervals(columns, channel.stamps, table.filled(used[0]), warnings)
    intervals = _with_changes_held(channel, intervals, warnings)
    total = np.zeros(len(table))
    for column in used:
        stated = options.unit or _inferred_unit(columns, column, currency_scale, warnings)
        try:
            values, unit = columns.quantity(column, _kind_of_price(columns, column), stated, "unit")
        except Question as question:
            advice = units.scale_advice(_currency(columns, column), currency_scale)
            raise Question(
                f"{question.cause} {advice}".strip(), question.request, columns.section, question.offers
            ) from None
        table.notes.append(f"price from {columns.title([column])}, {unit.name}")
        total += values
    columns.name_left_out([column for column in columns.numeric if _rank(table.headers[column]) >= 1], used)
    warnings += doubts_about_stamps(columns, channel.stamps, intervals, options)
    return SeriesRows(
        channel,
        intervals,
        total.round(9),
        register=channel.summand,
        how={f"price from {columns.title(used)}": ""},
        currency=_currency(columns, used[0]),
    )
