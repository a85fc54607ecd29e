"""What the operator can ask of a built-in controller. An author's is wrapped in one, and meets none of it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import asdict, fields, is_dataclass
from typing import Any, ClassVar

import numpy as np

from dso.account import Account
from dso.controller import Controller, State
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, Prediction, PricingDay


class BuiltInController(Controller):
    """A controller that says what it can do. Parts of its state may be dataclasses, which it saves as plain data."""

    is_fixed_tariff: ClassVar[bool] = False
    """A fixed tariff is published as it is: the operator's limits on prices and the safeguard do not apply."""
    needs_one_thread: ClassVar[bool] = True
    """Whether it may use linear algebra, whose last bits depend on the number of threads."""
    prices_each_zone: ClassVar[bool] = False
    """Whether `publish` may return a row of prices for each zone of the grid."""

    def settings_in_force(self, stated: OperatorSettings) -> OperatorSettings:
        """Return the operator's settings, without those that do not apply to this controller."""
        return stated

    def wave_size_wanted(self, usual_size: float) -> float:
        """Return the size that the price groups' wave should have on the next day that it prices."""
        return usual_size

    def note_posted_prices(self, date: dt.date, posted: PostedPrices) -> None:
        """Take note of the prices that went out for a day, whoever set them and whether or not it is ever read."""

    def load_for_the_safeguard(self, reading: FeederReading) -> Floats:
        """Return the load in each slot by which the safeguard judges it."""
        return reading.load_kw

    def report_prediction(self) -> Prediction | None:
        """Return the load that it expects on the day that it priced last, if it predicts any."""
        return None

    def estimated_rebate(self, date: dt.date) -> float | None:
        """Return by how much less than the groups' mean prices a past day was billed, if it can estimate that."""
        return None

    def report_details(self) -> dict[str, Any]:
        """Return what a run's summary should say about it. Keys that end in `_days` are counts."""
        return {}

    def first_priced_day(self) -> dt.date | None:
        """Return the first day on which it left the reference tariff, if it keeps track of that."""
        return None

    def account(self) -> Account | None:
        """Return its account, if it holds a revenue target."""
        return None

    def is_retreating(self) -> bool:
        """Whether it has gone back to its best prices, because its peak kept growing."""
        return False

    def hand_over(self) -> State:
        """Return what another controller can use if it takes over the feeder.

        Controllers that hold a revenue target share the keys `revenue` and `first_own_day`.
        """
        return {}

    def take_over(self, handed_over: State) -> None:
        """Go on from what another controller's `hand_over` returned, and leave aside the keys that it does not know."""

    def code_to_blame(self) -> tuple[str, Callable[..., Any]]:
        """Return the name that a fault's message should give it, and the function whose file and line it names."""
        return type(self).__name__, self.publish

    def _parts(self) -> dict[str, Any]:
        parameters = {parameter.name for parameter in fields(self)}
        return {name: part for name, part in vars(self).items() if is_dataclass(part) and name not in parameters}

    def save(self) -> State:
        return super().save() | {name: asdict(part) for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        parts = {name: type(part)(**state[name]) for name, part in self._parts().items() if name in state}
        super().restore(state | parts)


class Authored(BuiltInController):
    """Stands between the operator and an author's controller."""

    inner: Controller
    same_bill_price: float | None = None
    """That of the first day. An author finds the target `same-bill` in the settings as this number."""

    def attach(self, operator: OperatorSettings, slots: int, seed: int, replicate: int) -> None:
        self.inner.attach(operator, slots, seed, replicate)

    def settings_in_force(self, stated: OperatorSettings) -> OperatorSettings:
        if self.same_bill_price is None:
            return stated
        return stated.model_copy(update={"revenue_target": self.same_bill_price})

    def warm_start(self, history: MeteredDays) -> None:
        self.inner.warm_start(history)

    def publish(self, day: PricingDay) -> Floats:
        return self.inner.publish(day)

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        self.inner.observe(reading, posted)

    def code_to_blame(self) -> tuple[str, Callable[..., Any]]:
        return type(self.inner).__name__, self.inner.publish

    def save(self) -> State:
        return self.inner.save()

    def restore(self, state: State) -> None:
        self.inner.restore(state)


class RevenueController(BuiltInController):
    """A controller that holds a revenue target."""

    def start(self) -> None:
        self.revenue = Account(np.zeros(self.slots))
        self.first_own_day: dt.date | None = None
        """The first day on which it left the reference tariff."""

    def note_priced_day(self, date: dt.date) -> None:
        """Record that it sets this day's prices itself."""
        self.first_own_day = min(self.first_own_day or date, date)

    def has_priced(self, date: dt.date) -> bool:
        """Whether it had left the reference tariff by that day."""
        return self.first_own_day is not None and date >= self.first_own_day

    def book(self, reading: FeederReading, posted: PostedPrices) -> None:
        """Enter one day in the account."""
        self.revenue.book(reading, posted, self.operator.revenue_target, own_prices=self.has_priced(reading.date))

    def first_priced_day(self) -> dt.date | None:
        return self.first_own_day

    def account(self) -> Account:
        return self.revenue

    def hand_over(self) -> State:
        """Pass on all that it has learnt, but not its debt to the revenue target."""
        return self.save() | {"revenue": asdict(self.revenue.without_debt())}

    def take_over(self, handed_over: State) -> None:
        self.restore({name: value for name, value in handed_over.items() if name in vars(self)})
