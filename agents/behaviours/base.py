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
        """Return the load in kW for each slot of `prices`, within `stay.limit_kw`, for `stay.energy_kwh`.

        It is called on arrival, at midnight, and when tomorrow's prices come out for a stay that goes on overnight.

        Args:
            stay: The stay, or what is left of it.
            prices: What this EV pays per kWh in each slot from the start of today, with any spot price, in francs or
                euros. The last day whose prices are out repeats until the EV leaves.
            rng: This EV's own random numbers for the day.
            memory: What this EV keeps from one call to the next.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method plan(self, stay, prices, rng, memory)")

    def plan_batch(self, batch: Batch) -> Floats:
        """Return what `plan` would for many stays, each cut to its window, in one array. Writing it is optional.

        Args:
            batch: The stays as columns, with their prices.
        """
        raise NotImplementedError

    def discharge_efficiency(self) -> float:
        """Return the share of the energy taken from the battery that reaches the grid. 0 forbids discharging."""
        return 0.0

    def may_leave_uncharged(self) -> bool:
        """Return whether a schedule may deliver less than the stay needs. The rest then counts as unmet."""
        return False

    def is_batched(self) -> bool:
        """Return whether `plan_batch` may stand in for `plan`: not if a subclass has replaced `plan` alone."""
        nearest = next(c for c in type(self).__mro__ if {"plan", "plan_batch"} & vars(c).keys())
        return nearest is not Behaviour and "plan_batch" in vars(nearest)


def takes_many_lists(behaviour: Behaviour) -> bool:
    """Return whether its `plan_batch` is built in. An author's is given one list of prices at a time."""
    return behaviour.plan_batch.__module__.startswith("agents.")


def alone(stay: Stay, prices: Floats) -> Batch:
    """Make a batch of one stay, so that both forms of a built-in behaviour run the same compiled code."""
    rows = np.zeros(1, np.int64)
    stays = Stays(rows, *np.array(stay[:5], dtype=np.float64).reshape(5, 1))
    windows = Windows.of(stays, round(24 / stay.slot_hours))
    if np.shape(prices) != stay.limit_kw.shape:
        raise ValueError(f"expected {len(stay.limit_kw)} prices, got an array of shape {np.shape(prices)}")
    return Batch(
        stays,
        windows,
        np.array(prices, np.float64),
        np.array(stay.previous_prices),
        rows,
        np.uint64(0),
        fees=stay.fees,
        reference_fees=stay.reference_fees,
    )


class BuiltIn(Behaviour):
    """A behaviour that says how its drivers meet a charge per kW and dimming. An author's decides that in `plan`."""

    def plans_ahead(self, batch: Batch) -> np.ndarray:
        """Say for each stay whether its driver caps the power under a charge per kW, and charges ahead of dimming."""
        return np.ones(batch.stays.size, bool)

    def seeks_cheap_slots(self, batch: Batch) -> np.ndarray:
        """Say for each stay whether more power would let its driver use cheaper slots."""
        return self.plans_ahead(batch)


class Compiled(BuiltIn):
    """A built-in behaviour, whose one-EV form is its batched form on a batch of one."""

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        batch = alone(stay, prices)
        schedule = np.zeros(len(prices))
        schedule[batch.windows.first[0] : batch.windows.horizon] = self.plan_batch(batch)
        return schedule
