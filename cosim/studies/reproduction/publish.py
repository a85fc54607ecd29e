"""Runs the paper's experiments and writes their report, figures and data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, RunError
from cosim.report import drawing
from cosim.report.layout import fill
from cosim.report.words import aligned, wrapped
from cosim.simulation.run import Progress
from cosim.storage.folders import refuse_occupied
from cosim.studies.reproduction import claims, comparison
from cosim.studies.reproduction.experiments import run_experiments
from cosim.studies.reproduction.figures import FIGURES
from cosim.system.files import make_folder, write_files


def reproduce_into(folder: Path, settings: Mapping[str, Any], progress: Progress, *, overwrite: bool) -> str:
    """Run the experiments, write their files, and return the text to show."""
    refuse_occupied(folder, ("report.html", "comparison.csv", "figures"), overwrite=overwrite)
    if "ofo.warm_start" in settings:
        raise InputError("--set ofo.warm_start: the experiments compare the warm starts, so leave it out.")
    done = run_experiments(settings, progress)
    for run in done.runs.keys() - {"small"}:
        for name, cause in done.runs[run].summary["failures"].items():
            raise RunError(f"The figures need {name}, which has no result: {cause}")
    rows = comparison.rows(done)
    verdicts = claims.verdicts(done)
    pictures = []
    files: dict[Path, str | bytes] = {}
    for draw in FIGURES:
        exhibit = draw(done)
        stem = folder / "figures" / draw.__name__
        files |= {stem.with_suffix(f".{kind}"): drawing.as_file(exhibit.figure, kind) for kind in ("svg", "pdf")}
        files[stem.with_suffix(".csv")] = exhibit.data.to_csv(index=False)
        pictures.append((exhibit.caption, stem.name, drawing.as_link(exhibit.figure)))
    files[folder / "comparison.csv"] = pd.DataFrame(rows, columns=comparison.HEADINGS).to_csv(index=False)
    files[folder / "report.html"] = fill(
        "reproduction.html",
        title="The paper's experiments",
        changed=[f"These are not the standard settings: {key} = {value}" for key, value in settings.items()]
        + [f"{name} has no result: {why}" for name, why in done.runs["small"].summary["failures"].items()],
        verdicts=(claims.VERDICT_HEADINGS, verdicts),
        fleets=claims.fleet_table(done),
        table=(comparison.HEADINGS, rows),
        explanations=comparison.explanations(done),
        pictures=pictures,
    )
    make_folder(folder / "figures")
    write_files(files)
    said = []
    for claim, with_ofo, with_adaptive_ofo in verdicts:
        said += [claim, f"  ofo: {with_ofo}"]
        if with_adaptive_ofo != "–":
            said.append(f"  ofo-adaptive: {with_adaptive_ofo}")
    return "\n".join([*said, "", aligned([comparison.HEADINGS, *rows]), wrapped([comparison.about_replicates(done)])])
