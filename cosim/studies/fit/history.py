"""The days from which a fit learns: what the meter read, and what was public about each day."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dso.learning.fixed_load import SeasonalRegression
from dso.signals import Floats, PostedPrices

Rows = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class MeterHistory:
    """A run of days without a break. Each array has a row for each day, and prices are in francs.

    Attributes:
        first: The first day.
        load_kw: The meter's readings, with NaN on the days that are not usable.
        fee: The tariff, which without a spot price is the whole price.
        spot: The spot price, if there is one.
        forecasts: Further series by their names.
        usable: Whether a day has its readings, prices and forecasts. On other days a like day's prices stand in.
        publish_h: The hour at which tomorrow's prices go out. None means midnight.
    """

    first: dt.date
    load_kw: Floats
    fee: Floats
    spot: Floats | None
    forecasts: dict[str, Floats]
    usable: Mask
    publish_h: float | None

    @property
    def dates(self) -> list[dt.date]:
        """All its days."""
        return [self.first + dt.timedelta(day) for day in range(len(self.usable))]

    @property
    def rows(self) -> Rows:
        """The numbers of the usable days, from 0."""
        return np.flatnonzero(self.usable)

    @property
    def slots(self) -> int:
        """The number of slots in a day."""
        return self.load_kw.shape[1]

    @property
    def price(self) -> Floats:
        """What a customer paid in all."""
        return self.fee if self.spot is None else self.fee + self.spot

    def weekdays(self, rows: Rows) -> Rows:
        """Return the day of the week of those days, with 0 for Monday."""
        return (self.first.weekday() + rows) % 7

    def regression(self, rows: Rows, periods: int) -> SeasonalRegression:
        """Return the regression of the fixed load on the calendar and the forecasts of those days."""
        forecasts = [series[rows] for series in self.forecasts.values()]
        return SeasonalRegression(rows, self.weekdays(rows), forecasts, periods)

    def posted(self) -> dict[dt.date, PostedPrices]:
        """Return the prices and forecasts as a controller gets them."""
        price = self.price
        return {
            date: PostedPrices(
                price[row], price[row], forecasts={name: series[row] for name, series in self.forecasts.items()}
            )
            for row, date in enumerate(self.dates)
        }

    def with_prices_of(self, weeks: int) -> "MeterHistory":
        """Return it with the prices of so many weeks later, or earlier if negative. The ends wrap around."""
        whole_weeks = len(self.usable) // 7
        rows = (np.arange(len(self.usable)) + 7 * weeks) % (7 * whole_weeks)
        return replace(self, fee=self.price[rows], spot=None)
