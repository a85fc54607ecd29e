"""The answer of a run, in a few sentences: the verdict, its figures, the tariff, and what it all rests on."""

import math
from collections.abc import Mapping
from typing import Any

from cosim.judging.recommendation import has_charge_per_kw, has_one_list
from cosim.judging.rule import ASSUMED, Pick
from cosim.judging.standing import Span
from cosim.report.story import Story, story_of
from cosim.report.tariff_words import charge_in_words, dimming_needed, tariff_in_words
from cosim.report.words import counted, days_in_words, joined, number
from cosim.results.record import LEARNING_DAYS, RunRecord, Summary, Verdict
from cosim.scenario.fitted import OtherFleet
from cosim.scenario.schema import VerdictSettings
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


def peak_in_words(span: Span, summary: Summary) -> str:
    """Spell a mean daily peak, or on a grid a mean loading, with its unit."""
    if math.isinf(span.peak):
        return "more than the grid can carry"
    return f"{span.peak:.1f}%" if summary["grid"] else f"{number(span.peak)} kW"


def overloads_in_words(span: Span) -> str:
    """Say on how many days a limit is passed, and how far."""
    if not span.days_beyond:
        return "on no day"
    if math.isinf(span.highest_stress):
        return f"on {counted(span.days_beyond, 'day')}"
    excess = span.highest_stress - 1
    return f"on {counted(span.days_beyond, 'day')}, by up to {max(excess, 0.001):.{0 if excess >= 0.1 else 1}%}"


def the_limit(summary: Summary) -> str:
    """Name what the load must keep to."""
    if summary["grid"]:
        return "the grid's limits"
    limits = [f"the limit of {summary['limit_kw']:,g} kW"] if summary["limit_kw"] else []
    if transformer := summary.get("transformer"):
        limits.append(f"the limits of the {transformer['rating_kva']:,g} kVA transformer")
    return joined(limits)


def question(story: Story) -> str:
    """Return the question that a run answers."""
    name = story.summary["name"]
    if story.choice.rule.bounds is None:
        return f"Which tariff lowers the peak on the feeder “{name}”?"
    return f"Which tariff holds the feeder “{name}” to {the_limit(story.summary)}?"


def _the_rule(bounds: VerdictSettings) -> str:
    if not bounds.share or bounds.highest == 1:
        return "never over the limit"
    return (
        f"over the limit on at most {100 * bounds.share:g}% of the days, by at most {100 * (bounds.highest - 1):.4g}%"
    )


def _without_a_limit(story: Story, name: str, for_all: str) -> str:
    choice = story.choice
    if len(choice.candidates) == 1:
        return "This run has no other tariff or controller to recommend."
    if choice.name == REFERENCE.name:
        return "Recommended: keep the reference tariff, since nothing here is safely better at the same revenue."
    if choice.best.fails_for:
        kinds = len(choice.kinds_tried(choice.name))
        return f"Recommended: {name}, which stays nearest to the lowest peak over {kinds} {story.kinds}."
    return f"Recommended: {name}, the simplest that comes close to the lowest peak{for_all}."


def _in_doubt(story: Story) -> list[str]:
    """List the fleets of a fit on which the pick fails."""
    return [name for name in story.choice.best.fails_for if name in (story.summary["fitted"] or {}).get("fleets", {})]


def _what_would_settle_it(story: Story) -> list[str]:
    if story.choice.rule.bounds is None or ASSUMED in story.choice.best.fails_for:
        return []
    fleets = [OtherFleet(**(story.summary["fitted"] or {})["fleets"][name]) for name in _in_doubt(story)]
    remedies = []
    if not all(fleet.differs_only_in_size for fleet in fleets):
        remedies.append("a charging log of some weeks, which shows the stays and the chargers' power")
    if any(fleet.differs_only_in_size for fleet in fleets):
        remedies.append("more days of readings, which show better how much responds")
    return [f"What would settle it: {'; and '.join(remedies)}."] if remedies else []


