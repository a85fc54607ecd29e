"""What a behaviour is."""

from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from agents.numerics.arrays import Floats
from agents.stays import Batch, Stay, Stays, Windows

Memory = dict[str, Any]


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Behaviour:
    """How a driver answers prices. Subclass it and write `plan`.

    Annotated class attributes are parameters that a scenario can set. They are frozen, because one instance
    serves many EVs: what an EV keeps from day to day belongs in its `memory`.
    """

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        """Return the load in kW for each slot of `prices`, within `stay.limit_kw`, for `stay.energy_kwh`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method plan(self, stay, prices, rng, memory)")

    def plan_batch(self, batch: Batch) -> Floats:
        """Optional: what `plan` would return for each stay, cut to its window and joined into one array."""
        raise NotImplementedError

    def discharge_efficiency(self) -> float:
        """The share of the energy taken from the battery that reaches the grid; 0 forbids discharging."""
        return 0.0

    def is_batched(self) -> bool:
        """Whether `plan_batch` may stand in for `plan`: not if a subclass has replaced `plan` alone."""
        nearest = next(c for c in type(self).__mro__ if {"plan", "plan_batch"} & vars(c).keys())
        return nearest is not Behaviour and "plan_batch" in vars(nearest)


def takes_many_lists(behaviour: Behaviour) -> bool:
    """An author's `plan_batch` is given one list of prices at a time."""
    return behaviour.plan_batch.__module__.startswith("agents.")


def alone(stay: Stay, prices: Floats) -> Batch:
    """One stay as a batch, so that both forms of a built-in behaviour run the same compiled code."""
    rows = np.zeros(1, np.int64)
    stays = Stays(rows, *np.array(stay[:5], dtype=np.float64).reshape(5, 1))
    windows = Windows.of(stays, round(24 / stay.slot_hours))
    if np.shape(prices) != stay.limit_kw.shape:
        raise ValueError(f"expected {len(stay.limit_kw)} prices, got an array of shape {np.shape(prices)}")
    return Batch(stays, windows, np.array(prices, np.float64), np.array(stay.previous_prices), rows, np.uint64(0))


class Compiled(Behaviour):
    """A built-in behaviour, whose one-EV form is its batched form on a batch of one."""

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        batch = alone(stay, prices)
        schedule = np.zeros(len(prices))
        schedule[batch.windows.first[0] : batch.windows.horizon] = self.plan_batch(batch)
        return schedule
