"""Asks whether a load, a tariff or a series of plain numbers is believable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.cells.times import DAY
from cosim.inputs.layouts import counts
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.layouts.load_columns import left_out, looks_like_a_count, rank_load
from cosim.inputs.layouts.series_rows import Channel, SeriesRows
from cosim.inputs.layouts.value_columns import MISSING_MARKS, POSSIBLE_MARKS
from cosim.inputs.names import mentions
from cosim.inputs.options import SeriesOptions
from cosim.inputs.questions import Offer, Question
from cosim.system.arrays import Floats

_FEEDER_KW = (0.01, 100_000)
# A load that is this many times the usual high one is more likely a slip.
_SPIKE = 50
# Per kWh in francs or euros: less than any market's usual day, and more than the cap of any.
_PRICES = (0.0005, 20)
# An evening peak lasts some three hours, so longer readings cannot show it.
_LONGEST_READING_S = 3 * HOUR
# A measured load changes in most intervals, and a rating in fewer than this share.
_STEADY = 0.02
# A share of the rows that is too large to be chance.
_NOTABLE = 0.1
# An interval may end this much after the next begins.
_SLACK_S = 60
# Two stretches of one series that differ by this factor are in different units, as kW and W are.
_OTHER_UNIT = 200
# A value such as 999 is a mark if it is this many times the highest of all other readings.
_CLEAR_OF_THE_REST = 1.25


@dataclass(frozen=True)
class Result:
    """A series as it was read, with the channels that it came from."""

    start: Floats
    length_s: Floats
    value: Floats
    place: Callable[[int], str]
    """Names the file and line of an interval."""
    parts: list[SeriesRows]
    name: str
    options: SeriesOptions
    section: str


def about_load(result: Result, needs_peaks: bool) -> list[str]:
    """Check a load in kW, and return the warnings. With `needs_peaks`, readings that hold none are refused."""
    _refuse_overlaps(result)
    _ask_about_a_wrong_column(result)
    _refuse_a_change_of_unit(result)
    doubts = [*_part_left_out(result), *_too_coarse(result, needs_peaks), *_level_shift(result), *_size_of_load(result)]
    if (marks := marks_in(result.value, result.length_s)).any():
        first = int(marks.argmax())
        doubts.append(
            f"{result.place(first)}: {result.value[first]:g} kW is far above all other readings, and looks like a mark "
            f"for a missing value (such values: {marks.sum():,}). If it is one, empty those cells."
        )
    return doubts


def marks_in(load_kw: Floats, length_s: Floats) -> np.ndarray:
    """Find the readings that were written as a mark such as 999, in kW or in kWh, and stand clear of all others."""
    may_be = np.isin(load_kw, POSSIBLE_MARKS) | np.isin((load_kw * length_s / HOUR).round(6), POSSIBLE_MARKS)
    highest_kw = np.abs(load_kw[~may_be]).max(initial=0)
    return np.asarray(may_be & (np.abs(load_kw) > _CLEAR_OF_THE_REST * highest_kw) & (highest_kw > 0))


def about_prices(result: Result, currency_scale: float) -> list[str]:
    """Check prices per kWh, and return the warnings."""
    _refuse_overlaps(result)
    return [*_size_of_prices(result, currency_scale), *_level_shift(result), *_about_currencies(result, currency_scale)]


def about_values(result: Result) -> list[str]:
    """Check plain numbers, and return the warnings."""
    marked = np.isin(result.value, MISSING_MARKS)
    if not marked.any():
        return []
    first = int(marked.argmax())
    return [
        f"{result.place(first)}: {result.value[first]:g} is how many services mark a missing value. Such values "
        f"({marked.sum():,}) are taken as written. If they are missing, empty those cells."
    ]


def _refuse_overlaps(result: Result) -> None:
    """Refuse intervals that run into the next, since their values would be averaged."""
    steps = np.diff(result.start)
    overlaps = (steps > 0) & (steps < result.length_s[:-1] - _SLACK_S)
    if overlaps.sum() > _NOTABLE * len(result.start):
        first = int(overlaps.argmax())
        raise InputError(
            f"{result.place(first)}: this interval lasts {result.length_s[first] / HOUR:,.4g} hours, but the next "
            f"begins after {steps[first] / HOUR:,.4g}. Each time can have only one value, so mend the ends."
        )


def _flow(channel: Channel, column: int) -> Floats:
    """Give a column's values in the order of time, or its steps if it is a running count. A blank is 0."""
    values = channel.columns.numbers(column).values[channel.stamps.order()]
    if looks_like_a_count(channel.columns, column):
        values = np.diff(values, append=np.nan)
    return np.nan_to_num(values)


def _varies(values: Floats) -> bool:
    """Tell whether values change often enough to be measured."""
    return bool((np.diff(values) != 0).sum() > max(1, _STEADY * len(values)))


