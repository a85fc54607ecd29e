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
    """A place for temporary folders that is short enough for Ray's sockets, which that of macOS is not."""
    usual = tempfile.gettempdir()
    return usual if len(usual) <= _LONGEST_TEMP_PATH or os.name == "nt" else "/tmp"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = tempfile.mkdtemp(prefix="cosim-", dir=short_temp_root())
    command = [sys.executable, "-P", "-m", __name__, folder, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield Path(folder)


def _note_processes(driver: psutil.Process, folder: str, own: set[psutil.Process]) -> None:
    with suppress(psutil.Error):
        for process in driver.children(recursive=True):
            with suppress(psutil.Error):
                if process.pid != os.getpid() and (process.parent() in own or folder in " ".join(process.cmdline())):
                    own.add(process)


def _tidy_up_after(driver: psutil.Process, folder: str) -> None:
    """The driver holds our standard input open, so it closes however the driver ends."""
    own: set[psutil.Process] = set()
    (closing := threading.Thread(target=sys.stdin.read)).start()
    while closing.is_alive():
        closing.join(_LOOK_EVERY_S)
        _note_processes(driver, folder, own)
    for process in own:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(own, timeout=2)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _tidy_up_after(psutil.Process(int(sys.argv[2])), sys.argv[1])
