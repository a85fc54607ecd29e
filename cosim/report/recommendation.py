"""The rule that picks a strategy: the simplest that comes close to the best, at an equal bill."""

import math
from typing import Any, NamedTuple

from cosim.results.record import RunRecord
from cosim.scenario.strategies import REFERENCE, strategy_named

EQUAL_BILL = 0.02
# Close is within the first share of the best, or within the second and with most of its cut.
_SAME, _NEAR, _MOST_OF_THE_CUT = 0.01, 0.03, 0.9
_MORE_DAYS_BEYOND = 0.02

Figures = dict[str, Any]


class Choice(NamedTuple):
    name: str
    best: str
    among: dict[str, Figures]
    """All that an operator could publish, the simplest first, whatever their bills."""


def score(figures: Figures) -> float:
    """The settled days' mean peak; with a grid, their mean highest loading."""
    value = figures.get("settled_loading_pct", figures["settled_peak_kw"])
    return math.inf if value is None or math.isnan(value) else float(value)


def days_beyond(figures: Figures) -> float:
    return float(max(figures.get(f"settled_days_{key}", 0) for key in ("over_limit", "beyond_grid_limits")))


def has_equal_bill(figures: Figures, baseline: Figures) -> bool:
    return bool(abs(figures["bill"] - baseline["bill"]) <= EQUAL_BILL * abs(baseline["bill"]))


def best_of(strategies: dict[str, Figures], summary: dict[str, Any]) -> tuple[str, list[str]]:
    """Also those that come close to it. One that passes the limits clearly more often than another is neither."""
    room = max(_MORE_DAYS_BEYOND * (summary["days"] - summary["settled_from_day"] + 1), 1)
    fewest = min(map(days_beyond, strategies.values()))
    scores = {name: score(own) for name, own in strategies.items() if days_beyond(own) <= fewest + room}
    best, before = min(scores, key=scores.__getitem__), score(strategies["reference"])
    size, cut = abs(scores[best]), before - scores[best]
    margin = max(_SAME * size, min(_NEAR * size, (1 - _MOST_OF_THE_CUT) * cut))
    return best, [name for name, own in scores.items() if own <= scores[best] + margin]


def recommend(result: RunRecord) -> Choice:
    summary, baseline = result.summary, result.summary["baseline"]
    ranks = {name: strategy_named(name, result.scenario).simplicity for name in summary["strategies"]}
    usable = [name for name, rank in ranks.items() if rank is not None]
    usable.sort(key=lambda name: (ranks[name], score(summary["strategies"][name])))
    among = {"reference": baseline | {"kind": REFERENCE.kind}}
    among |= {name: summary["strategies"][name] for name in usable}
    best, close = best_of({name: own for name, own in among.items() if has_equal_bill(own, baseline)}, summary)
    return Choice(close[0], best, among)


def leading_strategy(result: RunRecord) -> str:
    """The one whose details a report shows first."""
    choice, strategies = recommend(result), result.summary["strategies"]
    if choice.name != "reference":
        return choice.name
    return min(strategies, key=lambda name: (name == "reference", name not in choice.among, score(strategies[name])))
