"""Picks and opens an engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from agents.fleet import FleetSpec
from cosim.engines.base import Engine
from cosim.engines.local import local_engine, usual_threads
from cosim.errors import InputError


@dataclass(frozen=True)
class EngineChoice:
    """Where the user wants the fleet to run, and in how many shards."""

    name: str | None = None
    ray_address: str | None = None
    shards: int | None = None

    def __post_init__(self) -> None:
        if self.name not in (None, "local", "ray"):
            raise InputError(f"engine: should be local or ray, not {self.name!r}.")
        if self.name == "local" and self.ray_address:
            raise InputError("A Ray address has no use with the local engine. Leave one of them out.")
        if self.shards is not None and self.shards < 1:
            raise InputError(f"shards: should be at least 1, not {self.shards}.")

    @property
    def on_ray(self) -> bool:
        return self.name == "ray" or bool(self.ray_address)

    def leaves_cores_idle(self, fleet: FleetSpec) -> bool:
        """Return whether the fleet runs on one thread only because it is small, so that runs may go side by side."""
        return not self.on_ray and self.shards is None and usual_threads(fleet) == 1


@contextmanager
def open_engine(
    fleet: FleetSpec, choice: EngineChoice, timeout_s: float | None = None, wait_s: float | None = None
) -> Iterator[Engine]:
    """Build the fleet on the chosen engine. `timeout_s` and `wait_s` are those of `[ray]`."""
    if choice.on_ray:
        from cosim.engines.actors import ray_engine

        with ray_engine(fleet, choice.ray_address, choice.shards, timeout_s, wait_s) as engine:
            yield engine
    else:
        with local_engine(fleet, choice.shards) as engine:
            yield engine
