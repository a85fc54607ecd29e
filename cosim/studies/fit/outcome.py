"""The steps of a fit, from its days to its fleet: test for a response, gather groups, and check them on unseen days."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.scenario.fitted import OtherFleet
from cosim.simulation.run import Progress
from cosim.studies.fit.doubts import other_fleets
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
from cosim.studies.fit.variation import Variation, factor_for_the_whole_response, share_out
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
        others: The fleets that explain the meter about as well.
    """

    response: ResponseTest
    fleet: FittedFleet
    part_fleets: list[FittedFleet]
    responding_kw: Floats
    predicted_kw: Floats
    variation: Variation
    others: dict[str, OtherFleet]

    @property
    def has_fleet(self) -> bool:
        """Whether a response is at least likely, and groups explain it."""
        return bool(self.fleet.groups)

    @property
    def verdict(self) -> Literal["responds", "likely", "none found"]:
        """The answer in a word or two."""
        if not self.has_fleet:
            return "none found"
        return "responds" if self.response.responds else "likely"


def find(history: MeterHistory, progress: Progress) -> FitOutcome:
    """Fit those days."""
    steps = PARTS + 3
    rows = history.rows
    progress("testing for a response", 0, steps)
    answers = answers_to(history)
    response = judge_response(history, answers)
    fleet = FittedFleet([], np.ones(len(history.usable)))
    progress("fitting groups", 2, steps)
    if response.is_at_least_likely:
        fleet = refine(learnt_from(history, answers), history, rows, answers.periods)
    if not fleet.groups:
        nothing_kw = np.zeros((len(rows), history.slots))
        unseen_kw = predicted_kw(history, [nothing_kw] * PARTS)
        return FitOutcome(response, fleet, [], nothing_kw, unseen_kw, Variation(history.load_kw[rows], 0.0), {})
    factor = factor_for_the_whole_response(history, fleet.load_kw(history, rows))
    fleet = fleet.times(factor)
    part_fleets: list[FittedFleet] = []
    for learnt, unseen in zip(response.fleets, unseen_parts(history), strict=True):
        progress("checking on unseen days", 3 + len(part_fleets), steps)
        part_fleets.append(refine(learnt, history, rows[~unseen], answers.periods).times(factor))
    unseen_kw = predicted_kw(history, [part.load_kw(history, rows) for part in part_fleets])
    responding_kw = fleet.load_kw(history, rows)
    variation = share_out(history, responding_kw)
    others = other_fleets(fleet, history, response, variation.base_kw)
    return FitOutcome(response, fleet, part_fleets, responding_kw, unseen_kw, variation, others)
