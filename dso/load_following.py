"""A fee in proportion to the expected load, as the dynamic fees of today's operators are made.

It is there to be compared with. It takes no account of the spot price, or of how the load answers the fee.

Source: our likeness of the dynamic fees of Groupe E and EKZ.
"""

import numpy as np

from dso.built_in import RevenueController
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

# The expected load is the mean of this many readings, so that each day of the week counts once.
_DAYS_AVERAGED = 7


class LoadFollowing(RevenueController):
    """Prices each slot in proportion to last week's mean load in it, within the limits and at the revenue target."""

    def start(self) -> None:
        super().start()
        self.recent_kw: list[Floats] = []

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        if reading.load_kw.any():
            self.book(reading, posted)
            self.recent_kw = [*self.recent_kw, reading.load_kw][-_DAYS_AVERAGED:]

    def publish(self, day: PricingDay) -> Floats:
        """Return k × the expected load, with the k at which that load pays the target. Exports get the lowest fee."""
        if self.revenue.days < self.operator.reference_days or not np.any(self.recent_kw):
            return day.reference_price
        self.note_priced_day(day.date)
        expected_kw = np.mean(self.recent_kw, axis=0)
        flow_kw = np.abs(expected_kw)
        mean_fee = self.revenue.target_price(self.operator.revenue_target, day)
        if mean_fee is None:
            mean_fee = float(np.average(day.reference_price, weights=flow_kw))
        fee_per_kw = max(mean_fee, 0.0) / np.average(flow_kw, weights=flow_kw)
        return self.revenue.priced(fee_per_kw * expected_kw, day, self.operator.revenue_target)
