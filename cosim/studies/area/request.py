"""From what a user asked of `cosim area` to a scenario that an area can have."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from cosim.errors import InputError
from cosim.scenario.candidates import Paths
from cosim.scenario.loading import read_raw
from cosim.scenario.presets import PRESETS
from cosim.scenario.request import InputFiles, Request, ScenarioSource, Sources, make_request
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import REFERENCE, strategy_named
from cosim.storage import run_folder

_STAND_IN = "town"
_FROM_THE_STAND_IN = (
    f"No scenario was given, so the made-up drivers, growth, levies and tariffs of {_STAND_IN} stand in, as far as you "
    "have not set others."
)
# One of each kind, for a scenario that has no tariffs to compare.
_USUAL_PRESETS = ("de-module-3", "dk-time-of-use", "de-14a", "be-flanders")
_NO_CONTROLLERS = (
    "An area compares fixed tariffs. It has one tariff for all its transformers, so a controller that follows one "
    "feeder's meter has nothing to follow, and the transformers could no longer be worked out apart. For price groups "
    "give a tariff stagger = true. Try the rest on one feeder with cosim run."
)


def _refuse_what_an_area_lacks(scenario: Scenario) -> None:
    if not scenario.is_an_area:
        raise InputError(
            "An area needs a table of its transformers, with the columns name, rating_kva and homes. "
            f"Give it with --transformers, or try: cosim area {_STAND_IN}"
        )
    for name in scenario.strategies or scenario.controllers:
        if (kind := strategy_named(name, scenario).kind) != REFERENCE.kind:
            raise InputError(f"{name} is a {kind}. {_NO_CONTROLLERS}")
    drivers = [scenario.fleet, *scenario.fleet.groups.values()]
    has_a_log = scenario.sessions.files or any(group.sessions for group in scenario.fleet.groups.values())
    for is_given, cause in (
        (scenario.grid.file, "grid: an area counts no cables or voltages."),
        (has_a_log, "sessions: those of a log belong to no home, so an area's drivers are those of [fleet]."),
        (any(group.changes for group in drivers), "fleet.changes: an area changes from year to year, by [growth]."),
        (scenario.replicates > 1, "replicates: an area is worked out once for a seed."),
    ):
        if is_given:
            raise InputError(f"{cause} Leave it out.")


def _usual_strategies(scenario: Scenario) -> list[str]:
    """List the user's tariffs. `per-kw` joins them where no tariff of theirs stands for that charge already."""
    charges = [scenario.charge_of(name) for name, table in scenario.tariffs.items() if table.preset and table.per_kw]
    adds_a_charge = scenario.per_kw.is_given and not scenario.tariff.per_kw and scenario.per_kw not in charges
    return [*scenario.tariffs, *["per-kw"] * adds_a_charge]


def area_request(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None,
    *,
    transformers: Sources | None,
    readings: Sources | None,
    strategies: str | Sequence[str] | None,
    days: int | None,
    seed: int | None,
    candidates: Paths | None,
    resumed: Path | None,
    **files: Unpack[InputFiles],
) -> Request:
    """Lay flags or arguments over a scenario. A preset's name is a strategy, and `town` stands in for no scenario."""
    if not isinstance(settings, Mapping | None):
        raise InputError('settings must be a dict, such as {"growth.evs_per_home": 0.5}.')
    scenario = scenario or (run_folder.stored_scenario(resumed) if resumed else None)
    settings = dict(settings or {})
    if scenario is None and transformers is not None:
        scenario = _STAND_IN
        settings = {"name": "area", "description": _FROM_THE_STAND_IN} | settings

    def request_with(presets: Sequence[str]) -> Request:
        added = {f"tariffs.{name}.preset": name for name in presets}
        of_an_area = {"transformers": transformers, "readings": readings}
        flags: dict[str, Any] = {"strategies": strategies, "days": days, "seed": seed, "candidates": candidates}
        return make_request(scenario, added | settings, of_an_area=of_an_area, **flags, **files)

    # Nothing is validated yet. What has the wrong type is passed over here, and refused with the request.
    stated = read_raw(scenario)[0]
    asked = settings.get("strategies") or strategies or stated.get("strategies") or []
    parts = asked if isinstance(asked, list | tuple) else [asked]
    names = [name.strip() for part in parts for name in str(part).split(",")]
    own = stated.get("tariffs", {})
    request = request_with([name for name in names if name in PRESETS and isinstance(own, dict) and name not in own])
    _refuse_what_an_area_lacks(request.scenario)
    if not (request.scenario.strategies or _usual_strategies(request.scenario)):
        request = request_with(_USUAL_PRESETS)
    chosen = request.scenario.strategies or _usual_strategies(request.scenario)
    with_strategies = request.scenario.model_copy(update={"strategies": list(dict.fromkeys([REFERENCE.name, *chosen]))})
    # It is kept as the description, so that it is said again wherever the stored scenario is used.
    warnings = [_FROM_THE_STAND_IN] if with_strategies.description == _FROM_THE_STAND_IN else []
    return replace(request, scenario=with_strategies, warnings=(*warnings, *request.warnings))
