"""What a customer is charged on one day, and the one place in which bills are worked out.

A customer pays the operator's fee and, where there is one, the spot price. Without a spot price the fee is the whole
price. A bill is the operator's: the spot price goes to the supplier, and its cost is kept apart.
"""

import datetime as dt
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Floats
from agents.times import Times

_NIGHT_H = (22, 6)
# The share with which load counts when it does not count. Even the least cap, divided by it, leaves the full power.
_UNCOUNTED = 1e-15


def cost(load_kw: Floats, price: Floats | float) -> Floats:
    """Return Σ price × kW × slot hours over the last axis, which holds the slots of one day."""
    return (price * load_kw).sum(axis=-1) * (24 / load_kw.shape[-1])


def energy_kwh(load_kw: Floats) -> Floats:
    """Return the energy over the last axis, which holds the slots of one day."""
    return cost(load_kw, 1.0)


class Uptake(NamedTuple):
    """The shares of the customers who take a tariff that is a choice. The rest keep the reference tariff."""

    of_the_fleet: float
    of_the_others: float


class PriceLists(NamedTuple):
    """One day's prices per kWh. A customer pays the fee of its zone, the offset of its group, and the spot price."""

    by_zone: Floats
    """The fee, as zones × slots. A single row holds for all zones."""
    offsets: Floats | None = None
    """Price groups × slots."""
    spot: Floats | None = None
    reference: Floats | None = None
    """The reference tariff, which customers can see but do not pay."""
    uptake: Uptake | None = None
    """If the fee is a choice. There are then two lists: the fee, and the reference tariff for those who keep it."""

    @property
    def price_groups(self) -> int:
        if self.uptake:
            return 2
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
        if self.uptake:
            return np.vstack([self.by_zone, self.reference_fees()])
        if self.offsets is None:
            return self.by_zone
        return (self.by_zone[:, None] + self.offsets).reshape(-1, self.slots)

    def others_fees(self) -> Floats:
        """Return the mean fee of the base load's customers, in the shape of `by_zone`."""
        if not self.uptake:
            return self.by_zone
        return self.reference_fees() + self.uptake.of_the_others * (self.by_zone - self.reference_fees())

    def reference_fees(self) -> Floats:
        """Return the reference tariff. Where none is stated, the mean fee stands for it."""
        return self.by_zone.mean(axis=0) if self.reference is None else self.reference

    def sums(self) -> Floats:
        """Return what customers answer, the fee plus the spot price, with a row for each list."""
        return self.fees() if self.spot is None else self.fees() + self.spot


