"""What each built-in behaviour costs beside the paper's QP, and what a one-EV behaviour costs beyond its own code."""

import time
from typing import Any

import numpy as np

import cosim
from agents.behaviours import BEHAVIOURS
from benchmarks.fleets import HOMES, WORKPLACE, one_day, prepared
from benchmarks.reporting import best_of, print_table

_EVS = 20_000
_own_seconds: list[float] = []


class Timed(cosim.Behaviour):
    """Charges evenly, and notes how long its own code took."""

    def plan(self, stay: cosim.Stay, prices: np.ndarray, rng: Any, memory: Any) -> np.ndarray:
        began = time.perf_counter()
        schedule = stay.limit_kw * (stay.energy_kwh / stay.slot_hours / stay.limit_kw.sum())
        _own_seconds.append(time.perf_counter() - began)
        return schedule


def overhead_us(fleet: dict[str, Any]) -> float:
    """Return the microseconds that a one-EV behaviour costs for each EV, beyond its own code."""
    day = one_day(prepared(_EVS, fleet | {"fleet.behaviour": f"{__name__}:Timed"}))
    rounds = []
    day()
    for _ in range(5):
        _own_seconds.clear()
        began = time.perf_counter()
        day()
        rounds.append(time.perf_counter() - began - sum(_own_seconds))
    return 1e6 * min(rounds) / _EVS


def main() -> None:
    """Measure, and print the tables."""
    fleets = (WORKPLACE, HOMES)
    times = [
        best_of(10, *(one_day(prepared(_EVS, f | {"fleet.behaviour": name})) for name in BEHAVIOURS)) for f in fleets
    ]
    rows = [
        [f"`{name}`", *(f"{took[index] / took[0]:.1f} ×" for took in times)] for index, name in enumerate(BEHAVIOURS)
    ]
    rows.append(["a one-EV behaviour, beyond its own code", *(f"{overhead_us(fleet):.1f} µs" for fleet in fleets)])
    print_table(["a day's step", "workplace", "homes"], rows)


if __name__ == "__main__":
    main()
