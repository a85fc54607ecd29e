"""`cosim price` and `cosim status`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from cosim.cli import console

State = Annotated[Path, Option("--state", metavar="DIR", help="Where the controller keeps what it has learnt.")]


class Strategy(StrEnum):
    LEVELLING = "levelling"
    STAGGERED = "staggered"


class Layout(StrEnum):
    CSV = "csv"
    VARIO = "vario"
    EVCC = "evcc"
    OPENADR = "openadr"


def price(
    state: State,
    readings: Annotated[list[str], Option("--readings", metavar="FILE", help="The feeder's meter export. Repeatable.")],
    tariff: Annotated[list[str], Option("--tariff", metavar="FILE", help="The reference tariff. Repeatable.")],
    out: Annotated[Path, Option("--out", metavar="FILE", help="The price file.")],
    strategy: Annotated[Strategy | None, Option("--strategy", help="Default: the state's, or levelling.")] = None,
    layout: Annotated[Layout | None, Option("--format", help="Default: vario if --out ends in .json, or csv.")] = None,
    date: Annotated[
        str | None,
        Option("--date", metavar="YYYY-MM-DD", help="The day to price. Default: the day after the readings end."),
    ] = None,
    billed: Annotated[
        list[str] | None,
        Option("--billed", metavar="DATE=SUM", help="With price groups: what the feeder was billed. Repeatable."),
    ] = None,
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Take an export or tariff that is unlike the earlier ones.")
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
    from cosim.operation.pricing import Call, price_next_day
    from cosim.scenario.overrides import parse_settings

    given, chosen = parse_settings(settings or []), (strategy and strategy.value, layout and layout.value)
    console.show(price_next_day(Call(state, readings, tariff, out, date, given, *chosen, billed or [], accept_changes)))


def status(
    state: State,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    report: Annotated[Path | None, Option("--report", metavar="FILE", help="Also write an HTML report.")] = None,
) -> None:
    """Show how a feeder under cosim price is doing: its peaks, its faults and its bill."""
    from cosim.operation.status import status_of
    from cosim.operation.status_page import as_text, write_report

    found = status_of(state)
    if report:
        write_report(found, state.resolve().name, report)
    console.show(json.dumps(found, indent=2) if as_json else as_text(found) + f"\n\nReport: {report}" * bool(report))
