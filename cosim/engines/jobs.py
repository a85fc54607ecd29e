"""Runs independent jobs side by side: in forks, in new processes or as Ray tasks. One that dies takes no other with it.

A fork starts at once with all that this process has loaded. Only the command line allows it, and only on Linux, since
another program may have threads or state that a fork would break.
"""

import itertools
import logging
import multiprocessing
import operator
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle
from pebble import ProcessExpired, ProcessPool

from cosim.engines.base import cores
from cosim.engines.choice import EngineChoice
from cosim.errors import CosimError, InputError, RunError

_Answer = TypeVar("_Answer")
_Job = TypeVar("_Job")
_Key = TypeVar("_Key")
# Told what is going on, and how many more steps are done.
Advance = Callable[[str, int], None]

# Progress is passed on no more often than this, and a cluster is asked this often whether it still has workers.
_TELLING_INTERVAL_S = 0.1
_CLUSTER_INTERVAL_S = 5.0
# The most that a cluster without workers is asked for, unless --shards says how many runs go at a time.
_CPUS_ASKED = 8

_may_fork = False
# Forks inherit their jobs and the queue to their parent, so that neither needs to be pickled.
_inherited: tuple[Sequence[Callable[[Advance], Any]], Any] = ((), None)


def _as_they_end(
    jobs: Iterable[tuple[_Key, Callable[[], "Future[Any]"]]],
    at_a_time: int,
    meanwhile: Callable[[], Any],
    every_s: float,
) -> Iterator[tuple[_Key, "Future[Any]"]]:
    """Begin the jobs in their order, so many at a time, and yield each as it ends."""
    waiting = iter(jobs)
    busy: dict[Future[Any], _Key] = {}
    while True:
        busy |= {begin(): key for key, begin in itertools.islice(waiting, at_a_time - len(busy))}
        if not busy:
            return
        ended = wait(busy, every_s, FIRST_COMPLETED).done
        meanwhile()
        yield from ((busy.pop(future), future) for future in ended)


@contextmanager
def _pool(size: int, context: Any) -> Iterator[ProcessPool]:
    pool = ProcessPool(size, context=context)
    try:
        yield pool
    finally:
        pool.stop()
        pool.join()


@contextmanager
def forks_allowed() -> Iterator[None]:
    """Let `in_forks` fork, for as long as this is open."""
    global _may_fork
    _may_fork = sys.platform == "linux"
    try:
        yield
    finally:
        _may_fork = False


def can_fork() -> bool:
    """Return whether `in_forks` would run jobs side by side."""
    return _may_fork and cores() > 1


def in_forks(jobs: Sequence[Callable[[Advance], _Answer]], advance: Advance) -> list[_Answer]:
    """Return the answer of each job, which must be picklable. Jobs are begun in their order, one for each core.

    A job's progress and log reach this process, and its error is raised here. Where it cannot fork, it runs them here.
    """
    global _inherited
    if not can_fork() or len(jobs) < 2:
        return [job(advance) for job in jobs]
    context = multiprocessing.get_context("fork")
    messages = context.SimpleQueue()

    def pass_on() -> None:
        while not messages.empty():
            level, text, steps = messages.get()
            if level:
                logging.getLogger("cosim").log(level, "%s", text)
            else:
                advance(text, steps)

    _inherited = jobs, messages
    try:
        with _pool(min(cores(), len(jobs)), context) as pool:
            numbered = ((number, partial(pool.schedule, _in_a_fork, [number])) for number in range(len(jobs)))
            ended = _as_they_end(numbered, cores(), pass_on, _TELLING_INTERVAL_S)
            answers = {number: future.result() for number, future in ended}
    except ProcessExpired:
        raise RunError("A process of this run died, perhaps for lack of memory. --shards 1 uses only one.") from None
    finally:
        _inherited = (), None
    return [answers[number] for number in range(len(jobs))]


class _Messenger(logging.Handler):
    """Sends a fork's progress and log to its parent."""

    def __init__(self, messages: Any) -> None:
        super().__init__()
        self._messages = messages
        self._label = ""
        self._steps = 0
        self._next_telling = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.put((record.levelno, record.getMessage(), 0))

    def advance(self, label: str, steps: int) -> None:
        self._label = label
        self._steps += steps
        if time.monotonic() >= self._next_telling:
            self.tell()

    def tell(self) -> None:
        self._messages.put((None, self._label, self._steps))
        self._steps = 0
        self._next_telling = time.monotonic() + _TELLING_INTERVAL_S
        # A fork holds the lock on the run's folder too, so it must not outlive its parent.
        parent = multiprocessing.parent_process()
        if parent and parent.pid != os.getppid():
            os._exit(1)


