"""What a real operator knows of the days before control, from its meter's export and the public series."""

import datetime as dt
import logging
from dataclasses import asdict, dataclass, replace

import numpy as np

from cosim.errors import InputError
from cosim.operation.intake.call_inputs import CallInputs
from cosim.storage.operator_state import OperatorState
from cosim.system.clock import DAY, WEEK, dates_between
from dso.account import SAME_BILL_DAYS, SameBill
from dso.agent import DSOAgent
from dso.history import History
from dso.readings import RECENT_DAYS, faults_among, whole_days
from dso.signals import FeederReading, Floats, MeteredDays

log = logging.getLogger("cosim")


@dataclass(frozen=True)
class Export:
    """The days of a call's files, as far as they tell an operator about the time before its own prices."""

    inputs: CallInputs
    state: OperatorState

    def _whole_days(self, before: dt.date, count: int = SAME_BILL_DAYS) -> dict[dt.date, Floats]:
        readings = self.inputs.readings
        return whole_days({date: readings.on(date) for date in readings.dates() if date < before}, count)

    def _sound_days(self, before: dt.date, count: int = SAME_BILL_DAYS) -> dict[dt.date, Floats]:
        whole = self._whole_days(before, count)
        faults = faults_among(whole)
        return {date: load_kw for date, load_kw in whole.items() if date not in faults}

    def history(self, previous: DSOAgent | None, is_switched: bool) -> History:
        """Return what the call's operator starts from. `previous` is the one of the last call, if there was any."""
        history = History(same_bill=self._same_bill(previous), first_day=self.inputs.day)
        if previous and not is_switched:
            return history
        if previous:
            return replace(history, to_learn_from=self._to_learn_from((self.state.seen_until or dt.date.min) + DAY))
        before = self._whole_days(self.inputs.known.date())
        if not before:
            name = self.inputs.readings.name
            raise InputError(f"{name} has no complete day. Export at least one day from 00:00 to 24:00.")
        last = max(before)
        week = {date: load_kw for date, load_kw in self._sound_days(last).items() if last - WEEK <= date}
        return replace(history, to_learn_from=self._to_learn_from(last + DAY), baseline=self._with_prices(week))

    def begin(self, agent: DSOAgent, starts_warm: bool) -> dt.date | None:
        """Start a new state. All days before the one to be priced ran under the reference tariff.

        Return the last complete day, if it is still to be learnt from. The ones before it show what is usual.
        """
        state = self.state
        today = self.inputs.known.date()
        before = self._sound_days(today)
        last = max(self._whole_days(today))
        state.peaks_before_kw = [float(np.abs(load_kw).max()) for load_kw in before.values()]
        is_to_be_learnt = not starts_warm and self._assume_reference(agent, last)
        state.seen_until = last - DAY if is_to_be_learnt else last
        seen_kw = [load_kw for date, load_kw in before.items() if date <= state.seen_until]
        state.recent_kw = seen_kw[-RECENT_DAYS:]
        if not starts_warm and not is_to_be_learnt:
            log.warning("%s is not learnt from, because the spot price or a forecast is missing for it.", last)
        # Cars that are plugged in today answer tomorrow's prices too, so no day may be missing between them.
        if starts_warm or self.inputs.scenario.publish_h is not None:
            running = dates_between(last + DAY, min(today, self.inputs.date - DAY))
            state.assumed_days = [date for date in running if self._assume_reference(agent, date)]
        return last if is_to_be_learnt else None

    def _assume_reference(self, agent: DSOAgent, date: dt.date) -> bool:
        """Tell the operator that a day ran under the reference tariff, if the files have all about it."""
        if day := self.inputs.public.on(date):
            agent.overrule(date, day)
        return day is not None

    def _to_learn_from(self, before: dt.date) -> MeteredDays:
        """Return the days before a date, for a controller that starts from a history."""
        scenario = self.inputs.scenario
        name = self.inputs.strategy.name
        wanted = self.inputs.strategy.history_days(scenario)
        if not wanted:
            return []
        days = self._with_prices(self._sound_days(before, wanted))
        if days:
            log.info("%s starts from the readings of %s to %s.", name, days[0][0].date, days[-1][0].date)
        # Where prices go out before midnight, the day that is running counts too.
        if len(days) + (scenario.publish_h is not None) < wanted:
            log.warning(
                "%s starts from %d days, and the files have the readings, prices and forecasts of only %d. It keeps to "
                "the reference tariff until it has the rest. To price at once, begin a new state with longer files.",
                *(name, wanted, len(days)),
            )
        return days

    def _with_prices(self, loads_kw: dict[dt.date, Floats]) -> MeteredDays:
        """Pair each day's load with its prices: those that the state published, or before those the reference's."""
        state = self.state
        public = self.inputs.public
        days = []
        for date, load_kw in loads_kw.items():
            day = public.on(date)
            if date in state.published:
                posted = state.posted(date)
                day = replace(day, price=posted.price, wave_size=posted.wave_size) if day else posted
            elif date > state.first_day():
                continue
            if day and (day.spot_price is None) == (public.spot is None):
                days.append((FeederReading(date, load_kw), day))
        return days

    def _same_bill(self, previous: DSOAgent | None) -> SameBill | None:
        """Return the rule of the target `same-bill`, if that is held. It is learnt once, and kept in the state."""
        inputs = self.inputs
        state = self.state
        if inputs.strategy.operator_settings(inputs.scenario).revenue_target != "same-bill":
            return None
        known_tariff = state.same_bill["known_tariff"] if state.same_bill else []
        is_outdated = state.same_bill_is_estimate and not np.array_equal(known_tariff, inputs.day.reference_price)
        if state.same_bill is None or is_outdated:
            control_began = inputs.known.date()
            if previous:
                control_began = min(control_began, previous.first_priced_day() or state.first_day())
            self._learn_the_same_bill(self._sound_days(control_began))
        return SameBill(**state.same_bill) if state.same_bill else None

    def _learn_the_same_bill(self, before: dict[dt.date, Floats]) -> None:
        public = self.inputs.public
        # The load answered each day's own tariff, so days that have one come first.
        with_tariff = [date for date in before if not public.tariff_is_guessed(date)]
        dates = with_tariff if len(with_tariff) >= WEEK.days else list(before)
        if not dates:
            self._warn_of_no_days()
            return
        spot_prices = [public.spot_on(date) for date in dates]
        rule = SameBill.learn(
            np.array([public.tariff_on(date) for date in dates]),
            np.array([before[date] for date in dates]),
            None if any(price is None for price in spot_prices) else np.array(spot_prices),
        )
        self.state.same_bill = asdict(rule)
        self.state.same_bill_is_estimate = False
        self._tell(dates, rule.price_on(self.inputs.day.reference_price, self.inputs.day.spot_price))

    def _tell(self, dates: list[dt.date], price: float) -> None:
        public = self.inputs.public
        date = self.inputs.date
        said = (
            f"The same bill is a mean price of {public.scenario.from_francs(price):.4f} per kWh on {date}, and "
            f"follows each day's tariff. It is learnt from {dates[0]} to {dates[-1]}, taken to have run under the "
            "reference tariff."
        )
        if len(dates) < WEEK.days:
            log.warning(
                "%s That is under a week. Begin with a longer export, or if the tariff never changes and you know the "
                "price, set %s.revenue_target to it.",
                *(said, self.inputs.strategy.revenue_table),
            )
        elif guessed := sum(map(public.tariff_is_guessed, dates)):
            log.warning(
                "%s %s lacks %d of those days, and its mean day stands in. If the tariff changes from day to day, "
                "begin with a file that has them.",
                *(said, public.tariff.name, guessed),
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
