"""The operator of a real feeder: built from the settings and the state, and asked for one day's prices."""

import datetime as dt
import logging
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cosim.operation.calendar import DAYS_KEPT, WEEK
from cosim.operation.state import OperatorState, Published
from cosim.scenario.schema import Scenario
from dso.agent import DSOAgent, OperatorSpec
from dso.levelling.levelling import Levelling
from dso.levelling.staggered import Staggered
from dso.revenue import mean_price
from dso.signals import Floats
from dso.stagger import Stagger

log = logging.getLogger("cosim")


def switch(state: OperatorState, strategy: str) -> None:
    """What was learnt stays. The other strategy's debt to its target does not."""
    for desk in state.operator["desks"] if state.operator and strategy != state.strategy else ():
        desk["controller"].pop("width", None)
        desk["controller"]["revenue"] |= {"surplus": 0.0, "rebate": 0.0}
    state.strategy = strategy


@dataclass
class Desk:
    scenario: Scenario
    state: OperatorState
    days_ahead: int
    """From the last complete day to the one to price."""

    @property
    def target(self) -> str | float:
        staggered = self.state.strategy == "staggered"
        return (self.scenario.staggered if staggered else self.scenario.operator).revenue_target

    @property
    def needs_the_same_bill(self) -> bool:
        return self.target == "same-bill" and self.state.same_bill_price is None

    def first_own_day(self) -> dt.date:
        desks = self.state.operator["desks"] if self.state.operator else []
        own = [desk["controller"]["first_own_day"] for desk in desks]
        return min(filter(None, own), default=min(self.state.published, default=dt.date.max))

    def _measured_by_the_controller(self) -> float | None:
        accounts = [desk["controller"]["revenue"] for desk in (self.state.operator or {}).get("desks", [])]
        kw = sum(own["reference_kw"] for own in accounts)
        return sum(own["reference_bill"] for own in accounts) / kw if kw > 0 else None

    def measure_the_same_bill(self, before: dict[dt.date, Floats], reference: dict[dt.date, Floats]) -> None:
        if any(load_kw.any() for load_kw in before.values()):
            price = mean_price(np.array([reference[date] for date in before]), np.array(list(before.values())))
            basis = f"the days from {min(before)} to {max(before)}, taken to have run under the reference tariff"
        elif (price := self._measured_by_the_controller() or 0.0) != 0:
            basis = "this state's days under the reference tariff"
        else:
            return
        self.state.same_bill_price = price
        said = f"The same bill is a mean price of {self.scenario.from_francs(price):.4f} per kWh, measured on {basis}."
        if len(before) < WEEK.days:
            table = "staggered" if self.state.strategy == "staggered" else "operator"
            log.warning("%s That is under a week. If you know the price, set %s.revenue_target to it.", said, table)
        else:
            log.info("%s", said)

    @cached_property
    def _stagger(self) -> Stagger | None:
        return self.scenario.staggered if self.state.strategy == "staggered" else None

    @cached_property
    def operator(self) -> DSOAgent:
        scenario, state, levelling = self.scenario, self.state, self.scenario.levelling
        settings = scenario.operator_in_francs(revenue_target=self.target)
        if self.target == "same-bill" and state.same_bill_price is not None:
            settings = settings.model_copy(update={"revenue_target": state.same_bill_price})
        if levelling.catch_up is None:
            levelling = levelling.model_copy(update={"catch_up": self.days_ahead > 1})
        controller = Staggered if self._stagger else partial(Levelling, settings=levelling)
        operator = DSOAgent(OperatorSpec(controller, settings, scenario.slots_per_day, stagger=self._stagger))
        if state.operator:
            operator.restore(state.operator)
        return operator

    def _target_price(self) -> float | None:
        if isinstance(self.target, float):
            return self.scenario.to_francs(self.target)
        if self.target == "reference":
            return None
        return (self.target == "same-bill" and self.state.same_bill_price) or self._measured_by_the_controller()

    def publish(self, date: dt.date, reference: Floats, known: dt.datetime) -> Published:
        """Prices that have gone out are a promise. Only those that a wrong date put weeks ahead are taken back."""
        state = self.state
        if date in state.published:
            if not np.array_equal(state.published[date]["reference_price"], reference):
                log.warning(
                    "%s was priced from another reference tariff. Its prices stay as they were published.", date
                )
            return state.published[date]
        for mistaken in [day for day in state.published if day > date + WEEK]:
            log.warning("The prices for %s are withdrawn, since %s is only now being priced.", mistaken, date)
            del state.published[mistaken]
        self._announce_a_fall_back(date)
        price, posted = self.operator.publish(date, reference), self.operator.posted
        record: Published = {"price": price, "reference_price": reference, "known": known.isoformat()}
        record["decimals"], record["target"] = self.scenario.publish.decimals, self._target_price()
        record["fell_back"] = self.operator.fallback_days_left(date) > 0
        if self._stagger and posted:
            record["stagger"] = self._stagger.model_dump(include=set(Stagger.model_fields))
            record["wave_size"] = posted.wave_size
        state.published = dict([*state.published.items(), (date, record)][-DAYS_KEPT:])
        return record

    def _announce_a_fall_back(self, date: dt.date) -> None:
        split = self.scenario.operator.separate_weekends
        alike = [
            own for day, own in self.state.published.items() if not split or (day.weekday() > 4) == (date.weekday() > 4)
        ]
        was = alike[-1].get("fell_back", self.state.fallback_days_left > 0) if alike else False
        if (left := self.operator.fallback_days_left(date)) and not was:
            log.warning(
                "Fall-back: a week's peaks were higher than under the reference tariff, so %s goes back to that "
                "tariff, until %d more days have been read.",
                *(date, left),
            )
        elif left:
            log.warning("The fall-back to the reference tariff goes on, until %d more days have been read.", left)
        elif was:
            log.warning("The fall-back to the reference tariff has ended: %s has the controller's prices again.", date)

    def store(self) -> None:
        self.state.operator = self.operator.save()
        self.state.fallback_days_left = max(desk["safeguard"]["days_left"] for desk in self.state.operator["desks"])
