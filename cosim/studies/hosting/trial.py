"""One strategy and seed at many sizes of the fleet: how near each comes to the limits, and which limit binds."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from cosim.engines.choice import EngineChoice
from cosim.errors import RunError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import with_another_fleet
from cosim.results.record import LEARNING_DAYS
from cosim.results.trace import Trace
from cosim.simulation.run import simulate
from cosim.studies.hosting.search import largest_that_fits

_MOST_ROWS = 2_000_000
_UNSOLVED = "the power flow, which has no solution"

# A day's load over what its tightest limit allows, that limit, and the hour if it is known.
Strain = tuple[float, str, int | None]


def _of_the_feeder(experiment: Experiment, trace: Trace, day: int) -> list[Strain]:
    if not (limit_kw := experiment.scenario.limit_kw):
        return []
    load_kw = (trace.fleet_kw[day] + experiment.base_kw[day]).round(6)
    slot = int(np.abs(load_kw).argmax())
    limit = f"the limit of {limit_kw:,g} kW{' in reverse' * bool(load_kw[slot] < 0)}"
    return [(float(abs(load_kw[slot])) / limit_kw, limit, slot * 24 // len(load_kw))]


def _of_the_grid(experiment: Experiment, trace: Trace, day: int) -> list[Strain]:
    if not experiment.grid or not trace.grid:
        return []
    figures, network = trace.grid.days[day], experiment.grid.grid.network
    if figures["unsolved_slots"]:
        return [(np.inf, _UNSOLVED, None)]
    (low, high), branch = experiment.grid.voltage_band_pu, int(figures["worst_branch"])
    bus = network.bus_names[int(figures["worst_bus"])]
    rating = [f"the rating of {kind} {network.branches.name[branch]}" for kind in network.branches.kind[branch:][:1]]
    return [
        *((figures["highest_loading_pct"] / 100, name, None) for name in rating),
        ((1 - figures["lowest_voltage_pu"]) / (1 - low), f"the lowest voltage, at bus {bus}", None),
        ((figures["highest_voltage_pu"] - 1) / (high - 1), f"the highest voltage, at bus {bus}", None),
    ]


def _strains(experiment: Experiment) -> list[Strain]:
    """The settled days of all replicates, the worst first."""
    (name,) = experiment.scenario.strategies or []
    traces, failures = simulate(experiment, [name], EngineChoice(shards=1))
    if failures:
        raise RunError(failures[name])
    days = [
        max(_of_the_feeder(experiment, trace, day) + _of_the_grid(experiment, trace, day), key=lambda own: own[0])
        for trace in traces[name]
        for day in range(LEARNING_DAYS, experiment.days)
    ]
    return sorted(days, key=lambda own: -own[0])


def _what_binds(strains: list[Strain]) -> str:
    over = [(limit, hour) for stress, limit, hour in strains if stress > 1]
    limit = Counter(limit for limit, _ in over).most_common(1)[0][0]
    hour = Counter(hour for own, hour in over if own == limit).most_common(1)[0][0]
    return limit if hour is None else f"{limit}, most often from {hour:02}:00 to {hour + 1:02}:00"


def most_evs(experiment: Experiment) -> dict[str, Any]:
    """For the experiment's one strategy, and its seed."""
    scenario = experiment.scenario

    @cache
    def strains(evs: int) -> list[Strain]:
        return _strains(with_another_fleet(experiment, scenario.seed, evs / experiment.evs))

    def stress(evs: int) -> float:
        """That of the worst day which must keep the limits."""
        return strains(evs)[int(scenario.hosting.share * len(strains(evs)) + 1e-9)][0]

    first = max(round(experiment.evs), 1)
    most = max(int(_MOST_ROWS * experiment.evs / experiment.fleet.rows), first)
    evs, too_many = largest_that_fits(stress, first, most)
    return {"evs": evs, "binds": _what_binds(strains(too_many)) if too_many else "nothing; no more were tried"}
