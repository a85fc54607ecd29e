"""A learnt fleet: so many kW of chargers of each kind, beside a load that does not answer prices.

The weights describe how the load answers prices. They are no count of real cars, since long stays can stand in for
fixed load.

Source: our own model.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dso.learning.answers import DAY, Answers
from dso.learning.fixed_load import fixed_terms
from dso.learning.kinds import all_kinds, kinds_with_limits
from dso.signals import Floats, is_weekend


def refined(values: Floats, slots: int) -> Floats:
    """Return a day's values by periods as values by slots, joined by straight lines."""
    return np.interp((np.arange(slots) + 0.5) / slots, (np.arange(len(values)) + 0.5) / len(values), values)


@dataclass(frozen=True, eq=False)
class LearntFleet:
    """What `learn` found. It holds plain data only.

    Attributes:
        parts_kw: 3 × kinds: the power of the chargers that come on all days, on weekdays only, and on weekends only.
            The kinds are `all_kinds()` or `kinds_with_limits()`.
        fixed_kw: The weights of `fixed_terms`.
        usual_forecasts: The mean and the standard deviation of each forecast that it uses.
        last_day: The last day that it learnt from. The fleet has the size of that day.
        sizes: The fleet's size on each day that it learnt from, the oldest first, as a share of the last day's.
        weekday_sizes: A factor on the stays that begin on each day of the week, from Monday. They lie around 1.
        error_kw2: The covariance of its errors between the periods of a day.
    """

    parts_kw: Floats
    fixed_kw: Floats
    usual_forecasts: dict[str, tuple[float, float]]
    last_day: dt.date
    sizes: Floats
    weekday_sizes: Floats
    error_kw2: Floats

    @property
    def power_kw(self) -> Floats:
        """2 × kinds: the power of the chargers whose stays begin on a weekday, and on a day of the weekend."""
        return self.parts_kw[0] + self.parts_kw[1:]

    @property
    def has_price_limits(self) -> bool:
        """Whether its kinds include those with a price limit."""
        return self.parts_kw.shape[1] > len(all_kinds())

    def with_price_limits(self) -> "LearntFleet":
        """Return the same fleet with a place for each kind with a price limit, so that `learn` may use those too."""
        added = len(kinds_with_limits()) - self.parts_kw.shape[1]
        return replace(self, parts_kw=np.pad(self.parts_kw, ((0, 0), (0, added))))

    def power_on(self, date: dt.date) -> Floats:
        """Return the power of each kind's chargers whose stays begin on that day."""
        return self.weekday_sizes[date.weekday()] * self.power_kw[is_weekend(date)]

    def fixed_load_kw(self, date: dt.date, forecasts: Mapping[str, Floats], slots: int) -> Floats:
        """Return the load in each slot that does not answer prices."""
        terms = fixed_terms(date, self.last_day, forecasts, self.usual_forecasts, len(self.error_kw2))
        return refined(terms @ self.fixed_kw, slots)

    def flexible_load_kw(self, answers: Answers, date: dt.date) -> Floats:
        """Return the load in each slot with which its chargers answer the prices in `answers`."""
        from_yesterday = answers.of_fleet(date - DAY, self.power_on(date - DAY))
        from_today = answers.of_fleet(date, self.power_on(date))
        return from_yesterday[answers.slots :] + from_today[: answers.slots]

    def rebate(self, answers: Answers, date: dt.date) -> float:
        """Return by how much its chargers pay less on a day than the mean over the price groups would give."""
        from_yesterday = answers.rebate_of_fleet(date - DAY, self.power_on(date - DAY))
        from_today = answers.rebate_of_fleet(date, self.power_on(date))
        return 24 * float(np.mean(from_yesterday[answers.slots :] + from_today[: answers.slots]))

    def load_kw(self, answers: Answers, date: dt.date) -> Floats:
        """Return the whole load in each slot of a day of `answers`."""
        fixed_kw = self.fixed_load_kw(date, answers.prices[date].forecasts, answers.slots)
        return fixed_kw + self.flexible_load_kw(answers, date)
