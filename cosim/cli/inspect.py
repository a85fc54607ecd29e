"""Implements `cosim inspect`, which shows how a data file is read."""

import json
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

import typer

from cosim.cli import console, options
from cosim.errors import InputError


class Kind(StrEnum):
    """What a file can be inspected as."""

    SESSIONS = "sessions"
    TARIFF = "tariff"
    LOAD = "load"
    TEMPERATURE = "temperature"
    SUNSHINE = "sunshine"
    FORECAST = "forecast"
    GRID = "grid"


_UNITS = {Kind.TARIFF: " per kWh", Kind.LOAD: " kW", Kind.TEMPERATURE: " °C", Kind.SUNSHINE: " W/m²"}
_FORECASTS = (Kind.TEMPERATURE, Kind.SUNSHINE, Kind.FORECAST)


def inspect(
    kind: Annotated[Kind, typer.Argument(help="What the files hold.")],
    files: Annotated[list[str], typer.Argument(help="One file, or several that belong together.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    settings: options.Settings = None,
) -> None:
    """Show what is read, assumed and skipped in a data file.

    \b
    cosim inspect sessions log.csv --set sessions.date_order=day-first
    cosim inspect load meter.csv --set base_load.unit=kWh
    cosim inspect temperature weather.csv --set timezone=Europe/Berlin
    cosim inspect grid net.json
    """
    if kind is Kind.GRID:
        return _inspect_grid(files, as_json)
    from cosim.inputs.options import ValueOptions
    from cosim.inputs.series import read_series, read_values
    from cosim.inputs.sessions import read_sessions
    from cosim.scenario.loading import validate
    from cosim.scenario.overrides import override, parse_settings

    given = parse_settings(settings or [])
    load_section = "readings" if any(key.startswith("readings.") for key in given) else "base_load"
    section = load_section if kind is Kind.LOAD else kind.value
    scenario = validate(override({}, given), "--set")
    series_reader = partial(read_series, currency_scale=scenario.currency_scale, needs_peaks=False)
    reader = read_sessions if kind is Kind.SESSIONS else series_reader
    if kind in _FORECASTS:
        # A forecast has the name under which its settings are given.
        name = next(iter(scenario.forecasts), "NAME") if kind is Kind.FORECAST else kind.value
        stated = scenario.forecasts.get(name, ValueOptions())
        found: Any = read_values(files, stated, scenario.timezone, f"forecasts.{name}", name)
    else:
        found = reader(files, getattr(scenario, section), scenario.timezone, section)
    summary = found.summary
    figures = {"rows": summary.rows, **found.figures()}
    for warning in summary.warnings:
        console.say(f"Warning: {warning}")
    if as_json:
        said = {key: getattr(summary, key) for key in ("skipped", "skipped_lines", "choices", "warnings")}
        print(json.dumps(figures | said, indent=2))
        return
    console.show("\n".join(choice.replace("; ", "\n  ").replace(": ", "\n  ", 1) for choice in summary.choices) + "\n")
    for key, value in figures.items():
        shown = f"{value:,.10g}" if isinstance(value, int | float) else value
        console.show(f"{key:<14}{shown}{_UNITS.get(kind, '') if key in ('min', 'max', 'mean') else ''}")
    console.show(f"{'skipped':<14}{sum(summary.skipped.values()):,}")
    for reason, count in summary.skipped.items():
        lines = summary.skipped_lines[reason]
        places = ", ".join(line.removeprefix(f"{summary.names()}, ") for line in lines)
        if count > len(lines):
            places += ", …"
        console.show(f"  {count:,} × {reason}: {places}")


def _inspect_grid(files: list[str], as_json: bool) -> None:
    """Show what is read from a grid's file, and its power flow as it stands."""
    from cosim.grid.network import some
    from cosim.grid.reading import read_grid

    if len(files) > 1:
        raise InputError(f"A grid is one file, but {len(files)} were given. Inspect them one by one.")
    grid = read_grid(files[0])
    figures = grid.figures()
    warnings = grid.summary.warnings
    if not figures["converged"]:
        warnings.append("The power flow does not converge with the file's own powers.")
    for warning in warnings:
        console.say(f"Warning: {warning}")
    if as_json:
        print(json.dumps(figures | {"choices": grid.summary.choices, "warnings": warnings}, indent=2))
        return
    console.show("\n".join(grid.summary.choices) + "\n")
    for key, value in (figures | {"zones": some(figures["zones"], 20)}).items():
        console.show(f"{key:<33}{'–' if value is None else value}")
