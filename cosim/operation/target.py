"""Learns the target `same-bill` from the days before control, by the rule that a simulation uses too."""

import datetime as dt
import logging
from dataclasses import asdict, dataclass

import numpy as np

from cosim.operation.clock import WEEK
from cosim.operation.public_series import PublicSeries
from cosim.operation.state import OperatorState
from cosim.scenario.strategy import Strategy
from dso.same_bill import SameBill
from dso.signals import Floats, PostedPrices

log = logging.getLogger("cosim")

DAYS_BEFORE = 28
"""The target is learnt from this many days at most."""


def is_still_to_learn(state: OperatorState, day: PostedPrices) -> bool:
    """Whether the state lacks a rule that can be trusted on that day."""
    if state.same_bill is None:
        return True
    return state.same_bill_is_estimate and not np.array_equal(state.same_bill["known_tariff"], day.reference_price)


@dataclass(frozen=True)
class SameBillLearner:
    """Puts the rule into the state, and says what it rests on."""

    strategy: Strategy
    state: OperatorState
    public: PublicSeries

    def learn(self, before: dict[dt.date, Floats], date: dt.date, day: PostedPrices) -> None:
        """Learn it from the load of days before control. `day` is the day to be priced."""
        dates = self._usable(before)
        if not any(before[earlier].any() for earlier in dates):
            self._warn_of_no_days()
            return
        tariffs = np.array([self.public.tariff_on(earlier) for earlier in dates])
        spot_prices = [self.public.spot_on(earlier) for earlier in dates]
        has_spot = all(spot_price is not None for spot_price in spot_prices)
        loads_kw = np.array([before[earlier] for earlier in dates])
        rule = SameBill.learn(tariffs, loads_kw, np.array(spot_prices) if has_spot else None)
        self.state.same_bill = asdict(rule)
        self.state.same_bill_is_estimate = False
        self._tell(dates, date, rule.price_on(day.reference_price, day.spot_price))

    def _is_guessed(self, date: dt.date) -> bool:
        return self.public.lacks_tariff(date) and not self.public.tariff_never_changes

    def _usable(self, before: dict[dt.date, Floats]) -> list[dt.date]:
        """List the days to learn from. The load answered each day's own tariff, so days that have one come first."""
        dates = list(before)[-DAYS_BEFORE:]
        with_tariff = [date for date in dates if not self._is_guessed(date)]
        return with_tariff if len(with_tariff) >= WEEK.days else dates

    def _tell(self, dates: list[dt.date], date: dt.date, price: float) -> None:
        said = (
            f"The same bill is a mean price of {self.public.scenario.from_francs(price):.4f} per kWh on {date}, and "
            f"follows each day's tariff. It is learnt from {dates[0]} to {dates[-1]}, taken to have run under the "
            "reference tariff."
        )
        if len(dates) < WEEK.days:
            log.warning(
                "%s That is under a week. Begin with a longer export, or if the tariff never changes and you know the "
                "price, set %s.revenue_target to it.",
                *(said, self.strategy.revenue_table),
            )
        elif guessed := sum(map(self._is_guessed, dates)):
            log.warning(
                "%s %s lacks %d of those days, and its mean day stands in. If the tariff changes from day to day, "
                "begin with a file that has them.",
                *(said, self.public.tariff.name, guessed),
            )
        else:
            log.info("%s", said)

    def _warn_of_no_days(self) -> None:
        basis = "this state's own days under the reference tariff"
        if self.state.same_bill:
            basis = "an estimate from the load under control, since version 0.2 kept only one mean price"
        log.warning(
            "The export has no day from before control, so the same bill rests on %s. "
            "Call once with an export and a tariff that reach back to the weeks before control.",
            basis,
        )
