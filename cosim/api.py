"""The Python face: `cosim.run` and `cosim.load`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.report.result import Result
from cosim.scenario.candidates import Paths
from cosim.scenario.request import InputFiles, ScenarioSource, describes_a_feeder, make_request
from cosim.simulation.run import run_request, scenario_to_run
from cosim.storage import run_folder
from cosim.storage.folders import AREA_MARK
from cosim.studies.further import FurtherStudies
from cosim.studies.sweep.table import read_table

if TYPE_CHECKING:
    from cosim.studies.area.api import AreaResult


def run(
    scenario: ScenarioSource = None,
    *,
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
    **files: Unpack[InputFiles],
) -> Result:
    """Compare pricing strategies on a scenario or a charging log, as `cosim run` does.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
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
        **files: The data. `sessions` is a charging log to replay, `tariff` the reference tariff, `spot` the day-ahead
            prices that customers pay on top of it, and `base_load` the feeder's other load. Each is a path or a
            DataFrame, or a list of them. `forecasts` has such series by name, as in `{"temperature": "weather.csv"}`.
            `grid` is a file of pandapower or power-grid-model.

    Returns:
        The run's tables and its summary.

    Raises:
        InputError: A file, a setting or an author's code is at fault.
        RunError: The cluster or the disk failed.

    Example:
        >>> result = cosim.run("paper", strategies="reference,levelling", days=20)
        >>> result.summary["strategies"]["levelling"]["final_peak_change"] < -0.3
        True
    """
    folder = None if out is None else Path(out)
    scenario = scenario_to_run(scenario, describes_a_feeder(settings, files), folder if resume else None)
    request = make_request(
        scenario,
        settings,
        strategies=strategies,
        days=days,
        seed=seed,
        candidates=candidates,
        controllers=controllers,
        **files,
    )
    choice = EngineChoice(engine, ray_address, shards)
    record = run_request(
        request, choice, folder, resume=resume, overwrite=overwrite, study=FurtherStudies(what_if, choice)
    )
    return Result(**vars(record))


def load(folder: str | os.PathLike[str]) -> "Result | AreaResult | pd.DataFrame":
    """Open the folder of a run, an area or a sweep, as what `cosim.run`, `cosim.area` or `cosim.sweep` returned.

    Args:
        folder: The folder that it was written to, by this version or an earlier one.

    Example:
        >>> _ = cosim.run("paper", strategies="reference", days=3, out="short")
        >>> cosim.load("short").daily.day.tolist()
        [1, 2, 3]
    """
    if Path(folder, AREA_MARK).is_file():
        from cosim.studies.area import api, record

        return api.AreaResult(**vars(record.load(Path(folder))))
    if Path(folder, "sweep.csv").is_file() and not Path(folder, "summary.json").exists():
        return read_table(Path(folder, "sweep.csv"))
    return Result(**vars(run_folder.load(folder)))
