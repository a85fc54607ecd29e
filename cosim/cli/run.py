"""`cosim run`."""

import shlex
from typing import Annotated, Any

import typer

from cosim.cli import console, options


def run(
    scenario: options.Scenario = None,
    sessions: options.Sessions = None,
    tariff: options.Tariff = None,
    spot: options.Spot = None,
    base_load: options.BaseLoad = None,
    forecasts: options.Forecasts = None,
    grid: options.Grid = None,
    candidates: options.Candidates = None,
    strategies: options.Strategies = None,
    what_if: Annotated[
        bool | None,
        typer.Option("--what-if/--no-what-if", help="Try other kinds of drivers too. Default: on a log, if quick."),
    ] = None,
    days: options.Days = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    engine: options.Engine = None,
    ray_address: options.RayAddress = None,
    shards: options.Shards = None,
) -> None:
    """Compare pricing strategies on a scenario or a charging log.

    \b
    cosim run scaling --set fleet.size=5000 --engine ray
    cosim run --sessions log.csv --tariff prices.csv --out my-site
    """
    from cosim.engines.choice import EngineChoice
    from cosim.engines.jobs import forks_allowed
    from cosim.report.overview import as_text
    from cosim.scenario.overrides import parse_settings
    from cosim.scenario.request import make_request
    from cosim.simulation.run import run_request, scenario_to_run
    from cosim.studies.further import FurtherStudies

    choice = EngineChoice(engine, ray_address, shards)
    source = scenario_to_run(scenario, bool(sessions or settings or grid), out if resume else None)
    data: dict[str, Any] = {"sessions": sessions, "tariff": tariff, "base_load": base_load, "grid": grid}
    data |= {"spot": spot, "forecasts": options.parse_forecasts(forecasts)}
    data |= {"candidates": candidates, "strategies": strategies, "days": days, "seed": seed}
    request = make_request(source, parse_settings(settings or []), **data)
    folder = out if out or resume else options.new_folder(request.scenario.name)
    how_to_go_on = f"Go on with: cosim run --resume --out {shlex.quote(str(folder))}"
    with forks_allowed(), console.progress_bar(how_to_go_on) as progress:
        study = FurtherStudies(what_if, choice, progress)
        result = run_request(
            request, choice, folder, resume=resume, overwrite=overwrite, progress=progress, study=study
        )
    console.show(f"{as_text(result)}\n\nReport: {folder and folder / 'report.html'}")
    if result.summary["failures"]:
        raise typer.Exit(1)
