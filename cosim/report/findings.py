"""A run's recommendation as a few plain sentences: what it gains, who pays, and what it rests on."""

from typing import Any

from cosim.report.recommendation import (
    EQUAL_BILL,
    Choice,
    Figures,
    best_of,
    has_equal_bill,
    leading_strategy,
    recommend,
    score,
)
from cosim.report.tables import days_over_limit, settled_days
from cosim.report.words import beside_the_limit, joined, number, percent
from cosim.results.record import LEARNING_DAYS, RunRecord


def _compared(value: float, other: float, more: str = "above", less: str = "below") -> str:
    if not 0 < other < float("inf") and value != other:
        return more if value > other else less
    change = value / other - 1 if value != other else 0.0
    if abs(change) < 0.0005:
        return "the same as"
    return f"{abs(change):.{1 if abs(change) < 0.1 else 0}%} {more if change > 0 else less}"


def _scored(figures: Figures) -> str:
    if score(figures) == float("inf"):
        return "more than the grid can carry"
    return f"{score(figures):.1f}%" if "settled_loading_pct" in figures else f"{number(score(figures))} kW"


def _verdict(choice: Choice, summary: dict[str, Any]) -> list[str]:
    own, before = choice.among[choice.name], choice.among["reference"]
    measure = "the day's highest loading is on average" if summary.get("grid") else "the mean daily peak is"
    now = f"Over {settled_days(summary)}, {measure} {_scored(own)}"
    if len(choice.among) == 1:
        return [f"This run has no other tariff or controller to recommend. {now} under the reference tariff."]
    if choice.name == "reference":
        return ["Recommended: keep the reference tariff. Nothing here does clearly better at an equal bill.", f"{now}."]
    periods = own["details"].get("periods")
    what = f", a fixed tariff of {('one price', 'two periods', 'three periods')[len(periods) - 1]}" if periods else ""
    why = "It is the best at an equal bill, and nothing simpler comes close."
    if choice.best != choice.name:
        why = f"It is the simplest that comes close to the best at an equal bill, which is {choice.best}."
    others = [
        f"{name} gives {_scored(figures)}"
        for name, figures in choice.among.items()
        if name not in ("reference", choice.name)
        and name in (choice.best, "flat", "time-of-use", "levelling")
        and has_equal_bill(figures, before)
    ]
    return [
        f"Recommended: {choice.name}{what}. {why}",
        f"{now} with it, {_compared(score(own), score(before))} the reference tariff's {_scored(before)}."
        + f" At an equal bill, {joined(others)}." * bool(others),
    ]


def _at_another_bill(choice: Choice, summary: dict[str, Any]) -> list[str]:
    """Those that only their bill keeps out."""
    before = summary["baseline"]
    rivals = {
        name: own
        for name, own in choice.among.items()
        if not has_equal_bill(own, before)
        and name in best_of({key: choice.among[key] for key in ("reference", choice.name, name)}, summary)[1]
    }
    if not rivals:
        return []
    parts = [f"{name} ({_scored(own)}, bill {percent(own.get('bill_change'))})" for name, own in rivals.items()]
    ways = {
        "operator.revenue_target=same-bill holds levelling's" if name == "levelling" else
        "same_bill = true in [tariffs.NAME] holds a tariff's"
        for name, own in rivals.items()
        if name == "levelling" or own["kind"] == "fixed tariff"
    }  # fmt: skip
    return [
        f"Close or better, but more than {EQUAL_BILL:.0%} off the feeder's bill: {joined(parts)}."
        + f" The setting {joined(sorted(ways))}." * bool(ways)
    ]


def _who_pays(result: RunRecord, name: str) -> list[str]:
    if name == "reference":
        return []
    own, before = result.summary["strategies"][name], result.summary["baseline"]

    def pay(now: float, then: float) -> str:
        return _compared(now, then, "more", "less").removesuffix(" as")

    said = f"Under {name} drivers pay {pay(own['drivers_bill'], before['drivers_bill'])}"
    if own["others_bill_change"] is not None:
        said += f", and the other customers {pay(1 + own['others_bill_change'], 1)}"
        if result.summary.get("grid") or result.slots.base_kw.min() < 0:
            said += ", net of any feed-in, which is credited at the same prices"
    said += f". Prices run from {own['lowest_price']:.3f} to {own['highest_price']:.3f} per kWh."
    if prices := [price for price in own.get("price_paid_by_price_group", []) if price is not None]:
        said += (
            f" The mean price that drivers pay runs from {min(prices):.4f} to {max(prices):.4f} between price groups."
        )
    return [said]


def _other_drivers(result: RunRecord, choice: Choice) -> str:
    if result.what_if is None:
        return "--what-if tries other kinds of drivers."
    holds, fails = [], []
    for drivers, rows in result.what_if.groupby("drivers", sort=False):
        tried = rows.set_index("strategy").to_dict("index")
        if choice.name not in tried:
            return f"The table of other drivers leaves out {choice.name}."
        best, close = best_of(tried, result.summary)
        if choice.name in close:
            holds.append(f"“{drivers}”")
        else:
            fails.append(f"“{drivers}” ({_scored(tried[choice.name])}, against {_scored(tried[best])} under {best})")
    if not fails:
        return "It stays close to the best for every other kind of drivers that was tried."
    return f"It stays close to the best for {joined(holds)}. " * bool(holds) + f"It does not for {joined(fails)}."


def _rests_on(result: RunRecord, choice: Choice) -> list[str]:
    summary = result.summary
    behaviours = f" ({joined(summary['behaviours'])})" if "behaviours" in summary else ""
    said = [f"This rests on how drivers are assumed to answer prices{behaviours}. {_other_drivers(result, choice)}"]
    if choice.name == "time-of-use":
        said[0] += " Its periods were chosen on the days that it is judged on."
    if summary["settled_from_day"] <= LEARNING_DAYS and any(
        own["kind"] == "controller" for own in choice.among.values()
    ):
        said[0] += " The run is short, so controllers may still be learning."
    return said


def _limit(summary: dict[str, Any], name: str) -> list[str]:
    if not summary["limit_kw"]:
        return []
    own, before = days_over_limit(summary["strategies"][name]), days_over_limit(summary["baseline"])
    compared = f" under {name}, against {before} under the reference tariff" * (name != "reference")
    return [
        f"The feeder's limit of {summary['limit_kw']:,g} kW is passed on {own} of {summary['days']} days{compared}."
        + beside_the_limit(summary)
    ]


def findings(result: RunRecord) -> list[str]:
    summary, choice = result.summary, recommend(result)
    name = choice.name if choice.name in summary["strategies"] else leading_strategy(result)
    return [
        *_verdict(choice, summary),
        *_who_pays(result, name),
        *_at_another_bill(choice, summary),
        *_rests_on(result, choice),
        *_limit(summary, name),
    ]
