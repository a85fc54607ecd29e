"""Brings each strategy to the reference tariff's revenue, and checks a claim of an equal bill month by month."""

import math
from typing import Literal, NamedTuple

from cosim.results.record import Figures, Summary
from dso.account import shift_per_kwh

# A bill within this share of the reference tariff's needs no shift.
EQUAL_BILL = 0.02
# It is called equal only if each month's is within this share too.
EQUAL_MONTH = 0.03
# The first or last few days of a run say little alone, so they count with the month beside them.
_FEWEST_DAYS_OF_A_MONTH = 10


class SameRevenue(NamedTuple):
    """How a strategy comes to the reference tariff's revenue."""

    way: Literal["as run", "shifted", "run again"]
    figures: Figures
    """The strategy's figures at that revenue."""
    shift: float = 0.0
    """What is added to all its prices, per kWh."""


def has_equal_total(figures: Figures, baseline: Figures) -> bool:
    """Return whether the bill of the whole run is about the reference tariff's."""
    return bool(abs(figures["bill"] - baseline["bill"]) <= EQUAL_BILL * abs(baseline["bill"]))


def shift_to_the_same_bill(figures: Figures, baseline: Figures, bounds: tuple[float, float]) -> float | None:
    """Return what added to all prices gives the reference tariff's bill, or None if they would leave the `bounds`."""
    if not (kwh := figures.get("takers_kwh", figures["feeder_kwh"])):
        return None
    shift = shift_per_kwh(figures["bill"], baseline["bill"], kwh)
    low, high = bounds
    if figures["lowest_price"] + shift < min(low, figures["lowest_price"]):
        return None
    if figures["highest_price"] + shift > max(high, figures["highest_price"]):
        return None
    return shift


def at_the_same_revenue(figures: Figures, summary: Summary) -> SameRevenue | None:
    """Say how a strategy comes to the same revenue, or return None if it cannot."""
    baseline = summary["baseline"]
    if has_equal_total(figures, baseline):
        return SameRevenue("as run", figures)
    if again := figures.get("at_same_revenue"):
        return SameRevenue("run again", again) if has_equal_total(again, baseline) else None
    if "takers_kwh" in figures:
        # Whoever reads a shift takes it to fall on all of the feeder's energy.
        return None
    low, high = summary.get("price_bounds", (0.0, math.inf))
    shift = shift_to_the_same_bill(figures, baseline, (low, high))
    return None if shift is None else SameRevenue("shifted", figures, shift)


def changes_by_month(figures: Figures, baseline: Figures, shift: float = 0.0) -> list[float] | None:
    """Return each month's change in the bill with `shift` added to all prices, or None if the months are not known."""
    if "by_month" not in figures or "by_month" not in baseline:
        return None
    days = [sums["days"] for sums in figures["by_month"].values()]
    bills = [sums["bill"] + shift * sums["feeder_kwh"] for sums in figures["by_month"].values()]
    bills_before = [sums["bill"] for sums in baseline["by_month"].values()]
    for end in 0, -1:
        if len(days) > 1 and days[end] < _FEWEST_DAYS_OF_A_MONTH:
            for column in days, bills, bills_before:
                stub = column.pop(end)
                column[end] += stub
    return [_change(now, before) for now, before in zip(bills, bills_before, strict=True)]


def _change(now: float, before: float) -> float:
    if before:
        return (now - before) / abs(before)
    return math.copysign(math.inf, now) if now else 0.0


def is_equal_in_each_month(changes: list[float] | None) -> bool:
    """Return whether a bill with these monthly changes may be called equal."""
    return changes is not None and all(abs(change) <= EQUAL_MONTH for change in changes)
