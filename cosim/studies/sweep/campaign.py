"""Takes a sweep through its runs. Each is stored as it ends, under a name made from all that decides it."""

import hashlib
import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.engines.jobs import Workers
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.results.record import Summary
from cosim.scenario.request import Request
from cosim.scenario.strategy import LATEST_RELEASE
from cosim.simulation.lineup import of_release, with_strategies
from cosim.simulation.run import Progress, execute
from cosim.storage.folders import refuse_occupied
from cosim.studies.sweep.page import render_sweep
from cosim.studies.sweep.plan import Plan
from cosim.studies.sweep.table import as_csv, tidy_table
from cosim.system import plain
from cosim.system.files import locked, make_folder, read_plain, write_files

log = logging.getLogger("cosim")

FORMAT_VERSION = 1
_RUNS = "sweep-runs"
_IF_DAMAGED = "Delete it to redo its run."


@dataclass(frozen=True)
class SweepResult:
    """What a sweep found."""

    table: pd.DataFrame
    failed_runs: int
    """Those that failed wholly or in a strategy."""
    warnings_of_runs: list[str]
    """Without those about the inputs, which were logged at the start."""


def _path_of(experiment: Experiment, folder: Path) -> Path:
    digest = hashlib.sha256(json.dumps(experiment.fingerprint(), sort_keys=True).encode()).hexdigest()
    return folder / _RUNS / f"{digest[:20]}.json"


def _prepared(request: Request, resumed: Path | None) -> Experiment:
    """Return a run's experiment. In a sweep that is `resumed`, it keeps the comparison that it was begun with."""
    experiment = prepare(request)
    usual = with_strategies(experiment)
    if resumed and not experiment.scenario.strategies:
        release = _release_of(resumed, experiment)
        return with_strategies(experiment, of_release(release, usual.scenario.strategies or [], experiment))
    return usual


def _release_of(folder: Path, experiment: Experiment) -> int:
    """Return the release whose default comparison a stored sweep has."""
    stored = (read_plain(path, FORMAT_VERSION, _IF_DAMAGED) for path in (folder / _RUNS).glob("*.json"))
    first: dict[str, Any] = next(stored, {"strategies": []})
    names = list(first["strategies"])
    if names and names == of_release(1, names, experiment):
        return 1
    return 3 if names and names == of_release(3, names, experiment) and "members" not in first else LATEST_RELEASE


def _refuse_to_drop_runs(plan: Plan, folder: Path) -> None:
    """Check that a resumed sweep holds every run that is stored. It may grow."""
    strangers = set((folder / _RUNS).glob("*.json"))
    cause = ""
    for point in plan.points:
        if strangers and isinstance(point.request, Request):
            try:
                strangers.discard(_path_of(_prepared(point.request, folder), folder))
            except InputError as error:
                cause = f" The inputs of the run with {point} cannot be read now: {error}"
    if strangers:
        raise InputError(
            f"{folder} cannot be resumed: {len(strangers)} of its runs had other settings, data or code. "
            f"Undo the change, or use --overwrite or another --out.{cause}"
        )


def _summary_of(experiment: Experiment) -> Summary:
    return execute(experiment, EngineChoice(shards=1)).summary


