"""What the commands show: results on standard output, progress and warnings on standard error."""

import io
import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Names and cells come from users' files, and a terminal would obey these.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: str) -> None:
    print(_CONTROL_CHARACTERS.sub("?", text))


def say(text: str) -> None:
    print(_CONTROL_CHARACTERS.sub("?", text), file=sys.stderr)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("Warning: " * (record.levelno >= logging.WARNING) + record.getMessage())


def set_up() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    log = logging.getLogger("cosim")
    log.handlers, log.propagate = [_ToStandardError()], False
    log.setLevel(logging.INFO)


@contextmanager
def progress_bar(when_stopped: str = "") -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. Elsewhere, such as in a container's log, a line for each quarter."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description:<24}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    bar = progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    task, quarters = bar.add_task(""), 0

    def advance(label: str, done: int, total: int) -> None:
        nonlocal quarters
        if sys.stderr.isatty():
            if not bar.live.is_started:
                shown.enter_context(bar)
            bar.update(task, description=label, completed=done, total=total)
        elif 4 * done // total > quarters:
            quarters = 4 * done // total
            say(f"{done / total:4.0%} {label}")

    try:
        with ExitStack() as shown:
            yield advance
    except KeyboardInterrupt:
        say(f"Stopped. {when_stopped}".strip())
        raise
