"""A whole fleet as a function from one price vector to its load, with the derivative."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices, FollowWithPenalties
from agents.fleet import Episode, FleetSpec, solves_the_qp
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.stays import Batch, Stays, Windows, flat_limits


@compiled
def _fold(schedule: Floats, windows: Windows, start: Ints, weight: Floats, stiffness: Floats, load: Floats) -> float:
    """Add the weighted schedules to `load`, wrapping at its end. Returns Σ weight · stiffness · lᵀl."""
    effort = 0.0
    for stay in range(len(weight)):
        slot = (start[stay] + windows.first[stay]) % len(load)
        squares = 0.0
        for cell in range(windows.offset[stay], windows.offset[stay + 1]):
            load[slot] += weight[stay] * schedule[cell]
            squares += schedule[cell] ** 2
            slot = slot + 1 if slot + 1 < len(load) else 0
        effort += weight[stay] * stiffness[stay] * squares
    return effort


@compiled
def _pull_back(
    slope: Floats, give: float, windows: Windows, start: Ints, weight: Floats, by_load: Floats, by_price: Floats
) -> None:
    """Add Hᵀ · by_load to by_price, where each stay has H = −(diag(a) − aaᵀ / (Σa + give)) for its slopes a."""
    for stay in range(len(weight)):
        offset = windows.offset[stay]
        length = windows.offset[stay + 1] - offset
        first = start[stay] + windows.first[stay]
        total = give
        pull = 0.0
        for step in range(length):
            total += slope[offset + step]
            pull += slope[offset + step] * by_load[(first + step) % len(by_load)]
        if total <= 0:
            continue
        for step in range(length):
            above_mean = by_load[(first + step) % len(by_load)] - pull / total
            by_price[(first + step) % len(by_price)] -= weight[stay] * slope[offset + step] * above_mean


@dataclass(frozen=True)
class Response:
    """What a `Demand` draws under one price vector."""

    load_kw: Floats
    """On the whole timeline, with the fixed load."""
    schedule: Floats
    effort: float
    """The drivers' Σ stiffness · lᵀl."""


