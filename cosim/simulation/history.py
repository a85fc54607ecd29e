"""What a simulated operator knows from before the run.

A real operator has metered days before it takes control. Here they are simulated, with other draws of the run's
drivers, on the files' earlier weeks or else on the first day's data. So no later day bears on an earlier price.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from cosim.experiment.before import WEEK, a_log_begins_with_the_run, as_before_the_run, earlier_tariffs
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

# A day is read by the time that the prices of the day after the next go out.
_DAYS_UNTIL_READ = 2
# One day's prices cannot show how far the load follows the cheap hours. Moved by these hours in turn, they can.
_MOVES_H = (0, 3, -1, 2, -3, 1, 4, -2, -4)


class Past:
    """Simulates the days before the run, once for all the strategies that share them."""

    def __init__(self, runner: "StrategyRunner") -> None:
        self._runner = runner
        self._experiment = runner.experiment
        self._earlier_tariffs = earlier_tariffs(runner.experiment)
        self._histories: dict[tuple[str, int, float, int], MeteredDays] = {}
        self._baselines: dict[int, MeteredDays] = {}
        self._same_bills: dict[int, SameBill] = {}

    @cached_property
    def _runner_before(self) -> "StrategyRunner":
        return self._runner.for_another(as_before_the_run(self._experiment))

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
        noise = experiment.strategy(name).seen_by_it(experiment.scenario).ofo.history_noise
        shared = experiment.strategy(name).drivers, replicate, noise, experiment.history_days(name)
        if shared not in self._histories:
            key = f"{name}.{replicate}.history"
            probing = partial(Probing, noise=noise)
            trace = self._runner.checkpoint.load(key)
            loop = self._runner_before.loop_before(name, replicate, probing, trace, self._earlier_day)
            self._finish(loop, experiment.history_days(name), key, f"{name} (history)")
            self._histories[shared] = _as_metered(loop)
        return self._histories[shared]

    def _baseline(self, replicate: int) -> MeteredDays:
        """Return a week under the reference tariff, for a safeguard that cannot judge against the run's first day.

        It has the data of the run's own first days, all of which have passed by the safeguard's first verdict.
        """
        if self._experiment.days <= WEEK:
            # The run ends before the safeguard's first verdict.
            return []
        if replicate not in self._baselines:
            loop = self._runner.loop_before(REFERENCE.name, replicate, Reference, Trace(), self._earlier_day)
            self._runner.add_grid(loop)
            self._baselines[replicate] = self._metered_week(loop)
        return self._baselines[replicate]

    def _metered_week(self, loop: DayLoop) -> MeteredDays:
        week = []
        for _ in range(1 + WEEK):
            reading = loop.step()
            self._runner.progress("the week before", 0)
            if reading and reading.date > self._experiment.start:
                week.append((reading, loop.public_day((reading.date - self._experiment.start).days)))
        return week

    def _same_bill(self, name: str, replicate: int) -> SameBill | None:
        """Return what the operator's billing shows of the days before control, if the strategy holds the same bill."""
        if not self._experiment.holds_the_same_bill(name):
            return None
        if replicate not in self._same_bills:
            self._same_bills[replicate] = self._learn_the_same_bill(replicate)
        return self._same_bills[replicate]

    def _learn_the_same_bill(self, replicate: int) -> SameBill:
        experiment = self._experiment
        tariff = experiment.reference_price[0]
        if any((earlier != tariff).any() for earlier in self._earlier_tariffs):
            return self._learnt_from(self._day_with_moved_spot, replicate, "before")
        if np.ptp(tariff):
            rule = self._learnt_from(self._day_with_moved_spot, replicate, "before")
        else:
            rule = SameBill(np.full(len(tariff), 1 / len(tariff)), 0.0).knowing(tariff, float(tariff[0]))
        if rule.known_tariff is None or (experiment.reference_price == tariff).all():
            return rule
        # This part is only asked once the tariff has changed.
        varied = self._learnt_from(self._day_with_moved_tariff, replicate, "moved")
        return replace(rule, usual_share=varied.usual_share, following=varied.following)

    def public_days(self, name: str, replicate: int) -> Callable[[int], PostedPrices]:
        """Return what gives all that a strategy's operator is told about a day before it prices it.

        One day of a log says little about its bill. So where a log begins with the run, its last weeks so far, as the
        reference tariff would have billed them, stand in for the billing that a real operator has from before.
        """
        experiment = self._experiment
        is_flat = not np.ptp(experiment.reference_price, axis=1).any()
        if is_flat or not (experiment.holds_the_same_bill(name) and a_log_begins_with_the_run(experiment)):
            return experiment.public_day
        load_kw = np.array(self._runner.run(REFERENCE.name, replicate).fleet_kw) + experiment.base_kw

        def public_day(day: int) -> PostedPrices:
            public = experiment.public_day(day)
            end = day + 1 - _DAYS_UNTIL_READ
            read = slice(max(end - SAME_BILL_DAYS, 0), max(end, 0))
            if not load_kw[read].any():
                return public
            spot_price = None if experiment.spot_price is None else experiment.spot_price[read]
            rule = SameBill.learn(experiment.reference_price[read], load_kw[read], spot_price)
            return replace(public, same_bill_price=rule.price_on(public.reference_price, public.spot_price))

        return public_day

    def _learnt_from(self, public_day: Callable[[int], PostedPrices], replicate: int, label: str) -> SameBill:
        key = f"{REFERENCE.name}.{replicate}.{label}"
        trace = self._runner.checkpoint.load(key)
        loop = self._runner_before.loop_before(REFERENCE.name, replicate, Reference, trace, public_day)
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
        if not self._earlier_tariffs:
            return first
        tariff = self._earlier_tariffs[day % len(self._earlier_tariffs)]
        return replace(first, price=tariff, reference_price=tariff)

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
