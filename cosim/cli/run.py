"""`cosim run`."""

from typing import Annotated, Any

import typer

from cosim.cli import console, options


@options.with_inputs
def run(
    inputs: Any,
    scenario: options.Scenario = None,
    what_if: Annotated[
        bool | None,
        typer.Option("--what-if/--no-what-if", help="Try other kinds of drivers too. Default: on a log, if quick."),
    ] = None,
    details: options.Details = False,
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
    from cosim.scenario.request import describes_a_feeder, make_request
    from cosim.simulation.run import run_request, scenario_to_run
    from cosim.studies.further import FurtherStudies

    choice = EngineChoice(engine, ray_address, shards)
    source = scenario_to_run(scenario, describes_a_feeder(settings, inputs), out if resume else None)
    request = make_request(source, parse_settings(settings or []), **inputs)
    folder = out if out or resume else options.new_folder(request.scenario.name)
    with forks_allowed(), console.progress_bar(options.how_to_go_on("run", what_if, folder)) as progress:
        study = FurtherStudies(what_if, choice, progress)
        result = run_request(
            request, choice, folder, resume=resume, overwrite=overwrite, progress=progress, study=study
        )
    console.show(f"{as_text(result, details=details)}\nReport: {folder and folder / 'report.html'}")
    if result.summary["failures"]:
        raise typer.Exit(1)
