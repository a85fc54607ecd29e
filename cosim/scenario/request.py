"""What a user asked for: a scenario with the flags or arguments laid over it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict, Unpack

from cosim.errors import InputError
from cosim.inputs.containers.opening import Source
from cosim.scenario.candidates import Paths, candidate_files, with_strategies_too
from cosim.scenario.faults import suggestion
from cosim.scenario.instances import take_objects
from cosim.scenario.loading import read_raw, validate
from cosim.scenario.overrides import FRAME, dropped_sources, near_misses, override
from cosim.scenario.schema import Scenario

ScenarioSource = str | os.PathLike[str] | None
Sources = Source | Sequence[Source]


class InputFiles(TypedDict, total=False):
    """The data that can be given beside a scenario. All but `grid` take a path or a DataFrame, or a list of them.

    Attributes:
        sessions: A charging log to replay.
        tariff: The reference tariff. With a spot price it is the operator's fee alone.
        spot: Day-ahead prices, which customers pay on top of the fee.
        base_load: The feeder's other load.
        forecasts: Series that are known a day ahead, by name, such as `{"temperature": "weather.csv"}`.
        grid: A grid file of pandapower or power-grid-model.
    """

    sessions: Sources | None
    tariff: Sources | None
    spot: Sources | None
    base_load: Sources | None
    forecasts: Mapping[str, Sources] | None
    grid: str | os.PathLike[str] | None


def describes_a_feeder(settings: Any, files: InputFiles) -> bool:
    """Return whether there is something to run even without a scenario."""
    return bool(files.get("sessions") is not None or settings or files.get("grid"))


@dataclass(frozen=True)
class Request:
    """A valid scenario, and the DataFrames and objects for which it holds placeholders."""

    scenario: Scenario
    frames: dict[str, list[Source]] = field(default_factory=dict)
    """DataFrames by table, in the order of that table's placeholders."""
    warnings: tuple[str, ...] = ()
    controllers: dict[str, Any] = field(default_factory=dict)
    """Those that were given as objects."""

    def sources(self, section: str, files: list[str]) -> list[Source]:
        """Return a table's files, with the DataFrames in the places of their placeholders."""
        frames = list(self.frames.get(section, []))
        if files.count(FRAME) > len(frames):
            raise InputError(f"{section}.files: the first run was given a DataFrame. Pass it again, or a file.")
        return [frames.pop(0) if file == FRAME else file for file in files]


def make_request(
    scenario: ScenarioSource = None,
    settings: Mapping[str, Any] | None = None,
    *,
    strategies: str | Sequence[str] | None = None,
    days: int | None = None,
    seed: int | None = None,
    candidates: Paths | None = None,
    controllers: Mapping[str, Any] | None = None,
    of_an_area: Mapping[str, Sources | None] | None = None,
    **given_files: Unpack[InputFiles],
) -> Request:
    """Lay flags or arguments over a scenario, and validate the result. `of_an_area` has more files by table."""
    for name in given_files.keys() - InputFiles.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {name!r}. {suggestion(name, list(InputFiles.__annotations__))}")
    data: dict[str, Any] = dict(given_files) | dict(of_an_area or {})
    grid = data.pop("grid", None)
    forecasts = data.pop("forecasts", None)
    if not isinstance(forecasts, Mapping | None):
        raise InputError('forecasts must be a dict of names, such as {"temperature": "weather.csv"}.')
    data |= {f"forecasts.{name}": given for name, given in (forecasts or {}).items()}
    if not isinstance(settings, Mapping | None):
        raise InputError('settings must be a dict, such as {"fleet.size": 1000}.')
    raw, origin = read_raw(scenario)
    settings, objects = take_objects(settings or {}, controllers)
    flags: dict[str, Any] = {}
    frames = {}
    for section, given in data.items():
        sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        if sources:
            files = [os.fspath(s) if isinstance(s, str | os.PathLike) else FRAME for s in sources]
            flags[f"{section}.files"] = files
            frames[section] = [source for source, file in zip(sources, files, strict=True) if file == FRAME]
    if "sessions.files" in flags:
        raw.setdefault("name", Path(flags["sessions.files"][0]).name.split(".")[0].strip("<>"))
        if not raw.get("sessions", {}).get("files"):
            # A log takes the place of a synthetic fleet, whose size and calendar then no longer apply.
            for table, key in ((raw, "days"), (raw, "start_date"), (raw, "description"), (raw.get("fleet"), "size")):
                if isinstance(table, dict):
                    table.pop(key, None)
    if not all(isinstance(name, str) for name in strategies or []):
        raise InputError('strategies are names. A controller or policy goes in controllers={"its-name": it}.')
    named = strategies if isinstance(strategies, str) else ",".join(strategies or [])
    flags |= {
        key: value
        for key, value in {"strategies": named or None, "days": days, "seed": seed, "grid.file": grid}.items()
        if value is not None
    }
    slips = near_misses(raw, settings)
    candidate_file = candidate_files(candidates, raw)
    flags |= {f"tariffs.{name}.files": [file] for name, file in candidate_file.items()} | settings
    asked = validate(override(raw, flags), origin, slips)
    added = [name for name in asked.tariffs if name not in raw.get("tariffs", {}) and "strategies" not in flags]
    asked = with_strategies_too(asked, [*candidate_file, *added, *(controllers or {})])
    return Request(asked, frames, (*slips, *dropped_sources(flags)), objects)
