"""What each day was billed, and should have been.

Drivers pick their own list's troughs, so with price groups the feeder pays less than the mean prices give. The meter
cannot show by how much. The billing can, also for only some days, and late. Until it does, a controller with a
learnt fleet estimates the gap.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from agents.terms import cost, energy_kwh
from cosim.errors import InputError
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import Metered, OperatorState, Published
from cosim.system.clock import as_it_passed
from dso.account import amount_due
from dso.signals import Floats
from dso.stagger import Stagger

_DAYS_AVERAGED = 14
# The customers' meters may differ from the feeder's by this share, through losses and errors.
_METER_TOLERANCE = 0.1


def take_billed(sums: Sequence[str], scenario: Scenario, state: OperatorState) -> list[dt.date]:
    """Enter the values of `--billed`, each DATE=SUM, and return their dates."""
    dates = []
    for given in sums:
        date_text, _, amount_text = given.partition("=")
        try:
            date = dt.date.fromisoformat(date_text)
            amount = float(amount_text)
        except ValueError:
            raise InputError(f"--billed {given}: expected a day and its sum, such as 2026-03-01=412.50.") from None
        if date not in state.published and "at_mean_prices" not in state.days.get(date, {}):
            raise InputError(f"--billed {given}: this state did not write that day's prices. Leave it out.")
        state.days.setdefault(date, {})["billed"] = scenario.to_francs(amount)
        dates.append(date)
    return dates


def refuse_impossible(dates: list[dt.date], scenario: Scenario, state: OperatorState) -> None:
    """Refuse a billed sum that the day's load and prices cannot give."""
    for date in dates:
        day = state.days.get(date, {})
        if "at_mean_prices" not in day:
            raise InputError(f"--billed {date}: there are no sound readings of that day. Give its sum once there are.")
        # No list lies further from the mean than half the wave.
        wave_size = max(Stagger().size, *(published.get("wave_size", 0.0) for published in state.published.values()))
        room = wave_size / 2 * abs(day["kwh"]) + _METER_TOLERANCE * abs(day["at_mean_prices"])
        if not abs(day["billed"] - day["at_mean_prices"]) <= room:
            raise InputError(
                f"--billed {date}: the metered load at that day's prices comes to about "
                f"{scenario.from_francs(day['at_mean_prices']):,.2f}. Give the sum of the whole feeder at these prices "
                "alone, without a spot price, taxes or fixed charges."
            )


def bills_of(published: Published, date: dt.date, zone: dt.tzinfo, load_kw: Floats) -> Metered:
    """Work out what a day's load comes to at its prices, at its target and at its reference tariff."""
    price = published["price"]
    reference_price = published["reference_price"]
    load_kw = as_it_passed(load_kw, date, zone)
    counted_kw = np.maximum(load_kw, 0) if published.get("imports_only") else load_kw
    bills: Metered = {
        "kwh": float(energy_kwh(load_kw)),
        "at_mean_prices": float(cost(load_kw, price)),
        "due": amount_due(published.get("target"), reference_price, counted_kw) * 24 / len(load_kw),
        "at_tariff": float(cost(counted_kw, reference_price)),
    }
    if published.get("imports_only"):
        bills["export_credit"] = float(cost(counted_kw - load_kw, price))
    if (spot_price := published.get("spot_price")) is not None:
        bills["spot_cost"] = float(cost(load_kw, spot_price))
    return bills


def rebate_per_kwh(state: OperatorState) -> float | None:
    """Return by how much less than the mean prices the last billed days with groups paid, or None if there are none."""
    known = [day for day in state.days.values() if day.get("has_groups") and "billed" in day and "kwh" in day]
    latest = known[-_DAYS_AVERAGED:]
    kwh = sum(abs(day["kwh"]) for day in latest)
    return sum(day["at_mean_prices"] - day["billed"] for day in latest) / kwh if kwh else None


def billed_or_estimated(state: OperatorState, day: Metered) -> float | None:
    """Return a day's billed sum, or else an estimate from its load. None if neither is known."""
    if "billed" in day or "kwh" not in day:
        return day.get("billed")
    if (rebate := rebate_per_kwh(state) if day["has_groups"] else 0.0) is None:
        return day["at_mean_prices"] - day.get("estimated_rebate", 0.0)
    return day["at_mean_prices"] - rebate * abs(day["kwh"])


def in_24_hours(state: OperatorState, date: dt.date, day: Metered, load_kw: Floats) -> float | None:
    """Return the day's bill for the controller, whose days have 24 hours even when the clocks change."""
    billed = billed_or_estimated(state, day)
    if billed is None or date not in state.published:
        return billed
    return billed + (float(cost(load_kw, state.published[date]["price"])) - day["at_mean_prices"])
