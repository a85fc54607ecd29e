"""Reaching an existing cluster, and saying quickly why not. Ray itself retries for many minutes."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from cosim.engines.ray_settings import GUEST_NAME, address_towards, is_loopback, ray_environment
from cosim.engines.scratch import scratch_folder
from cosim.errors import InputError

DEFAULT_PORT = 6379
_PROBE_S = 15
_GUEST_START_S = 60
_PROBE = """
import sys
from ray._raylet import GcsClient
nodes = GcsClient(address=sys.argv[1]).get_all_node_info(timeout=5).values()
print(next(node.node_manager_address for node in nodes if node.is_head_node))
"""


@dataclass(frozen=True)
class Route:
    head: str
    own_ip: str
    environment: dict[str, str]

    @property
    def loopback(self) -> bool:
        return is_loopback(self.own_ip)


def _has_token() -> bool:
    stated = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return bool(stated) or (Path.home() / ".ray" / "auth_token").is_file()


def _current_cluster() -> str:
    """Where `ray job submit` and `ray start` leave the address."""
    note = Path(os.environ.get("RAY_TMPDIR", tempfile.gettempdir()), "ray", "ray_current_cluster")
    stated = os.environ.get("RAY_ADDRESS", "auto")
    if stated == "auto" and not note.is_file():
        raise InputError("--ray-address auto: no Ray cluster was started on this machine. Give its head's HOST:PORT.")
    return note.read_text().strip() if stated == "auto" else stated


def reach(address: str) -> Route:
    address = _current_cluster() if address == "auto" else address
    host, colon, port = address.partition(":")
    if not host or (colon and not (port.isdigit() and 0 < int(port) < 65536)):
        raise InputError(
            f"--ray-address {address}: expected HOST:PORT of the cluster's head, such as head:{DEFAULT_PORT}."
        )
    number = int(port or DEFAULT_PORT)
    try:
        own_ip, head_ip = address_towards(host, number)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"No Ray cluster answers at {address}: {cause}. Check the address, and that its head runs."
        ) from None
    mode = os.environ.get("RAY_AUTH_MODE", "token") if _has_token() else "disabled"
    route = Route(
        f"{head_ip}:{number}", own_ip, ray_environment(loopback=is_loopback(own_ip)) | {"RAY_AUTH_MODE": mode}
    )
    known_as = _probe(route, address)
    # A head that is reached as localhost still hands out its network address, and must be joined by that.
    return reach(f"{known_as}:{number}") if route.loopback and not is_loopback(known_as) else route


def _probe(route: Route, address: str) -> str:
    """The address by which the cluster knows its head."""
    command, variables = [sys.executable, "-c", _PROBE, route.head], os.environ | route.environment
    try:
        probe = subprocess.run(command, env=variables, capture_output=True, timeout=_PROBE_S)
        if probe.returncode == 0:
            return probe.stdout.split()[-1].decode()
        said = probe.stdout + probe.stderr
    except subprocess.TimeoutExpired as timeout:
        said = (timeout.stdout or b"") + (timeout.stderr or b"")
    if not re.search(rb"(?i)AuthenticationError|Unauthenticated|InvalidAuthToken", said):
        raise InputError(
            f"Something listens at {address}, but it is no Ray head. Give the head's own port, usually {DEFAULT_PORT}."
        )
    sent = route.environment["RAY_AUTH_MODE"] == "token"
    raise InputError(
        f"The Ray cluster at {address} {'refused the' if sent else 'asks for a'} token. "
        "Put the cluster's token in RAY_AUTH_TOKEN, or its file's path in RAY_AUTH_TOKEN_PATH."
        + " If it has none, set RAY_AUTH_MODE=disabled."
        * sent
    )


def _local_nodes(route: Route) -> dict[str, bool]:
    """The folders of the cluster's nodes on this machine, and whether each is some run's guest."""
    port, found = route.head.rpartition(":")[2], {}
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] not in ("raylet", "raylet.exe"):
            continue
        flags = dict(word.split("=", 1) for word in process.info["cmdline"] or [] if "=" in word)
        here = route.loopback or flags.get("--node_ip_address") == route.own_ip
        if here and flags.get("--gcs-address", "").endswith(f":{port}"):
            found[flags["--temp_dir"]] = flags.get("--node-name") == GUEST_NAME
    return found


def _lasting_node(route: Route) -> str | None:
    return next((folder for folder, is_guest in _local_nodes(route).items() if not is_guest), None)


@contextmanager
def node_beside(route: Route) -> Iterator[str]:
    """The folder of the Ray node through which the driver connects.

    Where this machine has none, a guest without CPUs joins for the run. Another run's guest would leave with that run.
    """
    if lasting := _lasting_node(route):
        yield lasting
        return
    with scratch_folder() as folder, (folder / "guest.log").open("w+") as log:
        command = [sys.executable, "-m", "cosim.engines.node", "guest", "--head", route.head, "--folder", str(folder)]
        node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        try:
            deadline = time.monotonic() + _GUEST_START_S
            while str(folder) not in _local_nodes(route):
                if node.poll() is not None or time.monotonic() > deadline:
                    said = " ".join((folder / "guest.log").read_text().split("\n")[-9:])
                    raise InputError(f"This machine could not join the Ray cluster at {route.head}: {said}")
                time.sleep(0.2)
            yield str(folder)
        finally:
            node.communicate(timeout=_GUEST_START_S)
