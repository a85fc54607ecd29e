"""Takes a sweep through its runs. Each is stored as it ends, under a name made from all that decides it."""

import hashlib
import json
import logging
import shutil
from contextlib import closing
from pathlib import Path
from typing import Any

from cosim.engines.choice import EngineChoice
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.results.checkpoint import fingerprint
from cosim.scenario.request import Request
from cosim.simulation.lineup import of_release, with_strategies
from cosim.simulation.run import Progress, execute
from cosim.studies.sweep.page import overview, render_sweep
from cosim.studies.sweep.plan import Plan
from cosim.studies.sweep.table import as_csv, tidy_table
from cosim.studies.workers import Jobs, Outcome, side_by_side
from cosim.system import plain
from cosim.system.files import locked, make_folder, read_plain, write_files

log = logging.getLogger("cosim")

FORMAT_VERSION = 1
_RUNS = "sweep-runs"


def _refuse_occupied(folder: Path, *, resume: bool, overwrite: bool) -> None:
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other. Use one.")
    is_sweep = (folder / _RUNS).is_dir()
    if not is_sweep and any((folder / name).exists() for name in ("sweep.csv", "report.html", "checkpoint")):
        raise InputError(f"{folder} holds other results. Pick another --out.")
    if is_sweep and any((folder / _RUNS).glob("*.json")) and not (resume or overwrite):
        raise InputError(f"{folder} holds a sweep. Go on with --resume, replace it with --overwrite, or pick another.")


def _path_of(experiment: Experiment, folder: Path) -> Path:
    digest = hashlib.sha256(json.dumps(fingerprint(experiment), sort_keys=True).encode()).hexdigest()
    return folder / _RUNS / f"{digest[:20]}.json"


def _prepared(request: Request, folder: Path, *, resume: bool) -> Experiment:
    experiment = prepare(request)
    usual = with_strategies(experiment)
    if resume and not experiment.scenario.strategies and _is_of_the_first_release(folder, experiment):
        return with_strategies(experiment, of_release(1, usual.scenario.strategies or [], experiment))
    return usual


def _is_of_the_first_release(folder: Path, experiment: Experiment) -> bool:
    stored = (
        read_plain(path, FORMAT_VERSION, "Delete it to redo its run.") for path in (folder / _RUNS).glob("*.json")
    )
    names = list(next(stored, {"strategies": []})["strategies"])
    return bool(names) and names == of_release(1, names, experiment)


def _refuse_to_drop_runs(plan: Plan, folder: Path) -> None:
    """A resumed sweep may grow, but must hold every run that is stored."""
    strangers, cause = set((folder / _RUNS).glob("*.json")), ""
    for point in plan.points:
        if strangers and isinstance(point.request, Request):
            try:
                strangers.discard(_path_of(_prepared(point.request, folder, resume=True), folder))
            except InputError as error:
                cause = f" The inputs of the run with {point} cannot be read now: {error}"
    if strangers:
        raise InputError(
            f"{folder} cannot be resumed: {len(strangers)} of its runs had other settings, data or code. "
            f"Undo the change, or use --overwrite or another --out.{cause}"
        )


def _warnings(plan: Plan, outcomes: list[Outcome], of_inputs: set[str]) -> list[str]:
    """Those about the inputs once, and the others with their run."""
    found = [
        warning if warning in of_inputs else f"{point}: {warning}"
        for point, outcome in zip(plan.points, outcomes, strict=True)
        if not isinstance(outcome, str)
        for warning in outcome["warnings"]
    ]
    return list(dict.fromkeys(found))


def _summary_of(experiment: Experiment) -> dict[str, Any]:
    return execute(experiment, EngineChoice(shards=1)).summary


def run_sweep(
    plan: Plan, choice: EngineChoice, folder: Path, progress: Progress, *, resume: bool, overwrite: bool
) -> tuple[str, int]:
    """The table to show, and how many runs failed, wholly or in a strategy."""
    _refuse_occupied(folder, resume=resume, overwrite=overwrite)
    if resume:
        _refuse_to_drop_runs(plan, folder)
    outcomes: dict[int, Outcome] = {}
    paths: dict[int, Path] = {}
    told: set[str] = set()

    def record(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        if isinstance(outcome, str):
            log.warning("The run with %s failed: %s", plan.points[index], outcome)
        else:
            for name, cause in outcome["failures"].items():
                log.warning("In the run with %s, %s has no result: %s", plan.points[index], name, cause)
        progress(str(plan.points[index]), len(outcomes), len(plan.points))

    def jobs() -> Jobs:
        for index, point in enumerate(plan.points):
            try:
                if not isinstance(point.request, Request):
                    raise point.request
                experiment = _prepared(point.request, folder, resume=resume)
            except InputError as error:
                record(index, str(error))
                continue
            for level, line in experiment.notes.to_tell():
                if line not in told:
                    told.add(line)
                    log.log(level, "%s", line)
            paths[index] = _path_of(experiment, folder)
            stored = resume and paths[index].exists()
            summary = read_plain(paths[index], FORMAT_VERSION, "Delete it to redo its run.") if stored else None
            if summary and not summary["failures"]:
                record(index, summary)
            else:
                yield index, experiment

    with locked(folder):
        make_folder(folder / _RUNS)
        # They go only once the new sweep has a result of its own.
        replaced = list((folder / _RUNS).glob("*.json")) if overwrite else []
        with closing(side_by_side(_summary_of, jobs(), choice)) as running:
            for index, outcome in running:
                if not isinstance(outcome, str):
                    while replaced:
                        replaced.pop().unlink()
                    write_files({paths[index]: plain.dumps(outcome, FORMAT_VERSION)})
                record(index, outcome)
        failures = sum(isinstance(outcome, str) for outcome in outcomes.values())
        if failures == len(outcomes):
            if not any((folder / _RUNS).iterdir()):
                shutil.rmtree(folder / _RUNS)
            raise InputError(f"All {failures} runs failed. The first: {outcomes[0]}")
        in_order = [outcomes[index] for index in range(len(outcomes))]
        table, warnings = tidy_table(plan, in_order), _warnings(plan, in_order, told)
        write_files({folder / "sweep.csv": as_csv(table), folder / "report.html": render_sweep(plan, table, warnings)})
    return overview(plan, table), sum(isinstance(outcome, str) or bool(outcome["failures"]) for outcome in in_order)
