"""A whole run: from a request, through every strategy and replicate, to its record and its folder."""

import logging
from collections.abc import Callable
from pathlib import Path

from cosim.engines.choice import EngineChoice, open_engine
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import prepare
from cosim.report.page import render_report
from cosim.results import folder as run_folder
from cosim.results.checkpoint import Checkpoint, fingerprint, refuse_changes
from cosim.results.grid_tables import grid_tables
from cosim.results.record import RunRecord
from cosim.results.summary import summarise
from cosim.results.tables import daily_table, predictions_table, price_groups_table, sensitivities, slots_table
from cosim.results.trace import Traces
from cosim.scenario.request import Request, ScenarioSource
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.lineup import obstacles, with_strategies
from cosim.simulation.strategy_runner import StrategyRunner, plugin_errors_as_input_errors
from cosim.yardsticks.problem import YardstickError

log = logging.getLogger("cosim")

# Told what is going on, how many days are done, and how many there are.
Progress = Callable[[str, int, int], None]


def scenario_to_run(scenario: ScenarioSource, described: bool, resumed: Path | None) -> ScenarioSource:
    """Without a scenario, a run that is resumed is the one stored in its folder, with any settings laid over it."""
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
    """`study` may add to the record before it is stored."""
    if resume and request.controllers:
        raise InputError("A run with a controller's object cannot be resumed, as that may have changed. Use overwrite.")
    if folder is not None:
        run_folder.refuse_occupied(folder, resume=resume, overwrite=overwrite, on_grid=bool(request.scenario.grid.file))
    elif resume:
        raise InputError("--resume needs the run's folder. Give it with --out.")
    experiment = with_strategies(prepare(request), run_folder.stored_strategies(folder) if folder and resume else None)
    obstacles(experiment)
    experiment.notes.tell()
    if folder is None:
        result = study(experiment, execute(experiment, choice, None, progress))
    elif resume and run_folder.is_finished(folder):
        result = run_folder.load(folder)
        refuse_changes(result.summary["fingerprint"], fingerprint(experiment), folder)
    else:
        with run_folder.claimed(folder, experiment, resume=resume) as checkpoint:
            result = study(experiment, execute(experiment, choice, checkpoint, progress))
            result = run_folder.store(result, render_report([result]), folder)
    for warning in result.summary["warnings"][len(experiment.notes.all_warnings()) :]:
        log.warning("%s", warning)
    return result


def simulate(
    experiment: Experiment,
    names: list[str],
    choice: EngineChoice,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> tuple[Traces, dict[str, str]]:
    """Run the strategies. Return their traces, and the reason for each that failed."""
    scenario, failures = experiment.scenario, {}
    done, total = 0, len(names) * scenario.replicates * experiment.days

    def advance(label: str, days: int) -> None:
        nonlocal done
        done += days
        if progress:
            progress(label, done, total)

    traces: Traces = {}
    with (
        plugin_errors_as_input_errors(),
        open_engine(experiment.fleet, choice, scenario.ray.timeout_s, scenario.ray.wait_s) as engine,
    ):
        runner = StrategyRunner(experiment, engine, checkpoint or Checkpoint(), advance)
        for name in names:
            try:
                traces[name] = [runner.run(name, replicate) for replicate in range(scenario.replicates)]
            except YardstickError as error:
                failures[name] = str(error)
                log.warning("%s has no result: %s", name, error)
    return traces, failures


def execute(
    experiment: Experiment, choice: EngineChoice, checkpoint: Checkpoint | None = None, progress: Progress | None = None
) -> RunRecord:
    scenario, failures = experiment.scenario, obstacles(experiment)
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
        **grid_tables(experiment, asked, traces[REFERENCE.name]),
    )
