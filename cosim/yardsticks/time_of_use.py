"""The tariff of two or three periods on whole hours with the lowest mean daily peak, at the reference's bill.

Drivers who herd give the peak no gradient, so this searches: a coarse grid and descents on a few days, and then
descents from the best tariffs on more days.
"""

import itertools
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agents.numerics.arrays import Floats
from cosim.experiment.experiment import Experiment
from cosim.yardsticks import validity
from cosim.yardsticks.base import Yardstick
from cosim.yardsticks.problem import Solution, YardstickError
from cosim.yardsticks.sampled_days import Answer, pooled_days, replayed_days

# The differences between one price and the next higher, in francs.
_GAPS = 0.001 * 1.2 ** np.arange(37)
_SMALL, _USUAL, _LARGE = 13, 19, 25
# A third period must lower the peak by more than this share.
_WORTH_A_PERIOD = 0.001
_MOST_SHIFTS = 3


class Periods(NamedTuple):
    starts: tuple[int, ...]
    """The hours at which they begin, from the cheapest to the dearest."""
    gaps: tuple[int, ...]
    """Places in `_GAPS`."""

    def by_hour(self) -> Floats:
        levels = np.cumsum([0.0, *_GAPS[list(self.gaps)]])
        return levels[((np.arange(24)[:, None] - np.array(self.starts)) % 24).argmin(axis=1)]

    def neighbours(self) -> Iterator["Periods"]:
        for at, step in itertools.product(range(len(self.starts)), (-3, -2, -1, 1, 2, 3)):
            starts = tuple((hour + step * (own == at)) % 24 for own, hour in enumerate(self.starts))
            if len(set(starts)) == len(starts):
                yield self._replace(starts=starts)
        for steps in itertools.product((-3, -1, 0, 1, 3) if len(self.gaps) == 1 else (-1, 0, 1), repeat=len(self.gaps)):
            for reach in 1, 4:
                gaps = (
                    min(max(gap + reach * step, 0), len(_GAPS) - 1) for gap, step in zip(self.gaps, steps, strict=True)
                )
                yield self._replace(gaps=tuple(gaps))
        for step in -1, 1:
            yield self._replace(starts=tuple((hour + step) % 24 for hour in self.starts))

    def split(self) -> Iterator["Periods"]:
        """Each way to give a tariff of two periods a third."""
        cheap, dear = self.starts
        (gap,) = self.gaps
        half = max(gap - 4, 0)
        for hour in sorted(set(range(24)) - set(self.starts)):
            for starts in itertools.permutations((cheap, dear, hour)):
                yield Periods(starts, (half, half))


@dataclass
class _Search:
    answer: Answer
    reference_price: Floats
    bounds: tuple[float, float]
    level_matters: bool
    deadline: float
    tried: dict[Periods, tuple[float, Floats]] = field(default_factory=dict)
    cut_short: bool = False

    def __post_init__(self) -> None:
        self._usual_kw = self.answer(self.reference_price).sum(axis=0)
        self._due = float(self.reference_price @ self._usual_kw)

    def _shifted(self, price: Floats, load_kw: Floats) -> Floats:
        return price + ((self._due - price @ load_kw) / load_kw.sum() if load_kw.sum() else 0.0)

    def peak_kw(self, periods: Periods) -> float:
        if periods not in self.tried:
            if time.monotonic() > self.deadline and any(np.isfinite(kw) for kw, _ in self.tried.values()):
                self.cut_short = True
                return np.inf
            price = self._shifted(np.repeat(periods.by_hour(), len(self._usual_kw) // 24), self._usual_kw)
            for _ in range(_MOST_SHIFTS if self.level_matters else 1):
                load_kw, before = self.answer(price), price[0]
                price = self._shifted(price, load_kw.sum(axis=0))
                if abs(price[0] - before) < 1e-3:
                    break
            allowed = self.bounds[0] <= price.min() and price.max() <= self.bounds[1]
            self.tried[periods] = round(float(load_kw.max(axis=1).mean()), 6) if allowed else np.inf, price
        return self.tried[periods][0]

    def _descend(self, periods: Periods) -> Periods:
        while self.peak_kw(step := min(periods.neighbours(), key=self.peak_kw)) < self.peak_kw(periods):
            periods = step
        return periods

    def best(self, among: Iterable[Periods], descents: int) -> list[Periods]:
        """Descents from the best of them. Of those that give the same peak, one is enough."""
        starts: dict[float, Periods] = {}
        for periods in among:
            starts.setdefault(self.peak_kw(periods), periods)
        ends = [self._descend(starts[kw]) for kw in sorted(starts)[:descents]]
        return sorted(dict.fromkeys(ends), key=self.peak_kw)


def is_built_in(experiment: Experiment) -> bool:
    return all(map(validity.is_built_in, validity.behaviours(experiment).values()))


class TimeOfUse(Yardstick):
    """The best tariff of two or three periods."""

    holds_the_bill = True

    def joins_the_default(self, experiment: Experiment) -> bool:
        return experiment.evs <= validity.QUICK_STAYS and is_built_in(experiment)

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        return solve_time_of_use(experiment)


def solve_time_of_use(experiment: Experiment) -> Solution:
    """The bill is that of the sampled days. A run of all days gives the last shift."""
    scenario, built_in = experiment.scenario, is_built_in(experiment)
    sells = any(group.make_behaviour().discharge_efficiency() for group in experiment.fleet.groups)
    bounds, began = scenario.operator_in_francs().price_bounds(experiment.reference_price), time.monotonic()

    def search(answer: Answer, share_of_time: float) -> _Search:
        deadline = began + share_of_time * scenario.yardsticks.time_limit_s
        return _Search(answer, experiment.reference_price.mean(axis=0), bounds, sells or not built_in, deadline)

    rough = search(pooled_days(experiment, 1_400) if built_in else replayed_days(experiment, 300, 7), 0.6)
    pairs = list(itertools.permutations(range(24), 2))
    grid = [Periods(starts, (_USUAL,)) for starts in pairs]
    grid += [
        Periods(starts, (gap,)) for starts in pairs if not np.any(np.mod(starts, 3)) for gap in (_SMALL, _LARGE, 0)
    ]
    two = rough.best(grid, 5)
    triples = itertools.permutations(range(0, 24, 3), 3)
    grid = [Periods(starts, (gap, gap)) for starts in triples for gap in (_SMALL, _USUAL)]
    three = rough.best([*(split for periods in two[:2] for split in periods.split()), *grid], 8)
    fine = search(pooled_days(experiment, 14_000) if built_in else replayed_days(experiment, 3_000, 56), 1.0)
    simple, other = fine.best(two, 1)[0], fine.best(three, 2)[0]
    found = other if fine.peak_kw(other) + _WORTH_A_PERIOD * abs(fine.peak_kw(other)) < fine.peak_kw(simple) else simple
    if not np.isfinite(fine.peak_kw(found)):
        raise YardstickError(
            "no such tariff has the same bill within the price bounds. Widen operator.price_min and price_max."
        )
    return Solution(fine.tried[found][1], {"status": "time limit" if rough.cut_short or fine.cut_short else "searched"})


def as_periods(price: Floats) -> list[dict[str, Any]]:
    """In the form of a scenario's `periods`."""
    by_hour = price[:: len(price) // 24]
    starts = np.flatnonzero(by_hour != np.roll(by_hour, 1)).tolist() or [0]
    return [
        {"start": f"{start:02}:00", "end": f"{end or 24:02}:00", "price": float(by_hour[start])}
        for start, end in zip(starts, [*starts[1:], starts[0]], strict=True)
    ]
