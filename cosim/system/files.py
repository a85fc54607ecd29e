"""Writing files so that they appear whole or not at all, and keeping a second writer out."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cosim.errors import InputError, RunError
from cosim.system import plain


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """All are written in full before any replaces its predecessor, so a full disk harms nothing."""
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
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made a folder: {error.strerror}. Pick another.") from None


def read_plain(path: Path, format_version: int, advice: str) -> Any:
    try:
        return plain.loads(path.read_bytes().decode(errors="replace"), format_version)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}. {advice}") from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is the operating system's, so it ends with its holder, however that dies.

    Bad input changes nothing, so it also takes back the file and the empty folders that were made for the lock.
    """
    file = folder / ".lock"
    made = [path for path in (file, *file.parents) if not path.exists()]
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
        for path in made:
            with suppress(OSError):
                path.unlink() if path == file else path.rmdir()
        raise
    finally:
        lock.release()
