"""`cosim scenarios` and `cosim new`."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import console
from cosim.errors import InputError
from cosim.scenario import bundled


def scenarios() -> None:
    """List the bundled scenarios and the question that each answers."""
    for name in bundled.names():
        console.show(textwrap.fill(f"{name:<17}{bundled.description(name)}", 100, subsequent_indent=" " * 17))
    console.show(f"\nRun one with: cosim run NAME\nTheir files are in {bundled.FOLDER}")


def new(folder: Annotated[Path, typer.Argument(help="The folder to make.")]) -> None:
    """Write a scenario, behaviours, devices and a dashboard to edit."""
    from cosim.system.files import make_folder, write_files

    # A folder may hold the user's own files of these names. They are kept, since the scenario runs without them.
    examples = [name for name in ("device.py", "app.py") if not (folder / name).exists()]
    names = ["scenario.toml", "behaviour.py", *examples]
    files = {folder / name: (bundled.FOLDER / "starter" / name).read_bytes() for name in names}
    if taken := [path.name for path in files if path.exists()]:
        raise InputError(f"{folder} already holds {' and '.join(taken)}. Pick another folder.")
    make_folder(folder)
    write_files(files)
    console.show(
        f"Wrote {', '.join(map(str, files))}.\nRun it with: cosim run {shlex.quote(str(folder / 'scenario.toml'))}"
    )
