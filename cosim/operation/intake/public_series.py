"""All that is public about a day before it is priced: the reference tariff, the spot price and the forecasts."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import doubts_about_the_fee, doubts_about_the_level
from cosim.inputs.profiles import spans
from cosim.operation.intake.files import WAY_ON
from cosim.operation.intake.price_screening import EARLIER_DAYS, fault_in_prices
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import OperatorState
from cosim.system.clock import DAY, dates_between
from dso.signals import Floats, PostedPrices


@dataclass(frozen=True)
class PublicSeries:
    """The series of a call's files, with prices in francs."""

    scenario: Scenario
    tariff: DatedSeries
    spot: DatedSeries | None
    forecasts: Mapping[str, DatedSeries]
    tariff_day: str | dt.date | None
    """`tariff.day`, if the call states it. Otherwise each date has its own prices, where the file has them."""

    @cached_property
    def _stand_in(self) -> Floats:
        if isinstance(self.tariff_day, dt.date):
            return self.tariff.as_chosen(self.tariff_day, [self.tariff_day], "tariff", InputNotes())[0]
        return self.tariff.mean_day()

    @cached_property
    def tariff_never_changes(self) -> bool:
        """Whether the file has several whole days, and all are the same."""
        whole = self.tariff.values[np.isfinite(self.tariff.values).all(axis=1)]
        return len(whole) > 1 and bool((whole == whole[0]).all())

    def lacks_tariff(self, date: dt.date) -> bool:
        """Whether the file should give that day's own prices, and does not."""
        return self.tariff_day in (None, "follow") and bool(np.isnan(self.tariff.on(date)).any())

    def tariff_is_guessed(self, date: dt.date) -> bool:
        """Whether the file lacks that day, and its other days do not show what it was."""
        return self.lacks_tariff(date) and not self.tariff_never_changes

    def tariff_on(self, date: dt.date) -> Floats:
        """Return a day's reference tariff, or what stands in for it."""
        if self.tariff_day in (None, "follow") and not self.lacks_tariff(date):
            return self.tariff.on(date)
        return self._stand_in

    def spot_on(self, date: dt.date) -> Floats | None:
        """Return a day's spot price, or None if there is none for it."""
        return self.spot.filled_on(date) if self.spot else None

    def on(self, date: dt.date) -> PostedPrices | None:
        """Return a day under the reference tariff, or None if the spot price or a forecast is missing for it."""
        spot_price = self.spot_on(date)
        forecasts = {
            name: values for name, days in self.forecasts.items() if (values := days.filled_on(date)) is not None
        }
        if (self.spot and spot_price is None) or len(forecasts) < len(self.forecasts):
            return None
        return PostedPrices(self.tariff_on(date), self.tariff_on(date), 0.0, spot_price, forecasts)

    def to_price(self, date: dt.date, notes: InputNotes) -> PostedPrices:
        """Return the day that is to be priced. What is missing for it is refused, or else named in `notes`."""
        if self.tariff_day is not None:
            self.tariff.as_chosen(self.tariff_day, [date], "tariff", notes)
        elif self.lacks_tariff(date):
            notes.warnings.append(
                f"{self.tariff.name} has no prices on {date} for {spans(np.isnan(self.tariff.on(date)))}, so its mean "
                "day stands in as the reference tariff. If the tariff changes from day to day, give that day's. "
                "If it does not, give a file with times of day alone, or add --set tariff.day=mean."
            )
        for days in [*filter(None, [self.spot]), *self.forecasts.values()]:
            _check_that_it_is_out(days, date, notes)
        day = self.on(date)
        assert day
        notes.warnings += doubts_about_the_level(self.scenario, day.with_spot(day.reference_price))
        notes.warnings += doubts_about_the_fee(self.scenario, day.reference_price)
        return day

    def screen(self, date: dt.date, day: PostedPrices, state: OperatorState) -> None:
        """Refuse a tariff or a spot price that looks like a placeholder or a slip."""
        published = [state.posted(earlier) for earlier in state.published]
        self._screen(self.tariff, date, day.reference_price, [posted.reference_price for posted in published])
        if self.spot and day.spot_price is not None:
            spot_prices = [posted.spot_price for posted in published if posted.spot_price is not None]
            self._screen(self.spot, date, day.spot_price, spot_prices)

    def _screen(self, days: DatedSeries, date: dt.date, price: Floats, published: Sequence[Floats]) -> None:
        earlier = published[-EARLIER_DAYS:]
        # At the first call only the file's other days can tell what is usual. A typical day would excuse its own slips.
        if not earlier and days.first:
            in_the_file = map(days.on, dates_between(date - EARLIER_DAYS * DAY, date - DAY))
            earlier = [day for day in in_the_file if np.isfinite(day).all() and not np.array_equal(day, price)]
        in_currency: Callable[[float], float] = self.scenario.from_francs
        if fault := fault_in_prices(price, earlier, days.first is None, in_currency):
            raise InputError(f"{days.name}: the prices for {date} {fault} {WAY_ON}")


def _check_that_it_is_out(days: DatedSeries, date: dt.date, notes: InputNotes) -> None:
    missing = np.isnan(days.on(date))
    lacking = f"{days.name} has no values on {date} for {spans(missing)}."
    if days.filled_on(date) is None:
        raise InputError(f"{lacking} They are probably not out yet: fetch them again later. Nothing was published.")
    if missing.any():
        notes.warnings.append(f"{lacking} They are filled in from the hours around them.")
    if days.first is None:
        notes.warnings.append(f"{days.name} has no dates, so it stands for {date} and for all days before.")
