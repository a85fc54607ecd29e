"""Picks and opens an engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from agents.fleet import FleetSpec
from cosim.engines.base import Engine
from cosim.errors import InputError


@dataclass(frozen=True)
class EngineChoice:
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


@contextmanager
def open_engine(
    fleet: FleetSpec, choice: EngineChoice, timeout_s: float | None = None, wait_s: float | None = None
) -> Iterator[Engine]:
    if choice.on_ray:
        from cosim.engines.actors import ray_engine

        with ray_engine(fleet, choice.ray_address, choice.shards, timeout_s, wait_s) as engine:
            yield engine
    else:
        from cosim.engines.local import local_engine

        with local_engine(fleet, choice.shards) as engine:
            yield engine
