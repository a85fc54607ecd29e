"""What a simulated operator knows from before the run.

A real operator has metered days before it takes control. Here they are simulated, with the run's drivers, under the
tariff of the days before the run if a followed file has them, and otherwise under the first day's. So no later day's
tariff, spot price or forecast reaches them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cosim.results.trace import Trace
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.day_loop import DayLoop
from dso.account import SAME_BILL_DAYS, SameBill
from dso.agent import as_built_in
from dso.controller import Controller
from dso.fixed import Probing, Reference
from dso.history import History
from dso.signals import MeteredDays, PostedPrices

if TYPE_CHECKING:
    from cosim.simulation.strategy_runner import StrategyRunner

_WEEK = 7
# One day's prices cannot show how far the load follows the cheap hours. Moved by these hours in turn, they can.
_MOVES_H = (0, 3, -1, 2, -3, 1, 4, -2, -4)


class Past:
    """Simulates the days before the run, once for all the strategies that share them."""

    def __init__(self, runner: "StrategyRunner") -> None:
        self._runner = runner
        self._experiment = runner.experiment
        self._histories: dict[tuple[str, int], MeteredDays] = {}
        self._baselines: dict[int, MeteredDays] = {}
        self._same_bills: dict[int, SameBill] = {}

    def history(
        self, name: str, replicate: int, make_controller: Callable[[], Controller], is_resumed: bool
    ) -> History:
        """Return all that a strategy's operator starts from. One that is resumed has seen the days already."""
        experiment = self._experiment
        history = History(same_bill=self._same_bill(name, replicate), first_day=experiment.public_day(0))
        if is_resumed:
            return history
        if experiment.has_history(name):
            return replace(history, to_learn_from=self._probed_days(name, replicate))
        if self._needs_a_baseline(name, make_controller):
            return replace(history, baseline=self._baseline(replicate))
        return history

    def _needs_a_baseline(self, name: str, make_controller: Callable[[], Controller]) -> bool:
        """Whether a strategy has a safeguard, which cannot judge against the run's first day."""
        strategy = self._experiment.strategy(name)
        if strategy.kind != "controller" or not self._experiment.first_day_lacks_its_night:
            return False
        stated = strategy.operator_settings(self._experiment.scenario)
        return as_built_in(make_controller(), History()).settings_in_force(stated).fall_back

    def _probed_days(self, name: str, replicate: int) -> MeteredDays:
        """Return days under the reference tariff with noise on it. Strategies with the same drivers share them."""
        experiment = self._experiment
        shared = experiment.strategy(name).drivers, replicate
        if shared not in self._histories:
            key = f"{name}.{replicate}.history"
            probing = partial(Probing, noise=experiment.scenario.ofo.history_noise)
            trace = self._runner.checkpoint.load(key)
            loop = self._runner.loop(name, replicate, probing, trace, None, self._earlier_day, is_before_the_run=True)
            self._finish(loop, experiment.history_days, key, f"{name} (history)")
            self._histories[shared] = _as_metered(loop)
        return self._histories[shared]

    def _baseline(self, replicate: int) -> MeteredDays:
        """Return a week under the reference tariff, for a safeguard that cannot judge against the run's first day."""
        if self._experiment.days <= _WEEK:
            # The run ends before the safeguard's first verdict.
            return []
        if replicate not in self._baselines:
            loop = self._runner.loop(
                REFERENCE.name, replicate, Reference, Trace(), None, self._earlier_day, is_before_the_run=True
            )
            self._runner.add_grid(loop)
            self._baselines[replicate] = self._metered_week(loop)
        return self._baselines[replicate]

    def _metered_week(self, loop: DayLoop) -> MeteredDays:
        week = []
        for _ in range(1 + _WEEK):
            reading = loop.step()
            self._runner.progress("the week before", 0)
            if reading and reading.date > self._experiment.start:
                week.append((reading, loop.public_day((reading.date - self._experiment.start).days)))
        return week

    def _same_bill(self, name: str, replicate: int) -> SameBill | None:
        """Return what the operator's billing shows of the days before control, if the strategy holds the same bill."""
        strategy = self._experiment.strategy(name)
        target = strategy.operator_settings(self._experiment.scenario).revenue_target
        if target != "same-bill" or strategy.kind != "controller":
            return None
        if replicate not in self._same_bills:
            self._same_bills[replicate] = self._learn_the_same_bill(replicate)
        return self._same_bills[replicate]

    def _learn_the_same_bill(self, replicate: int) -> SameBill:
        experiment = self._experiment
        first_tariff = experiment.reference_price[0]
        earlier = experiment.earlier_reference_price
        if len(earlier) >= _WEEK and (earlier != first_tariff).any():
            return self._learnt_from(self._day_with_moved_spot, replicate, "before")
        rule = self._under_the_first_tariff(replicate)
        if rule.known_tariff is None or (experiment.reference_price == first_tariff).all():
            return rule
        # This part is only asked once the tariff has changed.
        varied = self._learnt_from(self._day_with_moved_tariff, replicate, "moved")
        return replace(rule, usual_share=varied.usual_share, following=varied.following)

    def _under_the_first_tariff(self, replicate: int) -> SameBill:
        """Return the rule of an operator that has so far had the first day's tariff on every day."""
        experiment = self._experiment
        first = experiment.public_day(0)
        tariff = first.reference_price
        if first.spot_price is not None or first.forecasts:
            if np.ptp(tariff):
                return self._learnt_from(self._day_with_moved_spot, replicate, "before")
            return SameBill(np.full(len(tariff), 1 / len(tariff)), 0.0).knowing(tariff, float(tariff[0]))
        # Its billing covers all seasons. A pass through the run's calendar under that tariff stands in for it.
        if (experiment.reference_price == tariff).all():
            trace = self._runner.run(REFERENCE.name, replicate)
        else:
            key = f"{REFERENCE.name}.{replicate}.first-tariff"
            trace = self._runner.checkpoint.load(key)
            loop = self._runner.loop(REFERENCE.name, replicate, Reference, trace, public_day=lambda day: first)
            self._finish(loop, experiment.days, key, "the same bill")
        return SameBill.learn(np.array(trace.price), np.array(trace.fleet_kw) + experiment.base_kw)

    def _learnt_from(self, public_day: Callable[[int], PostedPrices], replicate: int, label: str) -> SameBill:
        key = f"{REFERENCE.name}.{replicate}.{label}"
        trace = self._runner.checkpoint.load(key)
        loop = self._runner.loop(REFERENCE.name, replicate, Reference, trace, None, public_day, is_before_the_run=True)
        self._finish(loop, min(SAME_BILL_DAYS, self._experiment.days), key, "the same bill")
        # The first has no night before it.
        days = range(1, len(trace)) or range(1)
        spot_prices = [public_day(day).spot_price for day in days]
        return SameBill.learn(
            np.array([trace.price[day] for day in days]),
            np.array([loop.feeder_kw(day) for day in days]),
            None if self._experiment.spot_price is None else np.array(spot_prices),
        )

    def _finish(self, loop: DayLoop, days: int, key: str, label: str) -> None:
        self._runner.finish(loop, days, key, lambda: self._runner.progress(label, 0))

    def _earlier_day(self, day: int) -> PostedPrices:
        """Return what was public about one of the days before the run."""
        first = self._experiment.public_day(0)
        earlier = self._experiment.earlier_reference_price
        if len(earlier) < _WEEK:
            return first
        # These days have the run's dates, so whole weeks keep each tariff on its day of the week.
        weeks = earlier[len(earlier) % _WEEK :]
        return replace(first, price=weeks[day % len(weeks)], reference_price=weeks[day % len(weeks)])

    def _slots_moved(self, day: int) -> int:
        return round(_MOVES_H[day % len(_MOVES_H)] * self._experiment.scenario.slots_per_day / 24)

    def _day_with_moved_spot(self, day: int) -> PostedPrices:
        public = self._earlier_day(day)
        if public.spot_price is None:
            return public
        return replace(public, spot_price=np.roll(public.spot_price, self._slots_moved(day)))

    def _day_with_moved_tariff(self, day: int) -> PostedPrices:
        public = self._day_with_moved_spot(day)
        moved = np.roll(public.reference_price, self._slots_moved(day))
        return replace(public, price=moved, reference_price=moved)


def _as_metered(loop: DayLoop) -> MeteredDays:
    """Return the reading and the prices of each of a loop's days that the meter did not lose."""
    days = [(loop.reading(day), loop.trace.posted(day, loop.public_day(day))) for day in range(len(loop.trace))]
    return [(reading, posted) for reading, posted in days if reading]