def _rivals(channel: Channel) -> list[int]:
    """List the columns that were left out but could be what is drawn, the likeliest first."""
    headers = channel.columns.table.headers
    found = [
        column
        for column in left_out(channel.columns, channel.chosen, channel.stamps.columns)
        if not mentions(headers[column], f"{names.NOT_MEASURED} {names.NOT_A_LOAD} {names.GENERATION} {names.TIME}")
        and not names.feeds_in(headers[column], beside=headers)
        and not names.is_extreme(headers[column])
        and units.metered_kind(headers[column], headers) in (units.LOAD, None)
        and _varies(_flow(channel, column))
    ]
    return sorted(found, key=lambda column: -rank_load(headers[column]))


def _with_rivals(result: Result) -> Iterator[tuple[Channel, list[int]]]:
    """Yield each channel that has columns which were left out but could be the load, with those columns."""
    for channel in {id(part.channel): part.channel for part in result.parts}.values():
        if rivals := _rivals(channel):
            yield channel, rivals


def _why_no_load(channel: Channel, rivals: list[int]) -> str | None:
    """Say why the chosen columns are unlikely to be the load, if they are."""
    headers = channel.columns.table.headers
    drawn = channel.chosen.drawn
    if not drawn:
        return "is only the feed-in"
    if all(names.feeds_in(headers[column], names.GENERATION) for column in drawn):
        return "is what a plant generates"
    is_steady = not any(_varies(_flow(channel, column)) for column in drawn)
    is_named_a_load = mentions(headers[drawn[0]], f"{names.DRAWN} load") and not names.is_extreme(headers[drawn[0]])
    if is_steady and (rank_load(headers[rivals[0]]) or not is_named_a_load):
        return "hardly ever changes, like a rating"
    return None


def _ask_about_a_wrong_column(result: Result) -> None:
    """Ask which column is the load, where the chosen one does not behave like one and another does."""
    if result.options.column:
        return
    for channel, rivals in _with_rivals(result):
        if not (why := _why_no_load(channel, rivals)):
            continue
        columns = channel.columns
        headers = columns.table.headers
        used = channel.chosen.used
        fed_in = [headers[column] for column in channel.chosen.fed_in]
        unit = units.LOAD.find(result.options.unit or columns.unit_text(used[0], units.LOAD) or "")
        groups = [[column] for column in rivals[:4]]
        if len(rivals) > 1 and not channel.chosen.drawn:
            groups.append(rivals)
        offers: list[Offer] = []
        for group in groups:
            offers.append({"column": columns.as_setting(group)})
            if fed_in:
                offers[-1]["export_column"] = fed_in
            is_likely = fed_in or rank_load(headers[group[0]])
            if unit and is_likely and not result.options.unit and not columns.unit_text(group[0], units.LOAD):
                offers[-1]["unit"] = unit.name
        offers.append({"column": columns.as_setting(used)} | ({} if channel.chosen.drawn else {"scale": -1}))
        cause = f"{columns.table.name}: {columns.title(used)} {why}, and {columns.title(rivals[:1])} could be the load."
        raise Question(cause, "Pick one:", result.section, offers)


def _part_left_out(result: Result) -> Iterator[str]:
    """Warn of a column that runs while the load stands still, or that alone is named the consumption."""
    for channel, rivals in _with_rivals(result):
        columns = channel.columns
        headers = columns.table.headers
        drawn = channel.chosen.drawn
        if not drawn:
            continue
        load = np.sum([_flow(channel, column) for column in drawn], axis=0)
        is_named = result.options.column or mentions(headers[drawn[0]], f"{names.DRAWN} load demand")
        for rival in rivals:
            flow = _flow(channel, rival)
            said = f"{columns.table.name}: {headers[rival]!r} is left out"
            alone = ((load == 0) & (flow > 0)).mean()
            if alone > _NOTABLE > ((load != 0) & (flow > 0)).mean():
                yield (
                    f"{said}, but runs in {alone:.0%} of the rows in which {columns.title(drawn)} stands still. "
                    f"If it is a part of the load: {columns.setting('column', columns.as_setting([*drawn, rival]))}"
                )
            elif mentions(headers[rival], names.DRAWN) and not is_named and not _go_together(load, flow):
                yield f"{said}. If it is the load: {columns.setting('column', headers[rival])}"


def _go_together(one: Floats, other: Floats) -> bool:
    """Tell whether two columns are one quantity in two forms, also if one of them is a row late."""
    return _varies(one) and max(np.corrcoef(one, np.roll(other, late))[0, 1] for late in (0, 1)) > 0.9


