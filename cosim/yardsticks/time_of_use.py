"""The tariff of two or three periods on whole hours with the lowest mean daily peak, at the reference's bill.

Drivers who herd give the peak no gradient, so this searches: a coarse grid and descents on a few days, and then
descents from the best tariffs on more days. With a spot price the tariff is the fee on top of it.
"""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from agents.numerics.arrays import Floats
from agents.terms import cost, energy_kwh
from cosim.experiment.experiment import Experiment
from cosim.yardsticks import validity
from cosim.yardsticks.base import Yardstick
from cosim.yardsticks.periods import Periods, grid_of_three, grid_of_two
from cosim.yardsticks.problem import Solution, YardstickError
from cosim.yardsticks.sampled_days import PooledDays, ReplayedDays, SampledDays
from dso.account import shift_per_kwh

# A third period must lower the peak by more than this share.
_WORTH_A_PERIOD = 0.001
# Where the level of the prices moves load, a tariff is shifted to the bill until it moves by less than this.
_SETTLED_SHIFT = 1e-3
_MOST_SHIFTS = 3
# Peaks are compared to this many decimals of a kW, so that rounding errors break no ties.
_DECIMALS = 6
_CLEARLY_MORE_KW = 1e-5
# The share of the time limit by which the search on a few days must end.
_ROUGH_SHARE = 0.6


@dataclass
class _Search:
    """Tries tariffs on one sample of days, each once."""

    days: SampledDays
    reference_price: Floats
    bounds: tuple[float, float]
    level_matters: bool
    deadline: float
    prices: dict[Periods, Floats] = field(default_factory=dict)
    """Of the tariffs that were tried to the end, at the reference's bill."""
    cut_short: bool = False
    _peaks_kw: dict[Periods, float] = field(default_factory=dict)
    _known_above_kw: dict[Periods, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._usual_kw = self.days.load_kw(self.reference_price).sum(axis=0)
        self._due = float(cost(self._usual_kw, self.reference_price))

    def _at_the_bill(self, price: Floats, load_kw: Floats) -> Floats:
        kwh = energy_kwh(load_kw)
        return price + shift_per_kwh(float(cost(load_kw, price)), self._due, float(kwh)) if kwh else price

    def peak_kw(self, periods: Periods, rival_kw: float = math.inf) -> float:
        """Return the mean daily peak in either direction.

        It is infinite if the prices leave their bounds, and may be so if the peak lies above `rival_kw`.
        """
        if periods in self._peaks_kw:
            return self._peaks_kw[periods]
        if self._known_above_kw.get(periods, -math.inf) >= rival_kw:
            return math.inf
        if time.monotonic() > self.deadline and any(map(math.isfinite, self._peaks_kw.values())):
            self.cut_short = True
            return math.inf
        price = self._at_the_bill(periods.prices(len(self._usual_kw)), self._usual_kw)
        give_up_kw = math.inf if self.level_matters else rival_kw + _CLEARLY_MORE_KW
        for _ in range(_MOST_SHIFTS if self.level_matters else 1):
            load_kw = self.days.load_kw(price, give_up_kw)
            if load_kw.max(axis=1).sum() > give_up_kw * len(load_kw):
                self._known_above_kw[periods] = rival_kw
                return math.inf
            before = price[0]
            price = self._at_the_bill(price, load_kw.sum(axis=0))
            if abs(price[0] - before) < _SETTLED_SHIFT:
                break
        allowed = self.bounds[0] <= price.min() and price.max() <= self.bounds[1]
        self.prices[periods] = price
        self._peaks_kw[periods] = round(float(np.abs(load_kw).max(axis=1).mean()), _DECIMALS) if allowed else math.inf
        return self._peaks_kw[periods]

    def _descend(self, periods: Periods) -> Periods:
        """Go on to the best neighbour for as long as that is better."""
        while True:
            best = periods
            best_kw = self.peak_kw(periods)
            for neighbour in periods.neighbours():
                if (peak_kw := self.peak_kw(neighbour, best_kw)) < best_kw:
                    best = neighbour
                    best_kw = peak_kw
            if best == periods:
                return best
            periods = best

    def best(self, among: Iterable[Periods], descents: int) -> list[Periods]:
        """Descend from the best of them, and return the ends in order. Of those with the same peak, one is enough."""
        starts: dict[float, Periods] = {}
        for periods in among:
            rival_kw = max(starts) if len(starts) == descents else math.inf
            starts.setdefault(self.peak_kw(periods, rival_kw), periods)
            if len(starts) > descents:
                del starts[max(starts)]
        ends = [self._descend(starts[peak_kw]) for peak_kw in sorted(starts)]
        return sorted(dict.fromkeys(ends), key=self.peak_kw)


class TimeOfUse(Yardstick):
    """The best tariff of two or three periods. Its details list the days that it was `fitted_on`, counted from 1."""

    holds_the_bill = True

    def obstacle(self, experiment: Experiment) -> str | None:
        # The search would lower the peak by pricing those cars out.
        return validity.uncharged_cars(experiment)

    def joins_the_default(self, experiment: Experiment) -> bool:
        return experiment.evs <= validity.QUICK_STAYS and self._can_pool(experiment)

    def _can_pool(self, experiment: Experiment) -> bool:
        built_in = all(map(validity.is_built_in, validity.behaviours(experiment).values()))
        return built_in and not validity.more_than_stays_and_prices(experiment, self.name)

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        """Find the tariff at the bill of the sampled days. A run of all days gives the last shift."""
        scenario = experiment.scenario
        began = time.monotonic()
        can_pool = self._can_pool(experiment)
        sells = any(behaviour.discharge_efficiency() for behaviour in validity.behaviours(experiment).values())
        bounds = scenario.operator_in_francs().price_bounds(experiment.reference_price)

        def search(pooled_stays: int, replayed_stays: int, replayed_days: int, share_of_time: float) -> _Search:
            days: SampledDays
            if can_pool:
                days = PooledDays(experiment, self.name, pooled_stays)
            else:
                days = ReplayedDays(experiment, self.name, replayed_stays, replayed_days)
            deadline = began + share_of_time * scenario.yardsticks.time_limit_s
            return _Search(days, experiment.reference_price.mean(axis=0), bounds, sells or not can_pool, deadline)

        rough = search(pooled_stays=1_400, replayed_stays=300, replayed_days=7, share_of_time=_ROUGH_SHARE)
        of_two = rough.best(grid_of_two(), descents=5)
        splits = [split for periods in of_two[:2] for split in periods.split()]
        of_three = rough.best(splits + grid_of_three(), descents=8)

        fine = search(pooled_stays=14_000, replayed_stays=3_000, replayed_days=56, share_of_time=1.0)
        found = fine.best(of_two, descents=1)[0]
        with_a_third = fine.best(of_three, descents=2)[0]
        if (1 + _WORTH_A_PERIOD) * fine.peak_kw(with_a_third) < fine.peak_kw(found):
            found = with_a_third
        if not math.isfinite(fine.peak_kw(found)):
            raise YardstickError(
                "no such tariff has the same bill within the price bounds. Widen operator.price_min and price_max."
            )
        status = "time limit" if rough.cut_short or fine.cut_short else "searched"
        fitted_on = np.union1d(rough.days.seen, fine.days.seen) + 1
        return Solution(fine.prices[found], {"status": status, "fitted_on": fitted_on.tolist()})
