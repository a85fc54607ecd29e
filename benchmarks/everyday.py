"""The runs that most people make, and how the time and memory of the new strategies grow.

Run `python -m benchmarks.everyday [commands] [growth]`. The Norwegian log needs the public data in COSIM_TEST_DATA.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from typing import Any

from benchmarks.fleets import run
from benchmarks.reporting import against, best_of, print_table
from benchmarks.spot_cases import data_file

_UNIT = ["-c", "import mesa, numba, pandas"]
_STRATEGIES = ("load-following", "per-kw", "predictive", "least-cost")


def _python(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)


def unit_of_time_s() -> float:
    """Return the time that importing the libraries takes, in which whole commands are measured."""
    return best_of(3, partial(_python, _UNIT))[0]


def commands() -> None:
    """Print each command's time, in units of the time that importing the libraries takes."""
    aims = {"mixed --days 2 --strategy reference": 1.5, "mixed": 4.0, "street": 12.0}
    arguments = {name: name.split() for name in aims}
    if os.environ.get("COSIM_TEST_DATA"):
        name = "--sessions NORWAY --tariff VARIO"
        aims[name] = 7.0
        log = data_file("charging/norway_apartments.csv")
        arguments[name] = ["--sessions", log, "--tariff", data_file("tariffs/vario_2026-09-11.json")]
    works = [partial(_python, ["-m", "cosim", "run", *words]) for words in arguments.values()]
    unit_s, *times_s = best_of(3, partial(_python, _UNIT), *works)
    rows = [
        [f"`cosim run {name}`", f"{took_s:.1f}", against(took_s / unit_s, aim, ".1f"), f"{aim:g}"]
        for (name, aim), took_s in zip(aims.items(), times_s, strict=True)
    ]
    print_table(["command", "seconds", f"units of {unit_s:.1f} s", "aim"], rows)


def _cost(strategy: str, evs: int, days: int) -> tuple[float, float]:
    """Return the seconds and the most bytes of one strategy's run on `street`, with all else in proportion."""
    settings: dict[str, Any] = {
        "fleet.size": evs,
        "days": days,
        "base_load.scale": evs,
        "per_kw.price": 4.4,
        "operator": {"limit_kw": 1.53 * evs},
        "predictive.history_days": days // 10,
    }
    began = time.process_time()
    run(settings, [strategy], scenario="street")
    took_s = time.process_time() - began
    tracemalloc.start()
    run(settings, [strategy], scenario="street")
    _, most_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return took_s, most_bytes


def growth() -> None:
    """Print by what factor time and memory grow for ten times the days, and for ten times the EVs."""
    rows = []
    for strategy in _STRATEGIES:
        _cost(strategy, 100, 10)
        small = _cost(strategy, 300, 90)
        larger = [_cost(strategy, 300, 900), _cost(strategy, 3000, 90)]
        factors = [now / before for cost in larger for now, before in zip(cost, small, strict=True)]
        rows.append([f"`{strategy}`", *(against(factor, 10, ".1f") for factor in factors)])
    print_table(["", "10 × the days: time", "memory", "10 × the EVs: time", "memory"], rows)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ["commands", "growth"]:
        {"commands": commands, "growth": growth}[chosen]()
