"""The environment in which every Ray process of ours starts.

Left alone, Ray listens on the machine's network address, finds that address by way of a public one, asks
cloud metadata services who it is, and runs the code of anyone who can reach it.
"""

import ipaddress
import os
import site
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = "127.0.0.1"
GUEST_NAME = "cosim-guest"
# Only prices and sums travel, so Ray's default of a third of the memory would be wasted.
OBJECT_STORE_BYTES = 200_000_000


def ray_environment(*, loopback: bool) -> dict[str, str]:
    """Return the variables that keep Ray quiet, and on loopback if it is to stay there."""
    return {
        # Despite its name it works on Linux too. It must be set before Ray is imported.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0" if loopback else "1",
        "RAY_USAGE_STATS_ENABLED": "0",
        # Even so, `ray start --head` reports to Ray's makers that the reports are off. This is no address at all.
        "RAY_USAGE_STATS_REPORT_URL": "off",
        # Under `uv run`, Ray would ship the working folder to its workers.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        # The older versions otherwise print a tip about GPUs at every start.
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    }


def private_home(folder: Path) -> dict[str, str]:
    """Make a home whose empty cluster configuration stops a head from probing for a cloud. Return its variables."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    # Packages installed with --user are found from the home, and must stay importable.
    return {"HOME": str(folder), "USERPROFILE": str(folder), "PYTHONUSERBASE": site.getuserbase()}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for a while. What Ray itself sets meanwhile, such as its debugger, is undone too."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def address_towards(host: str, port: int, timeout_s: float = 5.0) -> tuple[str, str]:
    """Connect to the head, and return this machine's address on that way and the head's own."""
    with socket.socket(socket.AF_INET) as probe:
        probe.settimeout(timeout_s)
        probe.connect((host, port))
        return probe.getsockname()[0], probe.getpeername()[0]


def is_loopback(ip: str) -> bool:
    """Return whether an IP address is this machine's loopback."""
    return ipaddress.ip_address(ip).is_loopback
