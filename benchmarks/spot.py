"""What a spot price, a charge per kW and whole homes add to the time of a day and to the memory of a million EVs."""

import itertools
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from agents.fleet import Fleet
from benchmarks.fleets import HOMES, WORKPLACE, prepared
from benchmarks.reporting import against, best_of, most_memory_mb, print_table
from cosim.engines.choice import EngineChoice
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request

_EVS = 100_000
_SPOT: dict[str, Any] = {"spot.profile": "day-ahead", "tariff": {"prices": [0.07]}, "operator": {}}
_PER_KW: dict[str, Any] = {"per_kw": {"price": 4.4, "floor_kw": 2.5}, "tariff": {"prices": [0.07], "per_kw": True}}
_WHOLE_HOMES: dict[str, Any] = {"homes.count": _EVS, "days": 14}
_FLEETS = {
    "at work, the QP": WORKPLACE,
    "at home, the QP": HOMES,
    "at home, cheapest slots": HOMES | {"fleet.behaviour": "cheapest-first"},
}


def next_day(settings: dict[str, Any]) -> Callable[[], object]:
    """Return a function that takes the fleet through one more day under the reference tariff, on one thread."""
    experiment = prepared(_EVS, settings)
    supply = experiment.terms_of_supply("reference")
    fleet = Fleet(experiment.fleet)
    fleet.begin(experiment.episode("reference", 0))
    days = itertools.count()

    def step() -> object:
        day = next(days)
        tomorrow = None if supply.publish_slot is None else experiment.public_day(day + 1)
        return fleet.answer(supply.terms(day, experiment.public_day(day), tomorrow))

    return step


def memory_of_a_million_mb(settings: dict[str, Any]) -> float:
    """Run a million EVs for a few days, and return the most memory that this process has had."""
    request = make_request("paper", {"fleet.size": 1_000_000, **settings}, strategies="reference,staggered", days=4)
    run_request(request, EngineChoice(), None, resume=False, overwrite=False)
    return most_memory_mb()


def main() -> None:
    """Measure, and print the tables."""
    rows = []
    for name, fleet in _FLEETS.items():
        additions: tuple[dict[str, Any], ...] = ({}, _SPOT, _SPOT | _PER_KW, _SPOT | _PER_KW | _WHOLE_HOMES)
        plain, *others = best_of(12, *(next_day(fleet | added) for added in additions))
        ratios = [against(took / plain, aim, ".2f") for took, aim in zip(others, (1.5, 4, 8), strict=True)]
        rows.append([name, f"{plain * 1e3:.0f}", *ratios])
    headings = ["times that with a spot price", "and with a charge per kW", "and with whole homes"]
    print_table([f"{_EVS:,} EVs", "ms a day", *headings], rows)
    cases = {"a spot price": HOMES | _SPOT, "and a charge per kW": HOMES | _SPOT | _PER_KW}
    # A process's memory peak never falls, so each run has a process of its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        memory = [f"{mb:,.0f}" for mb in pool.map(memory_of_a_million_mb, cases.values())]
    print_table(["1,000,000 EVs at home", "most memory, MB"], zip(cases, memory, strict=True))


if __name__ == "__main__":
    main()
