"""A connection to Ray: to one started for this run, or to an existing cluster."""

import logging
import secrets
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cosim.engines import ray_private
from cosim.engines.base import cores
from cosim.engines.cluster import Cluster
from cosim.engines.ray_settings import LOOPBACK, OBJECT_STORE_BYTES, environment, private_home, ray_environment
from cosim.engines.scratch import scratch_folder
from cosim.errors import InputError


@contextmanager
def _signals_held_back() -> Iterator[None]:
    """Hold Ctrl-C back, since Ray crashes if stopped while it connects. Restore our handlers, which it replaces."""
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
def _shut_down_afterwards(ray: Any) -> Iterator[None]:
    try:
        yield
    finally:
        with _signals_held_back():
            ray.shutdown()


@contextmanager
def _embedded() -> Iterator[Any]:
    """Start a Ray for this run alone, on loopback and with a new token."""
    secret = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with scratch_folder() as folder, environment(ray_environment(loopback=True) | secret):
        ray = ray_private.import_ray(loopback=True)
        with _shut_down_afterwards(ray):
            with environment(private_home(folder / "home")), _signals_held_back():
                ray.init(
                    address="local",
                    num_cpus=cores(),
                    include_dashboard=False,
                    object_store_memory=OBJECT_STORE_BYTES,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    **ray_private.init_arguments(LOOPBACK, str(folder)),
                )
            yield ray


@contextmanager
def _joined(address: str) -> Iterator[Any]:
    """Connect to the cluster whose head is at this address."""
    from cosim.engines.joining import node_beside, reach

    with ExitStack() as stack:
        route = reach(address)
        stack.enter_context(environment(route.environment))
        node = stack.enter_context(node_beside(route))
        ray = ray_private.import_ray(loopback=route.loopback)
        stack.enter_context(_shut_down_afterwards(ray))
        try:
            with _signals_held_back(), ray_private.connecting_through(node):
                ray.init(
                    address=route.head,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    **ray_private.init_arguments(route.local_ip, node.folder),
                )
        except (RuntimeError, ConnectionError) as error:
            raise InputError(f"Joining the Ray cluster at {address} failed: {error}") from None
        yield ray


@contextmanager
def ray_session(address: str | None, cpus: int = 1, wait_s: float | None = None) -> Iterator[Cluster]:
    """Yield the cluster at the address, or without one a Ray that is started for this run.

    A Ray that the calling program has already connected to is used as it is, and left running.
    A cluster without workers is asked for `cpus`, and given `wait_s` to bring them.
    """
    with ExitStack() as stack:
        running = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        if running:
            ray = sys.modules["ray"]
        else:
            ray_private.check_installed_version()
            ray = stack.enter_context(_joined(address) if address else _embedded())
        cluster = Cluster(ray, cpus, wait_s)
        stack.callback(cluster.release)
        if address or running:
            cluster.check_versions()
        yield cluster
