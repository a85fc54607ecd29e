"""`cosim hosting`."""

from typing import Annotated, Any

import typer

from cosim.cli import console, options


@options.with_inputs
def hosting(
    inputs: Any,
    scenario: options.Scenario = None,
    share: Annotated[
        float | None,
        typer.Option("--share", metavar="X", help="The share of days that may pass a limit. Default: verdict.share."),
    ] = None,
    seeds: Annotated[int | None, typer.Option("--seeds", metavar="N", help="Seeds in a row. Default: 3.")] = None,
    what_if: Annotated[
        bool, typer.Option("--what-if/--no-what-if", help="Try other kinds of drivers too, and lead with the lowest.")
    ] = True,
    details: options.Details = False,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    engine: options.Engine = None,
    ray_address: options.RayAddress = None,
    shards: options.RunsAtATime = None,
) -> None:
    """Find how many EVs fit under each strategy.

    \b
    cosim hosting overnight --set operator.limit_kva=630
    cosim hosting village
    """
    from cosim.engines.choice import EngineChoice
    from cosim.scenario.overrides import parse_settings
    from cosim.scenario.request import describes_a_feeder, make_request
    from cosim.simulation.run import scenario_to_run
    from cosim.studies.hosting.campaign import run_hosting
    from cosim.studies.hosting.findings import as_text, failures

    choice = EngineChoice(engine, ray_address, shards)
    stated = {key: value for key, value in (("hosting.share", share), ("hosting.seeds", seeds)) if value is not None}
    request = make_request(
        scenario_to_run(scenario, describes_a_feeder(settings, inputs), None),
        parse_settings(settings or []) | stated,
        **inputs,
    )
    folder = out or options.new_folder(f"{request.scenario.name}-hosting")
    with console.progress_bar() as progress:
        study = run_hosting(request, choice, folder, progress, what_if=what_if, overwrite=overwrite)
    console.show(
        f"{as_text(study, details=details)}\n\nTable: {folder / 'hosting.csv'}\nReport: {folder / 'report.html'}"
    )
    if failures(study):
        raise typer.Exit(1)
