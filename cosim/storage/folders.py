"""What all folders of results share: none is replaced unasked, and each has a summary with its format's version."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.system.files import LOCK

CHECKPOINT = "checkpoint"
AREA_MARK = "transformer_years.csv"
"""Only an area's folder has this file."""
_MEANINGS = {CHECKPOINT: "an unfinished run", "sweep-runs": "a sweep"}


def summary_text(summary: Mapping[str, Any]) -> str:
    """Return the contents of summary.json."""
    return json.dumps(summary, indent=2, ensure_ascii=False) + "\n"


def read_summary(path: Path, newest_version: int) -> Any:
    """Read summary.json, unless a later release has written it."""
    summary = json.loads(path.read_text(encoding="utf-8"))
    if summary["format_version"] > newest_version:
        raise InputError(f"{path} has format version {summary['format_version']}, so it needs a newer cosim.")
    return summary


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
