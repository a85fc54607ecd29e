"""`cosim area`."""

from typing import Annotated

import typer

from cosim.cli import console, options


def area(
    scenario: options.Scenario = None,
    transformers: Annotated[
        str | None, typer.Option("--transformers", metavar="FILE", help="A table with name, rating_kva and homes.")
    ] = None,
    readings: Annotated[
        list[str] | None, typer.Option("--readings", metavar="FILE|DIR", help="The transformers' meters. Repeatable.")
    ] = None,
    tariff: options.Tariff = None,
    spot: options.Spot = None,
    forecasts: options.Forecasts = None,
    candidates: options.Candidates = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option("--strategy", metavar="NAME", help="A fixed tariff, or a preset such as be-flanders. Repeatable."),
    ] = None,
    what_if: Annotated[
        bool | None,
        typer.Option(
            "--what-if/--no-what-if", help="Try all other kinds of drivers, or none. Default: a few, and faster growth."
        ),
    ] = None,
    days: options.Days = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    engine: options.Engine = None,
    ray_address: options.RayAddress = None,
    shards: options.RunsAtATime = None,
) -> None:
    """Find which transformers fail in which year, and what each tariff saves.

    \b
    cosim area town
    cosim area --transformers table.csv --readings meters.parquet --spot spot.csv --out plan
    """
    from cosim.engines.choice import EngineChoice
    from cosim.scenario.overrides import parse_settings
    from cosim.studies.area.request import area_request
    from cosim.studies.area.study import run_area
    from cosim.studies.area.words import as_text

    choice = EngineChoice(engine, ray_address, shards)
    request = area_request(
        scenario,
        parse_settings(settings or []),
        transformers=transformers,
        readings=readings,
        strategies=strategies,
        days=days,
        seed=seed,
        candidates=candidates,
        resumed=out if resume else None,
        tariff=tariff,
        spot=spot,
        forecasts=options.parse_forecasts(forecasts),
    )
    folder = out if out or resume else options.new_folder(request.scenario.name)
    with console.progress_bar(options.how_to_go_on("area", what_if, folder)) as progress:
        found = run_area(request, choice, folder, progress, what_if=what_if, resume=resume, overwrite=overwrite)
    console.show(f"{as_text(found)}\nReport: {folder and folder / 'report.html'}")
