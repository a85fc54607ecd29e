"""Every use of a part of Ray that its makers may change without notice.

A new version of Ray is supported once this module works with it, and it keeps the precautions of `ray_settings`.
The tests of the engines show both. Ray is imported only inside functions, after the caller has set its environment.
"""

import json
import logging
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from cosim.engines.ray_settings import LOOPBACK
from cosim.errors import InputError

log = logging.getLogger("cosim")

# Before 2.52 Ray has no tokens, and runs the code of anyone who can reach it. pyproject.toml states the same range.
OLDEST_VERSION = (2, 52)
NEWEST_VERSION = (2, 61)
_ANSWER_S = 5
_REGISTER_S = 60


class Node(NamedTuple):
    """A live node of a cluster, as its head knows it."""

    address: str
    is_head: bool


class LocalNode(NamedTuple):
    """A Ray node that runs on this machine."""

    address: str
    head: str
    folder: str
    node_id: str
    name: str


def supported_versions() -> str:
    """Word the range of Ray's versions, for a message."""
    return "{}.{} to {}.{}".format(*OLDEST_VERSION, *NEWEST_VERSION)


def minor_version(version: str) -> tuple[int, ...]:
    """Turn a text such as 2.55.1 into (2, 55)."""
    return tuple(int(part) for part in version.split(".")[:2])


def check_installed_version() -> None:
    """Refuse a Ray that is too old to keep our precautions, and warn of one that is newer than any we have tried."""
    installed = metadata.version("ray")
    if minor_version(installed) < OLDEST_VERSION:
        raise InputError(
            f"Ray {installed} is installed, and cosim needs {supported_versions()}: an older one cannot keep others "
            "from running code on it. Install a newer Ray."
        )
    if minor_version(installed) > NEWEST_VERSION:
        log.warning(
            "Ray %s is installed, and cosim was tried with %s. This one may fail, or reach beyond your network.",
            installed,
            supported_versions(),
        )


def import_ray(*, loopback: bool) -> Any:
    """Import Ray. If that was done before, bring what it read from the environment then up to date."""
    was_imported = "ray" in sys.modules
    import ray

    if was_imported:
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader, Config

        ray_constants.ENABLE_RAY_CLUSTER = not loopback
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()
    return ray


def init_arguments(node_ip: str, folder: str) -> dict[str, str]:
    """Return the arguments of `ray.init` that name the driver's node: its address, and the folder of its sockets."""
    return {"_node_ip_address": node_ip, "_temp_dir": folder}


def _wait_until_known(node: LocalNode) -> None:
    """Give a node that has just started the time to register with its head. Ray 2.54 does not wait for that."""
    from ray._raylet import GcsClient

    client = GcsClient(address=node.head)
    deadline = time.monotonic() + _REGISTER_S
    while node.node_id not in [known.hex() for known in client.get_all_node_info(timeout=_REGISTER_S)]:
        if time.monotonic() > deadline:
            raise ConnectionError(f"the node on this machine did not register within {_REGISTER_S} s.")
        time.sleep(0.2)


@contextmanager
def connecting_through(node: LocalNode) -> Iterator[None]:
    """Make `ray.init` use this node. Left alone, it may take any on this machine, such as another run's guest."""
    # Imported here, since nodes and their health checks load this module too, and it would slow their start.
    from unittest.mock import patch

    from ray._private import services

    def describe_ours(gcs_address: str, node_ip_address: str) -> dict[str, Any]:
        return {**services.get_node(gcs_address, node.node_id), "node_id": node.node_id}

    _wait_until_known(node)
    # Since 2.54 Ray chooses among the ids of this machine's nodes. Before, it asked the head for a node at our address.
    if hasattr(services, "find_node_ids"):
        with patch.object(services, "find_node_ids", lambda: {node.node_id}):
            yield
    else:
        with patch.object(services, "get_node_to_connect_for_driver", describe_ours):
            yield


def ask_head(head: str) -> tuple[str | None, list[Node]]:
    """Return a cluster's version of Ray, if it tells, and its live nodes, without joining it.

    Ray retries for minutes if nothing answers, so callers that cannot wait run `ask_head_command` instead.
    """
    from ray._raylet import GcsClient

    client = GcsClient(address=head)
    known = client.get_all_node_info(timeout=_ANSWER_S).values()
    nodes = [Node(node.node_manager_address, node.is_head_node) for node in known if node.state == node.ALIVE]
    facts = client.internal_kv_get(b"CLUSTER_METADATA", namespace=b"cluster", timeout=_ANSWER_S)
    return json.loads(facts)["ray_version"] if facts else None, nodes


def ask_head_command(head: str) -> list[str]:
    """Return a command whose last line of output is the answer of `ask_head`, as JSON."""
    return [sys.executable, "-P", "-m", __name__, "ask-head", head]


def start_command(*, joins_on_loopback: bool) -> list[str]:
    """Return the command `ray start` of this Python, whose scripts need not be on the PATH."""
    if joins_on_loopback:
        return [sys.executable, "-P", "-m", __name__, "start"]
    return [sys.executable, "-P", "-m", "ray.scripts.scripts", "start"]


def _start_on_loopback() -> None:
    """Run `ray start` so that it joins a head on loopback.

    With the setting that keeps Ray on loopback, the command refuses to join a cluster. Without it, it swaps loopback
    for the network address. So the setting stays for the node's processes, and is lifted for the command alone.
    """
    from ray._private import ray_constants, services
    from ray.scripts.scripts import main

    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: LOOPBACK
    main()


def _descends_from(process: psutil.Process, pid: int) -> bool:
    try:
        return any(parent.pid == pid for parent in process.parents())
    except psutil.NoSuchProcess:
        return False


def local_nodes(started_by: int | None = None) -> list[LocalNode]:
    """Find this machine's Ray nodes by the flags of their processes: all, or those that one process has started."""
    nodes = []
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] not in ("raylet", "raylet.exe"):
            continue
        if started_by is not None and not _descends_from(process, started_by):
            continue
        flags = dict(word.split("=", 1) for word in process.info["cmdline"] or [] if "=" in word)
        # A process that is just starting or ending has its name, but no flags.
        if "--temp_dir" not in flags:
            continue
        names = ("--node_ip_address", "--gcs-address", "--temp_dir", "--node_id", "--node-name")
        nodes.append(LocalNode(*(flags.get(name, "") for name in names)))
    return nodes


def last_started_head() -> str | None:
    """Return the address that `ray start` last noted on this machine, if any."""
    note = Path(os.environ.get("RAY_TMPDIR", tempfile.gettempdir()), "ray", "ray_current_cluster")
    return note.read_text().strip() if note.is_file() else None


if __name__ == "__main__":
    if sys.argv[1] == "ask-head":
        print(json.dumps(ask_head(sys.argv[2])))
    else:
        _start_on_loopback()
