"""The homes of a feeder, and which of them have the fleet's EVs and devices."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from agents.customers import Customers
from agents.devices.heat_pump import HeatPump
from agents.devices.home_battery import HomeBattery
from agents.drivers.population import Day
from agents.fleet_group import FleetGroupSpec
from agents.home_loads import HOMES_AT_A_TIME, MadeUpLoads, MeasuredLoads
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import Stream, quantiles, stream_key

EV, HEAT_PUMP, BATTERY, OTHER_DEVICE = EQUIPMENT = ("EV", "heat pump", "battery", "other device")


def equipment_of(group: FleetGroupSpec) -> str:
    """Say which of `EQUIPMENT` a group's members are."""
    if not group.holds_devices:
        return EV
    device = group.make_behaviour()
    return HEAT_PUMP if isinstance(device, HeatPump) else BATTERY if isinstance(device, HomeBattery) else OTHER_DEVICE


class Placement(NamedTuple):
    """The homes of one shard, and where the members of its groups live."""

    customers: Customers
    """Of the homes."""
    rows: list[Ints]
    """For each group, the row of each member's home."""
    feeders: Ints | None = None
    """Each home's feeder, if the shard has several."""


class HomeSource(Protocol):
    """What a shard needs to know of its homes."""

    def placement(self, groups: Sequence[FleetGroupSpec], seed: int) -> Placement:
        """Return who the homes are, and which have the members of those groups."""

    def fill(self, day: Day, load: Ints) -> None:
        """Write their fixed-point own load into `load`, which is homes × slots."""


def order_of_uptake(kind: str, homes: Ints, seed: int) -> Ints:
    """Return the places in `homes` in the order in which they get one kind of `EQUIPMENT`."""
    return np.argsort(quantiles(stream_key(seed, Stream.HOME_OF, EQUIPMENT.index(kind)), homes), kind="stable")


@dataclass(frozen=True)
class Households:
    """All that a shard needs to build its homes. Home h lives in shard h mod n, with all that is behind its meter."""

    count: int
    first: dt.date
    loads: MadeUpLoads | MeasuredLoads
    total_kw: Floats
    """Days by slots: the sum of `loads` over all homes of the feeder."""
    base_kw: Floats
    """Days by slots: the sum to which they are scaled."""
    part: tuple[int, int] = (0, 1)
    """The shard's number, and the number of shards."""

    @property
    def numbers(self) -> Ints:
        """The homes of this shard."""
        return np.arange(self.part[0], self.count, self.part[1], dtype=np.int64)

    def shard(self, index: int, count: int) -> "Households":
        """Return every `count`-th home, from number `index` on."""
        return replace(self, loads=self.loads.shard(index, count), part=(index, count))

    def homes_of(self, groups: Sequence[FleetGroupSpec], seed: int) -> list[Ints]:
        """Return, for each group, the home of each of its members in all shards.

        Each kind of equipment goes to the homes in a random order of its own. A home gets a second once all have one.
        """
        dealt = dict.fromkeys(EQUIPMENT, 0)
        homes = []
        for group in groups:
            kind = equipment_of(group)
            order = order_of_uptake(kind, np.arange(self.count), seed)
            homes.append(order[(dealt[kind] + np.arange(group.source.rows)) % self.count])
            dealt[kind] += group.source.rows
        return homes

    def placement(self, groups: Sequence[FleetGroupSpec], seed: int) -> Placement:
        index, count = self.part
        homes = self.homes_of(groups, seed)
        # A home has one price list, which is its EV's if it has one.
        numbers = np.arange(self.count)
        for at in sorted(range(len(groups)), key=lambda at: equipment_of(groups[at]) == EV):
            numbers[homes[at]] = getattr(groups[at].source, "first_customer", 0) + np.arange(len(homes[at]))
        rows = [everywhere[everywhere % count == index] // count for everywhere in homes]
        return Placement(Customers(numbers[self.numbers], self.numbers, None), rows)

    def fill(self, day: Day, load: Ints) -> None:
        # Days before the run meet its first day's load, so that no later day's can change an earlier price.
        row = 0 if day.history else (day.date - self.first).days % len(self.base_kw)
        total_kw = self.total_kw[row]
        factor = np.divide(self.base_kw[row], total_kw, out=np.zeros_like(total_kw), where=total_kw > 0)
        even_kw = np.where(total_kw > 0, 0.0, self.base_kw[row] / self.count)
        numbers = self.numbers
        for first in range(0, len(numbers), HOMES_AT_A_TIME):
            block = slice(first, first + HOMES_AT_A_TIME)
            _scale(self.loads.on(row, numbers[block]), factor * FIXED_POINT, even_kw * FIXED_POINT, load[block])


@compiled
def _scale(load_kw: Floats, factor: Floats, added: Floats, load: Ints) -> None:
    for home in range(len(load)):
        for slot in range(load.shape[1]):
            load[home, slot] = np.int64(np.rint(load_kw[home, slot] * factor[slot] + added[slot]))
