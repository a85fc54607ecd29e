"""All that is public about a day before it is priced: the reference tariff, the spot price and the forecasts."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import doubts_about_the_fee, doubts_about_the_level
from cosim.inputs.profiles import EPOCH, spans
from cosim.inputs.series import Series
from cosim.operation.intake.files import WAY_ON
from cosim.operation.intake.price_screening import EARLIER_DAYS, fault_in_prices
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import OperatorState
from cosim.system.clock import DAY, dates_between
from dso.readings import without_gaps
from dso.signals import Floats, PostedPrices


@dataclass(frozen=True)
class PublicSeries:
    """The series of a call's files, with prices in francs."""

    scenario: Scenario
    tariff: DatedSeries
    spot: DatedSeries | None
    forecasts: Mapping[str, DatedSeries]
    spot_as_it_came: Series | None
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
        if fault := self._fault(
            self.tariff, date, day.reference_price, [posted.reference_price for posted in published]
        ):
            raise InputError(f"{self.tariff.name}: the prices for {date} {fault} {WAY_ON}")
        if (
            self.spot
            and day.spot_price is not None
            and (fault := self.fault_in_the_spot_price(date, day.spot_price, state))
        ):
            raise InputError(f"{self.spot.name}: the prices for {date} {fault} {WAY_ON}")

    def fault_in_the_spot_price(self, date: dt.date, price: Floats, state: OperatorState) -> str | None:
        """Say what is wrong with a day's spot prices, as the rest of a sentence about them, or return None."""
        assert self.spot
        published = {
            day: kept
            for day, out in state.published.items()
            if day < date and (kept := out.get("spot_price")) is not None
        }
        days_before = [self.spot.on(date - DAY), published.get(date - DAY, np.nan)]
        whole = self.spot.values[np.isfinite(self.spot.values).all(axis=1)]
        # A file whose days are all alike is a typical day that was written out.
        is_typical = self.spot.first is None or (len(whole) > 2 and not np.ptp(whole, axis=0).any())
        if not is_typical and np.ptp(price) and any(np.allclose(price, day, rtol=0, atol=1e-9) for day in days_before):
            return (
                "are a copy of the day before, as placeholders are. They are probably not out yet: fetch them "
                "again later."
            )
        return self._fault(self.spot, date, price, list(published.values()))

    def lacks_spot_price(self, date: dt.date) -> bool:
        """Whether more is missing of a day's spot price than may be filled in and served."""
        return self.spot is not None and without_gaps(self.spot.on(date)) is None

    def refuse_an_invented_spot_price(self, date: dt.date) -> None:
        """Refuse a day of whose spot price more than two hours would have to be filled in."""
        if self.spot and self.lacks_spot_price(date):
            raise InputError(_not_out_yet(self.spot, date))

    def both_passes_on(self, date: dt.date) -> Floats | None:
        """Return a day's spot price with the first pass of a repeated hour, and with the second, if it has one."""
        series = self.spot_as_it_came
        if series is None or not series.dated:
            return None
        rows = np.flatnonzero(series.start // DAY.total_seconds() == (date - EPOCH).days)
        # The first pass is further ahead of UTC. Without offsets it is the one that the file has first.
        rows = rows[np.argsort(-np.nan_to_num(series.offset[rows]), kind="stable")]
        passes = [order[np.unique(series.start[order], return_index=True)[1]] for order in (rows, rows[::-1])]
        if len(passes[0]) == len(rows):
            return None
        arrays = ("start", "length_s", "offset", "value")
        each = [replace(series, **{name: getattr(series, name)[kept] for name in arrays}) for kept in passes]
        found = np.array([DatedSeries.of(one, self.scenario, "spot").on(date) for one in each])
        filled = self.spot_on(date)
        return None if filled is None else np.where(np.isnan(found), filled, found)

    def _fault(self, days: DatedSeries, date: dt.date, price: Floats, published: Sequence[Floats]) -> str | None:
        earlier = published[-EARLIER_DAYS:]
        # At the first call only the file's other days can tell what is usual. A typical day would excuse its own slips.
        if not earlier and days.first:
            in_the_file = map(days.on, dates_between(date - EARLIER_DAYS * DAY, date - DAY))
            earlier = [day for day in in_the_file if np.isfinite(day).all() and not np.array_equal(day, price)]
        in_currency: Callable[[float], float] = self.scenario.from_francs
        return fault_in_prices(price, earlier, days.first is None, in_currency)


def _not_out_yet(days: DatedSeries, date: dt.date) -> str:
    return (
        f"{days.name} has no values on {date} for {spans(np.isnan(days.on(date)))}. They are probably not out yet: "
        "fetch them again later. Nothing was published."
    )


def _check_that_it_is_out(days: DatedSeries, date: dt.date, notes: InputNotes) -> None:
    missing = np.isnan(days.on(date))
    lacking = f"{days.name} has no values on {date} for {spans(missing)}."
    if days.filled_on(date) is None:
        raise InputError(_not_out_yet(days, date))
    if missing.any():
        notes.warnings.append(f"{lacking} They are filled in from the hours around them.")
    if days.first is None:
        notes.warnings.append(f"{days.name} has no dates, so it stands for {date} and for all days before.")
