"""The operator as a Mesa agent, alone in a model of its own."""

import datetime as dt
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import cycle
from typing import Any

import mesa
from threadpoolctl import ThreadpoolController

from dso.account import Account
from dso.after_history import AfterHistory
from dso.built_in import Authored, BuiltInController
from dso.controller import Controller, State
from dso.history import History
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, Prediction, is_weekend
from dso.stagger import Stagger
from dso.supervision import SupervisedController


@dataclass(frozen=True)
class OperatorSpec:
    """All that an operator is built from."""

    make_controller: Callable[[], Controller]
    settings: OperatorSettings
    slots: int = 96
    seed: int = 0
    replicate: int = 0
    stagger: Stagger | None = None
    days_without_night: tuple[dt.date, ...] = ()
    """The days on which a simulation begins without the cars of the night before. The safeguard leaves them aside."""
    history_days: int = 0
    """How many days of readings an author's controller waits for."""
    lists: int = 1
    """For how many price groups an author's controller may set the lists itself."""


_thread_pools = cache(ThreadpoolController)


def _one_thread() -> AbstractContextManager[Any]:
    """BLAS sums in another order on more threads, and the loop turns a last bit into a different run."""
    return _thread_pools().limit(limits=1)


def as_built_in(controller: Controller, history: History, history_days: int = 0) -> BuiltInController:
    """Return a controller that the operator can ask what it can do."""
    if isinstance(controller, BuiltInController):
        return controller
    if history_days:
        return AfterHistory(
            inner=controller, same_bill_price=history.first_same_bill_price(), history_days=history_days
        )
    return Authored(inner=controller, same_bill_price=history.first_same_bill_price())


