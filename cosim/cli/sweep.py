"""`cosim sweep`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from cosim.cli import console, options


@options.with_inputs
def sweep(
    inputs: Any,
    scenario: options.Scenario = None,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=V1,V2", help="A key and its values. Repeatable; every combination runs."),
    ] = None,
    seeds: Annotated[int | None, typer.Option("--seeds", metavar="N", help="Run each with N seeds in a row.")] = None,
    details: options.Details = False,
    settings: options.Settings = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    engine: options.Engine = None,
    ray_address: options.RayAddress = None,
    shards: options.RunsAtATime = None,
) -> None:
    """Run every combination of settings and seeds, and report means and intervals.

    \b
    cosim sweep paper --vary fleet.stiffness=0.001,0.01 --seeds 5
    cosim sweep scaling
    """
    from cosim.engines.choice import EngineChoice
    from cosim.scenario.overrides import parse_settings
    from cosim.studies.sweep.campaign import run_sweep
    from cosim.studies.sweep.page import overview
    from cosim.studies.sweep.plan import make_plan, parse_vary

    choice = EngineChoice(engine, ray_address, shards)
    plan = make_plan(scenario, parse_settings(settings or []), parse_vary(vary or []), seeds, inputs)
    folder = out or options.new_folder(f"{Path(scenario or 'log').stem}-sweep")
    with console.progress_bar(f"Go on with the same command, --resume and --out {folder}") as progress:
        result = run_sweep(plan, choice, folder, progress, resume=resume, overwrite=overwrite)
    for warning in result.warnings_of_runs:
        logging.getLogger("cosim").warning("%s", warning)
    table = overview(plan, result.table, details=details)
    console.show(f"{table}\n\nTable: {folder / 'sweep.csv'}\nReport: {folder / 'report.html'}")
    if failed := result.failed_runs:
        console.say(f"{failed} of {len(plan.points)} runs failed, wholly or in part. --resume tries them again.")
        raise typer.Exit(1)
