"""`cosim.run`, and the part of it that the command shares."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from cosim.engines.choice import EngineChoice
from cosim.errors import InputError
from cosim.experiment import prepare
from cosim.inputs.containers import Source
from cosim.request import Request, ScenarioSource, make_request
from cosim.results import folder as run_folder
from cosim.results.checkpoint import fingerprint, refuse_changes
from cosim.results.result import Result
from cosim.runner import Progress, execute, obstacles, with_strategies

log = logging.getLogger("cosim")


def run(
    scenario: ScenarioSource = None,
    *,
    sessions: Source | Sequence[Source] | None = None,
    tariff: Source | Sequence[Source] | None = None,
    base_load: Source | Sequence[Source] | None = None,
    strategies: str | Sequence[str] | None = None,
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
    `settings` maps dotted scenario keys to values, like `--set`. Bad input raises `InputError`.
    """
    folder = None if out is None else Path(out)
    scenario = scenario_to_run(scenario, bool(sessions is not None or settings), folder if resume else None)
    request = make_request(
        scenario,
        settings,
        strategies=strategies,
        days=days,
        seed=seed,
        sessions=sessions,
        tariff=tariff,
        base_load=base_load,
    )
    return run_request(request, EngineChoice(engine, ray_address, shards), folder, resume=resume, overwrite=overwrite)


def scenario_to_run(scenario: ScenarioSource, described: bool, resumed: Path | None) -> ScenarioSource:
    """A run that is resumed without being described again is the one stored in its folder."""
    if scenario is not None or described:
        return scenario
    if stored := resumed and run_folder.stored_scenario(resumed):
        return stored
    if resumed:
        raise InputError(f"{resumed} holds no run to resume. Give the scenario too, or check --out.")
    raise InputError("Nothing to run. Give a scenario (try: cosim run paper), or a charging log with --sessions.")


def run_request(
    request: Request,
    choice: EngineChoice,
    folder: Path | None,
    *,
    resume: bool,
    overwrite: bool,
    progress: Progress | None = None,
) -> Result:
    if folder is not None:
        run_folder.refuse_occupied(folder, resume=resume, overwrite=overwrite)
    elif resume:
        raise InputError("--resume needs the run's folder. Give it with --out.")
    experiment = with_strategies(prepare(request))
    obstacles(experiment)
    for level, line in experiment.remarks.to_tell():
        log.log(level, "%s", line)
    if folder is None:
        result = execute(experiment, choice, None, progress)
    elif resume and run_folder.is_finished(folder):
        result = run_folder.load(folder)
        refuse_changes(result.summary["fingerprint"], fingerprint(experiment), folder)
    else:
        with run_folder.claimed(folder, experiment, resume=resume) as checkpoint:
            result = run_folder.store(execute(experiment, choice, checkpoint, progress), folder)
    for warning in result.summary["warnings"][len(experiment.remarks.all_warnings()) :]:
        log.warning("%s", warning)
    return result
