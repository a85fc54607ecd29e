"""The run folder: claiming it, filling it, and reading it back."""

import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow.csv
import tomli_w

from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.csv_text import as_csv
from cosim.results.record import FORMAT_VERSION, RunRecord
from cosim.scenario.loading import read_raw
from cosim.scenario.overrides import anchor_paths
from cosim.storage.checkpoint import Checkpoint
from cosim.storage.folders import AREA_MARK, CHECKPOINT, read_summary, refuse_occupied, summary_text
from cosim.storage.kept_inputs import KeptInputs
from cosim.storage.upgrades import upgraded_run
from cosim.system.files import LOCK, empty_locked, locked, write_files
from cosim.system.spreadsheets import as_given, inert

_OF_A_GRID = ("buses", "branches", "zones", "zone_prices")
_FURTHER_TABLES = ("price_groups", "what_if", "predictions", "households", *_OF_A_GRID)
# Their text comes from the user's grid.
_NAMES = ("bus", "branch", "zone")
FILES = (
    "scenario.toml",
    "daily.csv",
    "slots.csv",
    "sensitivity.csv",
    *(f"{name}.csv" for name in _FURTHER_TABLES),
    "report.html",
    "summary.json",
)
# Arrow reads every float back to the bit, which pandas' own parser does not in all versions.
_TEXT_COLUMNS = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(("strategy", "date", *_NAMES), "string"))


def is_unfinished(folder: Path) -> bool:
    """Return whether a folder holds a run that can be resumed."""
    return (folder / CHECKPOINT / "inputs.json").exists()


def is_finished(folder: Path) -> bool:
    """Return whether a folder holds a run's results."""
    return (folder / "summary.json").exists() and not is_unfinished(folder)


def stored_scenario(folder: Path) -> Path | None:
    """Return the scenario file of the run in a folder, whether it has finished or not."""
    return next((path for path in (folder / CHECKPOINT / FILES[0], folder / FILES[0]) if path.is_file()), None)


def stored_strategies(folder: Path) -> list[str] | None:
    """Return the strategies with which the run in a folder was begun."""
    path = stored_scenario(folder)
    return read_raw(path)[0].get("strategies") if path else None


def _is_ours(work: Path) -> bool:
    """Return whether a checkpoint folder has our lock in it, or nothing that could be lost."""
    return work.is_dir() and ((work / LOCK).exists() or not any(work.iterdir()))


def refuse_to_replace(folder: Path, *, resume: bool, overwrite: bool, on_grid: bool, has_homes: bool) -> None:
    """Refuse a folder in which the run would replace something that it was not told to."""
    if (folder / AREA_MARK).exists():
        raise InputError(f"{folder} holds the results of an area. Pick another --out.")
    names = [name for name in FILES if on_grid or name.removesuffix(".csv") not in _OF_A_GRID]
    if not has_homes:
        names.remove("households.csv")
    # What a run left before it had saved anything is of no worth.
    if is_unfinished(folder) or not _is_ours(folder / CHECKPOINT):
        names.append(CHECKPOINT)
    can_resume = is_unfinished(folder) or (resume and is_finished(folder))
    refuse_occupied(folder, names, overwrite=overwrite, resume=resume, can_resume=can_resume)


@contextmanager
def claimed(folder: Path, experiment: Experiment, *, resume: bool) -> Iterator[Checkpoint]:
    """Lock a folder and give its checkpoint, which goes once the results are in, or when bad input stops a new run."""
    work = folder / CHECKPOINT
    if work.exists() and not _is_ours(work) and not is_unfinished(folder):
        raise InputError(f"{work} is not a checkpoint of cosim. Move it, or pick another --out.")
    continuing = resume and is_unfinished(folder)
    with locked(work, passing=True):
        for stale in [] if continuing else work.glob("*.json"):
            stale.unlink()
        checkpoint = Checkpoint(work)
        try:
            if not continuing:
                write_files({work / FILES[0]: tomli_w.dumps(experiment.scenario.as_table())})
            checkpoint.claim(experiment)
            yield checkpoint
        except InputError:
            if not continuing:
                empty_locked(work)
            raise
        (work / "inputs.json").unlink()
        empty_locked(work)


