"""The time that `optimal` and `mpec` take for the same problem, as the fleet grows."""

import time
from typing import Any

from benchmarks.fleets import HOMES, prepared
from benchmarks.reporting import print_table
from cosim.yardsticks.base import yardstick_of
from cosim.yardsticks.problem import YardstickError

_LARGEST_FOR_MPEC = 336


def solved(name: str, size: int, fleet: dict[str, Any]) -> list[str]:
    """Solve one yardstick, and return its time, peak and gap."""
    if name == "mpec" and (size > _LARGEST_FOR_MPEC or fleet):
        return ["", "", ""]
    experiment = prepared(size, fleet | {"operator": {}, "yardsticks.time_limit_s": 60 if name == "mpec" else 900})
    yardstick = yardstick_of(experiment, name)
    assert yardstick
    began = time.perf_counter()
    try:
        found = yardstick.best_price(experiment, 0).details
    except YardstickError:
        return [f"{time.perf_counter() - began:.2f}", "none found", ""]
    return [f"{time.perf_counter() - began:.2f}", f"{found['planned_peak_kw']:,.2f}", f"{found['gap']:.2%}"]


def main() -> None:
    """Measure, and print the tables."""
    for name in ("optimal", "mpec"):
        solved(name, 2, {})
    cases: list[tuple[str, int, dict[str, Any]]] = [
        (f"{size:,}", size, {}) for size in (5, 10, 20, 40, 80, 160, 336, 100_000)
    ]
    cases += [(f"{size:,} at home", size, HOMES) for size in (336, 100_000)]
    rows = ([label, *solved("optimal", size, fleet), *solved("mpec", size, fleet)] for label, size, fleet in cases)
    print_table(["EVs", "`optimal`, s", "peak, kW", "gap", "`mpec`, s", "peak, kW", "gap"], rows)


if __name__ == "__main__":
    main()
