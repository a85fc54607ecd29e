"""What a customer is charged on one day, and the one place in which bills are worked out.

A customer pays the operator's fee and, where there is one, the spot price. Without a spot price the fee is the whole
price. A bill is the operator's: the spot price goes to the supplier, and its cost is kept apart.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Floats, Ints


def cost(load_kw: Floats, price: Floats | float) -> Floats:
    """Return Σ price × kW × slot hours over the last axis, which holds the slots of one day."""
    return np.sum(price * load_kw, axis=-1) * (24 / load_kw.shape[-1])


def energy_kwh(load_kw: Floats) -> Floats:
    """Return the energy over the last axis, which holds the slots of one day."""
    return cost(load_kw, 1.0)


class PriceLists(NamedTuple):
    """One day's prices per kWh. A customer pays the fee of its zone, the offset of its group, and the spot price."""

    by_zone: Floats
    """The fee, as zones × slots. A single row holds for all zones."""
    offsets: Floats | None = None
    """Price groups × slots."""
    spot: Floats | None = None

    @property
    def price_groups(self) -> int:
        return 1 if self.offsets is None else len(self.offsets)

    @property
    def list_count(self) -> int:
        """The number of different lists."""
        return len(self.by_zone) * self.price_groups

    @property
    def slots(self) -> int:
        return self.by_zone.shape[1]

    def fees(self) -> Floats:
        """Return the fee with a row for each list: the first zone's price groups, then the second's."""
        if self.offsets is None:
            return self.by_zone
        return (self.by_zone[:, None] + self.offsets).reshape(-1, self.slots)

    def sums(self) -> Floats:
        """Return what customers answer, the fee plus the spot price, with a row for each list."""
        return self.fees() if self.spot is None else self.fees() + self.spot


class Bill(NamedTuple):
    """What the operator bills for one day."""

    drivers: float
    """To the fleet, for its kWh."""
    others: float
    """To the customers of the base load."""
    accounts: Floats
    """The fleet's kWh and bill, as fleet groups × price groups × 2."""


@dataclass(frozen=True)
class Terms:
    """All that a day's customers are told about what they will be charged."""

    today: PriceLists
    tomorrow: PriceLists | None = None
    """None if tomorrow's prices go out only at midnight."""
    publish_slot: int = 0
    """The first slot in which customers know `tomorrow`."""

    @classmethod
    def single(cls, price: Floats, spot: Floats | None = None) -> "Terms":
        """Make the terms of one list for everybody."""
        return cls(PriceLists(np.array(price, np.float64, ndmin=2), None, spot))

    def bill(self, fleet_kw: Floats, base_kw: Floats, fee_free_kw: Floats | None = None) -> Bill:
        """Bill a day.

        `fleet_kw` is fleet groups × lists × slots. `fee_free_kw` is the part of it that earns only the spot price.
        `base_kw` is the other load. Where zones have prices of their own it has a row for each zone, and a last one
        for what lies in none.
        """
        by_zone = self.today.by_zone
        billed_kw = fleet_kw if fee_free_kw is None else fleet_kw - fee_free_kw
        by_list = np.stack([energy_kwh(fleet_kw), cost(billed_kw, self.today.fees())], axis=-1)
        accounts = by_list.reshape(len(fleet_kw), len(by_zone), -1, 2).sum(axis=1)
        others_fee = by_zone if len(by_zone) == 1 else np.vstack([by_zone, by_zone.mean(axis=0)])
        return Bill(float(accounts[..., 1].sum()), float(cost(base_kw, others_fee).sum()), accounts)

    def bill_by_zone(self, fleet_kw: Floats, base_kw: Floats) -> tuple[Floats, Floats]:
        """Bill each zone's fleet and other customers. `fleet_kw` is zones × price groups × slots."""
        fees = self.today.fees().reshape(len(self.today.by_zone), -1, self.today.slots)
        return cost(fleet_kw, fees).sum(axis=1), cost(base_kw, self.today.by_zone)


def price_group_of(customer: Ints, groups: int) -> Ints:
    """Deal customers to price groups in steps of about the golden section, so that even a few lie all over the wave."""
    step = next(step for step in range(round(0.382 * groups), groups + 2) if math.gcd(step, groups) == 1)
    return customer * step % groups
