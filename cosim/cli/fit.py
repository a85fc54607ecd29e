"""`cosim fit`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from cosim.cli import console, options


def fit(
    readings: Annotated[
        list[str], Option("--readings", metavar="FILE", help="The feeder's meter, for 28 days or more. Repeatable.")
    ],
    spot: options.Spot = None,
    tariff: options.Tariff = None,
    forecasts: options.Forecasts = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Such as operator.limit_kw=400 or readings.unit=kWh. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="A new folder for the scenario. Default: one in runs/.")
    ] = None,
) -> None:
    """Measure how a feeder answers prices, and write a scenario of it.

    \b
    cosim fit --readings meter.csv --spot prices.csv --set operator.limit_kw=400 --out my-feeder
    cosim run my-feeder
    """
    from cosim.scenario.overrides import parse_settings
    from cosim.studies.fit.study import run_fit

    stated = parse_settings(settings or [])
    folder = out or options.new_folder("feeder")
    with console.progress_bar() as progress:
        found = run_fit(readings, spot, tariff, options.parse_forecasts(forecasts), stated, folder, progress)
    scenario = shlex.quote(str(folder / "scenario.toml"))
    limit = "" if found.summary["limit_kw"] else " --set operator.limit_kw=YOUR_LIMIT"
    console.show(
        f"{found!r}\n\nReport: {folder / 'report.html'}\n"
        f"Which fee: cosim run {scenario}{limit}\nHow much growth fits: cosim hosting {scenario}{limit}"
    )
