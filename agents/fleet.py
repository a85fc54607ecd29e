"""The Mesa model of one shard of the fleet."""

import datetime as dt
from dataclasses import dataclass, replace

import mesa
import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.convex import FollowPricesWithCvxpy
from agents.behaviours.followers import FollowPrices
from agents.drivers.population import Day
from agents.ev import EVAgent
from agents.fleet_group import FleetGroup, FleetGroupSpec
from agents.ledger import Totals
from agents.numerics.arrays import Floats
from agents.outlook import Outlook
from agents.terms import PriceLists, Terms


@dataclass(frozen=True)
class FleetSpec:
    groups: tuple[FleetGroupSpec, ...]
    seed: int
    slots: int
    buses: int = 0
    """With a grid: how many of its buses have a load."""
    zones: int = 0

    @property
    def rows(self) -> int:
        return sum(group.source.rows for group in self.groups)

    @property
    def reach_days(self) -> int:
        """How many days back a stay can have begun. A shift and daily variation may delay it by a day."""
        return 2 + int(np.ceil(max(group.source.longest_stay_h for group in self.groups) / 24))

    def shard(self, index: int, count: int) -> "FleetSpec":
        return replace(self, groups=tuple(group.shard(index, count) for group in self.groups))


@dataclass(frozen=True)
class Episode:
    """One pass of the fleet through the calendar."""

    start: dt.date
    replicate: int = 0
    history: bool = False
    everyone: Behaviour | None = None
    """Replaces every group's behaviour."""
    followers: Behaviour | None = None
    """Replaces the behaviour of the groups that solve the paper's QP."""

    def day(self, index: int) -> Day:
        return Day(index, self.start + dt.timedelta(index), self.replicate, self.history)


def solves_the_qp(behaviour: Behaviour) -> bool:
    return type(behaviour) in (FollowPrices, FollowPricesWithCvxpy)


class Fleet(mesa.Model):
    """`answer` is one day: every EV that is plugged in answers the prices."""

    currency_scale = 1.0

    def __init__(self, spec: FleetSpec, per_agent: bool = False) -> None:
        super().__init__(rng=spec.seed)
        self._groups = [FleetGroup(group, spec.seed, index) for index, group in enumerate(spec.groups)]
        for group in self._groups:
            rows = len(group.population.evs)
            for row in range(rows):
                EVAgent(self, group, row)
            if per_agent:
                group.load_kw = np.zeros((rows, spec.slots))
        # Mesa 3.3 keeps a counter for each model for ever, and with it the model and all its agents.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._buses = spec.buses
        self._zones = spec.zones

    def begin(self, episode: Episode, day: int = 0) -> None:
        """Start `episode` on `day`, with nobody plugged in and nothing remembered."""
        self._episode, self._day = episode, day
        self._yesterday: PriceLists | None = None
        for group in self._groups:
            own = group.make_behaviour()
            group.restart(episode.everyone or (episode.followers if solves_the_qp(own) else None) or own)

    def in_force(self) -> tuple[Day, Outlook]:
        """The day that single EVs solve, and its prices."""
        return self._episode.day(self._day - 1), self._answered

    def solve_alone(self, group: FleetGroup, row: int) -> Floats:
        return group.solve_alone(row, *self.in_force())

    def answer(self, terms: Terms) -> Totals:
        """Simulate the next day, and return its sums."""
        self._answered = Outlook(terms, self._yesterday or terms.today)
        totals = Totals.empty(len(self._groups), terms.today, self._buses, self._zones)
        day = self._episode.day(self._day)
        for group in self._groups:
            group.charge(day, self._answered, totals)
        self._day += 1
        self._yesterday = terms.today
        return totals
