"""What the commands show: results on standard output, progress and warnings on standard error."""

import io
import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Names and cells come from users' files, and a terminal would obey these.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# In a log, a line comes after the first quarter of the work, and then after a further one or the longest silence.
_SHORTEST_SILENCE_S = 20
_LONGEST_SILENCE_S = 60
# Less time left than this is not worth saying.
_NOTABLE_WAIT_S = 5

Progress = Callable[[str, int, int], None]


def show(text: str) -> None:
    """Print a result."""
    print(_CONTROL_CHARACTERS.sub("?", text))


def say(text: str) -> None:
    """Print a remark, to standard error."""
    print(_CONTROL_CHARACTERS.sub("?", text), file=sys.stderr)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        say(f"Warning: {message}" if record.levelno >= logging.WARNING else message)


def set_up() -> None:
    """Send the program's log to standard error, and let any text be printed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    log = logging.getLogger("cosim")
    log.handlers = [_ToStandardError()]
    log.propagate = False
    log.setLevel(logging.INFO)


class _ProgressLines:
    """Tells the progress in lines, for a log. Work with another total is a new stage, and is counted anew."""

    def __init__(self) -> None:
        self._total = 0
        self._has_spoken = False

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if total != self._total:
            self._total = total
            self._quarters = 0
            self._began = self._last_said = now
            # What a resumed run had done before says nothing about the pace.
            self._done_at_first = done
        silence_s = now - self._last_said
        is_due = not self._has_spoken or silence_s >= _SHORTEST_SILENCE_S
        if (is_due and 4 * done // total > self._quarters) or silence_s >= _LONGEST_SILENCE_S:
            self._has_spoken = True
            self._quarters = 4 * done // total
            self._last_said = now
            say(f"{done / total:4.0%} {label}{self._time_left(now, done)}")

    def _time_left(self, now: float, done: int) -> str:
        if done <= self._done_at_first:
            return ""
        left_s = (now - self._began) * (self._total - done) / (done - self._done_at_first)
        if left_s < _NOTABLE_WAIT_S:
            return ""
        return f", about {left_s:.0f} s left" if left_s < 100 else f", about {left_s / 60:.0f} min left"


@contextmanager
def _bar_on_a_terminal() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description:<24}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("")

    def advance(label: str, done: int, total: int) -> None:
        # It is shown only once the work begins, so that notes on the inputs come first.
        if not bar.live.is_started:
            shown.enter_context(bar)
        bar.update(task, description=label, completed=done, total=total)

    with ExitStack() as shown:
        yield advance


@contextmanager
def progress_bar(when_stopped: str = "") -> Iterator[Progress]:
    """Show the progress and the time left: as a bar on a terminal, and elsewhere as lines."""
    try:
        with ExitStack() as stack:
            yield stack.enter_context(_bar_on_a_terminal()) if sys.stderr.isatty() else _ProgressLines()
    except KeyboardInterrupt:
        say(f"Stopped. {when_stopped}".strip())
        raise
