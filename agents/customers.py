"""Who the customers of a fleet group are: their meters, their places on a grid, and their price lists."""

import math
from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Ints
from agents.terms import PriceLists, Uptake


class Places(NamedTuple):
    """The loads that are open to a group on a grid, in the order in which customers take them, round after round."""

    bus: Ints
    """Counted among the buses that have a load."""
    zone: Ints
    turn: Ints
    """Counts zone by zone, so that each zone's customers fill its price groups evenly."""
    zone_size: Ints

    def of(self, customers: Ints) -> "Places":
        """Return the place of each of those customers."""
        rounds, at = divmod(customers, len(self.bus))
        return Places(self.bus[at], self.zone[at], self.turn[at] + rounds * self.zone_size[at], self.zone_size[at])


def price_group_of(customer: Ints, groups: int) -> Ints:
    """Deal customers to price groups in steps of about the golden section, so that even a few lie all over the wave."""
    step = next(step for step in range(round(0.382 * groups), groups + 2) if math.gcd(step, groups) == 1)
    return customer * step % groups


def takes_the_tariff(customer: Ints, uptake: float) -> np.ndarray:
    """Pick a share of the customers in steps of the golden section. Who takes it at one share does at a larger one."""
    return (customer + 1) * ((math.sqrt(5) - 1) / 2) % 1 < uptake


class Customers:
    """The customers of one fleet group in one shard. Each array has a value for each of the group's rows.

    Args:
        numbers: Among all of the operator's customers. They decide the place and the price group.
        meters: Numbers that no other customer of the whole fleet has. One user's sessions share theirs.
        places: Those that are open to the group, if there is a grid.
    """

    def __init__(self, numbers: Ints, meters: Ints, places: Places | None) -> None:
        self.numbers = numbers
        self.meters = meters
        self.places = places.of(numbers) if places else None
        self._lists: dict[tuple[int, int, Uptake | None], Ints] = {}

    @property
    def zones(self) -> Ints:
        """Each one's zone, which is 0 without a grid."""
        return self.places.zone if self.places else np.zeros_like(self.numbers)

    def lists(self, prices: PriceLists) -> Ints:
        """Return each one's row among a day's price lists."""
        zones = len(prices.by_zone)
        groups = prices.price_groups
        key = zones, groups, prices.uptake
        if key not in self._lists:
            if prices.uptake:
                lists = np.where(takes_the_tariff(self.numbers, prices.uptake.of_the_fleet), 0, 1)
            elif self.places and zones > 1:
                lists = self.places.zone * groups + price_group_of(self.places.turn, groups)
            else:
                lists = price_group_of(self.numbers, groups)
            self._lists = {key: lists}
        return self._lists[key]

    def price_groups(self, prices: PriceLists) -> Ints:
        """Return each one's price group."""
        return self.lists(prices) % prices.price_groups

    def zones_and_groups(self, prices: PriceLists, rows: Ints | slice = slice(None)) -> Ints:
        """Return where those rows lie in a table of zones × price groups that has been flattened."""
        return self.zones[rows] * prices.price_groups + self.lists(prices)[rows] % prices.price_groups
