"""Runs whole experiments side by side, in processes or as Ray tasks. One that dies takes no other with it."""

import itertools
import logging
import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any, Protocol, TypeVar

from cosim.engines.base import cores
from cosim.engines.choice import EngineChoice
from cosim.errors import CosimError, InputError
from cosim.scenario.request import Request

_Job = TypeVar("_Job")
_Key = TypeVar("_Key")
# What the work gave, or why it gave nothing.
Outcome = dict[str, Any] | str

# The most that a cluster without workers is asked for, unless --shards says how many runs go at a time.
_CPUS_ASKED = 8
_DIED = "its process died, perhaps for lack of memory"


class Workers(Protocol):
    """Processes or a Ray cluster. They start with their first job, and serve any number of calls."""

    def run(
        self, work: Callable[[_Job], dict[str, Any]], jobs: Iterable[tuple[_Key, _Job]]
    ) -> Iterator[tuple[_Key, Outcome]]:
        """Yield each job's key with its outcome, as they end."""


@contextmanager
def open_workers(choice: EngineChoice, wait_s: float | None) -> Iterator[Workers]:
    """Give workers that end with the block. `choice.shards` is how many run at a time, and `wait_s` is Ray's."""
    with ExitStack() as stack:
        yield _RayTasks(stack, choice, wait_s) if choice.on_ray else _Processes(stack, choice.shards or cores())


def refuse_objects(request: Request) -> None:
    """Refuse a controller that was given as an object, since other processes do not have its class."""
    for name in request.controllers:
        raise InputError(
            f"controllers.{name} is an object, which cannot go to the processes that do these runs. "
            'Put its class into a file, and name it as "FILE.py:Class".'
        )


def _attempt(work: Callable[[_Job], dict[str, Any]], job: _Job) -> Outcome:
    logging.getLogger("cosim").setLevel(logging.ERROR)
    try:
        return work(job)
    except CosimError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(*pipe.recv()))


@contextmanager
def _without_the_callers_script() -> Iterator[None]:
    """Hide `__main__`. A new process would run it again, and a script without a guard would start its study again."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _end(process: BaseProcess) -> None:
    process.kill()
    process.join()


class _Processes:
    def __init__(self, stack: ExitStack, at_a_time: int) -> None:
        self._stack = stack
        self._at_a_time = at_a_time
        self._idle: list[Any] = []

    def _start(self) -> Any:
        """Start a process, and return the pipe to it."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _without_the_callers_script():
            process.start()
        self._stack.callback(_end, process)
        theirs.close()
        return ours

    def run(
        self, work: Callable[[_Job], dict[str, Any]], jobs: Iterable[tuple[_Key, _Job]]
    ) -> Iterator[tuple[_Key, Outcome]]:
        waiting = iter(jobs)
        busy: dict[Any, _Key] = {}
        while True:
            # All start before any is written to, since that waits until the process is up.
            starting = list(itertools.islice(waiting, self._at_a_time - len(busy)))
            pipes = [self._idle.pop() if self._idle else self._start() for _ in starting]
            for pipe, (key, job) in zip(pipes, starting, strict=True):
                busy[pipe] = key
                # A dead process shows when its answer is read.
                with suppress(OSError):
                    pipe.send((work, job))
            if not busy:
                return
            answered: Any = wait(busy)[0]
            try:
                outcome = answered.recv()
                self._idle.append(answered)
            except (EOFError, OSError):
                outcome = _DIED
            yield busy.pop(answered), outcome


class _RayTasks:
    def __init__(self, stack: ExitStack, choice: EngineChoice, wait_s: float | None) -> None:
        self._stack = stack
        self._choice = choice
        self._wait_s = wait_s
        self._cluster: Any = None

    def run(
        self, work: Callable[[_Job], dict[str, Any]], jobs: Iterable[tuple[_Key, _Job]]
    ) -> Iterator[tuple[_Key, Outcome]]:
        from cosim.engines.ray_session import ray_session

        waiting = iter(jobs)
        first = list(itertools.islice(waiting, self._choice.shards or _CPUS_ASKED))
        if not first:
            return
        waiting = itertools.chain(first, waiting)
        if self._cluster is None:
            self._cluster = self._stack.enter_context(ray_session(self._choice.ray_address, len(first), self._wait_s))
        ray = self._cluster.ray
        task = ray.remote(num_cpus=1, max_retries=2)(_attempt)
        at_a_time = self._choice.shards or self._cluster.cpus()
        busy: dict[Any, _Key] = {}
        while True:
            # Tasks hold their own CPUs.
            self._cluster.release()
            for key, job in itertools.islice(waiting, at_a_time - len(busy)):
                busy[task.remote(work, job)] = key
            if not busy:
                return
            for done in ray.wait(list(busy), timeout=5)[0]:
                try:
                    outcome = ray.get(done)
                except ray.exceptions.RayError as error:
                    outcome = f"its task was lost: {str(error).strip().splitlines()[-1]}"
                yield busy.pop(done), outcome
            # Ray would wait for ever for a cluster that has lost all its workers.
            self._cluster.workers()
