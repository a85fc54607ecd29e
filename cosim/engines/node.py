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

from cosim.engines import ray_private
from cosim.engines.ray_settings import (
    GUEST_NAME,
    OBJECT_STORE_BYTES,
    address_towards,
    is_loopback,
    private_home,
    ray_environment,
)
from cosim.engines.scratch import short_temp_root
from cosim.errors import InputError

_WAIT_FOR_HEAD_S = 60


def _make_token() -> None:
    """Write a new token to the file that the environment names, unless there is a token already."""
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


def _wait_for_head(head: str, wait_s: float) -> tuple[str, str]:
    """Wait until the head listens. Return this machine's address on the way there, and the head's IP and port."""
    host, _, port = head.rpartition(":")
    deadline = time.monotonic() + wait_s
    while True:
        try:
            local_ip, head_ip = address_towards(host, int(port))
        except OSError as error:
            if time.monotonic() > deadline:
                sys.exit(f"No Ray head answers at {head}: {error}")
            time.sleep(0.5)
        else:
            return local_ip, f"{head_ip}:{port}"


def _check_health(head: str) -> int:
    """Return exit code 0 if the head answers with our token and knows a live node at this address."""
    local_ip, head = _wait_for_head(head, 0)
    os.environ.update(ray_environment(loopback=is_loopback(local_ip)), RAY_AUTH_MODE="token")
    _, nodes = ray_private.ask_head(head)
    return 0 if any(node.address == local_ip for node in nodes) else 1


def _command_and_environment(role: str, head: str, cpus: int | None, folder: Path) -> tuple[list[str], dict[str, str]]:
    """Return the `ray start` of this role, and the variables that it needs."""
    if role == "head":
        host, _, port = head.rpartition(":")
        local_ip = socket.gethostbyname(host)
        flags = ["--head", f"--port={port}", "--include-dashboard=false"]
    else:
        local_ip, head = _wait_for_head(head, _WAIT_FOR_HEAD_S)
        flags = [f"--address={head}"]
    flags += [f"--node-ip-address={local_ip}", f"--temp-dir={folder}", f"--object-store-memory={OBJECT_STORE_BYTES}"]
    # Any free port, so that several nodes can share a machine.
    flags += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
    if role == "guest" or cpus is not None:
        flags.append(f"--num-cpus={cpus or 0}")

    variables = ray_environment(loopback=is_loopback(local_ip))
    if role == "guest":
        # A guest joins a cluster that is not ours, and takes its driver's word on whether that has a token.
        flags.append(f"--node-name={GUEST_NAME}")
    else:
        variables["RAY_AUTH_MODE"] = "token"
    if role == "head":
        variables |= private_home(folder / "home")
    start = ray_private.start_command(joins_on_loopback=role != "head" and is_loopback(local_ip))
    return [*start, "--block", "--disable-usage-stats", *flags], variables


def _serve(role: str, head: str, cpus: int | None, folder: Path) -> int:
    """Run the node until it ends or is stopped, and return its exit code."""
    if role == "head":
        _make_token()
    command, variables = _command_and_environment(role, head, cpus, folder)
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
    """Run or check a node as the command line says, and return the exit code."""
    parser = argparse.ArgumentParser(prog="python -m cosim.engines.node", description="Run or check one Ray node.")
    parser.add_argument("role", choices=["head", "worker", "guest", "health"])
    parser.add_argument("--head", required=True, metavar="HOST:PORT", help="where the head listens")
    parser.add_argument("--cpus", type=int, help="cores to offer (default: all)")
    parser.add_argument("--folder", type=Path, help="for Ray's sockets and logs (default: a temporary one)")
    given = parser.parse_args(arguments)
    try:
        ray_private.check_installed_version()
    except InputError as error:
        parser.exit(2, f"Error: {error}\n")
    if given.role == "health":
        return _check_health(given.head)
    if given.folder:
        return _serve(given.role, given.head, given.cpus, given.folder)
    with tempfile.TemporaryDirectory(prefix="ray-", dir=short_temp_root(), ignore_cleanup_errors=True) as folder:
        return _serve(given.role, given.head, given.cpus, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
