"""Brings the files of earlier releases up to date, once, as they are loaded. No other code knows their old forms."""

import datetime as dt
import zoneinfo
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from agents.terms import cost
from cosim.results.figures import changes, learning_days_are_harder, limits_in, over_the_limit, stress_figures
from cosim.results.record import FINAL_DAYS, Summary
from cosim.scenario.strategies import REFERENCE
from cosim.system.clock import as_it_passed
from dso.account import SameBill
from dso.controller import State
from dso.signals import Floats

# What a summary means by leaving out a key that a later release brought.
_LATER_KEYS: dict[str, Any] = {
    "has_spot_price": False,
    "publish_h": None,
    "grid": None,
    "behaviours": [],
    "heated_homes": 0,
    "fitted": None,
    "stand_ins": [],
    "currency": None,
    "what_if_drivers": {
        "gentle, eager": "follow prices with a stiffness of 0.03 or 0.001",
        "half take no part": "half follow prices, and half charge at once",
        "a mix": "30% follow prices, 30% take the cheapest slots, 20% the cheapest block, and 20% charge at once",
    },
}


def upgraded_run(stored: Any, daily: pd.DataFrame, slots: pd.DataFrame) -> tuple[Summary, pd.DataFrame]:
    """Return a run's summary and its daily table with the keys and columns that came later."""
    if "export_peak_kw" not in daily:
        lowest_kw = slots.load_kw.to_numpy().reshape(len(daily), -1).min(axis=1)
        daily = daily.assign(export_peak_kw=np.maximum(-lowest_kw, 0).round(6) + 0.0)
    if "settled_from_day" not in stored:
        # The reference tariff's days may not be in the folder, so its last 14 stand for the settled ones.
        baseline = stored["baseline"] | {"settled_peak_kw": stored["baseline"]["final_peak_kw"]}
        for name, figures in stored["strategies"].items():
            price = slots.price[slots.strategy == name]
            added = {
                "settled_peak_kw": figures["final_peak_kw"],
                "lowest_price": price.min(),
                "highest_price": price.max(),
            }
            stored["strategies"][name] = changes(figures | added, baseline) | added | figures
        stored |= {"settled_from_day": max(stored["days"] - FINAL_DAYS, 0) + 1, "baseline": baseline}
    if "has_spot_price" not in stored:
        stored = _LATER_KEYS | stored
    if "learning_days_are_harder" not in stored:
        daily = _with_stress(stored, daily, slots)
        has_devices = "settled_highest_peak_share_by_fleet_group" in stored["baseline"]
        stored["members"] = "drivers and devices" if has_devices else "drivers"
    return stored, daily


def _with_stress(summary: Any, daily: pd.DataFrame, slots: pd.DataFrame) -> pd.DataFrame:
    """Add how far the limits were passed. Before version 0.4 only the days were counted."""
    limit_kw = summary["limit_kw"]
    limits = limits_in(summary)
    if limit_kw:
        daily = daily.assign(**over_the_limit(slots.load_kw.to_numpy().reshape(len(daily), -1), limit_kw))
    for name, rows in daily.groupby("strategy"):
        figures = summary["strategies"][name]
        figures |= stress_figures(rows, limits, summary["settled_from_day"])
    reference = daily[daily.strategy == REFERENCE.name]
    if reference.empty:
        summary["learning_days_are_harder"] = bool(limits)
        return daily
    summary["baseline"] |= stress_figures(reference, limits, summary["settled_from_day"])
    base_kw = slots.base_kw.to_numpy().reshape(len(daily), -1)[: summary["days"]]
    harder = learning_days_are_harder(reference, base_kw, limits, limit_kw, summary["settled_from_day"])
    summary["learning_days_are_harder"] = harder
    return daily


def _upgraded_operator(saved: State | None) -> State | None:
    """Version 1 kept the last price alone, and not the record of its day."""
    if saved and (price := saved.pop("last_price", None)) is not None:
        saved["posted"] = {"price": price, "reference_price": price}
    return saved


def upgraded_trace(stored: dict[str, Any], base_kw: Floats) -> dict[str, Any]:
    """Return the fields of a checkpoint's `Trace`. `base_kw` is the base load of its run."""
    days = len(stored["price"])
    if "drivers_bill" not in stored:
        # Versions 1 and 2 held only how far the bills lay under the mean prices.
        drivers_rebate = stored.pop("rebate", None) or np.zeros(days)
        others_rebate = stored.pop("base_rebate", None) or np.zeros(days)
        stored["drivers_bill"] = (cost(stored["fleet_kw"], stored["price"]) - drivers_rebate).tolist()
        stored["others_bill"] = (
            cost(base_kw[np.arange(days) % len(base_kw)], stored["price"]) - others_rebate
        ).tolist()
    for name in "wave_size", "per_kw_bill":
        stored[name] = stored.get(name) or [0.0] * days
    if "days_not_held" not in stored:
        # Version 3 kept only their number.
        stored["days_not_held"] = list(range(stored["details"].get("limit_not_held_days", 0)))
    return stored | {"operator": _upgraded_operator(stored.get("operator"))}


def upgraded_state(stored: dict[str, Any], version: int) -> dict[str, Any]:
    """Return the fields of the `OperatorState` of `cosim price`, from a file of that format version."""
    stored["operator"] = _upgraded_operator(stored.get("operator"))
    if version == 1 and stored["operator"]:
        _add_the_safeguard(stored)
    if version == 2:
        _add_the_bills_at_the_tariff(stored)
    if (held_price := stored.pop("same_bill_price", None)) is not None:
        _estimate_the_same_bill(stored, held_price)
    return stored


def _add_the_safeguard(stored: dict[str, Any]) -> None:
    """Keep version 1's prices, and copy from its operator what the state now holds itself."""
    stored["settings"]["levelling"] = stored["settings"].get("levelling", {}) | {"catch_up": False}
    safeguards = [desk["safeguard"] for desk in stored["operator"]["desks"]]
    stored["peaks_before_kw"] = [peak_kw for each in safeguards for peak_kw, _ in each["reference_days"]]
    stored["fallback_days_left"] = max(each["days_left"] for each in safeguards)
    for day in stored["published"].values():
        day["fell_back"] = stored["fallback_days_left"] > 0


def _add_the_bills_at_the_tariff(stored: dict[str, Any]) -> None:
    """Work them out for the last days that were learnt from, whose load is still known."""
    learnt = [date for date, day in stored["days"].items() if "not_learnt" not in day]
    timezone = stored["settings"].get("timezone")
    zone = zoneinfo.ZoneInfo(timezone) if timezone else dt.UTC
    for date, load_kw in zip(reversed(learnt), reversed(stored["recent_kw"]), strict=False):
        if published := stored["published"].get(date):
            at_tariff = cost(as_it_passed(load_kw, date, zone), published["reference_price"])
            stored["days"][date]["at_tariff"] = float(at_tariff)


def _estimate_the_same_bill(stored: dict[str, Any], held_price: float) -> None:
    """Turn the one price that version 2 held into a rule. That price was right only if the tariff never changed."""
    tariffs = np.array([day["reference_price"] for day in stored["published"].values()])
    loads_kw = np.array(stored["recent_kw"] or [np.ones(tariffs.shape[1])])
    rule = SameBill.learn(np.tile(tariffs[0], (len(loads_kw), 1)), loads_kw)
    if (tariffs == tariffs[0]).all():
        rule = rule.knowing(tariffs[0], held_price)
    stored["same_bill"] = asdict(rule)
    stored["same_bill_is_estimate"] = True
