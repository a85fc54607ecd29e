"""Writing files so that they appear whole or not at all, and keeping a second writer out."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cosim.errors import InputError, RunError
from cosim.system import plain

LOCK = ".lock"
_OPEN_FILES_STAY = os.name == "nt"


def draft_of(path: Path) -> Path:
    """Return the hidden name under which a file is written before it takes its place."""
    return path.with_name(f".{path.name}.draft")


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write all files in full before any replaces its predecessor, so that a full disk harms nothing."""
    try:
        for path, content in files.items():
            with draft_of(path).open("wb") as draft:
                draft.write(content.encode() if isinstance(content, str) else content)
                draft.flush()
                os.fsync(draft.fileno())
        for path in files:
            draft_of(path).replace(path)
    except OSError as error:
        raise RunError(f"{path} cannot be written: {error.strerror}. What was stored before is unchanged.") from None
    finally:
        for path in files:
            with suppress(OSError):
                draft_of(path).unlink()


def make_folder(folder: Path) -> None:
    """Make a folder, or say why that cannot be done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made a folder: {error.strerror}. Pick another.") from None


def read_plain(path: Path, format_version: int, advice: str) -> Any:
    """Read a file of plain data. `advice` ends the message if it cannot be read."""
    try:
        return plain.loads(path.read_bytes().decode(errors="replace"), format_version)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}. {advice}") from None


def dumps_with_controller(value: Any, format_version: int, controller: str) -> str:
    """Return the text of plain data that holds a controller's state, or tell its author why that cannot be done."""
    try:
        return plain.dumps(value, format_version)
    except TypeError as error:
        raise InputError(
            f"The state of the controller {controller} cannot be saved: {error}. "
            "Keep only numbers, text, dates, arrays, lists, tuples and dicts on it, or write save and restore."
        ) from None


@contextmanager
def locked(folder: Path, *, passing: bool = False) -> Iterator[None]:
    """Keep other processes out of a folder. The lock is the operating system's, so it ends with its holder.

    Bad input changes nothing, so it also takes back the file and the empty folders that were made for the lock.
    A `passing` folder goes with its lock, if it is left empty.
    """
    file = folder / LOCK
    made = [path for path in (file, *file.parents) if not path.exists()]
    leaving: list[Path] = []
    make_folder(folder)
    lock = FileLock(file, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder} is in use by another cosim. Wait for it to end.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Pick another folder.") from None
    try:
        yield
    except InputError:
        leaving = made
        raise
    finally:
        if passing and list(folder.iterdir()) == [file]:
            leaving = [file, folder, *leaving]
        # Windows removes no file that is open. Elsewhere it must go under the lock, or it could be a successor's.
        _remove([] if _OPEN_FILES_STAY else leaving)
        lock.release()
        _remove(leaving if _OPEN_FILES_STAY else [])


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            if path.is_dir():
                path.rmdir()
            else:
                path.unlink()


def empty_locked(folder: Path) -> None:
    """Remove all but the lock from a folder that we hold."""
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != LOCK:
            path.unlink()
