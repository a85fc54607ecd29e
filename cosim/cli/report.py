"""`cosim report`."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import console, options
from cosim.errors import InputError


def report(
    folders: Annotated[list[Path], typer.Argument(help="Run folders.")],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE", help="Default: the run's own report.html; for several, a new comparison.html."
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file at --out.")] = False,
    details: options.Details = False,
) -> None:
    """Make one report of one or several runs, from their folders alone."""
    from cosim.report.comparison import joint_table
    from cosim.report.overview import as_text
    from cosim.report.page import render_report
    from cosim.report.words import laid_out, wrapped
    from cosim.storage.run_folder import load
    from cosim.system.files import make_folder, write_files

    results = [load(folder) for folder in folders]
    if out is None:
        names = (Path("comparison.html" if number == 1 else f"comparison-{number}.html") for number in range(1, 10**6))
        out = folders[0] / "report.html" if len(folders) == 1 else next(name for name in names if not name.exists())
    elif out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file, such as {out / 'comparison.html'}.")
    elif out.exists() and not overwrite:
        raise InputError(f"{out} exists. Pick another --out, or replace it with --overwrite.")
    make_folder(out.parent)
    write_files({out: render_report(results)})
    if len(results) == 1:
        shown = as_text(results[0], details=details)
    else:
        caption, table = joint_table(results)
        shown = f"{wrapped([caption])}\n\n{laid_out(table)}"
    console.show(f"{shown}\n\nReport: {out}")
