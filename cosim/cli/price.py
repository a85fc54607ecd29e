"""`cosim price` and `cosim status`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from cosim.cli import console, options
from cosim.scenario.strategies import DEFAULT_CONTROLLER, STRATEGIES

State = Annotated[Path, Option("--state", metavar="DIR", help="Where the controller keeps what it has learnt.")]

_STRATEGY_HELP = (
    f"{', '.join(name for name, strategy in STRATEGIES.items() if strategy.in_operation)}, or a controller of your "
    f"own. Default: the state's, or {DEFAULT_CONTROLLER.name}."
)
_LAYOUT_HELP = "Of --out, and one more for --site. Default: vario if --out ends in .json, or csv."


class Layout(StrEnum):
    """The formats of a price file."""

    CSV = "csv"
    VARIO = "vario"
    VSE_2027 = "vse-2027"
    EVCC = "evcc"
    OPENADR = "openadr"


def price(
    state: State,
    readings: Annotated[list[str], Option("--readings", metavar="FILE", help="The feeder's meter export. Repeatable.")],
    tariff: Annotated[list[str], Option("--tariff", metavar="FILE", help="The reference tariff. Repeatable.")],
    spot: options.Spot = None,
    forecasts: options.Forecasts = None,
    out: Annotated[Path | None, Option("--out", metavar="FILE", help="The price file.")] = None,
    site: Annotated[
        Path | None,
        Option("--site", metavar="DIR", help="Keep today's and tomorrow's prices in this folder, for a web server."),
    ] = None,
    strategy: Annotated[str | None, Option("--strategy", metavar="NAME", help=_STRATEGY_HELP)] = None,
    layout: Annotated[Layout | None, Option("--format", help=_LAYOUT_HELP)] = None,
    date: Annotated[
        str | None,
        Option("--date", metavar="YYYY-MM-DD", help="The day to price. Default: the day after the readings end."),
    ] = None,
    billed: Annotated[
        list[str] | None,
        Option("--billed", metavar="DATE=SUM", help="With price groups: what the feeder was billed. Repeatable."),
    ] = None,
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Take files that are unlike the earlier ones.")
    ] = False,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Such as publish.decimals=4. Repeatable.")
    ] = None,
) -> None:
    """Learn from a real feeder's meter, and write the next day's prices.

    \b
    cosim price --state feeder-7 --readings meter.csv --tariff tariff.json
                --out tomorrow.csv --set timezone=Europe/Zurich
    """
    from cosim.operation.intake.call_inputs import Call
    from cosim.operation.pricing import price_next_day
    from cosim.scenario.overrides import parse_settings

    call = Call(
        folder=state,
        readings=readings,
        tariff=tariff,
        spot=spot or [],
        forecasts=options.parse_forecasts(forecasts),
        out=out,
        site=site,
        date=date,
        settings=parse_settings(settings or []),
        strategy=strategy,
        layout=layout.value if layout else None,
        billed=billed or [],
        accept_changes=accept_changes,
    )
    console.show(price_next_day(call))


def status(
    state: State,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    report: Annotated[Path | None, Option("--report", metavar="FILE", help="Also write an HTML report.")] = None,
    check: Annotated[bool, Option("--check", help="End with exit code 1 if there is a warning.")] = False,
) -> None:
    """Show how a feeder under cosim price is doing: its peaks, its predictions, its faults and its bill."""
    from cosim.operation.status.figures import status_of
    from cosim.operation.status.page import as_text, write_report

    found = status_of(state)
    if report:
        write_report(found, state.resolve().name, report)
    if as_json:
        console.show(json.dumps(found, indent=2))
    else:
        console.show(f"{as_text(found)}\n\nReport: {report}" if report else as_text(found))
    if check and found["warnings"]:
        raise Exit(1)