def _verdict(story: Story) -> str:
    """Say what is recommended, or that nothing is enough."""
    choice = story.choice
    pick = choice.best
    kinds = choice.kinds_tried(pick.name)
    for_all = f", for all {len(kinds)} {story.kinds} tried" if len(kinds) > 1 else ""
    name = story.called(pick.name)
    if choice.candidates[pick.name].way != "as run":
        name += " at the same revenue"
    if choice.rule.bounds is None:
        return _without_a_limit(story, name, for_all)

    rule = f"the rule ({_the_rule(choice.rule.bounds)})"
    if ASSUMED in pick.fails_for:
        if len(choice.candidates) == 1:
            return f"The reference tariff breaks {rule}, and this run has no other to recommend."
        return f"No tariff here is enough to meet {rule}: {name} comes closest."
    if pick.fails_for:
        kept = (
            f"{len(kinds) - len(pick.fails_for)} of the {len(kinds)} {'fleets' if story.is_fitted else 'kinds'} tried"
        )
        lead = (
            "We cannot tell which tariff is enough" if _in_doubt(story) else "No tariff here is enough for all drivers"
        )
        return f"{lead}: {name} meets {rule} for {kept}."
    standings = [choice.cases[drivers][pick.name] for drivers in kinds]
    first_day = max(choice.rule.judged(standing).first_day for standing in standings)
    if not any(standing.whole.days_beyond for standing in standings):
        does = f"keeps {the_limit(story.summary)} on every day"
    elif first_day > 1 and not any(standing.settled.days_beyond for standing in standings):
        does = f"from day {first_day} on never passes {the_limit(story.summary)}"
    elif first_day > 1:
        does = f"from day {first_day} on meets {rule}"
    else:
        does = f"meets {rule}"
    if pick.name == REFERENCE.name:
        return f"Recommended: keep the reference tariff, which {does}{for_all}."
    return f"Recommended: {name}, the simplest that {does}{for_all}."


def _gain(story: Story) -> str:
    """Give the pick's main figures beside the reference tariff's, on the same days."""
    choice = story.choice
    summary = story.summary
    standing = choice.assumed[choice.name]
    reference = choice.assumed[REFERENCE.name]
    now = choice.rule.judged(standing) if choice.rule.bounds else choice.rule.compared(standing)
    before = reference.whole if now.first_day == 1 else reference.settled
    is_new = choice.name != REFERENCE.name
    said = f"Over {days_in_words(now.first_day, summary)}"
    if choice.rule.bounds is None:
        said += f" the mean daily peak is {peak_in_words(now, summary)}"
        if is_new:
            said += f", {compared(now.peak, before.peak)} the reference tariff's {peak_in_words(before, summary)}"
    else:
        fault = "overloads a cable or transformer, or passes another limit,"
        if not story.has_more_than_a_limit_in_kw:
            fault = f"passes {summary['limit_kw']:,g} kW"
        elif not summary["grid"]:
            fault = "overheats or overloads the transformer"
            fault += f", or passes {summary['limit_kw']:,g} kW," if summary["limit_kw"] else ""
        said += f" it {fault} {overloads_in_words(now)}"
        if now.hours_over and now.kwh_over is not None and not story.has_more_than_a_limit_in_kw:
            said += f" ({counted(now.hours_over, 'hour')} and {number(now.kwh_over)} kWh in all)"
        if is_new:
            said += f"; the reference tariff does {overloads_in_words(before)}"
    if standing.unmet_share > _MUCH_UNMET:
        said += f", but {standing.unmet_share:.0%} of the energy stays unmet"
    return f"{said}."


