"""Runs whole experiments side by side, in processes or as Ray tasks. One that dies takes no other with it."""

import itertools
import logging
import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from cosim.engines.base import cores
from cosim.engines.choice import EngineChoice
from cosim.errors import CosimError
from cosim.experiment.experiment import Experiment

Jobs = Iterator[tuple[int, Experiment]]
Work = Callable[[Experiment], dict[str, Any]]
# What the work gave, or why it gave nothing.
Outcome = dict[str, Any] | str
Outcomes = Generator[tuple[int, Outcome], None, None]

# The most that a cluster without workers is asked for, unless --shards says how many runs go at a time.
_CPUS_ASKED = 8
_DIED = "its process died, perhaps for lack of memory"


def side_by_side(work: Work, jobs: Jobs, choice: EngineChoice) -> Outcomes:
    """`choice.shards` is how many run at a time."""
    if choice.on_ray:
        return _on_ray(work, jobs, choice.shards, choice.ray_address)
    return _in_processes(work, jobs, choice.shards or cores())


def _attempt(work: Work, experiment: Experiment) -> Outcome:
    logging.getLogger("cosim").setLevel(logging.ERROR)
    try:
        return work(experiment)
    except CosimError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _serve(work: Work, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(work, pipe.recv()))


def _in_processes(work: Work, jobs: Jobs, at_a_time: int) -> Outcomes:
    context = multiprocessing.get_context("spawn")
    processes = []
    idle: list[Any] = []
    busy: dict[Any, int] = {}
    pipe: Any
    try:
        while True:
            if len(busy) < at_a_time and (job := next(jobs, None)):
                if not idle:
                    ours, theirs = context.Pipe()
                    processes.append(context.Process(target=_serve, args=(work, theirs), daemon=True))
                    processes[-1].start()
                    theirs.close()
                    idle.append(ours)
                busy[pipe := idle.pop()] = job[0]
                # A dead process shows when its answer is read.
                with suppress(OSError):
                    pipe.send(job[1])
            elif busy:
                pipe = wait(busy)[0]
                try:
                    outcome = pipe.recv()
                    idle.append(pipe)
                except (EOFError, OSError):
                    outcome = _DIED
                yield busy.pop(pipe), outcome
            else:
                return
    finally:
        for process in processes:
            process.kill()
            process.join()


def _on_ray(work: Work, jobs: Jobs, at_a_time: int | None, address: str | None) -> Outcomes:
    from cosim.engines.ray_session import ray_session

    if not (first := list(itertools.islice(jobs, at_a_time or _CPUS_ASKED))):
        return
    jobs = itertools.chain(first, jobs)
    with ray_session(address, len(first), first[0][1].scenario.ray.wait_s) as cluster:
        ray, busy = cluster.ray, dict[Any, int]()
        task, at_a_time = ray.remote(num_cpus=1, max_retries=2)(_attempt), at_a_time or cluster.cpus()
        while True:
            # Tasks hold their own CPUs.
            cluster.release()
            if len(busy) < at_a_time and (job := next(jobs, None)):
                busy[task.remote(work, job[1])] = job[0]
            elif busy:
                for done in ray.wait(list(busy), timeout=5)[0]:
                    try:
                        outcome = ray.get(done)
                    except ray.exceptions.RayError as error:
                        outcome = f"its task was lost: {str(error).strip().splitlines()[-1]}"
                    yield busy.pop(done), outcome
                # Ray would wait for ever for a cluster that has lost all its workers.
                cluster.workers()
            else:
                return
