"""The steps of a fit, from its days to its fleet: test for a response, gather groups, and check them on unseen days."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.simulation.run import Progress
from cosim.studies.fit import groups as grouping
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.refining import FittedFleet, refine
from cosim.studies.fit.response import (
    PARTS,
    ResponseTest,
    answers_to,
    judge_response,
    learnt_from,
    predicted_kw,
    unseen_parts,
)
from cosim.studies.fit.variation import Variation, share_out
from dso.signals import Floats


@dataclass(frozen=True, eq=False)
class FitOutcome:
    """What a fit found. Loads are usable days × slots.

    Attributes:
        response: The test for a response.
        fleet: The groups that were fitted to all days. There are none if the feeder does not respond.
        part_fleets: The same, fitted without each part of the days in turn. They show how sure the fit is.
        responding_kw: The load that `fleet` is expected to have drawn.
        predicted_kw: The feeder's load, as predicted without each day's part.
        variation: The base load, and how much the fleet varies.
    """

    response: ResponseTest
    fleet: FittedFleet
    part_fleets: list[FittedFleet]
    responding_kw: Floats
    predicted_kw: Floats
    variation: Variation

    @property
    def responds(self) -> bool:
        """Whether a response was found, and groups that explain it."""
        return bool(self.fleet.groups)


def at_once_kw(fleet: FittedFleet, history: MeterHistory) -> Floats:
    """Return usable days × slots: the load of those drivers, had they charged on arrival."""
    # At one price throughout, the cheapest block is the earliest.
    flat = replace(history, fee=np.zeros_like(history.fee), spot=None)
    groups = [replace(group, rule="block") for group in fleet.groups]
    return fleet.sizes[history.rows, None] * grouping.load_kw(groups, flat, history.rows)


def find(history: MeterHistory, progress: Progress) -> FitOutcome:
    """Fit those days."""
    steps = PARTS + 3
    rows = history.rows
    progress("testing for a response", 0, steps)
    answers = answers_to(history)
    response = judge_response(history, answers)
    fleet = FittedFleet([], np.ones(len(history.usable)))
    progress("fitting groups", 2, steps)
    if response.responds:
        fleet = refine(learnt_from(history, answers), history, rows, answers.periods)
    if not fleet.groups:
        nothing_kw = np.zeros((len(rows), history.slots))
        unseen_kw = predicted_kw(history, [nothing_kw] * PARTS)
        return FitOutcome(response, fleet, [], nothing_kw, unseen_kw, Variation(history.load_kw[rows], 0.0))
    part_fleets: list[FittedFleet] = []
    for learnt, unseen in zip(response.fleets, unseen_parts(history), strict=True):
        progress("checking on unseen days", 3 + len(part_fleets), steps)
        part_fleets.append(refine(learnt, history, rows[~unseen], answers.periods))
    unseen_kw = predicted_kw(history, [part.load_kw(history, rows) for part in part_fleets])
    responding_kw = fleet.load_kw(history, rows)
    return FitOutcome(response, fleet, part_fleets, responding_kw, unseen_kw, share_out(history, responding_kw))
