"""Adds up a meter's registers and takes off its feed-in, whether they come as columns, rows, blocks or files."""

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.inputs.cells.times import as_datetime

INTERVAL = ["start", "offset", "repeated"]
CHANNEL = ["feeds_in", "register"]


def netted(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """One row for each interval, with no value where a part of it is unknown. Register 0 is a total."""
    rows = rows.assign(interval=rows.groupby(INTERVAL, dropna=False).ngroup())
    has_total = (rows.register.eq(0) & rows.value.notna()).groupby([rows.interval, rows.feeds_in]).transform("any")
    rows = rows[rows.register.eq(0) | ~has_total]
    by_interval = rows.groupby("interval")
    if (unlike := by_interval.length_s.transform("nunique") > 1).any():
        raise InputError(
            f"{name}: its channels have intervals of different lengths at {as_datetime(rows.start[unlike.idxmax()])}. "
            "Export them with one length, or pick one with the setting where."
        )
    signed = rows.value.where(~rows.feeds_in, -rows.value)
    total, unknown = signed.groupby(rows.interval).sum(), signed.isna().groupby(rows.interval).any()
    draws, feeds = ((rows.feeds_in == kind).groupby(rows.interval).any() for kind in (False, True))
    # Feed-in alone is the whole flow only for a meter that never gives both.
    unknown |= ~draws & (draws & feeds).any()
    first = rows.drop_duplicates("interval")
    return first.assign(value=np.round(total.mask(unknown)[first.interval].to_numpy(), 9) + 0.0).drop(
        columns="interval"
    )
