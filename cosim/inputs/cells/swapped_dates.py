"""Dates whose day and month have changed places.

A spreadsheet that reads 02/03 the American way does that to the first twelve days of each month, and leaves the others.
Those others show where the dates should lie.
"""

from dataclasses import replace

import numpy as np

from cosim.inputs.cells.times import DAY, Times, as_datetime
from cosim.system.arrays import Floats, Ints

# A day of a month's first twelve has a later or an earlier one within this many days.
_NEAR_DAYS = 20
_FEWEST_ANCHORS, _FEWEST_FAR = 3, 5


def _calendar(days: Ints) -> tuple[Ints, Ints]:
    """Each day's number in its month, and the day that it is with day and month swapped."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    of_month, month = (dates - months).astype(np.int64), months.astype(np.int64) % 12
    swapped = (months - month + of_month).astype("datetime64[D]").astype(np.int64) + month
    return of_month + 1, np.where(of_month < 12, swapped, days)


def _swapped(wall: Floats) -> Floats:
    days = (np.nan_to_num(wall, nan=np.nanmin(wall)) // DAY).astype(np.int64)
    span = np.arange(days.min(), days.max() + 1)
    return wall + DAY * (_calendar(span)[1] - span)[days - span[0]]


def _far(days: Ints, anchors: Ints) -> np.ndarray:
    after = np.searchsorted(anchors, days).clip(1, len(anchors) - 1)
    return np.asarray(np.minimum(abs(days - anchors[after]), abs(days - anchors[after - 1])) > _NEAR_DAYS)


def _leaps(differences: Floats) -> int:
    return int((np.abs(differences) > _NEAR_DAYS * DAY).sum())


def _verdict(columns: list[Floats]) -> bool | None:
    """None where the dates look wrong, but swapping would not surely mend them."""
    wall = columns[0][np.isfinite(columns[0])]
    numbers = np.floor(wall / DAY).astype(np.int64)
    days = np.flatnonzero(np.bincount(numbers - numbers.min())) + numbers.min()
    of_month, swapped = _calendar(days)
    anchors, moved = days[of_month > 12], swapped != days
    if len(anchors) < _FEWEST_ANCHORS or moved.sum() < 2:
        return None if len(days) > 2 and 2 * np.ptp(swapped) < np.ptp(days) else False
    far, far_if_swapped = _far(days[moved], anchors), _far(swapped[moved], anchors)
    if far_if_swapped.sum() > max(far.sum(), _FEWEST_FAR):
        return None if (far & ~far_if_swapped).sum() >= max(_FEWEST_FAR, 0.8 * far.sum()) else False
    # In a whole year both readings fill the calendar. Then the rows' order tells, or the stays' lengths.
    signs = [(far.sum(), far_if_swapped.sum())]
    for one, other in (wall[:-1], wall[1:]), *((columns[0], own) for own in columns[1:]):
        leaps = _leaps(other - one)
        # In rows without an order, nearly all differences are leaps either way.
        if _FEWEST_FAR <= leaps <= 0.7 * len(one):
            signs.append((leaps, _leaps(_swapped(other) - _swapped(one))))
    if any(before >= _FEWEST_FAR and 5 * after <= before for before, after in signs):
        return True
    return None if 2 * np.ptp(swapped) < np.ptp(days) else False


def unswapped(times: list[Times], stated: bool | None, name: str, section: str, warnings: list[str]) -> list[Times]:
    """The first is the main column. Any without dates stay as they are."""
    dated = [bool((own.wall > DAY).any()) for own in times]
    if stated is False or not dated[0]:
        return times
    verdict = stated or _verdict([own.wall for own, has in zip(times, dated, strict=True) if has])
    if verdict is False:
        return times
    mended = [replace(own, wall=_swapped(own.wall)) if has else own for own, has in zip(times, dated, strict=True)]
    before, after = (
        " to ".join(as_datetime(end(own[0].wall))[:10] for end in (np.nanmin, np.nanmax)) for own in (times, mended)
    )
    said = (
        f"{name}: the dates look wrong. As written they run from {before}, and with day and month swapped from {after}."
    )
    if verdict is None:
        warnings.append(f"{said} They are taken as written. To swap them all: --set {section}.swapped_dates=true")
    elif not stated:
        warnings.append(f"{said} They are swapped back. To keep them: --set {section}.swapped_dates=false")
    return mended if verdict else times
