"""The other fleets of a fit. They explain the meter about as well, and differ in what a sum cannot show."""

from dataclasses import replace

import numpy as np

from cosim.scenario.fitted import OtherFleet
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.refining import FittedFleet, Misfit, at_once_kw
from cosim.studies.fit.response import LEAST_GAIN, ResponseTest
from dso.signals import Floats

# A meter's errors go together over days, so a size is never known better than to this share.
_LEAST_DOUBT = 0.1
# Base load that moves with the price by chance is taken for a response, and never the other way round.
_LEAST_DOUBT_DOWNWARDS = 0.15
_NEXT_TO_NOTHING = 0.05
# Each is tried in turn, and the first that the meter allows is taken.
_STAY_CUTS_H = (2.0, 1.5, 1.0, 0.5)
_SHORT_STAYS = (0.35, 0.2, 0.09)
# Against 7.4 kW, these give the usual chargers of 3.7 and 11 kW.
_WEAKER = 0.5
_STRONGER = 1.5


def _stay_cut_h(fleet: FittedFleet, misfit: Misfit) -> float:
    """Return by how much all stays could begin later and end earlier, with no clear rise in the error."""
    allowed = (1 + LEAST_GAIN) * misfit.least_error(fleet.groups)
    for cut_h in _STAY_CUTS_H:
        groups = [
            replace(group, arrival_h=group.arrival_h + cut_h, departure_h=group.departure_h - cut_h)
            for group in fleet.groups
        ]
        if misfit.least_error(groups) <= allowed:
            return cut_h
    return 0.0


def _short_stays(fleet: FittedFleet, history: MeterHistory, base_kw: Floats) -> float:
    """Return how many stays could be too short to move. Their load is now in the base load, so it must fit there."""
    on_arrival_kw = at_once_kw(fleet, history).mean(axis=0)
    room_kw = np.abs(base_kw).mean(axis=0)
    for share in _SHORT_STAYS:
        needed_kw = share / (1 - share) * on_arrival_kw
        if np.maximum(needed_kw - room_kw, 0).sum() <= _LEAST_DOUBT * needed_kw.sum():
            return share
    return _SHORT_STAYS[-1]


def other_fleets(
    fleet: FittedFleet, history: MeterHistory, response: ResponseTest, base_kw: Floats
) -> dict[str, OtherFleet]:
    """Return each by its name, as yet without the shift of its base load."""
    misfit = Misfit(history, history.rows, response.periods, fleet)
    error = misfit.least_error(fleet.groups)
    explained = max(float((misfit.measured**2).sum()) - error, 1e-12)
    # At so much more or less, the error rises by as much as the test for a response asks it to fall.
    doubt = round(float(np.clip(np.sqrt(LEAST_GAIN * error / explained), _LEAST_DOUBT, 1 - _NEXT_TO_NOTHING)), 2)
    less = round(1 - max(doubt, _LEAST_DOUBT_DOWNWARDS), 2) if response.responds else _NEXT_TO_NOTHING
    short = _short_stays(fleet, history, base_kw)
    found = {
        "more responds": OtherFleet(description=f"{doubt:.0%} more of the load answers prices", size_factor=1 + doubt),
        "less responds": OtherFleet(description=f"{1 - less:.0%} less of the load answers prices", size_factor=less),
        "weaker chargers": OtherFleet(description="twice as many chargers, of half the power", power_factor=_WEAKER),
        "many short stays": OtherFleet(
            description=f"stronger chargers, and {short:.0%} of the stays are too short to move",
            size_factor=round(1 / (1 - short), 2),
            power_factor=_STRONGER,
            short_stays=short,
        ),
    }
    if cut_h := _stay_cut_h(fleet, misfit):
        description = f"all stays begin {cut_h:g} h later, and end as much earlier"
        found["less time to charge"] = OtherFleet(description=description, stay_cut_h=cut_h)
    return found
