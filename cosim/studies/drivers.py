"""The other kinds of drivers that what-if and hosting put in the place of the assumed ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices
from agents.behaviours.full_power import ChargeAtOnce, CheapestBlock, CheapestFirst
from agents.behaviours.mix import Mix
from agents.drivers.distributions import Distribution
from agents.fleet_group import FleetGroupSpec
from cosim.experiment.experiment import Experiment


@dataclass(frozen=True)
class KindOfDrivers:
    """One way in which all drivers of a fleet might answer prices."""

    description: str
    make_behaviour: Callable[[], Behaviour]
    stiffness: float = 0.01


DRIVERS = {
    "gentle": KindOfDrivers("follow prices gently, with a stiffness of 0.03", FollowPrices, 0.03),
    "eager": KindOfDrivers("follow prices eagerly, with a stiffness of 0.001", FollowPrices, 0.001),
    "cheapest slots": KindOfDrivers("charge at full power in the cheapest slots", CheapestFirst),
    "half take no part": KindOfDrivers(
        "half follow prices, and half charge at once",
        partial(Mix, behaviours=(FollowPrices(), ChargeAtOnce()), shares=(0.5, 0.5)),
    ),
    "a mix": KindOfDrivers(
        "30% follow prices, 30% take the cheapest slots, 20% the cheapest block, and 20% charge at once",
        partial(
            Mix,
            behaviours=(FollowPrices(), CheapestFirst(), CheapestBlock(), ChargeAtOnce()),
            shares=(0.3, 0.3, 0.2, 0.2),
        ),
    ),
}


def has_drivers(experiment: Experiment) -> bool:
    """Return whether the fleet has any EVs, and so anybody whose behaviour could be replaced."""
    return not all(group.holds_devices for group in experiment.fleet.groups)


def with_drivers(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment with all its EVs driven by one kind of `DRIVERS`. Groups of devices stay as they are."""
    kind = DRIVERS[name]

    def changed(group: FleetGroupSpec) -> FleetGroupSpec:
        if group.holds_devices:
            return group
        source = replace(group.source, stiffness=Distribution("fixed", kind.stiffness))
        return replace(group, make_behaviour=kind.make_behaviour, source=source)

    groups = tuple(map(changed, experiment.fleet.groups))
    return replace(experiment, fleet=replace(experiment.fleet, groups=groups))
