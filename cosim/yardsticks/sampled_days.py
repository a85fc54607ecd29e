"""A few of a run's days, on which a fixed tariff can be tried in about a millisecond."""

import math
from collections.abc import Callable

import numpy as np

from agents.fleet import Fleet, FleetSpec
from agents.numerics.arrays import Floats
from agents.stays import Stays
from agents.terms import Terms
from cosim.experiment.experiment import Experiment
from cosim.yardsticks.demand import Demand

# From a day's prices to the feeder's load, days by slots.
Answer = Callable[[Floats], Floats]

_FEWEST_DAYS = 4


def _thinned(experiment: Experiment, stays: int) -> tuple[FleetSpec, float, int]:
    """A part of the fleet, for how many EVs each of its own stands, and on how many days it has about `stays`."""
    parts = max(math.ceil(experiment.evs * min(_FEWEST_DAYS, experiment.days) / stays), 1)
    days = max(round(stays * parts / max(experiment.evs, 1e-9)), _FEWEST_DAYS)
    return experiment.fleet.shard(0, parts), float(parts), min(days, experiment.days)


def pooled_days(experiment: Experiment, stays: int) -> Answer:
    """Days from all over the run, in one batch. That is right for behaviours that know no date and keep no memory."""
    fleet, weight, count = _thinned(experiment, stays)
    days = np.sort(np.random.default_rng(0).permutation(experiment.days)[:count])
    base_kw, episode, demands = experiment.base_kw[days], experiment.episode("reference", 0), []
    # What the last day leaves over goes round to the first, unless the run ends there too.
    timeline = np.zeros((count + fleet.reach_days * (count == experiment.days)) * fleet.slots)
    for index, group in enumerate(fleet.groups):
        population = group.source.populate(fleet.seed, index)
        blocks = [(at, own) for at, day in enumerate(days) for own in population.arrivals(episode.day(int(day)))]
        if (joined := Stays.join([own for _, own in blocks])).size:
            start = np.concatenate([np.full(own.size, at * fleet.slots) for at, own in blocks])
            joined = joined._replace(row=np.arange(joined.size), energy_kwh=joined.fitting_kwh())
            weights = np.full(joined.size, weight)
            demands.append(Demand(joined, weights, start, timeline, fleet.slots, group.make_behaviour()))

    def answer(price: Floats) -> Floats:
        fleet_kw = sum((demand.respond(price).load_kw for demand in demands), timeline)
        return base_kw + fleet_kw.reshape(-1, fleet.slots)[:count]

    return answer


def replayed_days(experiment: Experiment, stays: int, most_days: int) -> Answer:
    """Days in a row, simulated as in a run, from the middle of it. That is right for any behaviour."""
    fleet, weight, count = _thinned(experiment, stays)
    count = min(count, most_days)
    first = (experiment.days - count) // 2
    model, episode = Fleet(fleet), experiment.episode("reference", 0)

    def answer(price: Floats) -> Floats:
        model.begin(episode, max(first - 1, 0))
        fleet_kw = [model.answer(Terms.single(price)).load_kw for _ in range(count + (first > 0))]
        return experiment.base_kw[first : first + count] + weight * np.array(fleet_kw[-count:])

    return answer