def _with_names(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    return table.assign(**{column: table[column].map(change) for column in _NAMES if column in table})


def _read_table(path: Path) -> pd.DataFrame:
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=path.stem in _FURTHER_TABLES)
    table = pyarrow.csv.read_csv(path, parse_options=parsing, convert_options=_TEXT_COLUMNS)
    return table.to_pandas().astype({field.name: float for field in table.schema if field.type == pyarrow.null()})


def _tables_of_the_last_run(folder: Path) -> set[str]:
    """Name the tables that an earlier run left. A user's own zones.csv, say, does not begin as ours do."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(9) == b"strategy,"

    return {name for name in FILES if (folder / name).is_file() and is_ours(folder / name)}


def store(result: RunRecord, report: str, kept: KeptInputs, folder: Path) -> RunRecord:
    """Write a run's files, all or none, and return its record with the folder in it."""
    contents = {
        "daily.csv": as_csv(result.daily),
        "slots.csv": as_csv(result.slots),
        "report.html": report,
        "summary.json": summary_text(result.summary),
    }
    if result.sensitivity:
        frames = {key: pd.DataFrame(matrix) for key, matrix in result.sensitivity.items()}
        contents["sensitivity.csv"] = pd.concat(frames, names=["strategy", "stage", "slot"]).to_csv(lineterminator="\n")
    for name in _FURTHER_TABLES:
        if (table := getattr(result, name)) is not None:
            contents[f"{name}.csv"] = as_csv(_with_names(table, inert))
    replaced = _tables_of_the_last_run(folder)
    kept.write_with({name: contents[name] for name in FILES if name in contents}, folder)
    for name in replaced - contents.keys():
        (folder / name).unlink(missing_ok=True)
    anchor_paths(kept.scenario, folder.resolve())
    return replace(result, scenario=kept.scenario, folder=folder)


def load(folder: str | os.PathLike[str]) -> RunRecord:
    """Open a run folder."""
    folder = Path(folder)
    if (folder / AREA_MARK).exists():
        raise InputError(f"{folder} holds an area, and not a run. It has its own report.html.")
    if not (folder / "summary.json").is_file():
        if is_unfinished(folder):
            advice = "Finish it with --resume."
        elif (folder / "report.html").exists():
            advice = "A sweep, a hosting study, a fit or a reproduction has its own report.html."
        else:
            advice = "Give the --out folder of a run."
        raise InputError(f"{folder} holds no finished run. {advice}")
    path = folder / "summary.json"
    try:
        summary = read_summary(path, FORMAT_VERSION)
        days = len(summary["strategies"]) * summary["replicates"] * summary["days"]
        tables = []
        for name, rows, column in (
            ("daily.csv", days, "peak_kw"),
            ("slots.csv", days * summary["slots_per_day"], "load_kw"),
        ):
            path = folder / name
            tables.append(_read_table(path))
            if len(tables[-1][column].astype(float)) != rows:
                raise ValueError(f"it should have {rows:,} rows")
        path = folder / "scenario.toml"
        scenario = tomllib.loads(path.read_text(encoding="utf-8"))
        anchor_paths(scenario, folder.resolve())
        path = folder / "sensitivity.csv"
        groups = pd.read_csv(path).groupby(["strategy", "stage"], sort=False) if path.exists() else []
        sensitivity = {key: rows.iloc[:, 3:].to_numpy() for key, rows in groups}
        summary, tables[0] = upgraded_run(summary, *tables)
        further = {}
        for name in _FURTHER_TABLES:
            if name == "households" and not any(scenario.get("homes", {}).values()):
                continue
            if (path := folder / f"{name}.csv").exists() and (summary["grid"] or name not in _OF_A_GRID):
                further[name] = _with_names(_read_table(path), as_given)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it, or run the scenario again.") from None
    return RunRecord(tables[0], tables[1], summary, scenario, sensitivity, folder, **further)
