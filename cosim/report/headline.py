"""The four short sentences under a report's opening picture."""

import math

from cosim.judging.recommendation import ASSUMED, Choice, Pick, has_one_list
from cosim.judging.standing import Standing
from cosim.report.words import counted, joined, judged_days, number
from cosim.results.record import RunRecord, Summary
from cosim.scenario.strategies import REFERENCE

_MOST_KINDS_NAMED = 3
# A peak means little if more than this share of the energy is not charged, whoever is at fault.
_MUCH_UNMET = 0.02


def compared(value: float, other: float, more: str = "above", less: str = "below") -> str:
    """Say by what share of its size `other` is passed or missed, as in "4.2% below"."""
    direction = more if value > other else less
    if value == other:
        return "the same as"
    if not other or math.isinf(other) or math.isinf(value):
        return direction
    share = abs(value - other) / abs(other)
    if share < 0.0005:
        return "the same as"
    return f"{share:.1%} {direction}" if share < 0.1 else f"{share:.0%} {direction}"


def peak_in_words(standing: Standing, summary: Summary) -> str:
    """Spell a mean daily peak, or on a grid a mean loading, with its unit."""
    if math.isinf(standing.peak):
        return "more than the grid can carry"
    return f"{standing.peak:.1f}%" if summary["grid"] else f"{number(standing.peak)} kW"


def called(name: str) -> str:
    """Return a strategy's name as a sentence has it."""
    return "the reference tariff" if name == REFERENCE.name else name


def _the_limit(summary: Summary) -> str:
    return "the grid's limits" if summary["grid"] else "the limit"


def _verdict(choice: Choice, summary: Summary) -> str:
    """Say what is recommended, or that nothing is enough."""
    pick = choice.best
    limit = _the_limit(summary)
    kinds = sum(pick.name in case for case in choice.cases.values())
    for_all = f" for all {kinds} kinds of drivers tried" if kinds > 1 else ""
    name = called(pick.name)
    if choice.candidates[pick.name].way != "as run":
        name += " at the same revenue"

    if choice.rule.risk is None:
        if len(choice.candidates) == 1:
            return "This run has no other tariff or controller to recommend."
        if pick.name == REFERENCE.name:
            return "Recommended: keep the reference tariff, since nothing here is safely better at the same revenue."
        if pick.fails_for:
            return f"Recommended: {name}, which stays nearest to the lowest peak over {kinds} kinds of drivers."
        return f"Recommended: {name}, the simplest that comes close to the lowest peak{for_all}."
    if ASSUMED in pick.fails_for:
        if len(choice.candidates) == 1:
            return f"The reference tariff does not keep {limit}, and this run has no other to recommend."
        return f"No tariff here is enough to keep {limit}: {name} comes closest."
    if pick.fails_for:
        kept = kinds - len(pick.fails_for)
        return f"No tariff here is enough for all drivers: {name} keeps {limit} for {kept} of the {kinds} kinds tried."
    if pick.name == REFERENCE.name:
        return f"Recommended: keep the reference tariff, which keeps {limit}{for_all}."
    return f"Recommended: {name}, the simplest that keeps {limit}{for_all}."


def _gain(choice: Choice, summary: Summary) -> str:
    """Give the pick's main figure beside the reference tariff's."""
    now = choice.assumed[choice.name]
    before = choice.assumed[REFERENCE.name]
    is_new = choice.name != REFERENCE.name
    unmet = f", but {now.unmet_share:.0%} of the energy stays unmet" if now.unmet_share > _MUCH_UNMET else ""
    if choice.rule.risk is None:
        said = f"Over {judged_days(summary)} the mean daily peak is {peak_in_words(now, summary)}"
        if is_new:
            said += f", {compared(now.peak, before.peak)} the reference tariff's {peak_in_words(before, summary)}"
        return f"{said}{unmet}."
    if summary["grid"]:
        fault = "overloads a cable or transformer, or passes another limit,"
    else:
        fault = f"passes {summary['limit_kw']:,g} kW"
    said = f"Over {judged_days(summary)} it {fault} on {counted(now.days_beyond, 'day')}"
    if is_new:
        said += f", against {before.days_beyond:.4g} under the reference tariff"
    return f"{said}{unmet}."


