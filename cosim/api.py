"""The Python face: `cosim.run` and `cosim.load`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from cosim.engines.choice import EngineChoice
from cosim.inputs.containers.opening import Source
from cosim.report.result import Result
from cosim.results import folder as run_folder
from cosim.scenario.candidates import Paths
from cosim.scenario.request import ScenarioSource, make_request
from cosim.simulation.run import run_request, scenario_to_run
from cosim.studies.what_if import WhatIf


def run(
    scenario: ScenarioSource = None,
    *,
    sessions: Source | Sequence[Source] | None = None,
    tariff: Source | Sequence[Source] | None = None,
    base_load: Source | Sequence[Source] | None = None,
    grid: str | os.PathLike[str] | None = None,
    candidates: Paths | None = None,
    controllers: Mapping[str, Any] | None = None,
    strategies: str | Sequence[str] | None = None,
    what_if: bool = False,
    days: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    engine: Literal["local", "ray"] | None = None,
    ray_address: str | None = None,
    shards: int | None = None,
) -> Result:
    """Do what `cosim run` does. Without `out`, nothing is written.

    `scenario` is a TOML file or a bundled name. `sessions`, `tariff` and `base_load` are paths or DataFrames.
    `controllers` maps names to your own: a `Controller`, its class, or a policy that was trained in `FeederEnv`.
    `settings` maps dotted scenario keys to values, like `--set`. Bad input raises `InputError`.
    """
    folder = None if out is None else Path(out)
    scenario = scenario_to_run(scenario, bool(sessions is not None or settings or grid), folder if resume else None)
    request = make_request(
        scenario,
        settings,
        strategies=strategies,
        days=days,
        seed=seed,
        sessions=sessions,
        tariff=tariff,
        base_load=base_load,
        grid=grid,
        candidates=candidates,
        controllers=controllers,
    )
    choice = EngineChoice(engine, ray_address, shards)
    record = run_request(request, choice, folder, resume=resume, overwrite=overwrite, study=WhatIf(what_if, choice))
    return Result(**vars(record))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder."""
    return Result(**vars(run_folder.load(folder)))
