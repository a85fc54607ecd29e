"""The runs that a sweep asks for."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from cosim.errors import InputError
from cosim.scenario.loading import read_raw, validate
from cosim.scenario.overrides import parse_settings, parse_value
from cosim.scenario.request import InputFiles, Request, ScenarioSource, describes_a_feeder, make_request
from cosim.scenario.schema import Scenario

_MOST_RUNS = 100_000


@dataclass(frozen=True)
class Point:
    """One run: its varied settings, its seed, and its request or why it has none."""

    values: dict[str, Any]
    seed: int
    request: Request | InputError

    def __str__(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in (self.values | {"seed": self.seed}).items())


@dataclass(frozen=True)
class Plan:
    """All runs of a sweep. `keys` are the settings that vary."""

    name: str
    keys: list[str]
    points: list[Point]

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each run that has a valid one."""
        return [point.request.scenario for point in self.points if isinstance(point.request, Request)]


def parse_vary(assignments: list[str]) -> dict[str, list[Any]]:
    """Turn the values of `--vary` into each key's list of values."""
    vary = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text.strip(", "):
            raise InputError(f"--vary {assignment}: expected KEY=V1,V2, such as fleet.size=100,1000.")
        if key in vary:
            raise InputError(f"--vary {key} is given twice. Put all its values in one.")
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):
            values = [parse_settings([f"{key}={word.strip()}"])[key] for word in text.split(",") if word.strip()]
        vary[key] = values
    return vary


def checked_vary(vary: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    """Turn the argument `vary` of `cosim.sweep` into each key's list of plain values."""
    example = 'such as {"fleet.size": [100, 1000]}'
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary must be a dict, {example}.")
    checked = {}
    for key, values in (vary or {}).items():
        is_a_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not (isinstance(key, str) and is_a_list and (listed := list(values))):
            raise InputError(f"vary: {key} needs a list of values, {example}.")
        checked[key] = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in listed]
    return checked


def make_plan(
    scenario: ScenarioSource,
    settings: Mapping[str, Any],
    vary: dict[str, list[Any]],
    seeds: int | None,
    flags: Mapping[str, Any],
) -> Plan:
    """List the runs. A combination that is no valid scenario is a failed run, unless that is all of them."""
    raw, origin = read_raw(scenario)
    stated = validate({"sweep": raw.get("sweep", {})}, origin).sweep
    vary = {key: list({repr(v): v for v in values}.values()) for key, values in (vary or stated.vary).items()}
    count = stated.seeds if seeds is None else seeds
    if scenario is None and not describes_a_feeder(settings or vary, cast(InputFiles, flags)):
        raise InputError(
            "Nothing to sweep. Give a scenario (try: cosim sweep scaling), or a log with --sessions. To resume, "
            "repeat the whole command."
        )
    if "seed" in vary:
        raise InputError("--vary seed: use --seeds N for N seeds, and --seed for the first of them.")
    if not isinstance(count, int):
        raise InputError(f"seeds is how many seeds to run, such as 5, and not {count!r:.40}.")
    if count < 1 or (count == 1 and not vary):
        raise InputError("A sweep needs --vary KEY=V1,V2, or --seeds of 2 or more.")
    if (runs := count * math.prod(map(len, vary.values()))) > _MOST_RUNS:
        raise InputError(f"The sweep has {runs:,} runs; the limit is {_MOST_RUNS:,}. Vary less.")
    points = []
    for combination in itertools.product(*vary.values()):
        values = dict(zip(vary, combination, strict=True))
        try:
            request = make_request(scenario, {**settings, **values, "sweep": {}}, **flags)
        except InputError as error:
            first = settings.get("seed", flags.get("seed") or raw.get("seed", 0))
            points += [Point(values, step + (first if isinstance(first, int) else 0), error) for step in range(count)]
            continue
        for seed in range(request.scenario.seed, request.scenario.seed + count):
            seeded = request.scenario.model_copy(update={"seed": seed})
            points.append(Point(values, seed, replace(request, scenario=seeded)))
    valid = [point.request for point in points if isinstance(point.request, Request)]
    if not valid:
        raise InputError(str(points[0].request))
    return Plan(valid[0].scenario.name, list(vary), points)
