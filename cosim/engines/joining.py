"""Reaches an existing cluster, or says quickly why it cannot. Ray itself would retry for many minutes."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from cosim.engines import ray_private
from cosim.engines.ray_settings import GUEST_NAME, address_towards, is_loopback, ray_environment
from cosim.engines.scratch import scratch_folder
from cosim.errors import InputError

DEFAULT_PORT = 6379
# How long a head may take to answer, and a guest node to start or stop.
_PROBE_S = 15
_GUEST_START_S = 60
# Ray names the cause of a failed start within so many lines from the end of its log.
_LOG_LINES = 9


@dataclass(frozen=True)
class Route:
    """How this machine reaches a cluster."""

    head: str
    """The head's IP address and port."""
    local_ip: str
    """This machine's address, as the head sees it."""
    environment: dict[str, str]
    """The variables that our Ray processes need for this cluster."""

    @property
    def loopback(self) -> bool:
        """Whether the cluster is on this machine's loopback."""
        return is_loopback(self.local_ip)


def _has_token() -> bool:
    stated = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return bool(stated) or (Path.home() / ".ray" / "auth_token").is_file()


def _current_cluster() -> str:
    """Return the address that `ray job submit` or `ray start` has left."""
    stated = os.environ.get("RAY_ADDRESS", "auto")
    address = ray_private.last_started_head() if stated == "auto" else stated
    if address is None:
        raise InputError("--ray-address auto: no Ray cluster was started on this machine. Give its head's HOST:PORT.")
    return address


def _host_and_port(address: str) -> tuple[str, int]:
    host, colon, port = address.partition(":")
    if not host or (colon and not (port.isdigit() and 0 < int(port) < 65536)):
        raise InputError(
            f"--ray-address {address}: expected HOST:PORT of the cluster's head, such as head:{DEFAULT_PORT}."
        )
    return host, int(port or DEFAULT_PORT)


def reach(address: str) -> Route:
    """Check that a Ray head of our version answers at the address and takes our token, or raise an `InputError`."""
    if address == "auto":
        address = _current_cluster()
    host, port = _host_and_port(address)
    try:
        local_ip, head_ip = address_towards(host, port)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"No Ray cluster answers at {address}: {cause}. Check the address, and that its head runs."
        ) from None
    auth_mode = os.environ.get("RAY_AUTH_MODE", "token") if _has_token() else "disabled"
    variables = ray_environment(loopback=is_loopback(local_ip)) | {"RAY_AUTH_MODE": auth_mode}
    route = Route(f"{head_ip}:{port}", local_ip, variables)
    version, nodes = _probe(route, address)
    _require_same_version(version, address)
    known_as = next((node.address for node in nodes if node.is_head), head_ip)
    if route.loopback and not is_loopback(known_as):
        # A head that is reached as localhost still hands out its network address, and must be joined by that.
        return reach(f"{known_as}:{port}")
    return route


def _probe(route: Route, address: str) -> tuple[str | None, list[ray_private.Node]]:
    """Ask the head for its version and its nodes, in a process that can be given up on."""
    command = ray_private.ask_head_command(route.head)
    try:
        probe = subprocess.run(command, env=os.environ | route.environment, capture_output=True, timeout=_PROBE_S)
        if probe.returncode == 0:
            version, nodes = json.loads(probe.stdout.splitlines()[-1])
            return version, [ray_private.Node(*node) for node in nodes]
        output = probe.stdout + probe.stderr
    except subprocess.TimeoutExpired as timeout:
        output = (timeout.stdout or b"") + (timeout.stderr or b"")
    if not re.search(rb"(?i)AuthenticationError|Unauthenticated|InvalidAuthToken", output):
        raise InputError(
            f"Something listens at {address}, but it is no Ray head. Give the head's own port, usually {DEFAULT_PORT}."
        )
    advice = "Put the cluster's token in RAY_AUTH_TOKEN, or its file's path in RAY_AUTH_TOKEN_PATH."
    if route.environment["RAY_AUTH_MODE"] == "token":
        raise InputError(
            f"The Ray cluster at {address} refused the token. {advice} If it has none, set RAY_AUTH_MODE=disabled."
        )
    raise InputError(f"The Ray cluster at {address} asks for a token. {advice}")


def _require_same_version(cluster_version: str | None, address: str) -> None:
    """Ray joins only a cluster of exactly its own version."""
    installed = metadata.version("ray")
    if cluster_version is None or cluster_version == installed:
        return
    if ray_private.OLDEST_VERSION <= ray_private.minor_version(cluster_version) <= ray_private.NEWEST_VERSION:
        advice = f"Install the same here: pip install ray=={cluster_version}"
    else:
        advice = f"Both need the same version, and cosim works with {ray_private.supported_versions()}."
    raise InputError(f"The cluster at {address} runs Ray {cluster_version}, and this is Ray {installed}. {advice}")


def _local_nodes(route: Route) -> list[ray_private.LocalNode]:
    """Return the cluster's nodes on this machine."""
    port = route.head.rpartition(":")[2]
    return [
        node
        for node in ray_private.local_nodes()
        if (route.loopback or node.address == route.local_ip) and node.head.endswith(f":{port}")
    ]


@contextmanager
def node_beside(route: Route) -> Iterator[ray_private.LocalNode]:
    """Yield a node on this machine, through which the driver can connect.

    Where this machine has none, a guest without CPUs joins for the run. Another run's guest would leave with that run.
    """
    lasting = [node for node in _local_nodes(route) if node.name != GUEST_NAME]
    if lasting:
        yield lasting[0]
        return
    with scratch_folder() as folder, (folder / "guest.log").open("w+") as log:
        command = [sys.executable, "-m", "cosim.engines.node", "guest", "--head", route.head, "--folder", str(folder)]
        node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        try:
            deadline = time.monotonic() + _GUEST_START_S
            while not (started := ray_private.local_nodes(started_by=node.pid)):
                if node.poll() is not None or time.monotonic() > deadline:
                    last_lines = " ".join((folder / "guest.log").read_text().split("\n")[-_LOG_LINES:])
                    raise InputError(f"This machine could not join the Ray cluster at {route.head}: {last_lines}")
                time.sleep(0.2)
            yield started[0]
        finally:
            node.communicate(timeout=_GUEST_START_S)
