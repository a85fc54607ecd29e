"""Levelling's prices on a feeder whose reverse flow is a peak too: dear at the imports' peak, cheap at the exports'."""

import numpy as np

from dso.directions import Directions
from dso.signals import Floats

# In francs per kWh: what moves the paper's driver from no power to full power, in each direction.
_LEAST_WIDTH = 0.24
# The directions share the prices' width as this power of their usual peaks, so a tenth more peak gets half more room.
_FAVOUR = 4
# Exports of this share of the imports' peak can become the peak once the EVs have left those hours.
_NOTABLE_EXPORTS = 0.5


def _share_of_exports(directions: Directions) -> float:
    exports = directions.export_peak_kw**_FAVOUR
    return float(exports / (exports + directions.import_peak_kw**_FAVOUR))


def with_discount(shape: Floats, load_kw: Floats, width: float, directions: Directions) -> Floats:
    """Add a trough in proportion to the exports to prices that were learnt from the imports alone."""
    exports_kw = np.maximum(-load_kw, 0)
    return shape - width * _share_of_exports(directions) * exports_kw / exports_kw.max()


def squeezed(shape: Floats, width: float, directions: Directions) -> Floats:
    """Bring prices within a width by flattening those in the middle, where neither direction has its peak."""
    if np.ptp(shape) <= width:
        return shape
    discount = width * _share_of_exports(directions)
    middle = np.clip(shape, shape.min() + discount, shape.max() - (width - discount))
    return shape - middle


def draws_load_to_the_exports(reference_price: Floats, usual_kw: Floats) -> bool:
    """Whether a feeder exports much, and its tariff is cheaper at the exports than at the imports.

    Levelling then begins with it: a flat price would take away the discount that keeps EVs under the solar peak.
    """
    if -usual_kw.min() <= _NOTABLE_EXPORTS * usual_kw.max() or not np.ptp(reference_price) or not np.ptp(usual_kw):
        return False
    return bool(np.corrcoef(reference_price, usual_kw)[0, 1] > 0)


def widest(reference_price: Floats) -> float:
    """Return how far apart the prices may lie."""
    return max(_LEAST_WIDTH, float(np.ptp(reference_price)))
