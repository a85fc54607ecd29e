"""A few of a run's days, on which a fixed tariff can be tried in under a millisecond."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.full_power import CheapestBlock, CheapestFirst
from agents.fleet import Fleet, FleetSpec
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.stays import Batch, Stays, Windows
from cosim.experiment.experiment import Experiment
from cosim.yardsticks.validity import ignores_prices

# A spot price has another shape on every day, so it takes more days to stand for all.
_FEWEST_DAYS = 4
_FEWEST_DAYS_WITH_SPOT = 16
# With a spot price, the first half of each run of so many days may be sampled, and the second is kept for judging.
_TURN_DAYS = 12


class SampledDays(Protocol):
    """Part of a fleet on some days."""

    seen: Ints
    """The days, counted from 0, whose load is in the sample wholly or in part."""

    def load_kw(self, price: Floats, give_up_kw: float = np.inf) -> Floats:
        """Return the feeder's load under one day's prices, as days × slots.

        It may leave drivers out once the mean daily peak is known to lie above `give_up_kw`.
        """


def _thinned(experiment: Experiment, stays: int) -> tuple[FleetSpec, float, int]:
    """Return a part of the fleet, for how many each member stands, and on how many days it has about `stays`."""
    fewest_days = _FEWEST_DAYS if experiment.spot_price is None else _FEWEST_DAYS_WITH_SPOT
    per_day = experiment.evs + sum(group.source.rows for group in experiment.fleet.groups if group.holds_devices)
    parts = max(math.ceil(per_day * min(fewest_days, experiment.days) / stays), 1)
    days = max(round(stays * parts / max(per_day, 1e-9)), fewest_days)
    return experiment.fleet.shard(0, parts), float(parts), min(days, experiment.days)


def _pick_days(experiment: Experiment, count: int) -> Ints:
    """Return up to `count` days from all over the run. A larger sample holds a smaller one."""
    days = np.random.default_rng(0).permutation(experiment.days)
    if experiment.spot_price is not None:
        # The last day of each first half is left to the stays that go on past midnight.
        turn = min(_TURN_DAYS, experiment.days)
        days = days[days % turn < max(turn // 2 - 1, 1)]
    return np.sort(days[:count])


@compiled
def _add_up(schedule: Floats, offset: Ints, first_slot: Ints, slots: int) -> Floats:
    """Return the load of a flat schedule on a timeline of `slots`, on which stay i begins at `first_slot[i]`."""
    load_kw = np.zeros(slots)
    for stay in range(len(first_slot)):
        # Unsigned indices spare Numba's test for negative ones.
        source = np.uint64(offset[stay])
        target = np.uint64(first_slot[stay])
        for step in range(np.uint64(offset[stay + 1]) - source):
            load_kw[target + step] += schedule[source + step]
    return load_kw


def _nothing(price: Floats) -> bytes:
    return b""


def _order(price: Floats) -> bytes:
    return np.searchsorted(np.sort(price), price).tobytes()


def _shape(price: Floats) -> bytes:
    above_the_least = price - price.min()
    return (above_the_least / (above_the_least.max() or 1.0)).round(9).tobytes()


def _what_it_minds(behaviour: Behaviour, has_spot: bool) -> Callable[[Floats], bytes] | None:
    """Return what gives the same key to the tariffs that these drivers answer alike, or None if there are none."""
    if ignores_prices(behaviour):
        return _nothing
    if has_spot:
        return None
    if behaviour == CheapestFirst():
        return _order
    return _shape if behaviour == CheapestBlock() else None


class _PooledGroup:
    """One fleet group's stays on all sampled days, as a single batch."""

    def __init__(
        self, experiment: Experiment, behaviour: Behaviour, stays: Stays, place: Ints, days: Ints, weight: float
    ) -> None:
        """`place` is each stay's place in `days`, and `weight` for how many stays each stands."""
        self.behaviour = behaviour
        self._stays = stays._replace(row=np.arange(stays.size), energy_kwh=stays.fitting_kwh())
        self._weight = weight
        self._shape = len(days), experiment.fleet.slots
        self._windows = Windows.of(stays, experiment.fleet.slots)
        self._first_slot = place * experiment.fleet.slots + self._windows.first
        self.days_spanned = math.ceil(self._windows.horizon / experiment.fleet.slots)
        self._slot_of_day = np.arange(self.days_spanned * experiment.fleet.slots) % experiment.fleet.slots
        # What the last day leaves over goes round to the first, unless the run ends there too.
        self._goes_round = len(days) < experiment.days
        self._spot: Floats | None = None
        self._lists: Ints | None = None
        if experiment.spot_and_day_after is not None:
            # A driver knows at most tomorrow's spot price, and takes it for later days too.
            ahead = np.minimum(np.arange(self.days_spanned), 0 if experiment.scenario.publish_h is None else 1)
            self._spot = experiment.spot_and_day_after[days[:, None] + ahead].reshape(len(days), -1)
            self._lists = place
        self._minds = _what_it_minds(behaviour, has_spot=self._spot is not None)
        self.is_quick = self._minds in (_nothing, _order)
        """Whether so many tariffs are alike to it that it has nearly always answered before."""
        self._answers: dict[bytes, Floats] = {}

    def load_kw(self, price: Floats) -> Floats:
        """Return its load as days × slots."""
        if self._minds is None:
            return self._plan(price)
        key = self._minds(price)
        if key not in self._answers:
            self._answers[key] = self._plan(price)
        return self._answers[key]

    def _plan(self, price: Floats) -> Floats:
        days, slots = self._shape
        prices = price[self._slot_of_day] if self._spot is None else price[self._slot_of_day] + self._spot
        batch = Batch(self._stays, self._windows, prices, prices, self._stays.row, np.uint64(0), self._lists)
        schedule = self.behaviour.plan_batch(batch)
        timeline_kw = _add_up(schedule, self._windows.offset, self._first_slot, (days + self.days_spanned) * slots)
        load_kw = self._weight * timeline_kw.reshape(-1, slots)
        if self._goes_round:
            for day in range(days, len(load_kw)):
                load_kw[day % days] += load_kw[day]
        return load_kw[:days]


