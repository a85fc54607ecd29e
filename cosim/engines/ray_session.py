"""A connection to Ray: to one started for this run, or to an existing cluster."""

import itertools
import logging
import secrets
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cosim.engines.base import cores
from cosim.engines.ray_settings import LOOPBACK, OBJECT_STORE_BYTES, environment, private_home, ray_environment
from cosim.engines.scratch import scratch_folder
from cosim.errors import InputError, RunError
from cosim.version import __version__

_VERSION_CHECK_S = 20


class Cluster:
    """Hands out actors to the nodes in turn, in proportion to their cores."""

    def __init__(self, ray: Any) -> None:
        self.ray = ray
        self._turn = itertools.count()

    def workers(self) -> list[dict[str, Any]]:
        nodes = [node for node in self.ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        if not nodes:
            raise RunError("The cluster has no live node with a CPU. Start a worker, then run again or --resume.")
        return sorted(nodes, key=lambda node: node["NodeID"])

    def cpus(self) -> int:
        return max(int(sum(node["Resources"]["CPU"] for node in self.workers())), 1)

    def memory(self) -> float:
        return float(sum(node["Resources"].get("memory", 0) for node in self.workers()))

    def _on(self, node: str) -> dict[str, Any]:
        # Given leave to choose, Ray crowds actors onto the nodes that it has known longest, the head among them.
        strategy = self.ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, soft=False)
        return {"num_cpus": 0, "scheduling_strategy": strategy}

    def start(self, kind: type) -> Any:
        cores_of = {node["NodeID"]: max(int(node["Resources"]["CPU"]), 1) for node in self.workers()}
        places = sorted((core / count, node) for node, count in cores_of.items() for core in range(count))
        node = places[next(self._turn) % len(places)][1]
        return self.ray.remote(kind).options(**self._on(node)).remote()

    def check_versions(self) -> None:
        # Defined here so that it travels by value, and runs on a worker that lacks the package too.
        def installed() -> str:
            from importlib import metadata

            try:
                return f"feeder-cosim {metadata.version('feeder-cosim')}"
            except metadata.PackageNotFoundError:
                return "no feeder-cosim"

        nodes = self.workers()
        asked = [self.ray.remote(installed).options(**self._on(node["NodeID"])).remote() for node in nodes]
        answered, _ = self.ray.wait(asked, num_returns=len(asked), timeout=_VERSION_CHECK_S)
        for node, answer in zip(nodes, asked, strict=True):
            where = f"The Ray node at {node['NodeManagerAddress']}"
            try:
                found = self.ray.get(answer) if answer in answered else None
            except self.ray.exceptions.RayTaskError as error:
                raise RunError(f"{where} cannot run a task: {error.cause!r}. Check its installation.") from None
            except self.ray.exceptions.RayError:
                # It died just now, and gets no shard.
                continue
            if found is None:
                raise RunError(
                    f"{where} ran no task within {_VERSION_CHECK_S} s. Check that it can reach this machine."
                )
            if found != f"feeder-cosim {__version__}":
                raise InputError(
                    f"{where} has {found}, and this is {__version__}. Install the same version on every node."
                )


def import_ray(*, loopback: bool) -> Any:
    """Ray, with the settings that it reads once at import brought into line with the environment."""
    import ray
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader, Config

    ray_constants.ENABLE_RAY_CLUSTER = not loopback
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()
    return ray


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Holds Ctrl-C back, since Ray crashes if stopped while it connects, and keeps our handlers, which it replaces."""
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    held: list[int] = []
    handlers = {stop: signal.signal(stop, lambda number, _: held.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
    if held:
        signal.raise_signal(held[0])


@contextmanager
def _connected(ray: Any) -> Iterator[None]:
    try:
        yield
    finally:
        with _undisturbed():
            ray.shutdown()


@contextmanager
def _embedded() -> Iterator[Any]:
    secret = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with scratch_folder() as folder, environment(ray_environment(loopback=True) | secret):
        ray = import_ray(loopback=True)
        with _connected(ray):
            with environment(private_home(folder / "home")), _undisturbed():
                ray.init(
                    address="local",
                    num_cpus=cores(),
                    include_dashboard=False,
                    object_store_memory=OBJECT_STORE_BYTES,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    _node_ip_address=LOOPBACK,
                    _temp_dir=str(folder),
                )
            yield ray


@contextmanager
def _joined(address: str) -> Iterator[Any]:
    from cosim.engines.joining import guest_node, reach

    with ExitStack() as stack:
        route = reach(address)
        stack.enter_context(environment(route.environment))
        stack.enter_context(guest_node(route))
        ray = import_ray(loopback=route.loopback)
        stack.enter_context(_connected(ray))
        try:
            with _undisturbed():
                ray.init(
                    address=route.head, logging_level=logging.ERROR, log_to_driver=False, _node_ip_address=route.own_ip
                )
        except (RuntimeError, ConnectionError) as error:
            raise InputError(f"Joining the Ray cluster at {address} failed: {error}") from None
        yield ray


@contextmanager
def ray_session(address: str | None) -> Iterator[Cluster]:
    """A Ray that the calling program has already connected to is used as it is, and left running."""
    with ExitStack() as stack:
        running = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        ray = sys.modules["ray"] if running else stack.enter_context(_joined(address) if address else _embedded())
        cluster = Cluster(ray)
        if address or running:
            cluster.check_versions()
        yield cluster