def _refuse_a_change_of_unit(result: Result) -> None:
    """Refuse a running count that goes on in another unit, as from kWh to Wh."""
    for part in result.parts:
        if part.count_kwh is None:
            continue
        order = part.channel.stamps.order()
        order = order[np.isfinite(part.count_kwh[order])]
        if change := counts.change_of_unit(part.count_kwh[order]):
            at, factor = change
            raise InputError(
                f"{part.table.at(order[at])}: the meter's count changes its unit here. From this reading on, it and "
                f"its steps are {factor:g} times as large. Convert the readings to one unit, or keep one of the parts."
            )


def flattened_by(result: Result) -> str | None:
    """Name what flattens a load's peaks, in words that can follow "That rests on". None if nothing does."""
    if not result.parts[0].channel.stamps.dated:
        return None
    if result.length_s.max() > HOUR:
        return f"load readings of up to {result.length_s.max() / HOUR:,.4g} hours"
    changes = np.diff(result.value) != 0
    days = (result.start[-1] - result.start[0]) / DAY + 1
    if len(result.value) > 24 and 1 < changes.sum() <= days and (result.start[1:][changes] % DAY == 0).all():
        return "a load that changes only at midnight, like daily sums that were spread evenly"
    return None


def _too_coarse(result: Result, needs_peaks: bool) -> Iterator[str]:
    """Refuse readings that are too long to hold a peak, since a run on them would find every limit kept."""
    if not (cause := flattened_by(result)):
        return
    length_s = result.length_s
    if length_s[length_s > _LONGEST_READING_S].sum() <= length_s.sum() / 2:
        yield f"{result.name} has {cause}. That flattens the peaks, so a limit may be passed more often than is shown."
        return
    longest = int(length_s.argmax())
    said = (
        f"{result.place(longest)}: a reading covers {length_s[longest] / HOUR:,.4g} hours. Such sums hold no peak, "
        "so they cannot show whether a limit is passed. Export readings of an hour or less."
    )
    if needs_peaks:
        raise InputError(said)
    yield said


def _level_shift(result: Result) -> Iterator[str]:
    """Warn where all values before some row and all after it are as far apart as two units are."""
    rows = np.flatnonzero(result.value)
    if len(rows) < 8:
        return
    size = np.log(np.abs(result.value[rows]))
    # The sum of the deviations from the mean is furthest from 0 where the level changes.
    split = int(np.abs(np.cumsum(size - size.mean())[:-1]).argmax()) + 1
    low, high = sorted([size[:split], size[split:]], key=np.mean)
    if min(len(low), len(high)) < 4 or (high > low.max()).mean() < 0.95:
        return
    factor = np.exp(np.median(high) - np.median(low))
    if factor > _OTHER_UNIT:
        yield (
            f"{result.place(rows[split])}: the values before this row and from it on differ by a factor of about "
            f"{float(f'{factor:.1g}'):,.0f}. If the unit changes here, convert them to one."
        )


def _size_of_load(result: Result) -> Iterator[str]:
    """Warn of a single spike, or of a load that is too small or too large for any feeder."""
    sizes = np.abs(result.value)
    highest_kw = sizes.max()
    if not highest_kw:
        return
    at = int(sizes.argmax())
    usual_kw = np.quantile(sizes[sizes > 0], 0.9, method="lower")
    if highest_kw > _SPIKE * usual_kw:
        load = f"a load of {result.value[at]:,.6g} kW"
        yield f"{result.place(at)}: {load}, where nine in ten are up to {usual_kw:,.6g}. Check it."
    elif not result.options.is_rescaled() and not _FEEDER_KW[0] <= highest_kw <= _FEEDER_KW[1]:
        advice = f"Check {result.section}.unit and {result.section}.scale."
        yield f"{result.name}: no feeder's highest load is {highest_kw:,.6g} kW. {advice}"


def _size_of_prices(result: Result, currency_scale: float) -> Iterator[str]:
    """Warn of prices that no market has, which are likely in another unit."""
    sizes = np.abs(result.value) / currency_scale
    at = int(sizes.argmax())
    advice = f"Check {result.section}.unit and currency_scale."
    if (sizes > units.SUSPICIOUS_PRICE).mean() > 0.5:
        yield f"{result.name}: most prices are over {units.SUSPICIOUS_PRICE * currency_scale:g} per kWh. {advice}"
    elif sizes[at] > _PRICES[1]:
        yield f"{result.place(at)}: no market has a price of {result.value[at]:,g} per kWh. Check it."
    elif sizes[at] < _PRICES[0]:
        yield f"{result.name}: no price is above {sizes[at] * currency_scale:g} per kWh. {advice}"


def _about_currencies(result: Result, currency_scale: float) -> Iterator[str]:
    """Warn of files that name different currencies, or one whose worth is not known."""
    currencies = sorted({part.currency for part in result.parts if part.currency})
    if len(currencies) > 1:
        yield f"{result.name}: the prices are in {' and '.join(currencies)}, and are not converted. Give them in one."
    elif currencies and (advice := units.scale_advice(currencies[0], currency_scale)):
        yield f"{result.name}: {advice}"
