"""A whole run: from a request, through every strategy and replicate, to its record and its folder."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from cosim.engines.choice import EngineChoice, open_engine
from cosim.engines.jobs import Advance, can_fork, in_forks
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.report.headline import verdict_of
from cosim.report.page import render_report
from cosim.results.grid_tables import grid_tables
from cosim.results.record import RunRecord
from cosim.results.summary import summarise
from cosim.results.tables import daily_table, predictions_table, price_groups_table, sensitivities, slots_table
from cosim.results.trace import Trace, Traces
from cosim.scenario.request import Request, ScenarioSource
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.household_bills import households_table
from cosim.simulation.lineup import obstacles, with_strategies
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from cosim.storage import run_folder
from cosim.storage.checkpoint import Checkpoint, refuse_changes
from cosim.storage.kept_inputs import KeptInputs
from cosim.yardsticks.problem import YardstickError

log = logging.getLogger("cosim")

# Fewer simulated days than this, over all strategies, are done before forks would have paid for themselves.
_DAYS_WORTH_FORKING = 400

# Told what is going on, how many days are done, and how many there are.
Progress = Callable[[str, int, int], None]


def scenario_to_run(scenario: ScenarioSource, described: bool, resumed: Path | None) -> ScenarioSource:
    """Return the scenario that was given, or else the one stored in the folder of a run that is resumed."""
    if scenario is None and resumed and (stored := run_folder.stored_scenario(resumed)):
        return stored
    if scenario is not None or described:
        return scenario
    if resumed:
        raise InputError(f"{resumed} holds no run to resume. Give the scenario too, or check --out.")
    raise InputError("Nothing to run. Give a scenario (try: cosim run paper), or a charging log with --sessions.")


def run_request(
    request: Request,
    choice: EngineChoice,
    folder: Path | None,
    *,
    resume: bool,
    overwrite: bool,
    progress: Progress | None = None,
    study: Callable[[Experiment, RunRecord], RunRecord] = lambda experiment, result: result,
) -> RunRecord:
    """Prepare and run a request, and store it if there is a folder. `study` may add to the record before that."""
    if resume and request.controllers:
        raise InputError("A run with a controller's object cannot be resumed, as that may have changed. Use overwrite.")
    if folder is not None:
        run_folder.refuse_to_replace(
            folder,
            resume=resume,
            overwrite=overwrite,
            on_grid=bool(request.scenario.grid.file),
            has_homes=request.scenario.homes.is_given,
        )
    elif resume:
        raise InputError("--resume needs the run's folder. Give it with --out.")
    experiment = with_strategies(prepare(request), run_folder.stored_strategies(folder) if folder and resume else None)
    obstacles(experiment)
    experiment.notes.tell()
    if folder is None:
        result = _with_verdict(study(experiment, execute(experiment, choice, None, progress, bills_homes=True)))
    elif resume and run_folder.is_finished(folder):
        result = run_folder.load(folder)
        refuse_changes(result.summary["fingerprint"], experiment.fingerprint(), folder)
        log.info("%s is finished, and is shown as it was stored. To add --what-if, use --overwrite.", folder)
    else:
        with run_folder.claimed(folder, experiment, resume=resume) as checkpoint:
            result = _with_verdict(
                study(experiment, execute(experiment, choice, checkpoint, progress, bills_homes=True))
            )
            kept = KeptInputs(request, experiment)
            result = run_folder.store(result, render_report([result]), kept, folder)
        for lacking in kept.lacking:
            log.info("%s", lacking)
    for warning in result.summary["warnings"][len(experiment.notes.all_warnings()) :]:
        log.warning("%s", warning)
    return result


def _with_verdict(result: RunRecord) -> RunRecord:
    summary = result.summary.copy()
    summary["verdict"] = verdict_of(result)
    return replace(result, summary=summary)


def simulate(
    experiment: Experiment,
    names: list[str],
    choice: EngineChoice,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> tuple[Traces, dict[str, str]]:
    """Run the strategies. Return their traces, and the reason for each that failed."""
    scenario = experiment.scenario
    total = len(names) * scenario.replicates * experiment.days
    done = 0

    def advance(label: str, days: int) -> None:
        nonlocal done
        done += days
        if progress:
            progress(label, done, total)

    with (
        plugin_errors_as_input_errors(),
        open_engine(experiment.fleet, choice, scenario.ray.timeout_s, scenario.ray.wait_s) as engine,
    ):
        runner = StrategyRunner(experiment, engine, checkpoint or Checkpoint())
        jobs = {name: partial(_run_replicates, runner, name) for name in names}
        outcomes = {}
        if can_fork() and choice.leaves_cores_idle(experiment.fleet) and total >= _DAYS_WORTH_FORKING:
            # The others need the reference tariff's bill, and inherit the kernels that its run loads.
            if REFERENCE.name in jobs:
                outcomes[REFERENCE.name] = jobs.pop(REFERENCE.name)(advance)
            # The usual comparison lists the slowest strategies last.
            outcomes |= zip(reversed(jobs), in_forks(list(reversed(jobs.values())), advance), strict=True)
        else:
            outcomes = {name: job(advance) for name, job in jobs.items()}
    traces = {name: runs for name in names if isinstance(runs := outcomes[name], list)}
    failures = {name: cause for name in names if isinstance(cause := outcomes[name], str)}
    return traces, failures


def _run_replicates(runner: StrategyRunner, name: str, advance: Advance) -> list[Trace] | str:
    """Return a strategy's trace of each replicate, or the reason why a yardstick has none."""
    runner.progress = advance
    try:
        with plugin_errors_as_input_errors():
            return [runner.run(name, replicate) for replicate in range(runner.experiment.scenario.replicates)]
    except YardstickError as error:
        log.warning("%s has no result: %s", name, error)
        return str(error)


def execute(
    experiment: Experiment,
    choice: EngineChoice,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
    *,
    bills_homes: bool = False,
) -> RunRecord:
    """Run the scenario's strategies, and make the tables and the summary. `bills_homes` adds that of the households."""
    scenario = experiment.scenario
    failures = obstacles(experiment)
    for name, cause in failures.items():
        log.warning("%s is left out: %s", name, cause)
    # The reference tariff always runs, since every summary compares with it.
    names = [name for name in dict.fromkeys([*(scenario.strategies or []), REFERENCE.name]) if name not in failures]
    traces, unsolved = simulate(experiment, names, choice, checkpoint, progress)
    failures |= unsolved
    asked = {name: runs for name, runs in traces.items() if name in (scenario.strategies or [])} or traces
    daily = daily_table(experiment, traces)
    summary = summarise(experiment, asked, traces[REFERENCE.name], daily, failures)
    daily = daily[daily.strategy.isin(asked)].reset_index(drop=True)
    return RunRecord(
        daily,
        slots_table(experiment, asked),
        summary,
        scenario.as_table(),
        sensitivities(asked, scenario.currency_scale),
        price_groups=price_groups_table(experiment, asked),
        predictions=predictions_table(asked),
        households=households_table(experiment, traces, list(asked)) if bills_homes else None,
        **grid_tables(experiment, asked, traces[REFERENCE.name]),
    )
