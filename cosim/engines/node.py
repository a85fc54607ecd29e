"""Runs one Ray node with safe settings, as the containers do: `python -m cosim.engines.node --help`."""

import argparse
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from cosim.engines.ray_settings import (
    GUEST_NAME,
    OBJECT_STORE_BYTES,
    address_towards,
    is_loopback,
    private_home,
    ray_environment,
)
from cosim.engines.scratch import short_temp_root

_WAIT_FOR_HEAD_S = 60
# With the setting that keeps Ray on loopback, `ray start` refuses to join a cluster. Without it, it swaps loopback
# for the network address. So the setting stays for the node's processes, and only the command itself is talked round.
_JOIN_ON_LOOPBACK = """
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = lambda address=None: "127.0.0.1"
main()
"""


def _make_token() -> None:
    """Unless the environment holds one, or the file that it names already does."""
    if os.environ.get("RAY_AUTH_TOKEN"):
        return
    if not os.environ.get("RAY_AUTH_TOKEN_PATH"):
        sys.exit("Set RAY_AUTH_TOKEN, or RAY_AUTH_TOKEN_PATH to a file in which a new token can be kept.")
    path = Path(os.environ["RAY_AUTH_TOKEN_PATH"])
    if not path.exists():
        draft = path.with_suffix(".new")
        draft.touch(0o600)
        draft.write_text(secrets.token_hex(32))
        draft.replace(path)


def _towards(head: str, wait_s: float) -> tuple[str, str]:
    host, _, port = head.rpartition(":")
    deadline = time.monotonic() + wait_s
    while True:
        try:
            own_ip, head_ip = address_towards(host, int(port))
        except OSError as error:
            if time.monotonic() > deadline:
                sys.exit(f"No Ray head answers at {head}: {error}")
            time.sleep(0.5)
        else:
            return own_ip, f"{head_ip}:{port}"


def _check_health(head: str, variables: dict[str, str]) -> int:
    """Whether the head answers with our token and knows a live node at this address."""
    own_ip, head = _towards(head, 0)
    os.environ.update(ray_environment(loopback=is_loopback(own_ip)) | variables)
    from ray._raylet import GcsClient

    nodes = GcsClient(address=head).get_all_node_info(timeout=5).values()
    return 0 if any(node.node_manager_address == own_ip and node.state == node.ALIVE for node in nodes) else 1


def _serve(role: str, head: str, cpus: int | None, folder: Path, variables: dict[str, str]) -> int:
    if role == "head":
        _make_token()
        host, _, port = head.rpartition(":")
        own_ip = socket.gethostbyname(host)
        flags = ["--head", f"--port={port}", "--include-dashboard=false"]
    else:
        own_ip, head = _towards(head, _WAIT_FOR_HEAD_S)
        flags = [f"--address={head}"]
    flags += [f"--node-ip-address={own_ip}", f"--temp-dir={folder}", f"--object-store-memory={OBJECT_STORE_BYTES}"]
    # Any free port, so that several nodes can share a machine.
    flags += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
    if role == "guest" or cpus is not None:
        flags.append(f"--num-cpus={cpus or 0}")
    if role == "guest":
        flags.append(f"--node-name={GUEST_NAME}")
    variables = ray_environment(loopback=is_loopback(own_ip)) | variables
    if role == "head":
        variables |= private_home(folder / "home")
    launcher = ["-c", _JOIN_ON_LOOPBACK] if role != "head" and is_loopback(own_ip) else ["-m", "ray.scripts.scripts"]
    command = [sys.executable, *launcher, "start", "--block", "--disable-usage-stats", *flags]
    node = subprocess.Popen(command, env=os.environ | variables, stdin=subprocess.DEVNULL)
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: node.terminate())

    def stop_with_driver() -> None:
        os.read(0, 1)
        node.terminate()

    if role == "guest":
        # The driver holds our standard input open, so it closes even if the driver is killed.
        threading.Thread(target=stop_with_driver, daemon=True).start()
    return node.wait()


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m cosim.engines.node", description="Run or check one Ray node.")
    parser.add_argument("role", choices=["head", "worker", "guest", "health"])
    parser.add_argument("--head", required=True, metavar="HOST:PORT", help="where the head listens")
    parser.add_argument("--cpus", type=int, help="cores to offer (default: all)")
    parser.add_argument("--folder", type=Path, help="for Ray's sockets and logs (default: a temporary one)")
    given = parser.parse_args(arguments)
    variables = {} if given.role == "guest" else {"RAY_AUTH_MODE": "token"}
    if given.role == "health":
        return _check_health(given.head, variables)
    if given.folder:
        return _serve(given.role, given.head, given.cpus, given.folder, variables)
    with tempfile.TemporaryDirectory(prefix="ray-", dir=short_temp_root(), ignore_cleanup_errors=True) as folder:
        return _serve(given.role, given.head, given.cpus, Path(folder), variables)


if __name__ == "__main__":
    sys.exit(main())
