"""What the services of compose.yaml run: `node ARGUMENTS` for a Ray node, and `run ARGUMENTS` for the command.

The run holds a lock on the volume that they share. The nodes end when it lets go, however it ends.
"""

import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

SHARED = Path("/run/cosim")
NODE_USER = 1000
_WAIT_FOR_WORKERS_S = 180


def _run_is_on() -> bool:
    """Return whether the run holds its lock."""
    folder = os.open(SHARED, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(folder)
    return False


def serve(arguments: list[str]) -> int:
    """Run a Ray node until the run has begun and ended, and return the exit code."""
    from cosim.engines import node

    over = threading.Event()

    def end_with_the_run() -> None:
        for state in (True, False):
            while _run_is_on() != state:
                time.sleep(0.2)
        over.set()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    threading.Thread(target=end_with_the_run, daemon=True).start()
    code = node.main(arguments)
    return 0 if over.is_set() else code


def _read_token(deadline: float) -> str:
    """Wait for the token that the head writes, which only the nodes' user may read."""
    path = Path(os.environ.pop("RAY_AUTH_TOKEN_PATH"))
    while not path.exists():
        if time.monotonic() > deadline:
            sys.exit("Error: the head did not start. See its log.")
        time.sleep(0.2)
    os.seteuid(NODE_USER)
    token = path.read_text()
    os.seteuid(0)
    return token


def _become_the_folders_owner() -> None:
    folder = Path.cwd().stat()
    os.setgroups([])
    os.setgid(int(os.environ.get("COSIM_GID") or folder.st_gid))
    os.setuid(int(os.environ.get("COSIM_UID") or folder.st_uid))


def _wait_for_workers(head: str, wanted: int) -> None:
    """Wait until the head listens, and knows that many workers."""
    from cosim.engines import ray_private
    from cosim.engines.ray_settings import address_towards

    host, _, port = head.partition(":")
    while True:
        with suppress(OSError):
            address_towards(host, int(port))
            _, nodes = ray_private.ask_head(head)
            if sum(not node.is_head for node in nodes) >= wanted:
                return
        time.sleep(0.5)


def run(arguments: list[str]) -> None:
    """Take the lock, wait for the cluster, and become the command `cosim`, which inherits the lock."""
    lock = os.open(SHARED, os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    os.set_inheritable(lock, True)
    os.environ["RAY_AUTH_TOKEN"] = _read_token(time.monotonic() + _WAIT_FOR_WORKERS_S)
    _become_the_folders_owner()
    head = arguments[arguments.index("--ray-address") + 1]
    try:
        # Ray retries for minutes by itself, so the waiting is done by a process that can be given up on.
        subprocess.run(
            [sys.executable, "-P", __file__, "wait", head, os.environ["COSIM_WORKERS"]],
            env=os.environ | {"RAY_AUTH_MODE": "token"},
            capture_output=True,
            timeout=_WAIT_FOR_WORKERS_S,
            check=True,
        )
    except subprocess.SubprocessError:
        sys.exit("Error: the head and its workers did not all start. See their logs.")
    os.execvp("cosim", ["cosim", *arguments])


if __name__ == "__main__":
    if sys.argv[1] == "node":
        sys.exit(serve(sys.argv[2:]))
    elif sys.argv[1] == "wait":
        _wait_for_workers(sys.argv[2], int(sys.argv[3]))
    else:
        run(sys.argv[2:])
