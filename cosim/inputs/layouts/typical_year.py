"""Recognises a typical year of weather, whose months come from different years, and puts it into one."""

import calendar

import numpy as np
import pandas as pd

from cosim.inputs.cells.times import DAY
from cosim.system.arrays import Floats


def in_one_year(wall: Floats, is_declared: bool) -> Floats | None:
    """Move the times of a typical year into the year of its first month. None if they are no typical year.

    Months of different years lose a 29 February, and move into the year before if that first year has one.
    """
    known = np.isfinite(wall)
    stamps = pd.DatetimeIndex(wall[known].astype("datetime64[s]"))
    years = np.asarray(stamps.year)
    if not np.ptp(years):
        return wall if is_declared else None
    day = stamps.day_of_year - 1 - (stamps.is_leap_year & (stamps.month > 2))
    in_year = np.where((stamps.month == 2) & (stamps.day == 29), np.nan, day * DAY + wall[known] % DAY)
    order = np.argsort(in_year)[: np.isfinite(in_year).sum()]
    leaps = np.diff(years[order])
    seams = np.flatnonzero(leaps)
    # A year from July to June has one seam too, at which it steps back by one.
    is_patchwork = 0 < len(seams) < 12 and leaps[seams].tolist() != [-1]
    steps = np.diff(in_year[order])[seams]
    at_months = (np.diff(stamps.month[order])[seams] == 1).all()
    if not (is_patchwork and at_months and (steps <= DAY).all()):
        return None
    year = int(years[order[0]])
    moved = np.full(len(wall), np.nan)
    moved[known] = calendar.timegm((year - calendar.isleap(year), 1, 1, 0, 0, 0)) + in_year
    return moved
