"""Which tariff an area should have: the simplest of those with about the lowest sum of costs, that harms nobody."""

from collections.abc import Mapping
from typing import NamedTuple, TypedDict

from cosim.judging.rule import close_to_the_lowest
from cosim.scenario.strategies import REFERENCE


class Costs(TypedDict):
    """One tariff's figures over all years, for one kind of drivers and one path of growth. Money is a present value."""

    replaced: int
    replacement_cost: float
    added_energy_cost: float
    total_cost: float
    dimmed_hours: float
    unmet_share: float
    leaves_uncharged: bool
    costs_comfort: bool


class Candidate(NamedTuple):
    """What the rule needs to know of a tariff besides its costs."""

    simplicity: int
    has_one_list: bool


def harms(costs: Costs) -> bool:
    """Say whether customers go without something, so that a low cost is no success."""
    return costs["leaves_uncharged"] or costs["costs_comfort"]


def as_good_as_the_best(case: Mapping[str, Costs], candidates: Mapping[str, Candidate]) -> list[str]:
    """List those of the candidates that the rule could pick, its pick first. The reference tariff is one of them."""
    in_order = sorted(candidates, key=lambda name: (candidates[name].simplicity, case[name]["total_cost"]))
    totals = {name: case[name]["total_cost"] for name in in_order if not harms(case[name])}
    return close_to_the_lowest(totals, totals[REFERENCE.name])


def with_one_list(candidates: Mapping[str, Candidate]) -> dict[str, Candidate]:
    """Return those that have one price list for everybody."""
    return {name: candidate for name, candidate in candidates.items() if candidate.has_one_list}


def picks(assumed: Mapping[str, Costs], candidates: Mapping[str, Candidate]) -> tuple[str, str]:
    """Return the pick among all tariffs, and that among those with one price list for everybody."""
    return as_good_as_the_best(assumed, candidates)[0], as_good_as_the_best(assumed, with_one_list(candidates))[0]


def changes_of(
    pick: str, cases: Mapping[str, Mapping[str, Costs]], candidates: Mapping[str, Candidate]
) -> dict[str, str]:
    """Return each case in which a pick is no longer as good as the best, with what would be picked there."""
    best = {name: as_good_as_the_best(case, candidates) for name, case in cases.items()}
    return {name: those[0] for name, those in best.items() if pick not in those}
