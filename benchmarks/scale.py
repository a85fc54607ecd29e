"""Time and memory up to a million EVs, and what a second core gains. Draws docs/figures/scale.svg."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial

from agents.terms import Terms
from benchmarks.fleets import one_day, prepared
from benchmarks.reporting import best_of, most_memory_mb, print_table, save_figure, seconds
from cosim.engines.choice import EngineChoice, open_engine
from cosim.engines.ray_session import ray_session
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request

_SIZES = (100, 1000, 10_000, 100_000, 1_000_000)
_ENGINES = {"1 thread": ("local", 1), "2 threads": ("local", 2), "1 Ray actor": ("ray", 1), "2 Ray actors": ("ray", 2)}


def whole_run(size: int, days: int) -> list[str]:
    """Run two strategies, and return a row with the time and the most memory."""
    request = make_request("paper", {"fleet.size": size}, strategies="reference,levelling", days=days)
    took = seconds(lambda: run_request(request, EngineChoice(), None, resume=False, overwrite=False))
    return [f"{size:,}", str(days), f"{took:.1f}", f"{most_memory_mb():,.0f}"]


def day_seconds(size: int) -> list[float]:
    """Return the time of a day on each engine."""
    experiment = prepared(size)
    with ExitStack() as stack:
        engines = [
            stack.enter_context(open_engine(experiment.fleet, EngineChoice(n, None, s))) for n, s in _ENGINES.values()
        ]
        for engine in engines:
            engine.begin(experiment.episode("reference", 0), [], False)
        return best_of(30, *(partial(engine.answer, Terms.single(experiment.reference_price[0])) for engine in engines))


def main() -> None:
    """Measure, and print the tables."""
    # A process's memory peak never falls, so each run has a process of its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = pool.map(whole_run, (100_000, 1_000_000, 1_000_000), (121, 10, 121))
        print_table(["EVs", "days", "seconds for two strategies", "most memory, MB"], runs)
    small, large = best_of(30, one_day(prepared(100_000)), one_day(prepared(1_000_000)))
    print(f"\nTime per EV at 1,000,000 is {large / small / 10:.2f} times that at 100,000.")
    began = time.perf_counter()
    with ray_session(None):
        print(f"Ray starts in {time.perf_counter() - began:.1f} s.")
        times = [day_seconds(size) for size in _SIZES]
    rows = (
        [f"{size:,}", *(f"{1e3 * t:.2f}" for t in took), f"{took[0] / took[1]:.2f}", f"{took[2] / took[3]:.2f}"]
        for size, took in zip(_SIZES, times, strict=True)
    )
    print_table(["EVs", *(f"{name}, ms a day" for name in _ENGINES), "gain by threads", "gain by actors"], rows)
    lines = {name: (_SIZES, [1e3 * took[index] for took in times]) for index, name in enumerate(_ENGINES)}
    save_figure("scale", lines, xlabel="EVs", ylabel="Time for a day (ms)", xscale="log", yscale="log")


if __name__ == "__main__":
    main()
