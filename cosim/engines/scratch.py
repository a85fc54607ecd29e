"""A folder for a Ray of our own. Afterwards it is gone, and so are the processes that were started with it.

Ray does not wait for its workers, knows none of its processes after Ctrl-C in mid-start, and leaves its agents
running for ever when the driver is killed. So a janitor process keeps a list, and outlives the driver.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# A Unix socket's path has room for 107 bytes, of which Ray takes about 70.
_LONGEST_TEMP_PATH = 20
_LOOK_EVERY_S = 1.0


def short_temp_root() -> str:
    """Return a place for temporary folders that is short enough for Ray's sockets, which that of macOS is not."""
    usual = tempfile.gettempdir()
    return usual if len(usual) <= _LONGEST_TEMP_PATH or os.name == "nt" else "/tmp"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder, and start the janitor that removes it and its processes afterwards."""
    folder = tempfile.mkdtemp(prefix="cosim-", dir=short_temp_root())
    command = [sys.executable, "-P", "-m", __name__, folder, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield Path(folder)


def _note_processes(driver: psutil.Process, folder: str, started: set[psutil.Process]) -> None:
    with suppress(psutil.Error):
        for process in driver.children(recursive=True):
            with suppress(psutil.Error):
                if process.pid != os.getpid() and (
                    process.parent() in started or folder in " ".join(process.cmdline())
                ):
                    started.add(process)


def _tidy_up_after(driver: psutil.Process, folder: str) -> None:
    """Wait for the driver to end, and tidy up. It holds our standard input open, so that closes however it ends."""
    started: set[psutil.Process] = set()
    closing = threading.Thread(target=sys.stdin.read)
    closing.start()
    while closing.is_alive():
        closing.join(_LOOK_EVERY_S)
        _note_processes(driver, folder, started)
    for process in started:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(started, timeout=2)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _tidy_up_after(psutil.Process(int(sys.argv[2])), sys.argv[1])
