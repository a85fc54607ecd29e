"""The Python face of the studies: `cosim.sweep` and `cosim.hosting`."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.errors import InputError
from cosim.scenario.candidates import Paths
from cosim.scenario.request import InputFiles, ScenarioSource, describes_a_feeder, make_request
from cosim.simulation.run import scenario_to_run
from cosim.studies.hosting import findings
from cosim.studies.hosting.campaign import run_hosting
from cosim.studies.hosting.record import as_table
from cosim.studies.sweep.campaign import run_sweep
from cosim.studies.sweep.plan import checked_vary, make_plan

log = logging.getLogger("cosim")


def log_progress(label: str, done: int, total: int) -> None:
    """Tell the progress in the program's log."""
    log.info("%d of %d done: %s", done, total, label)


def _checked_settings(settings: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(settings, Mapping | None):
        raise InputError('settings must be a dict, such as {"fleet.size": 1000}.')
    return dict(settings or {})


def sweep(
    scenario: ScenarioSource = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | None = None,
    candidates: Paths | None = None,
    controllers: Mapping[str, Any] | None = None,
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
    **files: Unpack[InputFiles],
) -> pd.DataFrame:
    """Run every combination of settings and seeds, as `cosim sweep` does.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        vary: Dotted scenario keys and the values of each, such as `{"fleet.size": [100, 1000]}`.
        seeds: With how many seeds in a row each combination runs. By default the scenario's, or else one.
        candidates: Files of further tariffs to compare. Each is named after its file.
        controllers: Your own by name, as in `cosim.run`.
        strategies: The names of those to compare. By default the scenario's, or else the usual ones.
        days: How many days each run has.
        seed: The first seed.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        out: The folder for the table and the report. Without it nothing is written.
        resume: Whether to go on with the sweep that was stopped in `out`.
        overwrite: Whether to replace the results in `out`.
        engine: Where the runs take place: in processes on this machine, which is the default, or on Ray.
        ray_address: The `HOST:PORT` of a Ray cluster to join.
        shards: How many runs go at a time. By default that goes by the cores.
        **files: The data: `sessions`, `tariff`, `spot`, `base_load`, `forecasts` and `grid`, as in `cosim.run`.

    Returns:
        The table of sweep.csv, with a row for each run and strategy. One that failed has its reason in `error`.

    Raises:
        InputError: A file or a setting is at fault, or nothing has a result.
        RunError: The cluster or the disk failed.

    Example:
        >>> table = cosim.sweep("paper", vary={"fleet.size": [20, 200]}, strategies="reference", days=2, shards=1)
        >>> table.sort_values("mean_peak_kw")["fleet.size"].tolist()
        [20, 200]
    """
    flags = {
        "strategies": strategies,
        "days": days,
        "seed": seed,
        "candidates": candidates,
        "controllers": controllers,
        **files,
    }
    plan = make_plan(scenario, _checked_settings(settings), checked_vary(vary), seeds, flags)
    choice = EngineChoice(engine, ray_address, shards)
    folder = None if out is None else Path(out)
    result = run_sweep(plan, choice, folder, log_progress, resume=resume, overwrite=overwrite)
    for warning in result.warnings_of_runs:
        log.warning("%s", warning)
    return result.table.infer_objects()


def hosting(
    scenario: ScenarioSource = None,
    *,
    share: float | None = None,
    seeds: int | None = None,
    what_if: bool = True,
    candidates: Paths | None = None,
    controllers: Mapping[str, Any] | None = None,
    strategies: str | Sequence[str] | None = None,
    days: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    engine: Literal["local", "ray"] | None = None,
    ray_address: str | None = None,
    shards: int | None = None,
    **files: Unpack[InputFiles],
) -> pd.DataFrame:
    """Find how many EVs fit under each strategy, as `cosim hosting` does.

    Args:
        scenario: A TOML file, or the name of a bundled scenario. It needs a limit or a grid.
        share: The share of days that may pass a limit. By default the scenario's, or else 0.05.
        seeds: Of how many seeds in a row the lowest count is taken. By default the scenario's, or else three.
        what_if: Whether to try other kinds of drivers too.
        candidates: Files of further tariffs to compare. Each is named after its file.
        controllers: Your own by name, as in `cosim.run`.
        strategies: The names of those to compare. By default the scenario's, or else the usual ones.
        days: How many days each run has.
        seed: The first seed.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        out: The folder for the table and the report. Without it nothing is written.
        overwrite: Whether to replace the results in `out`.
        engine: Where the runs take place: in processes on this machine, which is the default, or on Ray.
        ray_address: The `HOST:PORT` of a Ray cluster to join.
        shards: How many runs go at a time. By default that goes by the cores.
        **files: The data: `sessions`, `tariff`, `spot`, `base_load`, `forecasts` and `grid`, as in `cosim.run`.

    Returns:
        The table of hosting.csv, with a row for each strategy. `lowest_evs` holds for all drivers that were tried,
        and `evs` for those of the scenario. A strategy that failed has its reason in `error`.

    Raises:
        InputError: A file or a setting is at fault, or nothing has a result.
        RunError: The cluster or the disk failed.

    Example:
        >>> limit = {"operator.limit_kw": 100, "strategies": "reference,flat"}
        >>> table = cosim.hosting("paper", settings=limit, days=7, seeds=1, what_if=False, shards=1)
        >>> table.sort_values("evs").strategy.tolist()
        ['reference', 'flat']
    """
    stated = {key: value for key, value in (("hosting.share", share), ("hosting.seeds", seeds)) if value is not None}
    request = make_request(
        scenario_to_run(scenario, describes_a_feeder(settings, files), None),
        _checked_settings(settings) | stated,
        strategies=strategies,
        days=days,
        seed=seed,
        candidates=candidates,
        controllers=controllers,
        **files,
    )
    choice = EngineChoice(engine, ray_address, shards)
    folder = None if out is None else Path(out)
    study = run_hosting(request, choice, folder, log_progress, what_if=what_if, overwrite=overwrite)
    for warning in study["about_the_stretches"] + findings.failures(study):
        log.warning("%s", warning)
    return as_table(study)
