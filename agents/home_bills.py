"""What each home pays for all that passes its meter."""

import numpy as np

from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.terms import Levies, PriceLists


class HomeBills:
    """Each home's bills so far, in francs."""

    def __init__(self, homes: int, levies: Levies) -> None:
        self._levies = levies
        self.fees = np.zeros(homes)
        """What the operator gets."""
        self.whole = np.zeros(homes)
        """(fees + (spot price + levy) × kWh drawn) × (1 + VAT) − spot price × kWh fed in."""
        self.takers_kwh = np.zeros(homes)
        """The energy that paid the strategy's fee, and not the reference tariff."""

    def add(self, prices: PriceLists, lists: Ints, own: Ints, meter: Ints, per_kw: Floats | float) -> None:
        """Bill a day of fixed-point loads as `Terms.bill` does, in which own load pays the mean of the price groups."""
        fees = np.array(prices.fees())
        own_fees = fees if prices.uptake else prices.by_zone[:1].repeat(len(fees), axis=0)
        spot = np.zeros(prices.slots) if prices.spot is None else np.array(prices.spot)
        paid, drawn_kwh, drawn_spot_cost, fed_in_spot_cost = _sums(own, meter, lists, fees, own_fees - fees, spot)
        paid += per_kw
        self.fees += paid
        self.whole += (paid + drawn_spot_cost + self._levies.per_kwh * drawn_kwh) * (1 + self._levies.vat)
        self.whole += fed_in_spot_cost
        self.takers_kwh += drawn_kwh * (lists == 0) if prices.uptake else drawn_kwh


@compiled
def _sums(own: Ints, meter: Ints, lists: Ints, fees: Floats, extra_on_own: Floats, spot: Floats) -> Floats:
    """Return four rows: each home's fees, its kWh drawn, their spot cost, and that of what it fed in."""
    sums = np.empty((4, len(lists)))
    kwh_per_unit = 24 / own.shape[1] / FIXED_POINT
    for home in range(len(lists)):
        its_list = np.uint64(lists[home])
        paid = drawn = drawn_cost = fed_in_cost = 0.0
        for slot in range(own.shape[1]):
            net = float(meter[home, slot])
            taken = max(net, 0.0)
            paid += taken * fees[its_list, slot] + own[home, slot] * extra_on_own[its_list, slot]
            drawn += taken
            drawn_cost += taken * spot[slot]
            fed_in_cost += (net - taken) * spot[slot]
        for row, total in enumerate((paid, drawn, drawn_cost, fed_in_cost)):
            sums[row, home] = total * kwh_per_unit
    return sums
