"""The settings of one call, laid over those that the state remembers."""

from collections.abc import Mapping
from typing import Any

from cosim.errors import InputError
from cosim.operation.state import OperatorState
from cosim.scenario.loading import validate
from cosim.scenario.overrides import override
from cosim.scenario.schema import Scenario

_REMEMBERED = (
    "timezone",
    "slots_per_day",
    "currency",
    "currency_scale",
    "operator",
    "levelling",
    "staggered",
    "publish",
)
_FILES = ("readings", "tariff")
# What a file means is remembered. Its encoding, say, may differ from one call to the next.
_MEANING = {"time_column", "column", "export_column", "where", "unit", "scale", "stamps", "cumulative"}


def stored_scenario(state: OperatorState) -> Scenario:
    return validate(override({}, state.settings), "the stored settings")


def stated_meaning(scenario: Scenario, section: str) -> dict[str, Any]:
    return dict(getattr(scenario, section).model_dump(include=_MEANING, exclude_defaults=True))


def settings_of(state: OperatorState, given: Mapping[str, Any]) -> Scenario:
    before, of_files = stored_scenario(state), {section: own["stated"] for section, own in state.files.items()}
    # Elsewhere a column may be called none.
    given = {
        key: None if own == "none" and key.endswith((".column", ".time_column")) else own for key, own in given.items()
    }
    scenario = validate(override(override({}, state.settings | of_files), given), "--set")
    if unused := [key for key in given if key.partition(".")[0] not in _REMEMBERED + _FILES]:
        raise InputError(f"--set {unused[0]}: cosim price takes only keys of {', '.join(_REMEMBERED + _FILES)}.")
    fixed = {
        "timezone": (before.timezone or scenario.timezone, scenario.timezone),
        "slots_per_day": (before.slots_per_day, scenario.slots_per_day),
        "currency_scale": (before.currency_scale, scenario.currency_scale),
        "operator.separate_weekends": (before.operator.separate_weekends, scenario.operator.separate_weekends),
    }
    for key, (old, new) in fixed.items():
        if state.operator and old != new:
            raise InputError(f"--set {key}: this state has learnt with {old}. Keep that, or start another --state.")
    state.settings = scenario.model_dump(include=set(_REMEMBERED), exclude_defaults=True)
    return scenario
