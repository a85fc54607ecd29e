"""What a charge per kW needs to do its job: how many customers must heed it, and how low it could be."""

from collections.abc import Callable
from dataclasses import replace

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.judging.recommendation import Choice, has_charge_per_kw, recommend
from cosim.judging.rule import MOST_OF_THE_CUT
from cosim.judging.standing import case_of
from cosim.results.record import Figures, RunRecord
from cosim.scenario.strategies import REFERENCE
from cosim.studies.again import figures_again, with_tariffs_as_found
from cosim.studies.drivers import heeded_by_at_most

# Shares are sought in steps of one in so many.
_STEPS = 20
_NOTABLY_LOWER = 0.99


def resting_on_a_charge(result: RunRecord) -> list[str]:
    """List the candidates with a charge per kW that do the job for the assumed drivers, the simplest first."""
    choice = recommend(result)
    rivals = {name: choice.assumed[name] for name in choice.candidates}
    in_question = {*choice.rule.succeeding(rivals), choice.name, choice.one_list.name}
    return [name for name in choice.candidates if name in in_question and has_charge_per_kw(name, result)]


def _least_share(is_enough: Callable[[float], bool], too_few: int) -> float:
    """Bisect between `too_few` steps and the whole, which is known to be enough."""
    enough = _STEPS
    while enough - too_few > 1:
        middle = (enough + too_few) // 2
        too_few, enough = (too_few, middle) if is_enough(middle / _STEPS) else (middle, enough)
    return enough / _STEPS


def _needs(experiment: Experiment, name: str, result: RunRecord, choice: Choice, engine: EngineChoice) -> Figures:
    rule = choice.rule
    before, assumed = (rule.compared(choice.assumed[each]).peak for each in (REFERENCE.name, name))

    def does_the_job(changed: Experiment) -> bool:
        standing = case_of(figures_again(changed, [name], result.summary, engine), result.summary)[name]
        if rule.bounds:
            return rule.is_met_by(standing)
        return not standing.harms and before - rule.compared(standing).peak >= MOST_OF_THE_CUT * (before - assumed)

    as_found = with_tariffs_as_found(experiment, result)
    heeding = _least_share(lambda share: does_the_job(heeded_by_at_most(as_found, share)), too_few=-1)
    charge = _least_share(lambda share: does_the_job(replace(experiment, share_of_charge=share)), too_few=0)
    stated = max(group.heeds_per_kw for group in experiment.fleet.groups)
    return {"least_share_heeding": min(heeding, stated), "least_share_of_charge": charge}


def _lowers_the_peak(name: str, choice: Choice) -> bool:
    before, now = (choice.rule.compared(choice.assumed[each]).peak for each in (REFERENCE.name, name))
    return now < _NOTABLY_LOWER * before


def with_what_a_charge_needs(experiment: Experiment, result: RunRecord, engine: EngineChoice) -> RunRecord:
    """Add `least_share_heeding` and `least_share_of_charge` to the pick, and to the simplest that has a charge."""
    choice = recommend(result)
    names = [
        name
        for name in resting_on_a_charge(result)
        if (choice.rule.is_met_by(choice.assumed[name]) if choice.rule.bounds else _lowers_the_peak(name, choice))
    ]
    summary = result.summary.copy()
    for name in [name for name in names if name in (names[0], choice.name)]:
        figures = choice.figures[name] | _needs(experiment, name, result, choice, engine)
        if name in summary["strategies"]:
            summary["strategies"] = summary["strategies"] | {name: figures}
        else:
            summary["baseline"] = figures
    return replace(result, summary=summary)
