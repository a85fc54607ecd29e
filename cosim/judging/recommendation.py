"""The rule that picks a strategy: the simplest that does the job for all drivers tried, at the same revenue.

With a limit the job is to keep it on nearly all days. Without one it is to come close to the lowest peak.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cosim.judging.revenue import SameRevenue, at_the_same_revenue
from cosim.judging.standing import (
    Case,
    Standing,
    case_of,
    judged_day_count,
    judged_figures,
    limits_in,
    what_if_cases,
)
from cosim.results.record import Figures, RunRecord
from cosim.scenario.strategies import REFERENCE, strategy_named

ASSUMED = "as assumed"
# The share of the judged days that may pass a limit, unless the scenario states a risk.
_USUAL_RISK = 0.05
# A peak is close to the lowest if it is within the first share of it, or within the second and has most of its cut.
_SAME = 0.01
_NEAR = 0.03
_MOST_OF_THE_CUT = 0.9
# Two strategies pass the limit equally often if they differ by this share of the days, or by one day.
_SAME_DAYS = 0.02
# A searched tariff needs at least this many judged days that it was not fitted to.
_FEWEST_HELD_OUT_DAYS = 7


class Pick(NamedTuple):
    """The strategy that the rule picks among some."""

    name: str
    fails_for: list[str]
    """The kinds of drivers for which it does not do the job. `ASSUMED` is one of them."""


@dataclass(frozen=True)
class Rule:
    """Judges strategies by the days beyond a limit if there is one, and otherwise by the peak."""

    days: int
    risk: float | None
    """The share of the days that may pass a limit. None if there is no limit."""

    @property
    def days_allowed(self) -> float:
        """On how many days a limit may be passed."""
        return (self.risk or 0.0) * self.days

    def keeps_the_limit(self, standing: Standing) -> bool:
        """Return whether it keeps the limit on enough days, with nobody going without."""
        return standing.days_beyond <= self.days_allowed and not standing.harms

    def closest(self, case: Case) -> list[str]:
        """List those that come close to the lowest peak, of those that pass a limit on the fewest days."""
        harmless = {name: standing for name, standing in case.items() if not standing.harms}
        most_days = min(standing.days_beyond for standing in harmless.values()) + max(_SAME_DAYS * self.days, 1)
        peaks = {name: standing.peak for name, standing in harmless.items() if standing.days_beyond <= most_days}
        lowest = min(peaks.values())
        if math.isinf(lowest):
            return list(peaks)
        cut = case[REFERENCE.name].peak - lowest
        margin = max(_SAME * abs(lowest), min(_NEAR * abs(lowest), (1 - _MOST_OF_THE_CUT) * cut))
        return [name for name, peak in peaks.items() if peak <= lowest + margin]

    def succeeding(self, case: Case) -> list[str]:
        """List those that do the job for one kind of drivers."""
        if self.risk is None:
            return self.closest(case)
        return [name for name, standing in case.items() if self.keeps_the_limit(standing)]

    def pick(self, names: list[str], cases: dict[str, Case], unproven: set[str]) -> Pick:
        """Pick one of `names`, which begin with the reference tariff and go from the simplest to the least simple.

        An `unproven` one is picked only where no proven one will do.
        """
        cases = {drivers: {name: case[name] for name in names if name in case} for drivers, case in cases.items()}
        proven = [name for name in names if name not in unproven]
        if self.risk is None:
            chosen = self._with_the_least_regret(proven, cases)
            if chosen == REFERENCE.name:
                chosen = self.closest({name: cases[ASSUMED][name] for name in names if name not in proven[1:]})[0]
        else:
            chosen = self._keeping_the_limit_most(proven, cases) or self._keeping_the_limit_most(names, cases) or ""
            chosen = chosen or self._closest_to_the_limit(proven, cases[ASSUMED])
        rivals = {*proven, chosen}
        fails_for = [
            drivers
            for drivers, case in cases.items()
            if chosen in case and chosen not in self.succeeding({name: case[name] for name in case if name in rivals})
        ]
        return Pick(chosen, fails_for)

    def _keeping_the_limit_most(self, names: list[str], cases: dict[str, Case]) -> str | None:
        """Return the first that keeps the limit for the assumed drivers, and for the most other kinds."""
        kinds_kept = {
            name: sum(name in case and self.keeps_the_limit(case[name]) for case in cases.values())
            for name in names
            if self.keeps_the_limit(cases[ASSUMED][name])
        }
        return max(kinds_kept, key=kinds_kept.__getitem__, default=None)

    def _closest_to_the_limit(self, proven: list[str], assumed: Case) -> str:
        closest = self.closest(assumed)
        return next((name for name in closest if name in proven), closest[0])

    def _with_the_least_regret(self, names: list[str], cases: dict[str, Case]) -> str:
        """Return the first that is close for all drivers, or else whose peak is least above the lowest at worst."""
        names = [name for name in names if not cases[ASSUMED][name].harms]
        tried = [{name: case[name] for name in names} for case in cases.values()]
        close = [self.closest(case) for case in tried]
        for name in names:
            if all(name in those for those in close):
                return name
        regret = {name: max(_regret(name, case) for case in tried) for name in names}
        return next(name for name in names if regret[name] <= min(regret.values()) + _SAME)


def _regret(name: str, case: Case) -> float:
    """Return by what share a peak lies above the lowest. A cut that harms customers does not count."""
    lowest = min(standing.peak for standing in case.values() if not standing.harms)
    peak = max(case[name].peak, case[REFERENCE.name].peak) if case[name].harms else case[name].peak
    return (peak - lowest) / abs(lowest) if lowest else 0.0


@dataclass(frozen=True)
class Choice:
    """A run's recommendation, with all that it was made from."""

    best: Pick
    one_list: Pick
    """The pick among those that give every customer the same prices."""
    lowest_peak: Pick
    """The pick if the job were a low peak, and not the limit."""
    rule: Rule
    figures: dict[str, Figures]
    """Of every strategy as it was run, and of the reference tariff."""
    as_run: Case
    """The standings of those."""
    candidates: dict[str, SameRevenue]
    """All that an operator could publish at the reference tariff's revenue, the simplest first."""
    cases: dict[str, Case]
    """The standings for `ASSUMED` drivers, where the candidates are at the same revenue, and then for other kinds."""
    untried: list[str]
    """The candidates that what-if left out."""
    only_on_fitted_days: list[str]
    """The searched tariffs that could not be judged on other days than they were fitted to."""
    worse_on_other_days: list[str]
    """The searched tariffs that did the job on all judged days, but not on those that they were not fitted to."""
    off_the_revenue: list[str]
    """Those that cannot be brought to the same revenue."""

    @property
    def name(self) -> str:
        """The strategy that is recommended, or that comes closest if none is enough."""
        return self.best.name

    @property
    def assumed(self) -> Case:
        """The standings for the drivers of the scenario."""
        return self.cases[ASSUMED]

    @property
    def leading(self) -> str:
        """The strategy whose details a report shows first. It is the reference tariff only if there is no other."""
        if self.name != REFERENCE.name:
            return self.name
        others = [name for name in self.figures if name != REFERENCE.name]
        return min(others, key=lambda name: (name not in self.candidates, self.assumed[name].peak), default=self.name)


