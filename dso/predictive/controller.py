"""The controller `predictive`: it learns a fleet from the meter, and tries each day's fee on it before it goes out.

Source: our own method, which docs/method.md describes.
"""

import copy
import datetime as dt
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from dso import price_limits
from dso.account import Account, repayment_days
from dso.built_in import RevenueController
from dso.controller import State
from dso.heat import RECENT_DAYS, Transformer
from dso.learning.answers import DAY, Answers
from dso.levelling.stress import GridMap, loadings
from dso.predictive import record
from dso.predictive.grid_watches import GridWatches
from dso.predictive.search import RevenueGoal, search
from dso.predictive.settings import PredictiveSettings
from dso.predictive.trial import Expectation, FeeOutcome, FeeTrial
from dso.predictive.troughs import crowding_kw, unfilled_depth
from dso.predictive.watch import DAYS_KEPT, Watch
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, Prediction, PricingDay

# Its own prices and the groups' wave show it much that is new, so at first it learns anew from every reading.
_DAYS_OF_QUICK_LEARNING = 14
# A miss of this share of a day's revenue, for each day left to make it good, weighs as much as a slight overload.
_REVENUE_TOLERANCE = 0.008
# The band may pass the limit by this share before the limit counts as not held: the search treats it as a soft bound.
_LIMIT_TOLERANCE = 0.02
# On a grid the ratings bind, so a total with no limit of its own is left alone.
_NO_LIMIT_KW = 1e9
_LEAST_LIMIT_KW = 0.01