@dataclass
class _Campaign:
    """The runs of one sweep, and their outcomes so far. Runs are known by their place in the plan."""

    plan: Plan
    folder: Path | None
    resume: bool
    progress: Progress
    outcomes: dict[int, Summary | str] = field(default_factory=dict)
    told: set[str] = field(default_factory=set)
    """The lines about the inputs that have been logged."""
    _paths: dict[int, Path] = field(default_factory=dict)

    def jobs(self) -> Iterator[tuple[int, Experiment]]:
        """Yield the runs that are still to do. Those that are stored or cannot start are recorded on the way."""
        for index, point in enumerate(self.plan.points):
            try:
                if not isinstance(point.request, Request):
                    raise point.request
                experiment = _prepared(point.request, self.folder if self.resume else None)
            except InputError as error:
                self.record(index, str(error))
                continue
            for level, line in experiment.notes.to_tell():
                if line not in self.told:
                    self.told.add(line)
                    log.log(level, "%s", line)
            if self.folder:
                self._paths[index] = _path_of(experiment, self.folder)
            if self.resume and self._paths[index].exists():
                summary = read_plain(self._paths[index], FORMAT_VERSION, _IF_DAMAGED)
                if not summary["failures"]:
                    self.record(index, summary)
                    continue
            yield index, experiment

    def store(self, index: int, summary: Summary) -> None:
        """Keep a run's summary, if the sweep has a folder."""
        if self.folder:
            write_files({self._paths[index]: plain.dumps(summary, FORMAT_VERSION)})

    def record(self, index: int, outcome: Summary | str) -> None:
        """Note that a run has ended, and say what failed in it."""
        point = self.plan.points[index]
        self.outcomes[index] = outcome
        if isinstance(outcome, str):
            log.warning("The run with %s failed: %s", point, outcome)
        else:
            for name, cause in outcome["failures"].items():
                log.warning("In the run with %s, %s has no result: %s", point, name, cause)
        self.progress(str(point), len(self.outcomes), len(self.plan.points))

    def warnings(self) -> list[str]:
        """List the warnings about the inputs once, and the others with their run."""
        found = [
            warning if warning in self.told else f"{self.plan.points[index]}: {warning}"
            for index, outcome in sorted(self.outcomes.items())
            if not isinstance(outcome, str)
            for warning in outcome["warnings"]
        ]
        return list(dict.fromkeys(found))


def run_sweep(
    plan: Plan, choice: EngineChoice, folder: Path | None, progress: Progress, *, resume: bool, overwrite: bool
) -> SweepResult:
    """Do the runs of a plan, and store them with their table and report in `folder` if there is one."""
    if folder:
        names = (_RUNS, "sweep.csv", "report.html")
        refuse_occupied(folder, names, overwrite=overwrite, resume=resume, can_resume=True, marks=[_RUNS])
        if resume:
            if any(point.request.controllers for point in plan.points if isinstance(point.request, Request)):
                raise InputError(
                    "A sweep with a controller's object cannot be resumed, as that may have changed. Pass its class."
                )
            _refuse_to_drop_runs(plan, folder)
    elif resume:
        raise InputError("To resume, a sweep needs its folder. Give it with out.")
    campaign = _Campaign(plan, folder, resume, progress)
    with locked(folder) if folder else nullcontext():
        if folder:
            make_folder(folder / _RUNS)
        # They go only once the new sweep has a result of its own.
        replaced = list((folder / _RUNS).glob("*.json")) if folder and overwrite else []
        progress(plan.name, 0, len(plan.points))
        with Workers(choice, plan.scenarios[0].ray.wait_s) as workers:
            for index, outcome in workers.run(_summary_of, campaign.jobs()):
                if not isinstance(outcome, str):
                    while replaced:
                        replaced.pop().unlink()
                    campaign.store(index, outcome)
                campaign.record(index, outcome)
        outcomes = [campaign.outcomes[index] for index in range(len(plan.points))]
        if all(isinstance(outcome, str) for outcome in outcomes):
            if folder and not any((folder / _RUNS).iterdir()):
                shutil.rmtree(folder / _RUNS)
            raise InputError(f"All {len(outcomes)} runs failed. The first: {outcomes[0]}")
        table = tidy_table(plan, outcomes)
        warnings = campaign.warnings()
        if folder:
            page = render_sweep(plan, table, warnings)
            write_files({folder / "sweep.csv": as_csv(table), folder / "report.html": page})
    failed = sum(isinstance(outcome, str) or bool(outcome["failures"]) for outcome in outcomes)
    return SweepResult(table, failed, [warning for warning in warnings if warning not in campaign.told])