def _learning(story: Story) -> list[str]:
    """Say what the days of learning mean for the verdict."""
    choice = story.choice
    rule = choice.rule
    if rule.bounds is None:
        return []
    first_days = f"days 1 to {story.summary['settled_from_day'] - 1}"
    advice = story.hint(f" Try --set lead_in_days={LEARNING_DAYS}.")
    picked = choice.assumed[choice.name]
    if rule.judged(picked).first_day > 1:
        days = counted(picked.whole.days_beyond - picked.settled.days_beyond, "day")
        return [f"It is not judged on {first_days}, when it was learning and was over on {days}.{advice}"]
    later = [
        name for name in choice.candidates if choice.assumed[name].learns and rule.allows(choice.assumed[name].settled)
    ]
    if later and ASSUMED in choice.best.fails_for and not rule.skips_learning_days:
        said = f"{story.begins(later[0])} meets the rule once it has learnt, but {first_days} are this run's hardest"
        return [f"{said}, so the later days prove nothing.{advice}"]
    return []


def _charge_per_kw(story: Story) -> list[str]:
    """Say how many must heed a charge per kW, and how low it could be."""
    choice = story.choice
    said = []
    for name in choice.candidates:
        figures = choice.figures[name]
        if "least_share_heeding" not in figures:
            continue
        if not (heeding := figures["least_share_heeding"]):
            said.append(f"{story.begins(name)} does the job even if no built-in behaviour heeds its charge per kW.")
            continue
        who = "all" if heeding == 1 else f"at least {heeding:.0%} of the"
        sentence = f"{story.begins(name)} does the job only if {who} customers heed that charge"
        sentence += ", and most chargers ignore one unless a cap is set by hand."
        if name == choice.name and (share := figures["least_share_of_charge"]) < 1:
            lowest = charge_in_words(story, name, share)
            sentence += f" With the assumed drivers the charge could be as low as {lowest}."
        elif name == choice.name:
            sentence += " A lower charge would not do."
        said.append(sentence)
    return said


def _left_out_of_the_charge(story: Story) -> list[str]:
    """Say that a charge per kW which the answer names was not on whole homes."""
    choice = story.choice
    named = {choice.name, choice.lowest_peak.name if _for_more_room(story) else choice.one_list.name}
    named |= {name for name in choice.candidates if "least_share_heeding" in choice.figures[name]}
    if story.has_homes or not any(has_charge_per_kw(name, story.result) for name in named):
        return []
    return [
        "The charge per kW leaves out the homes' own load, which would pay it too and share its peak with the "
        f"charger. So this run cannot tell which households gain or lose.{story.hint(' [homes] bills whole meters.')}"
    ]


def _one_list(story: Story) -> list[str]:
    """Name the best that gives everybody the same prices, where the pick does not."""
    choice = story.choice
    if has_one_list(choice.name, story.result):
        return []
    pick = choice.one_list
    standing = choice.assumed[pick.name]
    name = story.called(pick.name)
    lead = "With one price list for everybody"
    if any(has_one_list(other, story.result) for other in choice.off_the_revenue):
        lead += " and the same revenue,"
    if choice.rule.bounds is None:
        return [f"{lead} the best is {name}, at {peak_in_words(choice.rule.compared(standing), story.summary)}."]
    span = choice.rule.judged(standing)
    over = f"over {overloads_in_words(span)}" + (f", from day {span.first_day} on" if span.first_day > 1 else "")
    if ASSUMED in pick.fails_for:
        return [f"{lead} nothing is enough: {name} comes closest ({over})."]
    if pick.fails_for:
        return [f"{lead} the best is {name} ({over}), but it fails for {_kinds(pick, story)}."]
    return [f"{lead} the best is {name} ({over})."]


def _for_more_room(story: Story) -> list[str]:
    """Where the reference tariff will do, name the strategy that would lower the peak."""
    choice = story.choice
    name = choice.lowest_peak.name
    if choice.name != REFERENCE.name or ASSUMED in choice.best.fails_for or name == REFERENCE.name:
        return []
    spans = [choice.rule.compared(choice.assumed[each]) for each in (REFERENCE.name, name)]
    before, after = (peak_in_words(span, story.summary) for span in spans)
    peak = f"the mean daily peak of {days_in_words(spans[0].first_day, story.summary)}"
    return [f"For more room, {story.called(name)} at the same revenue lowers {peak} from {before} to {after}."]


