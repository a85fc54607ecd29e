"""A flexible load with constraints of its own, stated in cvxpy."""

from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

import cosim


@cache
def _problem(slots: int) -> Any:
    """Built once with parameters, which is several times faster than building it for each heater."""
    load = cp.Variable(slots, name="load")
    price, limit, least, most = (cp.Parameter(slots, name=name) for name in ("price", "limit", "least", "most"))
    stiffness = cp.Parameter(nonneg=True, name="stiffness")
    total = cp.Parameter(name="total")
    heated = cp.cumsum(load)
    rules = [load >= 0, load <= limit, heated >= least, heated <= most, cp.sum(load) == total]
    return cp.Problem(cp.Minimize(price @ load + stiffness * cp.sum_squares(load)), rules)


class WaterHeater(cosim.Behaviour):
    """A tank that starts and ends the day half full, and may neither run cold nor overflow."""

    tank_kwh: float = 8.0
    morning_share: float = 0.5

    def plan(
        self, stay: cosim.Stay, prices: np.ndarray, rng: np.random.Generator, memory: dict[str, Any]
    ) -> np.ndarray:
        # The share of the day's water drawn by the end of each slot: from 06:00 to 08:00, and from 18:00 to 21:00.
        drawn = np.interp(stay.hours + stay.slot_hours, [6, 8, 18, 21], [0, self.morning_share, self.morning_share, 1])
        total = stay.energy_kwh / stay.slot_hours
        reserve = self.tank_kwh / 2 / stay.slot_hours
        problem = _problem(len(prices))
        given = {"price": prices, "limit": stay.limit_kw, "stiffness": stay.stiffness, "total": total}
        for name, value in (given | {"least": drawn * total - reserve, "most": drawn * total + reserve}).items():
            problem.param_dict[name].value = value
        # A warm start would make one heater's last digits depend on which heater was solved before it.
        problem.solve(solver="CLARABEL", warm_start=False)
        if problem.var_dict["load"].value is None:
            raise ValueError("the tank runs cold; give it more tank_kwh or power_kw")
        return np.clip(problem.var_dict["load"].value, 0, stay.limit_kw)
