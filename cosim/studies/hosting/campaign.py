"""Takes a hosting study through its strategies and seeds, and stores it."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median_low
from typing import Any

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.results.record import LEARNING_DAYS
from cosim.results.remarks import notes_on
from cosim.scenario.request import Request
from cosim.simulation.lineup import obstacles, usual_strategies
from cosim.simulation.run import Progress
from cosim.studies.hosting.page import as_text, render_hosting
from cosim.studies.hosting.trial import most_evs
from cosim.studies.workers import Outcome, side_by_side
from cosim.system.files import locked, write_files
from cosim.system.spreadsheets import inert

FORMAT_VERSION = 1
_FILES = ("hosting.csv", "hosting.json", "report.html")


def _refuse_occupied(folder: Path, overwrite: bool) -> None:
    held = [name for name in _FILES if (folder / name).exists()]
    if held == ["report.html"] or (folder / "checkpoint").exists():
        raise InputError(f"{folder} holds other results. Pick another --out.")
    if held and not overwrite:
        raise InputError(f"{folder} already holds {', '.join(held)}. Pick another --out, or use --overwrite.")


def _with(experiment: Experiment, **changed: Any) -> Experiment:
    return replace(experiment, scenario=experiment.scenario.model_copy(update=changed))


def _prepared(request: Request) -> Experiment:
    if not (request.scenario.limit_kw or request.scenario.grid.file):
        raise InputError(
            "How many EVs fit depends on the feeder's limit, and none is stated. "
            "Add --set operator.limit_kw=600 or --set operator.limit_kva=630, with your figure, or a --grid."
        )
    experiment = prepare(request)
    if experiment.days <= LEARNING_DAYS:
        raise InputError(
            f"The run has {experiment.days} days, and they count from day {LEARNING_DAYS + 1}, when controllers "
            f"have learnt. Use {'a longer log, or ' * experiment.from_log}more --days."
        )
    if not experiment.evs:
        raise InputError("No session of the log falls on the run's days. Check start_date and days.")
    usual = [name for name in usual_strategies(experiment) if experiment.strategy(name).in_hosting]
    return _with(experiment, strategies=experiment.scenario.strategies or usual)


def _row(experiment: Experiment, name: str, outcomes: list[Outcome]) -> dict[str, Any]:
    """A range without its failed seeds would pass for that of all."""
    labels = {"strategy": name, "kind": experiment.strategy(name).kind}
    found = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    if len(found) < len(outcomes):
        return labels | {"error": next(outcome for outcome in outcomes if isinstance(outcome, str))}
    counts, least = [own["evs"] for own in found], min(found, key=lambda own: own["evs"])
    return labels | {
        "evs": least["evs"],
        "median_evs": median_low(counts),
        "highest_evs": max(counts),
        "times_today": round(least["evs"] / experiment.evs, 3),
        "binds": least["binds"],
        "evs_by_seed": counts,
    }


def _study(experiment: Experiment, seeds: list[int], rows: list[dict[str, Any]]) -> dict[str, Any]:
    scenario = experiment.scenario
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "days": experiment.days,
        "share": scenario.hosting.share,
        "seeds": seeds,
        "limit_kw": scenario.limit_kw,
        "grid": bool(experiment.grid),
        "from_log": experiment.from_log,
        "evs_today": round(experiment.evs, 3),
        "strategies": rows,
        "stand_ins": experiment.notes.stand_ins,
        "warnings": experiment.notes.all_warnings(),
        "notes": notes_on(experiment, scenario.strategies or []),
        "inputs": experiment.checksums(),
        "scenario": scenario.as_table(),
    }


def _as_csv(rows: list[dict[str, Any]]) -> str:
    counts = ["evs", "median_evs", "highest_evs"]
    table = pd.DataFrame(rows, columns=["strategy", *counts, "times_today", "binds", "kind", "error"])
    table = table.astype(dict.fromkeys(counts, "Int64")).assign(error=table.error.map(inert))
    return str(table.to_csv(index=False, lineterminator="\n"))


def run_hosting(
    request: Request, choice: EngineChoice, folder: Path, progress: Progress, *, overwrite: bool
) -> tuple[str, bool]:
    """The text to show, and whether a strategy has no result."""
    _refuse_occupied(folder, overwrite)
    experiment = _prepared(request)
    scenario, left_out = experiment.scenario, obstacles(experiment)
    experiment.notes.tell()
    names, seeds = scenario.strategies or [], list(range(scenario.seed, scenario.seed + scenario.hosting.seeds))
    pairs = [(name, seed) for name in reversed(names) if name not in left_out for seed in seeds]
    jobs = enumerate(_with(experiment, strategies=[name], seed=seed) for name, seed in pairs)
    outcomes: dict[tuple[str, int], Outcome] = {}
    with locked(folder), closing(side_by_side(most_evs, jobs, choice)) as running:
        for index, outcome in running:
            outcomes[pairs[index]] = outcome
            progress(pairs[index][0], len(outcomes), len(pairs))
        rows = [_row(experiment, name, [left_out.get(name) or outcomes[name, s] for s in seeds]) for name in names]
        if all("error" in row for row in rows):
            raise InputError(f"No strategy has a result. {rows[0]['strategy']}: {rows[0]['error']}")
        study = _study(experiment, seeds, rows)
        texts = _as_csv(rows), json.dumps(study, indent=2, default=str) + "\n", render_hosting(study)
        write_files({folder / name: text for name, text in zip(_FILES, texts, strict=True)})
    return as_text(study), any("error" in row for row in rows)
