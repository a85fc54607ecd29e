"""Takes an area through its tariffs and its what-if cases, block by block."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cosim.engines.jobs import Workers
from cosim.errors import InputError, RunError
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.scenario.strategies import FLAT, REFERENCE
from cosim.simulation.run import Progress
from cosim.storage.checkpoint import Checkpoint
from cosim.studies.again import with_tariff
from cosim.studies.area import job
from cosim.studies.area.block import Block
from cosim.studies.area.job import Job, Outcome, Refusal, Sums
from cosim.studies.area.preparation import Area
from dso.account import shift_per_kwh

# The first shift to the same revenue is found on about so many homes.
_HOMES_SAMPLED = 600


class Case(NamedTuple):
    """The area with one kind of drivers and one path of growth."""

    description: str
    experiment: Experiment
    whole: Block
    names: list[str]
    """The tariffs that are tried."""
    in_full: bool = False


@dataclass
class Campaign:
    """Hands out an area's jobs. With no `workers` it does them itself."""

    area: Area
    workers: Workers | None
    checkpoint: Checkpoint
    progress: Progress

    def _answers(self, work: Callable[[Job], Any], jobs: Mapping[str, Callable[[], Job]], label: str) -> dict[str, Any]:
        """Return each job's answer by its key, from the checkpoint where that has it. Jobs are made as they begin."""
        answers = {key: kept for key in jobs if (kept := self.checkpoint.load_plain(key)) is not None}
        self.progress(label, len(answers), len(jobs))
        waiting = ((key, make()) for key, make in jobs.items() if key not in answers)
        ended: Iterator[tuple[str, Any]] = (
            self.workers.run(work, waiting) if self.workers else ((key, work(its)) for key, its in waiting)
        )
        failures = []
        for key, answer in ended:
            if isinstance(answer, Refusal):
                raise InputError(answer.message)
            if isinstance(answer, str):
                failures.append(answer)
                continue
            answers[key] = {name: tuple(its) for name, its in answer.items()}
            self.checkpoint.save_plain(key, answers[key])
            self.progress(label, len(answers), len(jobs))
        if failures:
            raise RunError(
                f"{len(failures)} of {len(jobs)} blocks of transformers have no result: {failures[0]}. "
                "With --out the others are kept, and --resume does only what is missing."
            )
        return answers

    def shifts(self, whole: Block) -> dict[str, float]:
        """Return what each tariff needs on all its prices to bring the reference tariff's revenue in a sample."""
        experiment = self.area.experiment
        names = experiment.scenario.strategies or []
        as_stated = with_shifts(experiment, dict.fromkeys(names, 0.0))
        simulated = [name for name in names if not job.only_adds_dimming(as_stated, name)]
        if simulated == [REFERENCE.name]:
            return dict.fromkeys(names, 0.0)
        inhabited = np.flatnonzero(whole.homes)
        sample = self.area.block(whole, inhabited[:: max(whole.homes.sum() // _HOMES_SAMPLED, 1)])
        jobs = {f"sample.{at}": partial(Job, as_stated, sample, [name], True) for at, name in enumerate(simulated)}
        answers = self._answers(job.bill, jobs, "the same revenue")
        sums = {name: Sums(*its) for answer in answers.values() for name, its in answer.items()}
        due = float(sums[REFERENCE.name].revenue)
        found = {
            name: shift_per_kwh(float(its.revenue), due, float(its.takers_kwh))
            for name, its in sums.items()
            if its.takers_kwh
        }
        # Rounded, so that a last bit in the sample moves no price.
        return {name: round(found.get(name, 0.0), 6) + 0.0 for name in names}

    def outcomes(self, cases: dict[str, Case], label: str) -> dict[str, dict[str, Outcome]]:
        """Return each case's outcomes in the whole area, by tariff."""
        parts = self.area.parts()

        def job_of(case: Case, rows: np.ndarray) -> Job:
            return Job(case.experiment, self.area.block(case.whole, rows), case.names, case.in_full)

        def key_of(name: str, at: int) -> str:
            # With another --what-if, a resumed study may want more tariffs of a case than were kept.
            some = "" if (names := cases[name].names) == self.area.experiment.scenario.strategies else f"-{len(names)}"
            return f"{name.replace(' ', '-')}{some}.{at}"

        keys = {name: [key_of(name, at) for at in range(len(parts))] for name in cases}
        jobs = {
            key: partial(job_of, case, rows)
            for name, case in cases.items()
            for key, rows in zip(keys[name], parts, strict=True)
        }
        answers = self._answers(job.do, jobs, label)

        def joined(case: str, name: str) -> Outcome:
            return Outcome._make(map(np.concatenate, zip(*(answers[key][name] for key in keys[case]), strict=True)))

        return {case: {name: joined(case, name) for name in cases[case].names} for case in cases}


def with_shifts(experiment: Experiment, shifts: dict[str, float]) -> Experiment:
    """Return the experiment in which each tariff has an amount on all its prices, and seeks no other."""
    reference = experiment.reference_price
    for name, shift in shifts.items():
        if name != REFERENCE.name:
            usual = (
                np.broadcast_to(reference.mean(axis=1)[:, None], reference.shape) if name == FLAT.name else reference
            )
            experiment = with_tariff(experiment, name, experiment.tariffs.get(name, usual) + shift)
    return replace(experiment, notes=InputNotes())
