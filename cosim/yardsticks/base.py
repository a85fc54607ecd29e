"""What a yardstick is: a strategy that is worked out from the drivers' own data."""

import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from agents.numerics.arrays import Floats
from cosim.experiment.experiment import Experiment
from cosim.yardsticks.problem import Solution


@dataclass(frozen=True)
class Plan:
    """What the fleet draws under direct control. It sets no prices, so it is billed at the reference tariff."""

    fleet_kw: Floats
    """Days × slots."""
    energy_kwh: Floats
    """A row for each day, as in `Totals.energy_kwh`."""
    details: dict[str, Any]
    by_bus_kw: Iterable[Floats] = ()
    """With a grid, each day's load as buses × slots."""


class Yardstick:
    """Finds either one list of prices for every day, or a plan for every charger.

    A result's details may hold `caveats`: sentences that follow the strategy's name among the run's warnings.
    """

    plans_every_charger = False
    """Whether it has `plan` in place of `best_price`."""
    solves_each_replicate = False
    """Whether it works on the days as they happen, and not on what all replicates share."""
    holds_the_bill = False
    """Whether its prices are a tariff of periods, to be shifted until they give the reference tariff's bill."""

    def __init__(self, name: str) -> None:
        self.name = name

    def obstacle(self, experiment: Experiment) -> str | None:
        """Say why it cannot be had, before anything runs."""
        return None

    def joins_the_default(self, experiment: Experiment) -> bool:
        """Return whether it suits the experiment, and is quick enough for the default comparison."""
        return False

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        """Find its prices."""
        raise NotImplementedError

    def plan(self, experiment: Experiment, replicate: int) -> Plan:
        """Plan every charger on every day."""
        raise NotImplementedError


def yardstick_of(experiment: Experiment, name: str) -> Yardstick | None:
    """Return what works out a strategy, or None if a controller sets its prices."""
    path = experiment.strategy(name).yardstick
    return pkgutil.resolve_name(path)(name) if path else None
