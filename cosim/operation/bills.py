"""What each day was billed, and should have been.

Drivers pick their own list's troughs, so with price groups the feeder pays less than the mean prices give. The meter
cannot show by how much. The billing can, also for only some days, and late.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from cosim.errors import InputError
from cosim.operation.clock import intervals_of
from cosim.operation.state import Metered, OperatorState
from cosim.scenario.schema import Scenario
from dso.signals import Floats

_DAYS_AVERAGED = 14


def take_billed(sums: Sequence[str], scenario: Scenario, state: OperatorState) -> list[dt.date]:
    """Each is DATE=SUM."""
    dates = []
    for given in sums:
        try:
            date, amount = dt.date.fromisoformat(given.partition("=")[0]), float(given.partition("=")[2])
        except ValueError:
            raise InputError(f"--billed {given}: expected a day and its sum, such as 2026-03-01=412.50.") from None
        if date not in state.published and "at_mean_prices" not in state.days.get(date, {}):
            raise InputError(f"--billed {given}: this state did not write that day's prices. Leave it out.")
        state.days.setdefault(date, {})["billed"] = scenario.to_francs(amount)
        dates.append(date)
    return dates


def refuse_impossible(dates: list[dt.date], scenario: Scenario, state: OperatorState) -> None:
    for date in dates:
        day = state.days.get(date, {})
        if "at_mean_prices" not in day:
            raise InputError(f"--billed {date}: there are no sound readings of that day. Give its sum once there are.")
        # No list lies further from the mean than half the wave, and a meter may be a little off.
        room = scenario.staggered.size / 2 * abs(day["kwh"]) + 0.1 * abs(day["at_mean_prices"])
        if not abs(day["billed"] - day["at_mean_prices"]) <= room:
            raise InputError(
                f"--billed {date}: the metered load at that day's prices comes to about "
                f"{scenario.from_francs(day['at_mean_prices']):,.2f}. Give the sum of the whole feeder, without fees."
            )


def _summed(load_kw: Floats, per_kwh: Floats | float) -> float:
    return 24 * float((load_kw * per_kwh).mean())


def book(state: OperatorState, date: dt.date, zone: dt.tzinfo, load_kw: Floats | None) -> Metered:
    published = state.published.get(date, {})
    record: Metered = {"fell_back": published.get("fell_back", False), "has_groups": bool(published.get("wave_size"))}
    if "billed" in state.days.get(date, {}):
        record["billed"] = state.days[date]["billed"]
    if published and load_kw is not None:
        target, slots = published.get("target"), len(load_kw)
        passes = np.bincount([slot for _, _, slot in intervals_of(date, zone, slots)], minlength=slots)
        prices = 1, published["price"], published["reference_price"] if target is None else target
        record["kwh"], record["at_mean_prices"], record["due"] = (_summed(load_kw * passes, own) for own in prices)
    return record


def rebate_per_kwh(state: OperatorState) -> float | None:
    known = [day for day in state.days.values() if day.get("has_groups") and "billed" in day and "kwh" in day]
    kwh = sum(abs(day["kwh"]) for day in known[-_DAYS_AVERAGED:])
    return sum(day["at_mean_prices"] - day["billed"] for day in known[-_DAYS_AVERAGED:]) / kwh if kwh else None


def billed_or_estimated(state: OperatorState, day: Metered) -> float | None:
    if "billed" in day or "kwh" not in day:
        return day.get("billed")
    return day["at_mean_prices"] - day["has_groups"] * (rebate_per_kwh(state) or 0.0) * abs(day["kwh"])


def in_24_hours(state: OperatorState, date: dt.date, day: Metered, load_kw: Floats) -> float | None:
    """The day's bill for the operator, whose days have 24 hours even when the clocks change."""
    if (billed := billed_or_estimated(state, day)) is None or date not in state.published:
        return billed
    return billed + (_summed(load_kw, state.published[date]["price"]) - day["at_mean_prices"])
