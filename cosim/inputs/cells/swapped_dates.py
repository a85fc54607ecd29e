"""Finds and mends dates whose day and month have changed places.

A spreadsheet that reads 02/03 the American way does that to the first twelve days of each month, and leaves the others.
Those others show where the dates should lie.
"""

from dataclasses import replace

import numpy as np

from cosim.inputs.cells.times import DAY, Times, as_datetime
from cosim.system.arrays import Floats, Ints

# A day of a month's first twelve has a later or an earlier one within this many days.
_NEAR_DAYS = 20
_FEWEST_ANCHORS = 3
_FEWEST_FAR = 5


def _calendar(days: Ints) -> tuple[Ints, Ints]:
    """Give each day's number in its month, and the day that it becomes with day and month swapped."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    of_month = (dates - months).astype(np.int64)
    month = months.astype(np.int64) % 12
    swapped = (months - month + of_month).astype("datetime64[D]").astype(np.int64) + month
    return of_month + 1, np.where(of_month < 12, swapped, days)


def _swapped(wall: Floats) -> Floats:
    """Swap day and month in all the times in which that gives a date."""
    days = (np.nan_to_num(wall, nan=np.nanmin(wall)) // DAY).astype(np.int64)
    span = np.arange(days.min(), days.max() + 1)
    return wall + DAY * (_calendar(span)[1] - span)[days - span[0]]


def _far(days: Ints, anchors: Ints) -> np.ndarray:
    """Mark the days that have no anchor nearby. An anchor is a day after the 12th, which cannot be swapped."""
    after = np.searchsorted(anchors, days).clip(1, len(anchors) - 1)
    return np.asarray(np.minimum(abs(days - anchors[after]), abs(days - anchors[after - 1])) > _NEAR_DAYS)


def _leaps(differences: Floats) -> int:
    """Count the differences of time that are too long for neighbouring rows, or for a stay."""
    return int((np.abs(differences) > _NEAR_DAYS * DAY).sum())


def _verdict(columns: list[Floats]) -> bool | None:
    """Tell whether the dates are swapped. None where they look wrong, but swapping would not surely mend them."""
    wall = columns[0][np.isfinite(columns[0])]
    numbers = np.floor(wall / DAY).astype(np.int64)
    days = np.flatnonzero(np.bincount(numbers - numbers.min())) + numbers.min()
    of_month, swapped = _calendar(days)
    anchors = days[of_month > 12]
    moved = swapped != days
    if len(anchors) < _FEWEST_ANCHORS or moved.sum() < 2:
        return None if len(days) > 2 and 2 * np.ptp(swapped) < np.ptp(days) else False
    far = _far(days[moved], anchors)
    far_if_swapped = _far(swapped[moved], anchors)
    if far_if_swapped.sum() > max(far.sum(), _FEWEST_FAR):
        return None if (far & ~far_if_swapped).sum() >= max(_FEWEST_FAR, 0.8 * far.sum()) else False
    # In a whole year both readings fill the calendar. Then the rows' order tells, or the stays' lengths.
    signs = [(far.sum(), far_if_swapped.sum())]
    pairs = [(wall[:-1], wall[1:]), *((columns[0], later) for later in columns[1:])]
    for one, other in pairs:
        leaps = _leaps(other - one)
        # In rows without an order, nearly all differences are leaps either way.
        if _FEWEST_FAR <= leaps <= 0.7 * len(one):
            signs.append((leaps, _leaps(_swapped(other) - _swapped(one))))
    if any(before >= _FEWEST_FAR and 5 * after <= before for before, after in signs):
        return True
    return None if 2 * np.ptp(swapped) < np.ptp(days) else False


def _first_to_last(times: Times) -> str:
    return f"{as_datetime(np.nanmin(times.wall))[:10]} to {as_datetime(np.nanmax(times.wall))[:10]}"


def unswapped(times: list[Times], stated: bool | None, name: str, section: str, warnings: list[str]) -> list[Times]:
    """Swap day and month back where they clearly changed places, and warn where the dates look wrong.

    The first of `times` is the main column. Any without dates stay as they are.
    """
    dated = [bool((column.wall > DAY).any()) for column in times]
    if stated is False or not dated[0]:
        return times
    verdict = stated or _verdict([column.wall for column, has_dates in zip(times, dated, strict=True) if has_dates])
    if verdict is False:
        return times
    mended = [
        replace(column, wall=_swapped(column.wall)) if has_dates else column
        for column, has_dates in zip(times, dated, strict=True)
    ]
    before = _first_to_last(times[0])
    after = _first_to_last(mended[0])
    said = (
        f"{name}: the dates look wrong. As written they run from {before}, and with day and month swapped from {after}."
    )
    if verdict is None:
        warnings.append(f"{said} They are taken as written. To swap them all: --set {section}.swapped_dates=true")
    elif not stated:
        warnings.append(f"{said} They are swapped back. To keep them: --set {section}.swapped_dates=false")
    return mended if verdict else times
