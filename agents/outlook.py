"""The prices that a customer plans with, from the start of today until it leaves."""

import numpy as np

from agents.numerics.arrays import Floats
from agents.terms import PriceLists, Terms


class Outlook:
    """Today's terms and yesterday's prices, laid out over several days. The last day that is known repeats."""

    def __init__(self, terms: Terms, yesterday: PriceLists) -> None:
        self.terms = terms
        self.yesterday = yesterday
        self.slots = terms.today.slots
        self._today_sums = terms.today.sums()
        self._yesterday_sums = np.empty_like(self._today_sums)
        self._yesterday_sums[:] = yesterday.sums()
        self._laid_out: dict[tuple[int, bool], tuple[Floats, Floats]] = {}

    def prices(self, horizon: int, published: bool) -> tuple[Floats, Floats]:
        """Return the prices and yesterday's prices for whole days that cover `horizon` slots.

        Both have a row for each list, or one dimension if there is only one. `published` says whether the hour has
        come at which tomorrow's prices go out.
        """
        tomorrow = self.terms.tomorrow if published else None
        # Solvers bracket by the extremes of all prices, so these must not depend on which stays share a batch.
        days = max(-(-horizon // self.slots), 1 if tomorrow is None else 2)
        key = days, tomorrow is None
        if key not in self._laid_out:
            later = self._today_sums if tomorrow is None else tomorrow.sums()
            ahead = np.concatenate([self._today_sums, *[later] * (days - 1)], axis=1)
            previous = np.concatenate([self._yesterday_sums] * days, axis=1)
            self._laid_out[key] = (ahead[0], previous[0]) if len(ahead) == 1 else (ahead, previous)
        return self._laid_out[key]

    def fees(self, length: int, published: bool) -> tuple[Floats, Floats]:
        """Return the fee within `prices` of that length, in their shape, and the reference tariff as one row."""
        today = self.terms.today
        later = self.terms.tomorrow if published and self.terms.tomorrow else today
        days = [today, *[later] * (length // self.slots - 1)]
        fees = np.concatenate([lists.fees() for lists in days], axis=1)
        return fees[0] if len(fees) == 1 else fees, np.concatenate([lists.reference_fees() for lists in days])
