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
from cosim.studies.further import FurtherStudies


def run(
    scenario: ScenarioSource = None,
    *,
    sessions: Source | Sequence[Source] | None = None,
    tariff: Source | Sequence[Source] | None = None,
    spot: Source | Sequence[Source] | None = None,
    base_load: Source | Sequence[Source] | None = None,
    forecasts: Mapping[str, Source | Sequence[Source]] | None = None,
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
    """Compare pricing strategies on a scenario or a charging log, as `cosim run` does.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        sessions: A charging log to replay. Like the three below, it is a path or a DataFrame, or a list of them.
        tariff: The reference tariff. With a spot price it is the operator's fee alone.
        spot: Day-ahead prices, which customers pay on top of the fee.
        base_load: The feeder's other load.
        forecasts: Series that are known a day ahead, by name, such as `{"temperature": "weather.csv"}`.
        grid: A grid file of pandapower or power-grid-model.
        candidates: Files of further tariffs to compare. Each is named after its file.
        controllers: Your own by name: a `Controller`, its class, or a policy that was trained in `FeederEnv`.
        strategies: The names of those to compare. By default the scenario's, or else the usual comparison.
        what_if: Whether to try other kinds of drivers too.
        days: How many days to simulate.
        seed: The seed of all random draws.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        out: The folder for the results. Without it nothing is written.
        resume: Whether to go on with the run that was stopped in `out`.
        overwrite: Whether to replace the results in `out`.
        engine: Where the fleet runs: in this process, which is the default, or on Ray.
        ray_address: The `HOST:PORT` of a Ray cluster to join.
        shards: Over how many threads or actors the fleet is split. By default that goes by the cores.

    Returns:
        The run's tables and its summary.

    Raises:
        InputError: A file, a setting or an author's code is at fault.
        RunError: The cluster or the disk failed.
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
        spot=spot,
        base_load=base_load,
        forecasts=forecasts,
        grid=grid,
        candidates=candidates,
        controllers=controllers,
    )
    choice = EngineChoice(engine, ray_address, shards)
    record = run_request(
        request, choice, folder, resume=resume, overwrite=overwrite, study=FurtherStudies(what_if, choice)
    )
    return Result(**vars(record))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder.

    Args:
        folder: The folder that a run was written to, by this version or an earlier one.
    """
    return Result(**vars(run_folder.load(folder)))
