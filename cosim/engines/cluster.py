"""The nodes of a Ray cluster: waiting for them, checking them, and placing actors on them."""

import itertools
import logging
import time
from typing import Any

from cosim.errors import InputError, RunError
from cosim.version import __version__

log = logging.getLogger("cosim")

_VERSION_CHECK_S = 20
_WAIT_S = 300.0
# A cluster that has stopped growing for so long is taken to have reached its largest size.
_SETTLED_S = 20.0


class Cluster:
    """Hands out actors to the nodes in turn, in proportion to their cores."""

    def __init__(self, ray: Any, wanted_cpus: int, wait_s: float | None) -> None:
        self.ray = ray
        self._wanted_cpus = wanted_cpus
        self._wait_s = _WAIT_S if wait_s is None else wait_s
        self._turn = itertools.count()
        self._reservations: list[Any] = []

    def _live_workers(self) -> list[dict[str, Any]]:
        nodes = self.ray.nodes()
        # Once the driver's own node is gone, Ray accepts new actors and tasks, and never starts them.
        own = self.ray.get_runtime_context().get_node_id()
        if any(node["NodeID"] == own and not node["Alive"] for node in nodes):
            raise RunError(
                "The Ray node on this machine, through which the run reaches the cluster, has died. "
                "Run again, or go on with --resume."
            )
        return [node for node in nodes if node["Alive"] and node["Resources"].get("CPU")]

    def workers(self) -> list[dict[str, Any]]:
        return sorted(self._live_workers() or self._ask_for_workers(), key=lambda node: node["NodeID"])

    def _ask_for_workers(self) -> list[dict[str, Any]]:
        log.warning(
            "The cluster has no worker. Asking its autoscaler for %d CPU(s), and waiting up to %.0f s.",
            self._wanted_cpus,
            self._wait_s,
        )
        # Unlike request_resources(), placement groups overwrite nobody's request, and lapse if the driver is killed.
        self.release()
        self._reservations = [self.ray.util.placement_group([{"CPU": 1}]) for _ in range(self._wanted_cpus)]
        began = grew = time.monotonic()
        most = 0.0
        while True:
            nodes = self._live_workers()
            now = time.monotonic()
            if (cpus := sum(node["Resources"]["CPU"] for node in nodes)) > most:
                most = cpus
                grew = now
            late = now - began > self._wait_s
            if nodes and (cpus >= self._wanted_cpus or now - grew > _SETTLED_S or late):
                return nodes
            if late:
                raise RunError(
                    f"No worker joined the cluster within {self._wait_s:.0f} s. Start one, or check the autoscaler and "
                    "raise ray.wait_s. Then run again, or --resume."
                )
            time.sleep(0.5)

    def release(self) -> None:
        """Give back the CPUs that were asked for. While they are held, the autoscaler keeps their nodes."""
        while self._reservations:
            self.ray.util.remove_placement_group(self._reservations.pop())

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
