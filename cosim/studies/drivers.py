"""The other kinds of drivers that what-if and hosting put in the place of the assumed ones."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices
from agents.behaviours.full_power import ChargeAtOnce, CheapestBlock, CheapestFirst, PriceLimit
from agents.behaviours.mix import Mix
from agents.drivers.distributions import Distribution
from agents.drivers.habits import Habits
from agents.fleet_group import FleetGroupSpec
from cosim.experiment.experiment import Experiment
from cosim.experiment.other_fleets import with_other_fleet

# Drivers set a limit that today's prices meet often: it lies between these quantiles of them.
_LIMIT_QUANTILES = (0.5, 0.9)
# In francs per kWh. Nobody sets a limit exactly on a price, and limits differ even under a flat tariff.
_LIMIT_MARGIN = 0.005
_LEAST_LIMIT_RANGE = 0.03
_SIX_AMPERES_KW = 4.1
# benchmarks/short_stays.py measures this.
_SHARE_OF_SHORT_STAYS = 0.09
SHORT_STAYS = "short stays"
"""The one kind under a charge that changes the load under other tariffs too."""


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


def _with_each_group(experiment: Experiment, changed: Callable[[FleetGroupSpec], FleetGroupSpec]) -> Experiment:
    return replace(experiment, fleet=replace(experiment.fleet, groups=tuple(map(changed, experiment.fleet.groups))))


def is_ours(behaviour: object) -> bool:
    """Return whether a behaviour is the product's own, and not an author's, nor derived by one."""
    return type(behaviour).__module__.startswith("agents.")


def _with_our_groups(experiment: Experiment, changed: Callable[[FleetGroupSpec], FleetGroupSpec]) -> Experiment:
    """Change the groups with a built-in behaviour. An author's code says for itself how it answers a charge."""
    return _with_each_group(experiment, lambda group: changed(group) if is_ours(group.make_behaviour()) else group)


def without_evs(experiment: Experiment) -> Experiment:
    """Return the experiment in which no EV draws anything. The devices and the base load stay."""
    never_charges = partial(_itself, PriceLimit(limit=-1e6, spread=0.0))
    return _with_each_group(
        experiment, lambda group: group if group.holds_devices else replace(group, make_behaviour=never_charges)
    )


def heeded_by_at_most(experiment: Experiment, share: float) -> Experiment:
    """Return the experiment in which no more than this share of the customers heed a charge per kW."""
    return _with_our_groups(experiment, lambda group: replace(group, heeds_per_kw=min(share, group.heeds_per_kw)))


def _with_a_lowest_cap(group: FleetGroupSpec) -> FleetGroupSpec:
    return group if group.holds_devices else replace(group, min_power_kw=max(group.min_power_kw, _SIX_AMPERES_KW))


def _with_short_stays(group: FleetGroupSpec) -> FleetGroupSpec:
    if not isinstance(group.source, Habits):
        return group
    return replace(
        group, source=replace(group.source, short_stays=max(group.source.short_stays, _SHARE_OF_SHORT_STAYS))
    )


# The stated drivers, as real ones would answer a charge per kW. Each has its description, and what it changes.
UNDER_A_CHARGE: dict[str, tuple[str, Callable[[Experiment], Experiment]]] = {
    "a quarter ignore it": ("a quarter do not heed the charge per kW", partial(heeded_by_at_most, share=0.75)),
    "no cap under 6 A": (
        f"cannot cap their charger below {_SIX_AMPERES_KW} kW, which is 6 A on three phases",
        partial(_with_our_groups, changed=_with_a_lowest_cap),
    ),
    SHORT_STAYS: (
        f"{_SHARE_OF_SHORT_STAYS:.0%} of the stays need most of the charger's power, as in the logs of Norwegian flats",
        partial(_with_our_groups, changed=_with_short_stays),
    ),
}


def kinds_under_a_charge(experiment: Experiment) -> dict[str, str]:
    """Return the description of each kind of `UNDER_A_CHARGE` that can tell something of an experiment."""
    if not experiment.scenario.per_kw.is_given:
        return {}
    groups = [group for group in experiment.fleet.groups if is_ours(group.make_behaviour())]
    has_chargers = not all(group.holds_devices for group in groups)
    can_tell = bool(groups), has_chargers, any(isinstance(group.source, Habits) for group in groups)
    return {name: UNDER_A_CHARGE[name][0] for name in itertools.compress(UNDER_A_CHARGE, can_tell)}


def other_kinds(experiment: Experiment) -> dict[str, str]:
    """Return the description of each kind of drivers that what-if tries on an experiment."""
    behaviours = {name: kind.description for name, kind in DRIVERS.items() if has_drivers(experiment)}
    return behaviours | kinds_under_a_charge(experiment)


def fitted_fleets(experiment: Experiment) -> dict[str, str]:
    """Return the description of each other fleet that explains the meter of a fitted scenario."""
    fitted = experiment.scenario.fitted
    return {name: other.description for name, other in fitted.fleets.items()} if fitted else {}


def with_drivers(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment with one of the `other_kinds` or `fitted_fleets`. Devices keep their behaviour."""
    if (fitted := experiment.scenario.fitted) and name in fitted.fleets:
        return with_other_fleet(experiment, fitted.fleets[name])
    if name in UNDER_A_CHARGE:
        return UNDER_A_CHARGE[name][1](experiment)
    kind = DRIVERS[name]
    # A lambda could not be sent to another process.
    make_behaviour = partial(_itself, kind.behaviour_in(experiment))

    def changed(group: FleetGroupSpec) -> FleetGroupSpec:
        if group.holds_devices:
            return group
        source = replace(group.source, stiffness=Distribution("fixed", kind.stiffness))
        return replace(group, make_behaviour=make_behaviour, source=source)

    return _with_each_group(experiment, changed)