def _in_a_fork(number: int) -> Any:
    global _may_fork
    _may_fork = False
    jobs, messages = _inherited
    # The progress bar stands in for standard error, and its thread may have held a lock at the moment of the fork.
    sys.stderr = sys.__stderr__
    messenger = _Messenger(messages)
    logging.getLogger("cosim").handlers = [messenger]
    try:
        return jobs[number](messenger.advance)
    finally:
        sys.stdout.flush()
        messenger.tell()


class _WithoutTheScript(SpawnProcess):
    def start(self) -> None:
        """Hide `__main__`. A new process would run it again, and a script without a guard its whole study."""
        script = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _NewProcesses(SpawnContext):
    Process = _WithoutTheScript


def _attempt(work: Callable[[_Job], _Answer], job: _Job) -> _Answer | str:
    logging.getLogger("cosim").setLevel(logging.ERROR)
    try:
        return work(job)
    except CosimError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _by_value(work: Any, job: Any) -> bytes:
    """Pickle a job together with the classes of a script or a notebook, which a new process cannot import."""
    try:
        return bytes(cloudpickle.dumps((work, job)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A class or an object of yours cannot go to other processes: {error}. Put it into a file."
        ) from None


def _attempt_by_value(pickled: bytes) -> Any:
    return _attempt(lambda job: operator.call(*pickle.loads(job)), pickled)


class Workers(ExitStack):
    """New processes or a Ray cluster. They start with their first job, and end with the `with` block.

    `choice.shards` is how many jobs run at a time, and `wait_s` is that of `[ray]`.
    """

    def __init__(self, choice: EngineChoice, wait_s: float | None) -> None:
        super().__init__()
        self._choice = choice
        self._wait_s = wait_s
        self._started: Any = None

    def run(
        self, work: Callable[[_Job], _Answer], jobs: Iterable[tuple[_Key, _Job]]
    ) -> Iterator[tuple[_Key, _Answer | str]]:
        """Yield each job's key with its answer, or with the reason why it has none, as they end."""
        waiting = iter(jobs)
        first = list(itertools.islice(waiting, self._choice.shards or _CPUS_ASKED))
        if first and self._choice.on_ray:
            yield from self._on_ray(work, itertools.chain(first, waiting), len(first))
        elif first:
            yield from self._in_processes(work, itertools.chain(first, waiting))

    def _in_processes(self, work: Any, jobs: Iterable[tuple[_Key, Any]]) -> Iterator[tuple[_Key, Any]]:
        at_a_time = self._choice.shards or cores()
        pool = self._started = self._started or self.enter_context(_pool(at_a_time, _NewProcesses()))
        calls = ((key, partial(pool.schedule, _attempt_by_value, [_by_value(work, job)])) for key, job in jobs)
        for key, future in _as_they_end(calls, at_a_time, lambda: None, _CLUSTER_INTERVAL_S):
            died = isinstance(future.exception(), ProcessExpired)
            yield key, "its process died, perhaps for lack of memory" if died else future.result()

    def _on_ray(self, work: Any, jobs: Iterable[tuple[_Key, Any]], cpus: int) -> Iterator[tuple[_Key, Any]]:
        from cosim.engines.ray_session import ray_session

        if self._started is None:
            self._started = self.enter_context(ray_session(self._choice.ray_address, cpus, self._wait_s))
        cluster = self._started
        task = cluster.ray.remote(num_cpus=1, max_retries=2)(_attempt)

        def keep_workers() -> None:
            # Ray would wait for ever for a cluster that has lost them all. Tasks hold their own CPUs.
            cluster.workers()
            cluster.release()

        keep_workers()
        calls = ((key, partial(lambda job: task.remote(work, job).future(), job)) for key, job in jobs)
        at_a_time = self._choice.shards or cluster.cpus()
        for key, future in _as_they_end(calls, at_a_time, keep_workers, _CLUSTER_INTERVAL_S):
            error = future.exception()
            yield key, f"its task was lost: {str(error).strip().splitlines()[-1]}" if error else future.result()
