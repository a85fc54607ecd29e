"""A run's numbers as a few plain sentences."""

from typing import Any

import numpy as np

from cosim.report.overview import beside_the_limit, days_over_limit
from cosim.report.words import money, number
from cosim.results.record import FINAL_DAYS, RunRecord

_BEST_POSSIBLE = {
    "optimal": "the best fixed tariff for the average day",
    "mpec": "the paper's benchmark tariff",
    "hindsight": "the best fixed tariff in hindsight",
    "direct": "direct control of every charger",
}
_WEEK = 7
_MOST_OF_THE_GAIN = 0.9
_NOTABLY_DEARER = 0.05


def _compared(value: float, other: float, more: str = "above", less: str = "below") -> str:
    if other <= 0 and value != other:
        return more if value > other else less
    change = value / other - 1 if other else 0.0
    if abs(change) < 0.0005:
        return "the same as"
    return f"{abs(change):.{1 if abs(change) < 0.1 else 0}%} {more if change > 0 else less}"


def leading_strategy(strategies: dict[str, Any]) -> str:
    """The controller with the lowest peak, or failing that the next best thing to talk about."""
    kinds = ["controller", "fixed tariff", "yardstick"]
    return min(
        strategies, key=lambda n: (n == "reference", kinds.index(strategies[n]["kind"]), strategies[n]["mean_peak_kw"])
    )


def _how_soon(result: RunRecord, name: str) -> list[str]:
    peaks = result.daily.pivot_table("peak_kw", "day", "strategy")
    if "reference" not in peaks or len(peaks) < 2 * _WEEK:
        return []
    weekly = peaks.rolling(_WEEK).sum().dropna()
    cut = (1 - weekly[name] / weekly["reference"].replace(0, np.nan)).dropna()
    settled = cut.iloc[len(cut) // 2 :].median()
    if not settled > 0.01:
        return []
    last = int((cut >= _MOST_OF_THE_GAIN * settled).idxmax())
    return [f"Nine tenths of its lasting cut were there in the week of days {last - _WEEK + 1} to {last}."]


def _bills(result: RunRecord, name: str) -> list[str]:
    own, before = result.summary["strategies"][name], result.summary["baseline"]["drivers_bill"]
    paid = own["drivers_bill"]
    said = (
        f"Drivers pay {money(paid, result.summary)}, {_compared(paid, before, 'more than', 'less than')} "
        f"the {number(before)} that "
        f"they pay under the reference tariff. Their new charging would cost "
        f"{number(own['drivers_bill_at_reference'])} at reference prices."
    )
    baseline, neutral = result.summary["baseline"], result.scenario["operator"]["revenue_target"] == "reference"
    if (
        name == "levelling"
        and neutral
        and (own["drivers_bill_change"] or 0) > _NOTABLY_DEARER
        and baseline["feeder_kwh"] > 0
    ):
        said += " To keep the feeder's bill as it was, set operator.revenue_target to same-bill."
    if prices := [price for price in own.get("price_paid_by_price_group", []) if price is not None]:
        return [
            said,
            f"The mean price that they pay runs from {min(prices):.4f} to {max(prices):.4f} between price groups.",
        ]
    return [said]


def _limit(summary: dict[str, Any], name: str) -> list[str]:
    if not summary["limit_kw"]:
        return []
    own, before = days_over_limit(summary["strategies"][name]), days_over_limit(summary["baseline"])
    compared = f", against {before} under the reference tariff" * (name != "reference")
    return [
        f"The feeder's limit of {summary['limit_kw']:,g} kW is passed on {own} of {summary['days']} days{compared}."
        + beside_the_limit(summary)
    ]


def findings(result: RunRecord) -> list[str]:
    summary, strategies = result.summary, result.summary["strategies"]
    name = leading_strategy(strategies)
    own, before, peak = strategies[name], summary["baseline"], strategies[name]["mean_peak_kw"]
    if name == "reference":
        return [
            f"Under the reference tariff the mean daily peak is {number(peak)} kW, "
            f"and drivers pay {money(own['drivers_bill'], summary)}.",
            *_limit(summary, name),
        ]
    said = [
        f"With {name}{', a yardstick,' if own['kind'] == 'yardstick' else ''} the mean daily peak is {number(peak)} "
        "kW, "
        f"{_compared(peak, before['mean_peak_kw'])} the reference tariff's {number(before['mean_peak_kw'])} kW."
    ]
    if summary["days"] > FINAL_DAYS:
        said[0] += (
            f" Over the last {FINAL_DAYS} days it is {number(own['final_peak_kw'])} kW, "
            f"against {number(before['final_peak_kw'])} kW."
        )
    said += _how_soon(result, name) if own["kind"] == "controller" else []
    said += _bills(result, name)

    def against(other: str, what: str) -> str:
        theirs = strategies[other]["mean_peak_kw"]
        return f"{_compared(peak, theirs)} {what} ({number(theirs)} kW)"

    rivals = {n: "a flat tariff" if n == "flat" else n for n in strategies if strategies[n]["kind"] != "yardstick"}
    possible = {n: f"{what}, a yardstick" for n, what in _BEST_POSSIBLE.items() if n in strategies}
    for others in rivals, possible:
        if parts := [against(other, what) for other, what in others.items() if other not in (name, "reference")]:
            said.append(f"Its mean daily peak is {' and '.join(parts)}.")
    return said + _limit(summary, name)
