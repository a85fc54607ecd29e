"""Applies the rule to a run: what could be published, at the same revenue, and for which drivers it holds."""

from dataclasses import dataclass, replace

from cosim.judging.revenue import SameRevenue, at_the_same_revenue
from cosim.judging.rule import ASSUMED, MEASURED, Pick, Rule
from cosim.judging.standing import Case, all_figures, as_measured, case_of, on_days, what_if_cases
from cosim.results.figures import limits_in
from cosim.results.record import Figures, RunRecord
from cosim.scenario.schema import VerdictSettings
from cosim.scenario.strategies import REFERENCE, strategy_named
from cosim.scenario.strategy import always

# A searched tariff needs at least this many days that it was not fitted to.
_FEWEST_HELD_OUT_DAYS = 7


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

    def recommended(self, pick: Pick) -> str | None:
        """Return the name of a pick if it can be recommended. With a limit it must do the job for all drivers tried."""
        if self.rule.bounds is None:
            return pick.name if len(self.candidates) > 1 else None
        return None if pick.fails_for else pick.name

    def kinds_tried(self, name: str) -> list[str]:
        """List the kinds of drivers with which a strategy was run."""
        return [drivers for drivers, case in self.cases.items() if name in case]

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
        return min(
            others,
            key=lambda name: (name not in self.candidates, self.rule.rank(self.assumed[name])),
            default=self.name,
        )


def has_one_list(name: str, result: RunRecord) -> bool:
    """Return whether a strategy gives every customer the same prices."""
    strategy = strategy_named(name, result.scenario)
    groups = (result.scenario.get(strategy.groups_table or "", {}) | strategy.parameters).get("groups")
    in_groups = strategy.groups_table and groups != 1
    return not (in_groups or strategy.zonal)


def has_charge_per_kw(name: str, result: RunRecord) -> bool:
    """Return whether a strategy's customers pay the monthly charge per kW."""
    stated = result.scenario
    strategy = strategy_named(name, stated)
    own_settings = stated.get(strategy.settings_table or "", {}) | strategy.parameters
    return bool(strategy.adds_per_kw is always or stated.get("tariff", {}).get("per_kw") or own_settings.get("per_kw"))


def held_out_days(name: str, result: RunRecord, first_day: int = 1) -> list[int] | None:
    """Return the days that a searched tariff was not fitted to, or None if it was not searched for."""
    if not strategy_named(name, result.scenario).yardstick:
        return None
    days = range(first_day, result.summary["days"] + 1)
    fitted = set(result.summary["strategies"][name]["details"].get("fitted_on", days))
    return [day for day in days if day not in fitted]


def _publishable(result: RunRecord, as_run: Case) -> list[str]:
    """List what an operator could publish, the simplest first, and among equals the one with the cheaper energy."""
    ranks = {name: strategy_named(name, result.scenario).simplicity for name in as_run}
    names = [name for name, rank in ranks.items() if rank is not None]
    return sorted(names, key=lambda name: (ranks[name], as_run[name].spot_cost, as_run[name].whole.peak))


def recommend(result: RunRecord) -> Choice:
    """Apply the rule to a run."""
    summary = result.summary
    figures = all_figures(summary)
    as_run = case_of(figures, summary)
    bounds = VerdictSettings(**result.scenario.get("verdict", {})) if limits_in(summary) else None
    has_learners = any(standing.learns for standing in as_run.values())
    rule = Rule(bounds, skips_learning_days=has_learners and not summary["learning_days_are_harder"])
    ways = {name: at_the_same_revenue(figures[name], summary) for name in _publishable(result, as_run)}
    candidates = {name: way for name, way in ways.items() if way}
    assumed = case_of(figures | {name: way.figures for name, way in candidates.items()}, summary)
    cases = {ASSUMED: assumed} | what_if_cases(result)
    partial = summary.get("what_if_partial", [])
    if measured := as_measured(assumed[REFERENCE.name], summary):
        cases[MEASURED] = {REFERENCE.name: measured}
        partial = [*partial, MEASURED]
    # Those that a partial case leaves out count as they are with the assumed drivers.
    filled_in = {kind: assumed | case if kind in partial else case for kind, case in cases.items()}
    complete = {kind: case for kind, case in cases.items() if kind not in partial}
    untried = [name for name in candidates if any(name not in case for case in filled_in.values())]

    only_on_fitted_days = []
    worse_on_other_days = []
    rivals = {name: assumed[name] for name in candidates}
    for name in candidates:
        days = held_out_days(name, result, 1 if bounds else rule.compared(assumed[name]).first_day)
        if days is not None and len(days) < _FEWEST_HELD_OUT_DAYS:
            only_on_fitted_days.append(name)
        elif days and name in rule.succeeding(rivals) and name not in rule.succeeding(on_days(rivals, result, days)):
            worse_on_other_days.append(name)

    names = [name for name in candidates if name not in worse_on_other_days]
    unproven = {*untried, *only_on_fitted_days}

    def pick(among: list[str]) -> Pick:
        name, fails_for = rule.pick(among, filled_in, unproven)
        return Pick(name, [kind for kind in fails_for if name in cases[kind]])

    return Choice(
        best=pick(names),
        one_list=pick([name for name in names if has_one_list(name, result)]),
        lowest_peak=replace(rule, bounds=None).pick(names, complete, unproven),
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
