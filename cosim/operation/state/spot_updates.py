"""Keeps the spot price of the days that are out true to its file. The fee of such a day never changes."""

import datetime as dt
import logging

import numpy as np

from cosim.operation.intake.public_series import PublicSeries
from cosim.operation.state.live_operator import LiveOperator

log = logging.getLogger("cosim")


def take_true_spot_prices(
    public: PublicSeries, first: dt.date, operator: LiveOperator, *, accept_changes: bool
) -> None:
    """Put the file's spot prices in the place of those that were filled in or have been corrected, from `first` on."""
    state = operator.state
    for date, published in state.published.items():
        before = published.get("spot_price")
        if public.spot is None or before is None or date < first:
            continue
        in_the_file = public.spot.on(date)
        now = np.where(np.isnan(in_the_file), before, in_the_file)
        if not np.allclose(now, before, rtol=0, atol=1e-9):
            if fault := None if accept_changes else public.fault_in_the_spot_price(date, now, state):
                log.warning("The spot prices that are out for %s stay, since the file's %s", date, fault)
                continue
            published["spot_price"] = now
            operator.agent.correct_spot_price(date, now)
            log.warning("%s was priced on another spot price. It now has the file's, and its fee stays.", date)
            published.pop("spot_passes", None)
        if (passes := public.both_passes_on(date)) is not None:
            published["spot_passes"] = np.where(np.isnan(in_the_file), now, passes)
