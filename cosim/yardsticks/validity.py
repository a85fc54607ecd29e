"""What a yardstick's model leaves out, so that it can say when it does not hold."""

from agents.behaviours import BEHAVIOURS
from agents.behaviours.base import Behaviour
from agents.behaviours.full_power import ChargeAtOnce, Timer
from agents.drivers.habits import Habits
from cosim.experiment.experiment import Experiment

# Up to this many stays the search for a tariff takes seconds, and joins the default comparison.
QUICK_STAYS = 20_000


def behaviours(experiment: Experiment) -> dict[str, Behaviour]:
    """Return the behaviour of each fleet group."""
    return {group.name: group.make_behaviour() for group in experiment.fleet.groups}


def is_built_in(behaviour: Behaviour) -> bool:
    """Return whether it is one of the drivers' behaviours that know no date and keep no memory."""
    return type(behaviour) in BEHAVIOURS.values()


def ignores_prices(behaviour: Behaviour) -> bool:
    """Return whether it is known to charge in the same way under all prices."""
    return type(behaviour) in (ChargeAtOnce, Timer)


def count_stays(experiment: Experiment, days: int) -> int:
    """Return how many stays there are at most: all of a log's, and one for each synthetic EV on each of `days`."""
    sources = [group.source for group in experiment.fleet.groups]
    return sum(source.rows * days if isinstance(source, Habits) else source.rows for source in sources)


def too_many(stays: int, most: int, advice: str) -> str | None:
    """Say that the stays are too many, if they are."""
    return f"{stays:,} stays are too many for it; the limit is {most:,}. {advice}" if stays > most else None


def uncharged_cars(experiment: Experiment) -> str | None:
    """Say which group may stay uncharged, for a yardstick that takes every stay's energy as given."""
    for group, behaviour in behaviours(experiment).items():
        if behaviour.may_leave_uncharged():
            return (
                f"it is not valid for this mix: the cars of group {group} stay uncharged above their price limit, "
                "so how much they charge depends on the prices."
            )
    return None


def more_than_stays_and_prices(experiment: Experiment, name: str) -> str | None:
    """Say what a model of nothing but stays and prices per kWh would leave out."""
    for group in experiment.fleet.groups:
        if group.holds_devices:
            return f"it is not valid with devices, such as those of group {group.name}: it models only EVs."
    if experiment.terms_of_supply(name).per_kw:
        return "it is not valid with a charge per kW, which it does not model. Leave out tariff.per_kw."
    return uncharged_cars(experiment)


def unmodelled_behaviour(group: str, behaviour: Behaviour, modelled: str) -> str:
    """Say that a yardstick cannot stand for a group's drivers."""
    return f"it is not valid for this mix: group {group} uses {type(behaviour).__name__}; it models {modelled}."
