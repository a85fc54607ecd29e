"""`cosim.area`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from cosim.engines.choice import EngineChoice
from cosim.scenario.candidates import Paths
from cosim.scenario.request import ScenarioSource, Sources
from cosim.studies.api import log_progress
from cosim.studies.area.record import AreaRecord, AreaVerdict
from cosim.studies.area.request import area_request
from cosim.studies.area.study import run_area
from cosim.studies.area.words import as_text


class AreaResult(AreaRecord):
    """What `cosim.area` returns, and `cosim.load` for its folder.

    Attributes:
        transformers: The table of transformers.csv: when each is replaced under each tariff, and why.
        transformer_years: That of transformer_years.csv.
        years: That of area.csv, with a row for each tariff and year.
        households: That of households.csv, for the last year.
        summary: The contents of summary.json.
        folder: Where it was stored, if anywhere.
    """

    @property
    def verdict(self) -> AreaVerdict:
        """What is `recommended`, what with `one_list`, the cases that it `changes_with`, and the `reason`."""
        return self.summary["verdict"]

    def __repr__(self) -> str:
        return as_text(self)


def area(
    scenario: ScenarioSource = None,
    *,
    transformers: Sources | None = None,
    readings: Sources | None = None,
    tariff: Sources | None = None,
    spot: Sources | None = None,
    forecasts: Mapping[str, Sources] | None = None,
    candidates: Paths | None = None,
    strategies: str | Sequence[str] | None = None,
    what_if: bool | None = None,
    days: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    engine: Literal["local", "ray"] | None = None,
    ray_address: str | None = None,
    shards: int | None = None,
) -> AreaResult:
    """Find which transformers fail in which year under each tariff, and what that costs, as `cosim area` does.

    Args:
        scenario: A TOML file, or `"town"`, which also stands in if there is none.
        transformers: A table with `name`, `rating_kva` and `homes`. Like the three below, it is a path or a
            DataFrame, or a list of them.
        readings: The transformers' meters. A path may be a folder.
        tariff: The reference tariff.
        spot: A year of day-ahead prices.
        forecasts: The weather by name, as in `{"temperature": "weather.csv"}`.
        candidates: Files of further tariffs to compare. Each is named after its file.
        strategies: The names of the fixed tariffs or presets to compare. By default the scenario's.
        what_if: Whether to try all other kinds of drivers, or none. By default a few are tried, and faster growth.
        days: How many days each year replays.
        seed: The seed of all random draws.
        settings: Dotted scenario keys and their values, as `--set` takes them.
        out: The folder for the results. Without it nothing is written.
        resume: Whether to go on with the study that was stopped in `out`.
        overwrite: Whether to replace the results in `out`.
        engine: Where the blocks of transformers run: in processes on this machine, which is the default, or on Ray.
        ray_address: The `HOST:PORT` of a Ray cluster to join.
        shards: How many blocks go at a time. By default that goes by the cores.

    Returns:
        The verdict and the tables.

    Raises:
        InputError: A file, a setting or an author's code is at fault.
        RunError: The cluster or the disk failed.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"name": ["Mill Lane", "Oak Road"], "rating_kva": [50, 400], "homes": [40, 40]})
        >>> plan = cosim.area(transformers=table, strategies="reference", days=7, what_if=False)
        >>> plan.transformers.dropna(subset="replaced_in").name.tolist()
        ['Mill Lane']
    """
    folder = None if out is None else Path(out)
    choice = EngineChoice(engine, ray_address, shards)
    request = area_request(
        scenario,
        settings,
        transformers=transformers,
        readings=readings,
        strategies=strategies,
        days=days,
        seed=seed,
        candidates=candidates,
        resumed=folder if resume else None,
        tariff=tariff,
        spot=spot,
        forecasts=forecasts,
    )
    found = run_area(request, choice, folder, log_progress, what_if=what_if, resume=resume, overwrite=overwrite)
    return AreaResult(**vars(found))