class DSOAgent(mesa.Agent):
    """Publishes each day's prices and learns from the meters. With `separate_weekends` it keeps two controllers."""

    def __init__(self, spec: OperatorSpec, history: History | None = None) -> None:
        super().__init__(mesa.Model(rng=spec.seed))
        # Mesa 3.3 keeps a counter for each model for ever, and with it the model and this agent.
        getattr(mesa.Agent, "_ids", {}).pop(self.model, None)
        history = history or History()
        first = spec.make_controller()
        controllers = [as_built_in(first, history, spec.history_days)]
        settings = controllers[0].settings_in_force(spec.settings)
        if settings.separate_weekends:
            # Each counts only its own days of the week.
            weekdays, weekends = (spec.history_days and max(spec.history_days * days // 7, 1) for days in (5, 2))
            controllers = [
                as_built_in(first, history, weekdays),
                as_built_in(spec.make_controller(), history, weekends),
            ]
        self._controllers = [
            SupervisedController(controller, settings, spec.slots, spec.seed, spec.replicate, spec.lists)
            for controller in controllers
        ]
        self._threads: Callable[[], AbstractContextManager[Any]] = (
            _one_thread if controllers[0].needs_one_thread else nullcontext
        )
        self._settings = settings
        self._same_bill = history.same_bill
        self._days_without_night = spec.days_without_night
        self._wave = spec.stagger.size if spec.stagger and spec.stagger.groups > 1 else 0.0
        self.posted: PostedPrices | None = None
        """What it published last."""
        self.prediction: Prediction | None = None
        """The load that it expects on the day that it has just priced, if its controller predicts any."""
        with self._threads():
            for controller in self._controllers:
                controller.start_from(
                    self._days_of(controller, history.to_learn_from), self._days_of(controller, history.baseline)
                )

    def _controller_for(self, date: dt.date) -> SupervisedController:
        return self._controllers[-1 if is_weekend(date) else 0]

    def _days_of(self, controller: SupervisedController, days: MeteredDays) -> MeteredDays:
        return [(reading, posted) for reading, posted in days if self._controller_for(reading.date) is controller]

    def publish(
        self,
        date: dt.date,
        reference_price: Floats,
        spot_price: Floats | None = None,
        forecasts: Mapping[str, Floats] | None = None,
        same_bill_price: float | None = None,
    ) -> Floats:
        """Price one day, and return the mean over the price groups. `posted` and `prediction` have the rest."""
        public = PostedPrices(reference_price, reference_price, 0.0, spot_price, forecasts or {}, same_bill_price)
        controller = self._controller_for(date)
        with self._threads():
            self.posted = controller.publish(date, self._with_same_bill(public), self.posted, self._wave)
        self.prediction = controller.prediction
        return self.posted.price

    def _with_same_bill(self, posted: PostedPrices) -> PostedPrices:
        if self._same_bill is None or posted.same_bill_price is not None:
            return posted
        same_bill_price = self._same_bill.price_on(posted.reference_price, posted.spot_price)
        return replace(posted, same_bill_price=same_bill_price, bills_imports_only=self._same_bill.imports_only)

    def overrule(self, date: dt.date, posted: PostedPrices) -> None:
        """Record that a day had other prices than its own, such as the reference tariff before it took over."""
        self.posted = self._with_same_bill(posted)
        self.prediction = None
        self._controller_for(date).post(date, self.posted)

    def correct_spot_price(self, date: dt.date, spot_price: Floats) -> None:
        """Record that customers have another spot price for a day than it was priced on."""
        self._controller_for(date).correct_spot_price(date, spot_price)

    def observe(self, reading: FeederReading) -> bool:
        """Show its controller one day's reading, and return whether it could be learnt from."""
        has_night_before = reading.date not in self._days_without_night
        with self._threads():
            return self._controller_for(reading.date).observe(reading, has_night_before)

    def estimated_rebate(self, date: dt.date) -> float | None:
        """Return by how much less than the groups' mean prices a day was billed, if its controller can tell."""
        with self._threads():
            return self._controller_for(date).controller.estimated_rebate(date)

    def fallback_days_left(self, date: dt.date) -> int:
        """Return how many more readings it takes before days like that one leave the reference tariff again."""
        return self._controller_for(date).safeguard.days_left

    def is_retreating(self, date: dt.date) -> bool:
        """Whether days like that one get the controller's best prices again, because its peak kept growing."""
        return self._controller_for(date).controller.is_retreating()

    def longest_fallback_days_left(self) -> int:
        """Return how many more readings it takes before all days leave the reference tariff again."""
        return max(supervised.safeguard.days_left for supervised in self._controllers)

    def first_priced_day(self) -> dt.date | None:
        """Return the first day on which a controller left the reference tariff, or None if none has."""
        days = [supervised.controller.first_priced_day() for supervised in self._controllers]
        return min(filter(None, days), default=None)

    def target_of(self, date: dt.date) -> tuple[float | None, bool]:
        """Return the mean price per kWh that the day posted last should bring, and whether on its imports alone.

        None means what the reference tariff gives on that day's own load.
        """
        assert self.posted
        # A controller without an account is told its target all the same.
        account = self._controller_for(date).controller.account()
        price = (account or Account(self.posted.price)).target_price(self._settings.revenue_target, self.posted)
        return price, account.counts_imports_only(self.posted) if account else self.posted.bills_imports_only

    def take_over_from(self, previous: "DSOAgent") -> None:
        """Go on where another strategy stopped. What was learnt stays, a debt to the revenue target does not."""
        for supervised, before in zip(self._controllers, cycle(previous._controllers), strict=False):
            supervised.take_over_from(before)
        self.posted = previous.posted

    def details(self) -> dict[str, Any]:
        """Return what a run's summary says about it: the weekdays' controller's details, with counts over all days."""
        each = [
            {"fallback_days": supervised.fallback_days} | supervised.controller.report_details()
            for supervised in self._controllers
        ]
        return each[0] | {key: sum(details[key] for details in each) for key in each[0] if key.endswith("_days")}

    def save(self) -> State:
        """Return its state as plain data."""
        posted = self.posted and asdict(self.posted)
        return {"desks": [controller.save() for controller in self._controllers], "posted": posted}

    def restore(self, state: State) -> None:
        """Go on from what `save` returned."""
        for controller, saved in zip(self._controllers, state["desks"], strict=True):
            controller.restore(saved)
            # Days that are out but not read may have been priced before the same bill was learnt.
            controller.amend_unread_days(self._with_same_bill)
        self.posted = PostedPrices(**state["posted"]) if state.get("posted") else None
