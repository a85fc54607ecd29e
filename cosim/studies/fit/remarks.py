"""What a fit says beside its figures: what it assumed, and why it may be wrong."""

from typing import Any

from cosim.studies.fit.outcome import FitOutcome
from cosim.studies.fit.reading import FitInputs
from cosim.studies.fit.scenario_folder import run_days
from cosim.system.arrays import root_mean_square
from dso.learning.answers import coarse

_ENOUGH_DAYS = 56
# A scenario whose mean daily peak is further than this from the meter's is no good likeness.
_NOTABLE_MISS = 0.1
# So is one whose groups explain less than this share of what the learnt fleet does.
_LEAST_EXPLAINED = 0.6
# The fits to different days are far apart if their range is over this share of the value.
_WIDE_RANGE = 0.5


def assumptions(inputs: FitInputs, outcome: FitOutcome) -> list[str]:
    """Return what the fit and its scenario take for granted."""
    history = inputs.history
    published = "at midnight" if history.publish_h is None else f"at {history.publish_h:g} h on the day before"
    said = [f"Customers are taken to have learnt each day's prices {published} (operator.publish_h)."]
    if not history.forecasts:
        said.append("No forecast was given. Where heating or solar power matters, add one with --forecast.")
    if history.slots < 96:
        minutes = 1440 // history.slots
        said.append(f"The readings are means over {minutes} minutes, and so are the scenario's slots and peaks.")
    if (added := run_days(inputs) - len(history.usable)) > 0:
        said.append(f"Controllers need time to learn, so the scenario adds {added} days, which repeat its first ones.")
    if outcome.has_fleet:
        said += [
            "Cars that charge at once, whatever the price, are part of the base load. They do not grow with the fleet.",
            "The meter shows the chargers' power only in all, so runs try weaker and stronger chargers too.",
            "Hours that were never cheap show little, so the times of arrival are less sure than the rest.",
        ]
    return said


def warnings(inputs: FitInputs, outcome: FitOutcome, summary: dict[str, Any]) -> list[str]:
    """Return the reasons to doubt this fit."""
    found = []
    if summary["days"] < _ENOUGH_DAYS:
        found.append(f"{summary['days']} days are few, and a small response may go unseen. A fit does well from 70.")
    if inputs.history.spot is not None and not inputs.scenario.tariff.model_fields_set:
        found.append(
            "Did customers pay a time-of-use fee on top of the spot price? None was given, and leaving one out can "
            "triple the gain that a new fee seems to bring. Give it with --tariff, or a flat one as tariff.prices."
        )
    if not outcome.has_fleet:
        if outcome.response.is_at_least_likely:
            found.append("The prices do help to predict the load, but no group of drivers explains how.")
        return found
    history = inputs.history
    response = outcome.response
    errors_kw = coarse(history.load_kw[history.rows] - outcome.predicted_kw, response.periods)
    explained = response.no_prices_error_kw**2 - root_mean_square(errors_kw) ** 2
    if explained < _LEAST_EXPLAINED * max(response.no_prices_error_kw**2 - response.error_kw**2, 0):
        found.append(
            "The groups of drivers explain only a part of the response. What responds here may be no EVs, so take "
            "the scenario as a rough likeness."
        )
    peaks_kw = summary["daily_peak_kw"]
    if abs(miss := peaks_kw["scenario"]["mean"] / peaks_kw["meter"]["mean"] - 1) > _NOTABLE_MISS:
        found.append(f"The scenario misses the meter's mean daily peak by {miss:+.0%}, even under the same prices.")
    energies = [part.load_kw(history, history.rows).sum() for part in (outcome.fleet, *outcome.part_fleets)]
    if max(energies) - min(energies) > _WIDE_RANGE * energies[0]:
        found.append("Fits to different weeks disagree widely on how much load responds. More days would help.")
    return found
