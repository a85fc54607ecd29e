"""Points a controller's author to the line that failed."""

import datetime as dt
import inspect
import traceback

from dso.built_in import BuiltInController


class ControllerError(Exception):
    """A controller raised an exception or published impossible prices."""


def fault(controller: BuiltInController, date: dt.date | None, cause: str | Exception) -> ControllerError:
    """Make an error that names the controller's file and line, the day and the cause."""
    name, function = controller.code_to_blame()
    code = inspect.unwrap(function).__code__
    line: int | None = code.co_firstlineno
    if isinstance(cause, Exception):
        lines = [f.lineno for f in traceback.extract_tb(cause.__traceback__) if f.filename == code.co_filename]
        line = [line, *lines][-1]
        cause = f"{type(cause).__name__}: {cause}"
    return ControllerError(f"{code.co_filename}, line {line}: controller {name}, {date or 'start'}: {cause}")