def has_one_list(name: str, result: RunRecord) -> bool:
    """Return whether a strategy gives every customer the same prices."""
    strategy = strategy_named(name, result.scenario)
    in_groups = strategy.groups_table and result.scenario.get(strategy.groups_table, {}).get("groups") != 1
    return not (in_groups or strategy.zonal)


def held_out_days(name: str, result: RunRecord) -> list[int] | None:
    """Return the judged days that a searched tariff was not fitted to, or None if it was not searched for."""
    if not strategy_named(name, result.scenario).yardstick:
        return None
    summary = result.summary
    judged = range(summary["settled_from_day"], summary["days"] + 1)
    fitted = set(summary["strategies"][name]["details"].get("fitted_on", judged))
    return [day for day in judged if day not in fitted]


def _publishable(result: RunRecord, as_run: Case) -> list[str]:
    """List what an operator could publish, the simplest first, and among equals the one with the cheaper energy."""
    ranks = {name: strategy_named(name, result.scenario).simplicity for name in as_run}
    names = [name for name, rank in ranks.items() if rank is not None]
    return sorted(names, key=lambda name: (ranks[name], as_run[name].spot_cost, as_run[name].peak))


def _rule_of(result: RunRecord, days: int) -> Rule:
    risk = result.scenario.get("predictive", {}).get("risk", _USUAL_RISK)
    return Rule(days, risk if limits_in(result.summary) else None)


def _holds_on(days: list[int], name: str, rivals: list[str], result: RunRecord) -> bool:
    """Return whether a searched tariff also does the job when it and its rivals are judged on these days alone."""
    case = case_of(judged_figures(result, days), result.summary)
    return name in _rule_of(result, len(days)).succeeding({rival: case[rival] for rival in rivals})


def recommend(result: RunRecord) -> Choice:
    """Apply the rule to a run."""
    summary = result.summary
    rule = _rule_of(result, judged_day_count(summary))
    figures = judged_figures(result)
    as_run = case_of(figures, summary)
    ways = {name: at_the_same_revenue(figures[name], summary) for name in _publishable(result, as_run)}
    candidates = {name: way for name, way in ways.items() if way}
    assumed = case_of(figures | {name: way.figures for name, way in candidates.items()}, summary)
    cases = {ASSUMED: assumed} | what_if_cases(result)

    untried = [name for name in candidates if any(name not in case for case in cases.values())]
    only_on_fitted_days = []
    worse_on_other_days = []
    succeeding = rule.succeeding({name: assumed[name] for name in candidates})
    for name in candidates:
        days = held_out_days(name, result)
        if days is not None and len(days) < _FEWEST_HELD_OUT_DAYS:
            only_on_fitted_days.append(name)
        elif days and name in succeeding and not _holds_on(days, name, list(candidates), result):
            worse_on_other_days.append(name)

    names = [name for name in candidates if name not in worse_on_other_days]
    unproven = {*untried, *only_on_fitted_days}
    return Choice(
        best=rule.pick(names, cases, unproven),
        one_list=rule.pick([name for name in names if has_one_list(name, result)], cases, unproven),
        lowest_peak=Rule(rule.days, risk=None).pick(names, cases, unproven),
        rule=rule,
        figures=figures,
        as_run=as_run,
        candidates=candidates,
        cases=cases,
        untried=untried,
        only_on_fitted_days=only_on_fitted_days,
        worse_on_other_days=worse_on_other_days,
        off_the_revenue=[name for name, way in ways.items() if not way],
    )
