"""Reads and writes the state's file, and brings one of an earlier release up to date."""

import datetime as dt
import json
import zoneinfo
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from agents.terms import cost
from cosim.errors import InputError
from cosim.operation.settings import stored_scenario
from cosim.operation.state import OperatorState
from cosim.system import plain
from cosim.system.clock import as_it_passed
from cosim.system.files import read_plain
from dso.account import SameBill

FORMAT_VERSION = 3
FILE = "state.json"
_ADVICE = "Restore it from a backup, or start afresh with another --state."


def read_state(folder: Path) -> OperatorState:
    """Return the state that a folder holds, or a new one if it holds none."""
    path = folder / FILE
    if not path.exists():
        return OperatorState()
    stored: Any = read_plain(path, FORMAT_VERSION, _ADVICE)
    try:
        held_price = stored.pop("same_bill_price", None)
        state = OperatorState(**stored)
    except (TypeError, AttributeError):
        raise InputError(f"{path} is not the state of cosim price. {_ADVICE}") from None
    version = json.loads(path.read_bytes())["format_version"]
    if version == 1 and state.operator:
        _from_version_1(state)
    if version == 2:
        _add_the_bills_at_the_tariff(state)
    if held_price is not None:
        _estimate_the_same_bill(state, held_price)
    return state


def as_text(state: OperatorState) -> str:
    """Return the text of the state's file."""
    try:
        return plain.dumps(vars(state), FORMAT_VERSION)
    except TypeError as error:
        raise InputError(
            f"The state of the controller {state.strategy} cannot be saved: {error}. "
            "Keep only numbers, text, dates, arrays, lists, tuples and dicts on it, or write save and restore."
        ) from None


def _from_version_1(state: OperatorState) -> None:
    """Keep that version's prices, and ask the operator for what the state now holds itself."""
    # The status of any later state does without the operator, and so without Mesa.
    from cosim.operation.live_operator import stored_operator

    state.settings["levelling"] = state.settings.get("levelling", {}) | {"catch_up": False}
    operator = stored_operator(stored_scenario(state), state)
    state.peaks_before_kw = operator.reference_peaks_kw()
    state.fallback_days_left = operator.longest_fallback_days_left()


def _add_the_bills_at_the_tariff(state: OperatorState) -> None:
    """Work them out for the last days that were learnt from, whose load is still known."""
    learnt = [date for date, day in state.days.items() if "not_learnt" not in day]
    timezone = stored_scenario(state).timezone
    zone = zoneinfo.ZoneInfo(timezone) if timezone else dt.UTC
    for date, load_kw in zip(reversed(learnt), reversed(state.recent_kw), strict=False):
        if date in state.published:
            state.days[date]["at_tariff"] = float(
                cost(as_it_passed(load_kw, date, zone), state.published[date]["reference_price"])
            )


def _estimate_the_same_bill(state: OperatorState, held_price: float) -> None:
    """Turn the one price that version 2 held into a rule. That price was right only if the tariff never changed."""
    tariffs = np.array([day["reference_price"] for day in state.published.values()])
    loads_kw = np.array(state.recent_kw or [np.ones(tariffs.shape[1])])
    rule = SameBill.learn(np.tile(tariffs[0], (len(loads_kw), 1)), loads_kw)
    if (tariffs == tariffs[0]).all():
        rule = rule.knowing(tariffs[0], held_price)
    state.same_bill = asdict(rule)
    state.same_bill_is_estimate = True