@dataclass(frozen=True)
class Demand:
    """Stays on a timeline of one repeating day or of many days, on top of load that no price moves."""

    stays: Stays
    weight: Floats
    """How often each stay happens."""
    start: Ints
    """The slot of the timeline at which each stay's day begins."""
    fixed_kw: Floats
    slots: int
    """Of one day."""
    behaviour: Behaviour

    @cached_property
    def windows(self) -> Windows:
        """Where each stay lies in the flat schedule."""
        return Windows.of(self.stays, self.slots)

    @cached_property
    def limit_kw(self) -> Floats:
        """The most that each cell of the flat schedule may hold."""
        return flat_limits(self.stays, self.windows)

    @cached_property
    def owner(self) -> Ints:
        """The stay of each cell of the flat schedule."""
        return self.windows.owner()

    def timeline_slot(self) -> Ints:
        """Return the slot of the timeline for each cell of the flat schedule."""
        return (self.windows.slot() + self.start[self.owner]) % len(self.fixed_kw)

    def respond(self, price: Floats, behaviour: Behaviour | None = None) -> Response:
        """Plan all stays under a day's prices, which repeat. `behaviour` stands in for their own."""
        prices = np.tile(price, self.windows.horizon // self.slots + 1)
        batch = Batch(self.stays, self.windows, prices, prices, self.stays.row, np.uint64(0))
        schedule = (behaviour or self.behaviour).plan_batch(batch)
        load_kw = self.fixed_kw.copy()
        effort = _fold(schedule, self.windows, self.start, self.weight, self.stays.stiffness, load_kw)
        return Response(load_kw, schedule, effort)

    def price_gradient(self, response: Response, by_load: Floats) -> Floats:
        """Return the gradient in the price of a function whose gradient in the load is `by_load`."""
        slope_at_a_bound: Floats | float = 0.0
        give = 0.0
        if isinstance(self.behaviour, FollowWithPenalties):
            slope_at_a_bound = 0.5 / (self._stiffness + self.behaviour.bound_weight)
            give = 1 / (2 * self.behaviour.energy_weight * self.windows.slot_hours**2)
        is_free = (response.schedule > 0) & (response.schedule < self.limit_kw)
        slope = np.where(is_free, 0.5 / self._stiffness, slope_at_a_bound)
        by_price = np.zeros(self.slots)
        _pull_back(slope, give, self.windows, self.start, self.weight, by_load, by_price)
        return by_price

    @cached_property
    def _stiffness(self) -> Floats:
        return self.stays.stiffness[self.owner]


class Arrivals(NamedTuple):
    """Some stays of one fleet group. `weight` and `start` are as in `Demand`."""

    behaviour: Behaviour
    stays: Stays
    weight: Floats
    start: Ints


def _gather(parts: list[Arrivals], base_kw: Floats, slots: int, episode: Episode) -> Demand:
    """Join the stays that answer prices. The others' load is worked out once, and joins the fixed load."""
    answering = []
    for part in parts:
        stays = part.stays._replace(energy_kwh=part.stays.fitting_kwh())
        if episode.everyone or solves_the_qp(part.behaviour):
            answering.append(part._replace(stays=stays))
        else:
            unmoved = Demand(stays, part.weight, part.start, base_kw, slots, part.behaviour)
            base_kw = unmoved.respond(np.zeros(slots)).load_kw
    weight = np.concatenate([np.empty(0), *(part.weight for part in answering)])
    start = np.concatenate([np.empty(0, np.int64), *(part.start for part in answering)])
    comes = weight > 0
    stays = Stays.join([part.stays for part in answering]).take(comes)
    return Demand(stays, weight[comes], start[comes], base_kw, slots, episode.followers or FollowPrices())


def average_day(fleet: FleetSpec, base_kw: Floats, episode: Episode) -> Demand:
    """Return one repeating day before any dated change: each driver's usual stay, or all of a log's days pooled.

    A usual stay that is sometimes cut short counts in both forms, each as often as it happens.
    """
    parts = []
    for index, group in enumerate(fleet.groups):
        stays, weight = group.source.populate(fleet.seed, index).average_day()
        parts.append(Arrivals(group.make_behaviour(), stays, weight, np.zeros(stays.size, np.int64)))
    return _gather(parts, base_kw.mean(axis=0), fleet.slots, episode)


def arrivals(fleet: FleetSpec, days: int, episode: Episode) -> Iterator[Arrivals]:
    """Yield every stay of the run, group by group and day by day."""
    for index, group in enumerate(fleet.groups):
        population = group.source.populate(fleet.seed, index)
        behaviour = group.make_behaviour()
        for day in range(days):
            for stays in population.arrivals(episode.day(day)):
                yield Arrivals(behaviour, stays, np.ones(stays.size), np.full(stays.size, day * fleet.slots))


def real_days(fleet: FleetSpec, base_kw: Floats, episode: Episode) -> Demand:
    """Return the days as they happen. The timeline runs on past the last, so that no stay wraps."""
    timeline = np.r_[base_kw.ravel(), np.zeros(fleet.reach_days * fleet.slots)]
    return _gather(list(arrivals(fleet, len(base_kw), episode)), timeline, fleet.slots, episode)


def buses_of_real_days(fleet: FleetSpec, days: int, episode: Episode) -> Ints:
    """Return the bus of each stay of `arrivals`."""
    buses = [np.empty(0, np.int64)]
    for index, group in enumerate(fleet.groups):
        assert group.places
        population = group.source.populate(fleet.seed, index)
        bus_of_row = group.places.of(population.customers).bus
        buses += [bus_of_row[stays.row] for day in range(days) for stays in population.arrivals(episode.day(day))]
    return np.concatenate(buses)
