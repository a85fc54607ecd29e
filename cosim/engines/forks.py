"""Runs independent jobs side by side in forks of this process, which start at once with all that it has loaded.

Only the command line allows it, and only on Linux. Another program may have threads or state that a fork would break.
"""

import logging
import multiprocessing
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from cosim.engines.base import cores
from cosim.errors import RunError

_Answer = TypeVar("_Answer")
# Told what is going on, and how many more steps are done.
Advance = Callable[[str, int], None]
Job = Callable[[Advance], _Answer]

# A fork passes its progress on no more often than this. That is also when it finds that its parent has died.
_TELLING_INTERVAL_S = 0.1
_allowed = False


@contextmanager
def forks_allowed() -> Iterator[None]:
    """Let `in_forks` fork, for as long as this is open."""
    global _allowed
    _allowed = sys.platform == "linux"
    try:
        yield
    finally:
        _allowed = False


def can_fork() -> bool:
    """Return whether `in_forks` would run jobs side by side."""
    return _allowed and cores() > 1


def in_forks(jobs: Sequence[Job[_Answer]], advance: Advance) -> list[_Answer]:
    """Return the answer of each job, which must be picklable. Jobs are begun in their order, one for each core.

    A job's progress and log reach this process, and its error is raised here. Where it cannot fork, it runs them here.
    """
    if not can_fork() or len(jobs) < 2:
        return [job(advance) for job in jobs]
    context = multiprocessing.get_context("fork")
    waiting = iter(range(len(jobs)))
    busy: dict[Any, int] = {}
    answers: dict[int, _Answer] = {}
    forks = []
    try:
        for _ in range(min(cores(), len(jobs))):
            ours, theirs = context.Pipe()
            forks.append(context.Process(target=_serve, args=(jobs, theirs, [ours, *busy]), daemon=True))
            forks[-1].start()
            theirs.close()
            busy[ours] = next(waiting)
            ours.send(busy[ours])
        while busy:
            pipe: Any = wait(busy)[0]
            kind, content = _received(pipe)
            if kind == "progress":
                advance(*content)
            elif kind == "log":
                logging.getLogger("cosim").log(content[0], "%s", content[1])
            elif kind == "error":
                raise content
            else:
                answers[busy.pop(pipe)] = content
                if (index := next(waiting, None)) is not None:
                    busy[pipe] = index
                    pipe.send(index)
    finally:
        for fork in forks:
            fork.kill()
            fork.join()
    return [answers[index] for index in range(len(jobs))]


def _received(pipe: Connection) -> tuple[str, Any]:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        raise RunError("A process of this run died, perhaps for lack of memory. --shards 1 uses only one.") from None


class _Messenger(logging.Handler):
    """Sends a fork's progress and log to its parent."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe
        self._label = ""
        self._steps = 0
        self._next_telling = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send(("log", (record.levelno, record.getMessage())))

    def advance(self, label: str, steps: int) -> None:
        self._label = label
        self._steps += steps
        if time.monotonic() >= self._next_telling:
            self.tell()

    def tell(self) -> None:
        self._pipe.send(("progress", (self._label, self._steps)))
        self._steps = 0
        self._next_telling = time.monotonic() + _TELLING_INTERVAL_S


def _serve(jobs: Sequence[Job[Any]], pipe: Connection, parents_ends: list[Connection]) -> None:
    """Run the jobs whose numbers come through the pipe, until the parent closes it or dies."""
    global _allowed
    _allowed = False
    for end in parents_ends:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The progress bar stands in for standard error, and its thread may have held a lock at the moment of the fork.
    sys.stderr = sys.__stderr__
    messenger = _Messenger(pipe)
    logging.getLogger("cosim").handlers = [messenger]
    with suppress(EOFError, OSError):
        while True:
            job = jobs[pipe.recv()]
            try:
                outcome = "answer", job(messenger.advance)
            except Exception as error:
                error.add_note(traceback.format_exc())
                outcome = "error", error
            sys.stdout.flush()
            messenger.tell()
            pipe.send(outcome)
