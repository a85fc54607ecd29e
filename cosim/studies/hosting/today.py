"""The feeder before any EV is added: is it over its limit already, and are its first days its hardest?"""

from typing import NamedTuple, TypedDict

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.results.record import Summary
from cosim.studies.again import summary_of
from cosim.studies.drivers import without_evs


class Overloads(TypedDict):
    """How often and how far any limit is passed. The stress is None if a power flow has no solution."""

    days: float
    highest_stress: float | None


class Today(NamedTuple):
    """The feeder under the reference tariff."""

    as_it_is: Overloads
    without_evs: Overloads
    learning_days_are_harder: bool


def _overloads(summary: Summary) -> Overloads:
    return {"days": summary["baseline"]["days_beyond_limits"], "highest_stress": summary["baseline"]["highest_stress"]}


def today_of(experiment: Experiment, learning_days: int) -> Today:
    """Run the reference tariff with today's fleet, and with no EV at all."""
    as_it_is = summary_of(experiment, [], learning_days + 1, EngineChoice())
    with_none = summary_of(without_evs(experiment), [], learning_days + 1, EngineChoice())
    return Today(_overloads(as_it_is), _overloads(with_none), as_it_is["learning_days_are_harder"])
