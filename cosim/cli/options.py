"""Flags that several commands share."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set any scenario key, such as fleet.size=1000. Repeatable."),
]
Sessions = Annotated[
    list[str] | None, Option("--sessions", metavar="FILE", help="A charging log to replay. Repeatable.")
]
Tariff = Annotated[list[str] | None, Option("--tariff", metavar="FILE", help="The reference tariff. Repeatable.")]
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
        help="Repeatable. Tariffs: reference, flat. Controllers: ofo, ofo-smooth, ofo-adaptive, levelling, "
        "staggered, zonal. "
        "Yardsticks: uncontrolled, time-of-use, optimal, mpec, mpec-smooth, hindsight, direct.",
    ),
]
Days = Annotated[int | None, Option("--days", metavar="N", help="How many days to simulate.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The seed of all random draws.")]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder for the results. Default: a new one in runs/.")
]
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


def new_folder(name: str) -> Path:
    """`runs/NAME`, or `runs/NAME-2` and so on if that is taken."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    folder, number = Path("runs", stem), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{stem}-{number}")
    return folder
