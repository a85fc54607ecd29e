"""The same bill: what a kWh would cost the feeder under the reference tariff, on a day that the operator prices itself.

No meter shows that, so it is learnt from the days before control. Load follows a day's cheap hours, so the feeder
pays less than its usual load would. With u the tariff weighted by the usual load, and c its mean over the day's
cheapest quarter, the price is u − κ (u − c), and κ is fitted to those days.
"""

from dataclasses import dataclass, replace

import numpy as np

from dso.signals import Floats

# Prices are published with few decimals, which bends a tariff's shape by up to this share of its range.
_ROUNDING = 0.002


def is_mostly_imports(usual_kw: Floats) -> bool:
    """Whether a feeder draws so much more than it exports that its net bill has a meaningful price per kWh."""
    return bool(usual_kw.sum() > np.abs(usual_kw).sum() / 4)


def steered_load(load_kw: Floats, usual_kw: Floats) -> Floats:
    """Return the part of a load whose bill a shift of the prices can steer: the imports, if the feeder exports much."""
    return load_kw if is_mostly_imports(usual_kw) else np.maximum(load_kw, 0)


def mean_price(price: Floats, load_kw: Floats) -> float:
    """Return what a feeder paid per kWh over many days, which are rows. If it exports much, its imports count."""
    billed_kw = steered_load(load_kw, load_kw.mean(axis=0))
    return float(np.sum(price * billed_kw) / billed_kw.sum() if billed_kw.sum() > 0 else price.mean())


@dataclass(frozen=True, eq=False)
class SameBill:
    """The mean price per kWh that a feeder pays under any day's reference tariff. `asdict` gives plain data."""

    usual_share: Floats
    """The share of the feeder's energy in each slot."""
    following: float
    """κ: how far the price paid lies from the usual load's towards that of the day's cheapest quarter."""
    known_tariff: Floats | None = None
    known_price: float = 0.0
    """What a kWh is known to cost under `known_tariff`."""
    imports_only: bool = False
    """Whether these are the prices of the feeder's imports, because it exports much."""

    @classmethod
    def learn(cls, reference_price: Floats, load_kw: Floats, spot_price: Floats | None = None) -> "SameBill":
        """Fit the rule to days that ran under the reference tariff. Each array is days × slots."""
        imports_only = not is_mostly_imports(load_kw.mean(axis=0))
        billed_kw = np.maximum(load_kw, 0) if imports_only else load_kw
        usual_kw = billed_kw.sum(axis=0) if billed_kw.sum() > 0 else np.ones(load_kw.shape[1])
        usual_share = usual_kw / usual_kw.sum()
        if _never_changes(reference_price) and (spot_price is None or _never_changes(spot_price)):
            return cls(usual_share, 0.0, imports_only=imports_only).knowing(
                reference_price[0], mean_price(reference_price, load_kw)
            )
        usual_price = reference_price @ usual_share
        room = (usual_price - _in_cheapest_quarter(reference_price, spot_price)) @ billed_kw.sum(axis=1)
        saved = usual_price @ billed_kw.sum(axis=1) - np.sum(reference_price * billed_kw)
        return cls(usual_share, float(np.clip(saved / room, 0, 1)) if room > 0 else 0.0, imports_only=imports_only)

    def knowing(self, tariff: Floats, price: float) -> "SameBill":
        """Return the rule that gives exactly this mean price for this tariff."""
        return replace(self, known_tariff=tariff, known_price=price)

    def price_on(self, reference_price: Floats, spot_price: Floats | None = None) -> float:
        """Return the mean price per kWh that the feeder would pay on a day with this tariff and this spot price."""
        if self.known_tariff is not None:
            if np.array_equal(reference_price, self.known_tariff):
                return self.known_price
            if _has_the_same_shape(reference_price, self.known_tariff):
                # Drivers charge in the same hours as before, so they pay as far between the extremes.
                share = (self.known_price - self.known_tariff.min()) / np.ptp(self.known_tariff)
                return float(reference_price.min() + share * np.ptp(reference_price))
        if not np.ptp(reference_price):
            return float(reference_price[0])
        usual_price = reference_price @ self.usual_share
        return float(usual_price - self.following * (usual_price - _in_cheapest_quarter(reference_price, spot_price)))


def _never_changes(prices: Floats) -> bool:
    return bool((prices == prices[0]).all())


def _has_the_same_shape(tariff: Floats, other: Floats) -> bool:
    """Whether one tariff is the other, shifted and stretched."""
    if not np.ptp(tariff) or not np.ptp(other):
        return False
    return np.allclose((tariff - tariff.min()) / np.ptp(tariff), (other - other.min()) / np.ptp(other), atol=_ROUNDING)


def _in_cheapest_quarter(reference_price: Floats, spot_price: Floats | None) -> Floats:
    """Return the tariff's mean over the quarter of each day in which customers pay least."""
    total = reference_price if spot_price is None else reference_price + spot_price
    cheapest = np.argsort(total, axis=-1, kind="stable")[..., : max(total.shape[-1] // 4, 1)]
    return np.take_along_axis(reference_price, cheapest, axis=-1).mean(axis=-1)
