"""`cosim price`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cosim.cli import console


def price(
    state: Annotated[Path, Option("--state", metavar="DIR", help="Where the controller keeps what it has learnt.")],
    readings: Annotated[list[str], Option("--readings", metavar="FILE", help="The feeder's meter export. Repeatable.")],
    tariff: Annotated[list[str], Option("--tariff", metavar="FILE", help="The reference tariff. Repeatable.")],
    out: Annotated[Path, Option("--out", metavar="FILE", help="CSV, or the Vario layout if it ends in .json.")],
    date: Annotated[
        str | None,
        Option("--date", metavar="YYYY-MM-DD", help="The day to price. Default: the day after the readings end."),
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Such as operator.max_deviation=0.05. Repeatable.")
    ] = None,
) -> None:
    """Learn from a real feeder's meter, and write the next day's prices.

    \b
    cosim price --state feeder-7 --readings meter.csv --tariff tariff.json
                --out tomorrow.csv --set timezone=Europe/Zurich
    """
    from cosim.operation.pricing import price_next_day
    from cosim.scenario.overrides import parse_settings

    console.show(price_next_day(state, readings, tariff, out, date, parse_settings(settings or [])))
