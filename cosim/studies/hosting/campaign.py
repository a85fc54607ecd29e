"""Takes a hosting study through its strategies, seeds and kinds of drivers, and stores it."""

import json
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from cosim.engines.choice import EngineChoice
from cosim.engines.jobs import Workers
from cosim.errors import InputError
from cosim.experiment.preparation import prepare
from cosim.results.record import LEARNING_DAYS
from cosim.scenario.request import Request
from cosim.simulation.lineup import obstacles, usual_strategies
from cosim.simulation.run import Progress
from cosim.storage.folders import refuse_occupied
from cosim.studies.drivers import fitted_fleets, has_drivers, other_kinds
from cosim.studies.hosting.page import render_hosting
from cosim.studies.hosting.record import Hosting, Outcomes, Study, as_csv, make_study, worst_drivers
from cosim.studies.hosting.stretches import after_learning, evs_by_day, judging_of
from cosim.studies.hosting.today import today_of
from cosim.studies.hosting.trial import Trial, most_evs
from cosim.system.files import locked, write_files

_FILES = ("hosting.csv", "hosting.json", "report.html")


def prepare_hosting(request: Request) -> Hosting:
    """Return the experiment with its strategies filled in, and how it is judged."""
    if not (request.scenario.limit_kw or request.scenario.grid.file or request.scenario.transformer):
        raise InputError(
            "How many EVs fit depends on the feeder's limit, and none is stated. "
            "Add --set operator.limit_kw=600 or --set operator.limit_kva=630, with your figure, a [transformer] "
            "or a --grid."
        )
    experiment = prepare(request)
    if not has_drivers(experiment):
        raise InputError("The fleet has only devices, so there are no EVs to add more of. Give it a group of EVs.")
    scenario = experiment.scenario
    names = scenario.strategies or [
        name for name in usual_strategies(experiment) if experiment.strategy(name).in_hosting
    ]
    experiment = replace(experiment, scenario=scenario.model_copy(update={"strategies": names}))
    learners = [name for name in names if experiment.strategy(name).kind == "controller" and not scenario.lead_in_days]
    # All controllers are judged on the same days, from when the last of them sets prices.
    learning_days = max(
        (max(LEARNING_DAYS, experiment.strategy(name).history_days(scenario)) for name in learners), default=0
    )
    if experiment.days <= learning_days:
        longer = "a longer log, or more --days" if experiment.from_log else "more --days"
        raise InputError(
            f"The run has {experiment.days} days, and for controllers they count from day {learning_days + 1}, when "
            f"those have learnt. Use {longer}, or set lead_in_days."
        )
    if not evs_by_day(experiment)[learning_days:].any():
        raise InputError(f"No EV comes from day {learning_days + 1} on. Check start_date, days and fleet.changes.")
    judging = judging_of(experiment)
    today = today_of(experiment, learning_days)
    # A count from easier days would not hold on the first, and nor would one from a smaller fleet.
    is_excused = not today.learning_days_are_harder and judging.busiest.stop > learning_days
    later = after_learning(experiment, judging, learning_days) if is_excused else judging
    return Hosting(
        experiment, judging, {name: later if name in learners else judging for name in names}, today, learning_days
    )


@dataclass
class _Campaign:
    """The searches of one study, and their outcomes so far."""

    hosting: Hosting
    workers: Workers
    progress: Progress
    outcomes: Outcomes = field(default_factory=dict)
    _total: int = 0

    def search(self, names: list[str], seeds: list[int], what_if: bool) -> None:
        """Search with the stated drivers on all seeds, with each other kind on the first, and the worst on the rest."""
        experiment = self.hosting.experiment
        kinds = (other_kinds(experiment) if what_if else {}) | fitted_fleets(experiment)
        # A yardstick is worked out for the drivers at hand, so it has nothing to fear from others.
        varied = [name for name in names if kinds and experiment.strategy(name).kind != "yardstick"]
        self._total = len(names) * len(seeds) + len(varied) * (len(kinds) + len(seeds) - 1)
        self._try([(name, None, seed) for name in names for seed in seeds])
        varied = [name for name in varied if isinstance(self.outcomes[name, None, seeds[0]], dict)]
        self._try([(name, drivers, seeds[0]) for name in varied for drivers in kinds])
        worst = {name: worst_drivers(self.outcomes, name, seeds[0]) for name in varied}
        again = [(name, drivers, seed) for name, drivers in worst.items() if drivers for seed in seeds[1:]]
        self._total = len(self.outcomes) + len(again)
        self._try(again, first_seed=seeds[0])

    def _try(self, keys: Sequence[tuple[str, str | None, int]], first_seed: int | None = None) -> None:
        """Search for each strategy, kind of drivers and seed. Other drivers start from the nearest count so far."""

        def trial(name: str, drivers: str | None, seed: int) -> Trial:
            nearest = self.outcomes.get((name, None, seed) if first_seed is None else (name, drivers, first_seed))
            guess = nearest["evs"] if drivers and isinstance(nearest, dict) else None
            return Trial(self.hosting.experiment, self.hosting.judged[name], name, seed, drivers, guess)

        # The last strategies are the slowest, and should not be left running alone at the end.
        for key, outcome in self.workers.run(most_evs, ((key, trial(*key)) for key in reversed(keys))):
            self.outcomes[key] = outcome
            name, drivers, _ = key
            self.progress(f"{name}, {drivers}" if drivers else name, len(self.outcomes), self._total)


def run_hosting(
    request: Request, choice: EngineChoice, folder: Path | None, progress: Progress, *, what_if: bool, overwrite: bool
) -> Study:
    """Find how many EVs fit under each strategy, and store that in `folder` if there is one."""
    if folder:
        refuse_occupied(folder, _FILES, overwrite=overwrite, marks=_FILES[:2])
    hosting = prepare_hosting(request)
    experiment = hosting.experiment
    scenario = experiment.scenario
    left_out = obstacles(experiment)
    experiment.notes.tell()
    names = [name for name in scenario.strategies or [] if name not in left_out]
    seeds = list(range(scenario.seed, scenario.seed + scenario.hosting.seeds))
    with locked(folder) if folder else nullcontext(), Workers(choice, scenario.ray.wait_s) as workers:
        progress("hosting", 0, len(names) * len(seeds))
        campaign = _Campaign(hosting, workers, progress)
        campaign.search(names, seeds, what_if)
        outcomes = campaign.outcomes | {(name, None, seeds[0]): cause for name, cause in left_out.items()}
        study = make_study(hosting, seeds, outcomes)
        rows = study["strategies"]
        if all("error" in row for row in rows):
            raise InputError(f"No strategy has a result. {rows[0]['strategy']}: {rows[0]['error']}")
        if folder:
            texts = as_csv(study), json.dumps(study, indent=2, default=str) + "\n", render_hosting(study)
            write_files({folder / name: text for name, text in zip(_FILES, texts, strict=True)})
    return study