def _one_list(choice: Choice, result: RunRecord) -> list[str]:
    """Name the best that gives everybody the same prices, where the run has some that do not."""
    if all(has_one_list(name, result) for name in choice.candidates):
        return []
    if has_one_list(choice.name, result):
        return ["It gives everybody the same price list."]
    pick = choice.one_list
    standing = choice.assumed[pick.name]
    name = called(pick.name)
    lead = "With one price list for everybody"
    if any(has_one_list(other, result) for other in choice.off_the_revenue):
        lead += " and the same revenue,"
    if choice.rule.risk is None:
        return [f"{lead} the best is {name}, at {peak_in_words(standing, result.summary)}."]
    days = counted(standing.days_beyond, "day")
    if ASSUMED in pick.fails_for:
        return [f"{lead} nothing is enough: {name} comes closest, with {days}."]
    if pick.fails_for:
        return [f"{lead} the best is {name}, with {days}, but it fails for {_kinds(pick)}."]
    return [f"{lead} the best is {name}, with {days}."]


def _for_more_room(choice: Choice, summary: Summary) -> list[str]:
    """Where the reference tariff will do, name the strategy that would lower the peak."""
    name = choice.lowest_peak.name
    if choice.name != REFERENCE.name or ASSUMED in choice.best.fails_for or name == REFERENCE.name:
        return []
    peaks = [peak_in_words(choice.assumed[each], summary) for each in (REFERENCE.name, name)]
    return [f"For more room, {name} at the same revenue lowers the mean daily peak from {peaks[0]} to {peaks[1]}."]


def _kinds(pick: Pick) -> str:
    """Name the kinds of drivers for which a pick fails, or count them if they are many."""
    if len(pick.fails_for) > _MOST_KINDS_NAMED:
        return f"{len(pick.fails_for)} kinds of drivers"
    return f"drivers of the kind {joined([f'“{drivers}”' for drivers in pick.fails_for])}"


def _rests_on(choice: Choice, summary: Summary) -> str:
    """Say whether the drivers were assumed or fitted, what stood in for data, and where the pick fails."""
    fitted = summary["fitted"]
    drivers = "assumed drivers"
    if fitted and fitted["responds"]:
        drivers = f"drivers fitted to the meter, with an error of {number(fitted['error_kw'])} kW"
    grounds = [drivers, *summary["stand_ins"]] if choice.rule.risk is not None else [drivers]
    said = f"This rests on {' and on '.join(grounds)}"
    pick = choice.best
    harmed = [drivers for drivers in pick.fails_for if choice.cases[drivers][pick.name].leaves_uncharged]
    if len(choice.cases) == 1:
        return f"{said}; --what-if tries other kinds."
    if pick.name in choice.untried:
        return f"{said}, and {pick.name} was not tried with other kinds."
    if harmed and (choice.rule.risk is None or ASSUMED in pick.fails_for):
        return f"{said}, and it leaves cars uncharged for {_kinds(Pick(pick.name, harmed))}."
    if pick.fails_for and choice.rule.risk is None:
        return f"{said}, and others do better for {_kinds(pick)}."
    if pick.fails_for and ASSUMED not in pick.fails_for:
        return f"{said}, and it fails for {_kinds(pick)}."
    return f"{said}."


def headline(result: RunRecord, choice: Choice) -> list[str]:
    """Return at most four sentences: the verdict, its figure, an alternative, and what it rests on."""
    summary = result.summary
    alternative = _for_more_room(choice, summary) or _one_list(choice, result)
    return [_verdict(choice, summary), _gain(choice, summary), *alternative, _rests_on(choice, summary)]