def _kinds(pick: Pick, story: Story) -> str:
    """Name the kinds of drivers for which a pick fails, or count them if they are many."""
    if len(pick.fails_for) > _MOST_KINDS_NAMED:
        return f"{len(pick.fails_for)} {story.kinds}"
    named = joined([f"“{drivers}”" for drivers in pick.fails_for])
    return named if story.is_fitted else f"drivers of the kind {named}"


def _rests_on(story: Story) -> str:
    """Say whether the fleet was assumed or fitted, what stood in for data, and where the pick fails."""
    choice = story.choice
    summary = story.summary
    has_limit = choice.rule.bounds is not None
    fitted = summary["fitted"]
    fleet = f"assumed {story.members}"
    if fitted and not story.is_fitted:
        fleet = "assumed EVs that are added to the feeder as it is"
    elif fitted:
        fleet = f"{story.members} fitted to the meter, with an error of {number(fitted['error_kw'])} kW"
    said = f"This rests on {' and on '.join([fleet, *summary['stand_ins']] if has_limit else [fleet])}"
    pick = choice.best
    if has_charge_per_kw(pick.name, story.result) and "least_share_heeding" not in choice.figures[pick.name]:
        said += ", and on their heeding the charge per kW"
    harmed = [drivers for drivers in pick.fails_for if choice.cases[drivers][pick.name].leaves_uncharged]
    if len(choice.kinds_tried(pick.name)) == 1 and pick.name not in choice.untried:
        return said + (story.hint("; --what-if tries other kinds") if story.has_drivers else "") + "."
    if pick.name in choice.untried:
        return f"{said}, and {story.called(pick.name)} was not tried with other kinds."
    if harmed and (not has_limit or ASSUMED in pick.fails_for):
        return f"{said}, and it leaves cars uncharged for {_kinds(Pick(pick.name, harmed), story)}."
    if pick.fails_for and not has_limit:
        return f"{said}, and others do better for {_kinds(pick, story)}."
    if pick.fails_for and ASSUMED not in pick.fails_for:
        return f"{said}, and it fails for {_kinds(pick, story)}."
    return f"{said}."


def first_of_all(summary: Mapping[str, Any]) -> list[str]:
    """Say if a fitted scenario is not the feeder that its meter measured."""
    said = (summary["fitted"] or {}).get("against_the_meter")
    return [said] if said else []


def headline(story: Story) -> list[str]:
    """Return the sentences of the answer, the verdict first."""
    name = story.choice.name
    is_known = name == REFERENCE.name and not has_charge_per_kw(name, story.result)
    tariff = (
        [] if is_known or name not in story.summary["strategies"] else [f"The tariff: {tariff_in_words(story, name)}."]
    )
    alternative = _for_more_room(story) or _one_list(story)
    return [
        _verdict(story),
        _gain(story),
        *_learning(story),
        *tariff,
        *dimming_needed(story),
        *_charge_per_kw(story),
        *_left_out_of_the_charge(story),
        *alternative,
        _rests_on(story),
        *_what_would_settle_it(story),
    ]


def verdict_of(result: RunRecord) -> Verdict:
    """Return a run's answer as it is stored."""
    story = story_of(result)
    choice = story.choice
    rule = choice.rule
    bounds = rule.bounds
    standings = [choice.cases[drivers][choice.name] for drivers in choice.kinds_tried(choice.name)]
    spans = map(rule.judged if bounds else rule.compared, standings)
    return {
        "recommended": choice.recommended(choice.best),
        "one_list": choice.recommended(choice.one_list),
        "reason": " ".join([*first_of_all(result.summary), *headline(story)]),
        "closest": choice.name,
        "judged_from_day": max(span.first_day for span in spans),
        "share": bounds.share if bounds else None,
        "highest": bounds.highest if bounds else None,
    }
