"""Refuses an output folder in which a command would replace something that it was not told to."""

from collections.abc import Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.system.files import LOCK

CHECKPOINT = "checkpoint"
AREA_MARK = "transformer_years.csv"
"""Only an area's folder has this file."""
_MEANINGS = {CHECKPOINT: "an unfinished run", "sweep-runs": "a sweep"}


def _holds_something(path: Path) -> bool:
    return any(inner.name != LOCK for inner in path.iterdir()) if path.is_dir() else path.exists()


def refuse_occupied(
    folder: Path,
    names: Sequence[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    can_resume: bool = False,
    marks: Sequence[str] = (),
) -> None:
    """Raise an `InputError` unless the command may write into the folder.

    Args:
        folder: That of `--out`.
        names: The files and folders that the command writes. With None it replaces nothing, and needs an empty folder.
        overwrite: Whether `--overwrite` was given.
        resume: Whether `--resume` was given.
        can_resume: Whether the folder holds something that the command could go on with.
        marks: Those of `names` that only this command writes. Results without any are another's, and always stay.
    """
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other. Use one.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder to --out.")
    if names is None:
        if _holds_something(folder):
            raise InputError(f"{folder} is not an empty folder, and nothing in it is replaced. Pick another --out.")
        return
    held = [name for name in names if _holds_something(folder / name)]
    is_anothers = held and not any((folder / mark).exists() for mark in marks)
    if marks and (is_anothers or (folder / CHECKPOINT).exists()):
        raise InputError(f"{folder} holds other results. Pick another --out.")
    if held and not overwrite and not (resume and can_resume):
        go_on = "Go on with --resume, replace" if can_resume else "Replace"
        what = next((words for name, words in _MEANINGS.items() if can_resume and name in held), ", ".join(held))
        raise InputError(f"{folder} already holds {what}. {go_on} that with --overwrite, or pick another --out.")