class PooledDays:
    """Days from all over the run, in one batch. That is right for behaviours that know no date and keep no memory."""

    def __init__(self, experiment: Experiment, name: str, stays: int) -> None:
        fleet, weight, count = _thinned(experiment, stays)
        days = _pick_days(experiment, count)
        episode = experiment.episode(name, 0)
        self._base_kw = experiment.base_kw[days]
        self._groups: list[_PooledGroup] = []
        for index, group in enumerate(fleet.groups):
            population = group.source.populate(fleet.seed, index)
            by_day = [Stays.join(list(population.arrivals(episode.day(day)))) for day in days.tolist()]
            place = np.repeat(np.arange(len(days)), [arrivals.size for arrivals in by_day])
            if len(place):
                behaviour = group.make_behaviour()
                self._groups.append(_PooledGroup(experiment, behaviour, Stays.join(by_day), place, days, weight))
        # The groups that cost least come first, since they may already show that a tariff is hopeless.
        self._groups.sort(key=lambda group: not group.is_quick)
        self._only_adds = not any(group.behaviour.discharge_efficiency() for group in self._groups)
        overnight = any(group.days_spanned > 1 for group in self._groups)
        self.seen = np.union1d(days, np.minimum(days + 1, experiment.days - 1)) if overnight else days

    def load_kw(self, price: Floats, give_up_kw: float = np.inf) -> Floats:
        """See `SampledDays`."""
        load_kw = self._base_kw.copy()
        for group in self._groups:
            if self._only_adds and not group.is_quick and load_kw.max(axis=1).sum() > give_up_kw * len(load_kw):
                break
            load_kw += group.load_kw(price)
        return load_kw


class ReplayedDays:
    """Days in a row, simulated as in a run, from the middle of it. That is right for any behaviour and any terms."""

    def __init__(self, experiment: Experiment, name: str, stays: int, most_days: int) -> None:
        fleet, self._weight, count = _thinned(experiment, stays)
        if experiment.spot_price is not None:
            most_days = min(most_days, max(experiment.days // 3, 1))
        count = min(count, most_days)
        first = (experiment.days - count) // 2
        self._base_kw = experiment.base_kw[first : first + count]
        # The day before supplies the cars that are plugged in at the first midnight.
        self.seen = np.arange(max(first - 1, 0), first + count)
        self._public = [experiment.public_day(day) for day in range(self.seen[0], first + count + 1)]
        self._fleet = Fleet(fleet)
        self._episode = experiment.episode(name, 0)
        self._supply = experiment.terms_of_supply(name)

    def load_kw(self, price: Floats, give_up_kw: float = np.inf) -> Floats:
        """See `SampledDays`."""
        posted = [replace(public, price=price) for public in self._public]
        self._fleet.begin(self._episode, int(self.seen[0]))
        fleet_kw = []
        for at, day in enumerate(self.seen.tolist()):
            tomorrow = None if self._supply.publish_slot is None else posted[at + 1]
            fleet_kw.append(self._fleet.answer(self._supply.terms(day, posted[at], tomorrow)).load_kw)
        return self._base_kw + self._weight * np.array(fleet_kw[-len(self._base_kw) :])
