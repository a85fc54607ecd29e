"""Two behaviours to edit.

Each is called for an EV when it arrives, and again at midnight and when tomorrow's prices go out, if it is still there.
This file may import modules that lie beside it.
"""

from typing import Any

import numpy as np

import cosim


class Cautious(cosim.Behaviour):
    """Charges a reserve at once, and the rest when it is cheap."""

    # A parameter: the scenario can set it, and its type is checked.
    reserve_kwh: float = 5.0

    def plan(
        self, stay: cosim.Stay, prices: np.ndarray, rng: np.random.Generator, memory: dict[str, Any]
    ) -> np.ndarray:
        # Return kW for each slot of `prices`: within stay.limit_kw, and adding up to stay.energy_kwh.
        # `rng` is this EV's own random stream, and `memory` a dict that it keeps from day to day.
        reserve_kwh = min(self.reserve_kwh, stay.energy_kwh)
        reserve_in_h = reserve_kwh / stay.power_kw
        # The slots that the reserve needs look free to this driver. The paper's QP does the rest.
        felt = np.where(stay.hours < stay.arrival_h + reserve_in_h, prices - 1.0, prices)
        return cosim.FollowPrices().plan(stay, felt, rng, memory)


# For large fleets: the same arguments, then its parameters. With debug=True it runs as plain Python.
@cosim.compiled(debug=False)
def thrifty(stay: Any, prices: np.ndarray, rng: np.random.Generator, memory: np.ndarray, hurry: float = 0.1) -> Any:
    """Take the cheapest slots, but on some days the first ones."""
    order = np.arange(len(prices)) if rng.random() < hurry else stay.by_price.copy()
    load_kw = np.zeros(len(prices))
    left_kw = stay.energy_kwh / stay.slot_hours
    for slot in order:
        load_kw[slot] = min(left_kw, stay.limit_kw[slot])
        left_kw -= load_kw[slot]
    return load_kw