@dataclass(frozen=True)
class PerKwCharge:
    """A monthly charge on each customer's own peaks.

    A day's peak is its highest mean load over `minutes`, and the billed power is the mean of the month's `peaks`
    highest days, but at least `floor_kw`.
    """

    price: float = 0.0
    """Per kW and month."""
    steps: tuple[tuple[float, float], ...] = ()
    """In place of a price: from how many kW on, and the charge for a month. The first step begins at 0."""
    floor_kw: float = 0.0
    peaks: int = 1
    minutes: int = 15
    night_share: float = 1.0
    """The share with which load counts from 22:00 to 06:00."""
    times: Times | None = None
    """When load counts, if not always. Its other months have no charge at all."""
    today: dt.date = dt.date.min
    """The day for which it is asked. It matters only with `times`."""

    def on(self, date: dt.date) -> "PerKwCharge":
        """Return the charge as it holds on that day."""
        return replace(self, today=date) if self.times else self

    @property
    def is_due(self) -> bool:
        """Whether this month has the charge."""
        return not self.times or self.times.has_month(self.today)

    def weights(self, slots: int, days_ahead: int = 0) -> Floats:
        """Return the share with which each slot's load counts, today or on a later day."""
        hours = np.arange(slots) * 24 / slots
        # Drivers divide their cap by it.
        night_share = max(self.night_share, 1e-12)
        shares = np.where((hours >= _NIGHT_H[0]) | (hours < _NIGHT_H[1]), night_share, 1.0)
        if not self.times:
            return shares
        counts = self.times.has_slots(slots) & self.times.has_day(self.today + dt.timedelta(days_ahead))
        return np.where(counts, shares, _UNCOUNTED)

    def weights_ahead(self, slots: int) -> Floats:
        """Return the weights of whole days from today on, which then repeat: of one day, or with `times` of a week."""
        return np.concatenate([self.weights(slots, ahead) for ahead in range(7 if self.times else 1)])

    def daily_peak_kw(self, load_kw: Floats) -> Floats:
        """Return each customer's peak as it counts, from a day's load as customers × slots."""
        slots = load_kw.shape[1]
        joined = max(self.minutes * slots // 1440, 1)
        counted_kw = load_kw * self.weights(slots)
        return np.maximum(counted_kw.reshape(len(load_kw), slots // joined, joined).mean(axis=2).max(axis=1), 0)

    def monthly(self, billed_kw: Floats) -> Floats:
        """Return a whole month's charge for each billed power."""
        if not self.is_due:
            return np.zeros_like(billed_kw)
        if not self.steps:
            return self.price * billed_kw
        from_kw, charges = np.array(self.steps).T
        # A power that misses a step only by rounding is on it.
        return charges[np.searchsorted(from_kw, billed_kw + 1e-6, side="right") - 1]

    def marginal_price(self, billed_kw: Floats) -> Floats:
        """Return what one kW more would cost. With steps that is the rise to the next one over its width."""
        if not self.is_due:
            return np.zeros_like(billed_kw)
        if not self.steps:
            return np.full(len(billed_kw), self.price)
        from_kw, charges = np.array(self.steps).T
        slopes = np.append(np.diff(charges) / np.diff(from_kw), 0.0)
        return slopes[np.searchsorted(from_kw, billed_kw + 1e-6, side="right") - 1]


class Levies(NamedTuple):
    """What a home pays besides the fee and the spot price. None of it goes to the operator."""

    per_kwh: float = 0.0
    """On each kWh that it draws."""
    vat: float = 0.0
    """A share of all that it pays."""


class Bill(NamedTuple):
    """What the operator bills for one day."""

    drivers: float
    """To the fleet."""
    others: float
    """To the customers of the base load."""
    accounts: Floats
    """The fleet's kWh and bill, as fleet groups × price groups × 2."""
    per_kw: float | None = None
    """The part of `drivers` that is for their peaks, if there is a charge per kW. With homes, also of `others`."""
    takers_kwh: float | None = None
    """The energy that pays the fee, if that is a choice."""

    def with_homes_per_kw(self, charge: float) -> "Bill":
        """Add the charge per kW on the homes' own load."""
        return self._replace(others=self.others + charge, per_kw=(self.per_kw or 0.0) + charge) if charge else self


@dataclass(frozen=True)
class Terms:
    """All that a day's customers are told about what they will be charged."""

    today: PriceLists
    tomorrow: PriceLists | None = None
    """None if tomorrow's prices go out only at midnight."""
    publish_slot: int = 0
    """The first slot in which customers know `tomorrow`."""
    per_kw: PerKwCharge | None = None
    cap_kw: Floats | None = None
    """With dimming, the most that one charger or device may draw in each slot of every day. Infinite at other hours."""
    sudden_cap_kw: Floats | None = None
    """The same for dimming on overload, as feeders × slots. It holds today alone, and nobody knows of it beforehand."""

    @classmethod
    def single(cls, price: Floats, spot: Floats | None = None) -> "Terms":
        """Make the terms of one list for everybody."""
        return cls(PriceLists(np.array(price, np.float64, ndmin=2), None, spot))

    def bill(
        self,
        fleet_kw: Floats,
        base_kw: Floats,
        fee_free_kw: Floats | None = None,
        per_kw: Floats | None = None,
        takers_base_kw: Floats | None = None,
    ) -> Bill:
        """Bill a day.

        `fleet_kw` is fleet groups × lists × slots. `fee_free_kw` is the part of it that earns only the spot price.
        `base_kw` is the other load. Where zones have prices of their own it has a row for each zone, and a last one
        for what lies in none. `per_kw` is what the shards have billed for peaks, as in `Totals.per_kw_bill`.
        `takers_base_kw` is the part of the other load that has chosen the fee, where that is known home by home.
        """
        by_zone = self.today.by_zone
        billed_kw = fleet_kw if fee_free_kw is None else fleet_kw - fee_free_kw
        by_list = np.empty((*fleet_kw.shape[:2], 2))
        by_list[..., 0] = energy_kwh(fleet_kw)
        by_list[..., 1] = cost(billed_kw, self.today.fees())
        accounts = by_list.reshape(len(fleet_kw), len(by_zone), -1, 2).sum(axis=1)
        others_fee = self.today.others_fees() if len(by_zone) == 1 else np.vstack([by_zone, by_zone.mean(axis=0)])
        others = float(cost(base_kw, others_fee).sum())
        if per_kw is not None:
            accounts[..., 1] += per_kw.sum(axis=1)
        bill = Bill(float(accounts[..., 1].sum()), others, accounts, None if per_kw is None else float(per_kw.sum()))
        if uptake := self.today.uptake:
            if takers_base_kw is None:
                takers_base_kw = uptake.of_the_others * base_kw
            else:
                base_by_list_kw = np.array([takers_base_kw, base_kw - takers_base_kw])
                bill = bill._replace(others=float(cost(base_by_list_kw, self.today.fees()).sum()))
            takers_kwh = energy_kwh(billed_kw[:, 0]).sum() + energy_kwh(takers_base_kw)
            # Takers and the rest are no price groups of the operator's.
            return bill._replace(accounts=accounts.sum(axis=1, keepdims=True), takers_kwh=float(takers_kwh))
        return bill

    def purchases(self, fleet_kw: Floats, per_kw: Floats | None = None) -> Floats:
        """Return the kWh that were drawn, their bill and their spot cost, as fleet groups × price groups × 3.

        The arguments are those of `bill`. Slots in which a group feeds in are left out, so these give a mean price.
        """
        drawn_kw = np.maximum(fleet_kw, 0)
        spot = 0.0 if self.today.spot is None else self.today.spot
        by_list = np.stack([energy_kwh(drawn_kw), cost(drawn_kw, self.today.fees()), cost(drawn_kw, spot)], axis=-1)
        purchases = by_list.reshape(len(fleet_kw), len(self.today.by_zone), -1, 3).sum(axis=1)
        if per_kw is not None:
            purchases[..., 1] += per_kw.sum(axis=1)
        return purchases.sum(axis=1, keepdims=True) if self.today.uptake else purchases

    def bill_by_zone(self, fleet_kw: Floats, base_kw: Floats, per_kw: Floats | None = None) -> tuple[Floats, Floats]:
        """Bill each zone's fleet and other customers. `fleet_kw` is zones × price groups × slots."""
        fees = self.today.fees().reshape(len(self.today.by_zone), -1, self.today.slots)
        drivers = cost(fleet_kw, fees).sum(axis=1)
        if per_kw is not None:
            drivers += per_kw.sum(axis=(0, 2))
        return drivers, cost(base_kw, self.today.others_fees())
