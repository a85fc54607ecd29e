"""The compiler's settings, and where its results are kept."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).resolve().parents[1]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _cache_folder() -> Path | None:
    """Return the folder for compiled kernels, whose name is a checksum of all the package's source.

    Numba notices a change in a kernel's own file, but not in one that it calls.
    """
    # No deeper, since another process may be removing stale kernels there.
    sources = b"".join(path.read_bytes() for path in sorted([*_PACKAGE.glob("*.py"), *_PACKAGE.glob("*/*.py")]))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    beside_the_source = _PACKAGE / "__pycache__"
    for place in (os.environ.get("NUMBA_CACHE_DIR"), beside_the_source, platformdirs.user_cache_dir("feeder-cosim")):
        if place and _is_writable(Path(place, name)):
            # The other places may serve other installations too.
            if place == beside_the_source:
                for stale in set(beside_the_source.glob("kernels-*")) - {beside_the_source / name}:
                    shutil.rmtree(stale, ignore_errors=True)
            return Path(place, name)
    return None


def _jit(function: _Function, **options: Any) -> _Function:
    """Compile with Numba, and keep the result on disk. With nowhere to write, every process compiles for itself."""
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return cast(_Function, numba.njit(cache=folder is not None, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def compiled(function: _Function) -> _Function:
    """Compile without fast-math, which would let last bits differ between processors."""
    return _jit(function, nogil=True)


def inlined(function: _Function) -> _Function:
    """Compile a function that runs once per EV into its caller, which saves counting array references."""
    return _jit(function, inline="always")
