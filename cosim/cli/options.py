"""Flags that several commands share."""

import functools
import inspect
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cosim.errors import InputError
from cosim.scenario.strategies import STRATEGIES


def _named(kind: str) -> str:
    return ", ".join(name for name, strategy in STRATEGIES.items() if strategy.kind == kind)


Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set any scenario key, such as fleet.size=1000. Repeatable."),
]
Sessions = Annotated[
    list[str] | None, Option("--sessions", metavar="FILE", help="A charging log to replay. Repeatable.")
]
Tariff = Annotated[list[str] | None, Option("--tariff", metavar="FILE", help="The reference tariff. Repeatable.")]
Spot = Annotated[
    list[str] | None,
    Option("--spot", metavar="FILE", help="Day-ahead prices. The tariff is then the fee on top of them. Repeatable."),
]
Forecasts = Annotated[
    list[str] | None,
    Option("--forecast", metavar="NAME=FILE", help="A series known a day ahead, such as temperature. Repeatable."),
]
BaseLoad = Annotated[
    list[str] | None, Option("--base-load", metavar="FILE", help="The feeder's other load. Repeat it for more periods.")
]
Grid = Annotated[
    str | None, Option("--grid", metavar="FILE", help="The grid, as JSON of pandapower or power-grid-model.")
]
Candidates = Annotated[
    list[str] | None,
    Option("--candidate", metavar="FILE", help="A tariff of your own to compare, named by its file. Repeatable."),
]
Strategies = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        metavar="NAME",
        help=f"Repeatable. Tariffs: {_named('fixed tariff')}. Controllers: {_named('controller')}. "
        f"Yardsticks: {_named('yardstick')}.",
    ),
]
Days = Annotated[int | None, Option("--days", metavar="N", help="How many days to simulate.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The seed of all random draws.")]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder for the results. Default: a new one in runs/.")
]
Details = Annotated[bool, Option("--details", help="Print every table and finding, and not only the answer.")]
Resume = Annotated[bool, Option("--resume", help="Go on with what was stopped in --out.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the results in --out.")]
Engine = Annotated[str | None, Option("--engine", metavar="local|ray", help="Where the fleet runs. Default: local.")]
RayAddress = Annotated[
    str | None,
    Option("--ray-address", metavar="HOST:PORT", help="Join this Ray cluster. Its token goes in RAY_AUTH_TOKEN."),
]
Shards = Annotated[
    int | None, Option("--shards", metavar="N", help="Split the fleet over N threads or actors. Default: by cores.")
]
RunsAtATime = Annotated[int | None, Option("--shards", metavar="N", help="Runs at a time. Default: by cores.")]
Scenario = Annotated[str | None, Argument(help="A TOML file, or a name from `cosim scenarios`.")]


def parse_forecasts(assignments: list[str] | None) -> dict[str, list[str]]:
    """Turn the values of `--forecast` into each name's files."""
    files: dict[str, list[str]] = {}
    for assignment in assignments or []:
        name, _, file = assignment.partition("=")
        if not (file and re.fullmatch(r"[A-Za-z][\w-]*", name)):
            raise InputError(f"--forecast {assignment}: expected NAME=FILE, such as temperature=weather.csv.")
        files.setdefault(name, []).append(file)
    return files


def how_to_go_on(command: str, what_if: bool | None, folder: Path | None) -> str:
    """Return the hint for a command that is stopped. No checkpoint keeps `--what-if`, and the verdict depends on it."""
    tried = {None: "", True: " --what-if", False: " --no-what-if"}[what_if]
    return f"Go on with: cosim {command}{tried} --resume --out {shlex.quote(str(folder))}"


def new_folder(name: str) -> Path:
    """Return `runs/NAME`, or `runs/NAME-2` and so on if that is taken."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    folder = Path("runs", stem)
    number = 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{stem}-{number}")
    return folder


def _asked(
    sessions: Sessions = None,
    tariff: Tariff = None,
    spot: Spot = None,
    base_load: BaseLoad = None,
    forecasts: Forecasts = None,
    grid: Grid = None,
    candidates: Candidates = None,
    strategies: Strategies = None,
    days: Days = None,
    seed: Seed = None,
) -> None:
    """Declare the flags that are laid over a scenario."""


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `_asked`, which it gets as one argument `inputs`, ready for `make_request`."""
    flags = inspect.signature(_asked).parameters
    first, *own = (parameter for name, parameter in inspect.signature(command).parameters.items() if name != "inputs")

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        inputs = {name: given.pop(name) for name in flags}
        command(inputs=inputs | {"forecasts": parse_forecasts(inputs["forecasts"])}, **given)

    with_flags.__signature__ = inspect.Signature([first, *flags.values(), *own])  # type: ignore[attr-defined]
    with_flags.__annotations__ = _asked.__annotations__ | command.__annotations__
    return with_flags
