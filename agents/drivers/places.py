"""Where a fleet group's EVs charge, if there is a grid."""

from typing import NamedTuple

from agents.numerics.arrays import Ints


class Places(NamedTuple):
    """The loads that are open to a group, in the order in which customers take them, round after round."""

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