class Predictive(RevenueController):
    """Keeps the load under the limit at a stated risk, and otherwise leaves the reference tariff as it is.

    With no limit, or one that it cannot hold, it seeks the lowest peak. The groups' wave is laid over its prices by
    `SupervisedController`, as over those of any other controller.
    """

    settings: PredictiveSettings = PredictiveSettings()
    grid: GridMap | None = None
    transformer: Transformer | None = None
    """Without a grid: the feeder's, whose heat sets a limit for each day."""

    def start(self) -> None:
        super().start()
        self._prices: dict[dt.date, PostedPrices] = {}
        self._answers = Answers(self._prices, self.slots, self.operator.publish_h, self.settings)
        self._feeder = Watch(self.slots)
        self._of_the_grid = GridWatches(self.slots)
        self._held_back: tuple[FeederReading, PostedPrices] | None = None
        """A day of its history that waits for the next day's prices, since those go out before it ends."""
        self._days_known = 0
        self._limit_not_held_days = 0
        self._usual_wave_size = 0.0
        self._prediction: Prediction | None = None

    def settings_in_force(self, stated: OperatorSettings) -> OperatorSettings:
        """Run on all days of the week, since a Friday's night ends on Saturday, and with no fall-back.

        On changing spot prices a week's peaks are a noisy judge, and the reference tariff means overloads.
        """
        return stated.model_copy(update={"fall_back": False, "separate_weekends": False})

    def _is_pricing(self) -> bool:
        return self._days_known >= self.settings.history_days

    def wave_size_wanted(self, usual_size: float) -> float:
        """Ask for no wave while it gathers its history under the reference tariff."""
        self._usual_wave_size = usual_size
        return usual_size if self._is_pricing() else 0.0

    def warm_start(self, history: MeteredDays) -> None:
        """Go through the days as if it had been there, so that it also knows how well it predicts."""
        for reading, posted in history:
            self.note_posted_prices(reading.date, posted)
            self._held_back = (reading, posted)
            if self._answers.publish_h is None:
                self._read_what_was_held_back()

    def _read_what_was_held_back(self) -> None:
        if held_back := self._held_back:
            self._held_back = None
            self.observe(*held_back)

    def note_posted_prices(self, date: dt.date, posted: PostedPrices) -> None:
        self._days_known += date not in self._prices
        self._prices[date] = posted
        oldest = min(self._feeder.loads_kw, default=date) - DAY
        for day in sorted(self._prices)[:-DAYS_KEPT]:
            if day < oldest:
                del self._prices[day]
        self._answers.forget_before(oldest)
        for watch in self._watches():
            watch.note_prices(self._answers, date)
        self._read_what_was_held_back()

    def _watches(self) -> list[Watch]:
        return [self._feeder, *self._of_the_grid.watches.values()]

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        self._read_what_was_held_back()
        self._prices.setdefault(reading.date, posted)
        self.book(reading, posted)
        if reading.date - DAY not in self._prices:
            return
        self._feeder.read(reading.date, reading.load_kw)
        if self.grid and reading.transformers and reading.zones:
            self._of_the_grid.read(reading.date, loadings(self.grid, reading.transformers, reading.zones))
        is_new = self.first_own_day is not None and (reading.date - self.first_own_day).days < _DAYS_OF_QUICK_LEARNING
        for watch in self._watches():
            watch.refit(self._answers, at_once=is_new)

    def publish(self, day: PricingDay) -> Floats:
        self._read_what_was_held_back()
        self._prediction = None
        if not self._is_pricing():
            return day.reference_price
        self.note_priced_day(day.date)
        if self._feeder.fleet is None:
            return day.reference_price
        eve = self._prices.get(day.date - DAY)
        wave_size = price_limits.wave_size(
            self.operator, day.reference_price, self._usual_wave_size, eve.wave_size if eve else 0
        )
        trial = FeeTrial(self._answers, day, wave_size, self._expectations(day))
        start = np.zeros(len(trial.lowest))
        if eve is not None and day.spot_price is None:
            start[: trial.fee_steps] = (eve.price - day.reference_price).reshape(trial.fee_steps, -1).mean(axis=1)
        steps, outcome = search(trial, partial(self._bill, day), start)
        self._prediction = self._predicted(trial, outcome, unfilled_depth(day))
        self._limit_not_held_days += self._prediction.holds_limit is False
        return day.reference_price + trial.slots_of_steps @ steps[: trial.fee_steps]

    def _limit_kw(self, day: PricingDay) -> float | None:
        """Return the lower of the stated limit and the room that the day's forecast leaves the transformer."""
        if self.transformer is None:
            return self.operator.limit_kw
        power_factor = self.operator.power_factor
        recent_kw = np.array(list(self._feeder.loads_kw.values())[-RECENT_DAYS:])
        room_kw = power_factor * self.transformer.room_kva(recent_kw / power_factor, day.forecasts["temperature"])
        # A limit of nothing would be taken for none.
        return max(min(room_kw, self.operator.limit_kw or room_kw), _LEAST_LIMIT_KW)

    def _expectations(self, day: PricingDay) -> list[Expectation]:
        """Return what it knows of the feeder's meter, and then of the grid's meters that it has learnt."""
        risk = self.settings.risk
        limit_kw = self._limit_kw(day) or (_NO_LIMIT_KW if self.grid else None)
        return [self._feeder.expectation(limit_kw, risk), *self._of_the_grid.expectations(risk)]

    def _bill(self, day: PricingDay, load_kw: Floats) -> RevenueGoal:
        """Return what the fee should bring on a day with this load."""
        load_kw = self.revenue.billed_part(load_kw, day)
        extra = self.revenue.due_beyond_the_reference(day, load_kw, self.operator.revenue_target)
        usual_price = float(np.mean(np.abs(day.reference_price))) or float(np.mean(day.highest))
        usual_bill = usual_price * float(np.abs(self.revenue.usual_kw).sum()) or 1.0
        return RevenueGoal(load_kw, extra, _REVENUE_TOLERANCE * repayment_days(day) * usual_bill)

    def _predicted(self, trial: FeeTrial, outcome: FeeOutcome, depth: Floats) -> Prediction:
        """Return the feeder's load with its band.

        The band also allows for the next morning's spot price, and for crowding where a trough of `depth` is left.
        """
        crowd_kw = crowding_kw(depth, trial.on_the_day(outcome.flexible_kw))
        load_kw = trial.on_the_day(outcome.load_kw[0])
        margin_kw = trial.on_the_day(outcome.margin_kw[0])
        by_morning_kw = outcome.load_kw[0][trial.day_rows] - load_kw
        above_kw = np.sqrt(margin_kw**2 + 4 * trial.chances @ np.maximum(by_morning_kw, 0) ** 2 + crowd_kw[0] ** 2)
        below_kw = np.sqrt(margin_kw**2 + 4 * trial.chances @ np.minimum(by_morning_kw, 0) ** 2)
        crowded_kw = trial.on_the_day(outcome.load_kw) + np.hypot(trial.on_the_day(outcome.margin_kw), crowd_kw)
        reach_kw = np.maximum(trial.on_the_day(outcome.reach_kw), crowded_kw).max(axis=1)
        held = [
            bool(reach <= (1 + _LIMIT_TOLERANCE) * meter.limit_kw)
            for reach, meter in zip(reach_kw, trial.meters, strict=True)
            if meter.limit_kw
        ]
        room_kw = trial.meters[0].limit_kw if self.transformer else None
        trough_slot = int(depth.argmax()) if depth.any() else None
        return Prediction(
            load_kw, load_kw - below_kw, load_kw + above_kw, all(held) if held else None, trough_slot, room_kw
        )

    def report_prediction(self) -> Prediction | None:
        return self._prediction

    def estimated_rebate(self, date: dt.date) -> float | None:
        fleet = self._feeder.fleet
        return fleet.rebate(self._answers, date) if fleet and date in self._prices else None

    def report_details(self) -> dict[str, Any]:
        return {
            "goal": "limit" if self.operator.limit_kw or self.grid or self.transformer else "lowest peak",
            "limit_not_held_days": self._limit_not_held_days,
            "first_priced_date": self.first_own_day and self.first_own_day.isoformat(),
        }

    def hand_over(self) -> State:
        return {"revenue": asdict(self.revenue.without_debt()), "first_own_day": self.first_own_day}

    def take_over(self, handed_over: State) -> None:
        """Go on with the account. What another controller has learnt of the feeder is of no use to it."""
        if "revenue" in handed_over:
            self.revenue = Account(**copy.deepcopy(handed_over["revenue"]))
        self.first_own_day = handed_over.get("first_own_day")

    def save(self) -> State:
        """Return a copy of its state. The kinds' answers are left out, since they follow from the prices."""
        self._read_what_was_held_back()
        return {
            "revenue": asdict(self.revenue),
            "first_own_day": self.first_own_day,
            "prices": record.packed(self._prices, self.slots),
            "feeder": self._feeder.save(),
            "grid": self._of_the_grid.save(),
            "days_known": self._days_known,
            "limit_not_held_days": self._limit_not_held_days,
        }

    def restore(self, state: State) -> None:
        state = copy.deepcopy(state)
        self.start()
        self.revenue = Account(**state["revenue"])
        self.first_own_day = state["first_own_day"]
        self._prices.update(record.unpacked(state["prices"]))
        self._feeder.restore(state["feeder"])
        self._of_the_grid.restore(state["grid"])
        self._days_known = state["days_known"]
        self._limit_not_held_days = state["limit_not_held_days"]
