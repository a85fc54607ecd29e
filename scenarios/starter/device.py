"""Two devices to edit. A device is always connected, and decides its own energy.

Each is called for a home at midnight, and again when tomorrow's prices go out. All arrays start at that hour and run
to the end of tomorrow. It returns kW for the first `home.slots` slots.
"""

from typing import Any

import numpy as np

import cosim


class WaterHeater(cosim.Device):
    """Fills its tank in the cheapest hours, and at any price when the tank runs low."""

    # Parameters: the scenario can set them, and their types are checked.
    power_kw: float = 3.0
    tank_kwh: float = 12.0
    daily_kwh: float = 8.0

    def plan(  # type: ignore[override]
        self, home: cosim.Home, prices: np.ndarray, rng: np.random.Generator, memory: dict[str, Any]
    ) -> np.ndarray:
        # `memory` carries the state from one call to the next, and `rng` is this home's own random stream.
        stored_kwh = memory.get("stored_kwh", self.tank_kwh / 2)
        drawn_kwh = self.daily_kwh * rng.uniform(0.7, 1.3) * home.slot_hours / 24
        cheap_price = np.quantile(prices, 0.2)
        load_kw = np.zeros(home.slots)
        for slot in range(home.slots):
            stored_kwh = max(stored_kwh - drawn_kwh, 0.0)
            if prices[slot] <= cheap_price or stored_kwh < self.tank_kwh / 4:
                load_kw[slot] = min(home.limit_kw[slot], (self.tank_kwh - stored_kwh) / home.slot_hours)
            stored_kwh += load_kw[slot] * home.slot_hours
        memory["stored_kwh"] = stored_kwh
        return load_kw


# For large fleets: the same arguments, then its parameters. Its `memory` is an array of numbers that start at 0.
@cosim.compiled(device=True)
def dehumidifier(
    home: cosim.Home, prices: np.ndarray, rng: np.random.Generator, memory: np.ndarray, power_kw: float = 0.4
) -> np.ndarray:
    """Run while the price is below average, and at any price after a pause of six hours."""
    mean_price = prices.mean()
    load_kw = np.zeros(home.slots)
    for slot in range(home.slots):
        memory[0] += home.slot_hours
        if prices[slot] < mean_price or memory[0] > 6:
            load_kw[slot] = home.limit_kw[slot]
            memory[0] = 0.0
    return load_kw
