"""The other kinds of drivers that what-if and hosting put in the place of the assumed ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices
from agents.behaviours.full_power import ChargeAtOnce, CheapestBlock, CheapestFirst, PriceLimit
from agents.behaviours.mix import Mix
from agents.drivers.distributions import Distribution
from agents.fleet_group import FleetGroupSpec
from cosim.experiment.experiment import Experiment

# Drivers set a limit that today's prices meet often: it lies between these quantiles of them.
_LIMIT_QUANTILES = (0.5, 0.9)
# In francs per kWh. Nobody sets a limit exactly on a price, and limits differ even under a flat tariff.
_LIMIT_MARGIN = 0.005
_LEAST_LIMIT_RANGE = 0.03


@dataclass(frozen=True)
class KindOfDrivers:
    """One way in which all drivers of a fleet might answer prices."""

    description: str
    behaviour: Behaviour | Callable[[Experiment], Behaviour]
    """Or what makes it, where it depends on the run's prices."""
    stiffness: float = 0.01

    def behaviour_in(self, experiment: Experiment) -> Behaviour:
        """Return how these drivers behave in an experiment."""
        return self.behaviour if isinstance(self.behaviour, Behaviour) else self.behaviour(experiment)


def _price_limits(experiment: Experiment) -> Behaviour:
    """Return drivers whose limits suit what they pay under the reference tariff, with any spot price."""
    prices = experiment.reference_price
    if experiment.spot_price is not None:
        prices = prices + experiment.spot_price
    low, high = map(float, np.quantile(prices, _LIMIT_QUANTILES) + _LIMIT_MARGIN)
    spread = max(high - low, _LEAST_LIMIT_RANGE) / 2
    return PriceLimit(limit=low + spread, spread=spread)


DRIVERS = {
    "gentle": KindOfDrivers("follow prices gently, with a stiffness of 0.03", FollowPrices(), 0.03),
    "eager": KindOfDrivers("follow prices eagerly, with a stiffness of 0.001", FollowPrices(), 0.001),
    "cheapest slots": KindOfDrivers("charge at full power in the cheapest slots", CheapestFirst()),
    "half take no part": KindOfDrivers(
        "half follow prices, and half charge at once",
        Mix(behaviours=(FollowPrices(), ChargeAtOnce()), shares=(0.5, 0.5)),
    ),
    "a mix": KindOfDrivers(
        "30% follow prices, 30% take the cheapest slots, 20% the cheapest block, and 20% charge at once",
        Mix(behaviours=(FollowPrices(), CheapestFirst(), CheapestBlock(), ChargeAtOnce()), shares=(0.3, 0.3, 0.2, 0.2)),
    ),
    "late ties": KindOfDrivers(
        "take the cheapest slots, and the latest of those that cost the same", CheapestFirst(ties="late")
    ),
    "hourly means": KindOfDrivers("take the cheapest hours, by each hour's mean price", CheapestFirst(minutes=60)),
    "price limit": KindOfDrivers(
        "charge only while the price is under a limit of their own, which today's prices meet 50 to 90% of the time",
        _price_limits,
    ),
}


def _itself(behaviour: Behaviour) -> Behaviour:
    return behaviour


def has_drivers(experiment: Experiment) -> bool:
    """Return whether the fleet has any EVs, and so anybody whose behaviour could be replaced."""
    return not all(group.holds_devices for group in experiment.fleet.groups)


def with_drivers(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment with all its EVs driven by one kind of `DRIVERS`. Groups of devices stay as they are."""
    kind = DRIVERS[name]
    # A lambda could not be sent to another process.
    make_behaviour = partial(_itself, kind.behaviour_in(experiment))

    def changed(group: FleetGroupSpec) -> FleetGroupSpec:
        if group.holds_devices:
            return group
        source = replace(group.source, stiffness=Distribution("fixed", kind.stiffness))
        return replace(group, make_behaviour=make_behaviour, source=source)

    groups = tuple(map(changed, experiment.fleet.groups))
    return replace(experiment, fleet=replace(experiment.fleet, groups=groups))
