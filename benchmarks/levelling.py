"""Levelling against its targets, with ofo and flat beside it. `--large` gives the fleets of 100,000 EVs."""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from benchmarks.fleets import HOMES, WORKPLACE, by_day, real_logs, run
from benchmarks.reporting import print_table
from cosim.experiment.shapes import household

_SEEDS = range(5)
_SHIFT_DAY = 61
_TARGETS = (1.10, 1.05, 1.02, 1.05)


class Case(NamedTuple):
    """One fleet to be levelled."""

    place: str
    size: int
    stiffness: float
    households: bool

    def settings(self, base_earlier_slots: int = 0) -> dict[str, Any]:
        base_kw = np.roll(household(96), -base_earlier_slots) * self.size * self.households
        fleet = {"fleet.size": self.size, "fleet.stiffness": self.stiffness}
        return (HOMES if self.place == "homes" else WORKPLACE) | fleet | {"base_load.load_kw": base_kw.tolist()}


def measure(case: Case, seed: int) -> list[float]:
    """Return the peaks of one seed, each over that of the optimal price."""
    settings = case.settings()
    peak_only = {"operator.cost_weight": 0}
    result = run(settings, ["reference", "flat", "ofo", "levelling"], seed)
    peaks = by_day(result)
    best = by_day(run(settings | peak_only, ["optimal"], seed)).optimal
    later = {"days": _SHIFT_DAY + 27, "fleet.changes": [{"day": _SHIFT_DAY, "shift_h": 1.0}]}
    shifted = by_day(run(settings | later, ["levelling"], seed)).levelling
    # Drivers who come an hour later have the same optimum as a base load that comes an hour earlier.
    best_shifted = by_day(run(case.settings(4) | peak_only, ["optimal"], seed)).optimal if case.households else best
    bill, due = (by_day(result, column).levelling.loc[31:].sum() for column in ("bill", "bill_at_reference"))

    def ratio(own: Any, first: int, last: int, other: Any = best) -> float:
        return float(own.loc[first:last].mean() / other.loc[first:last].mean())

    return [
        ratio(peaks.levelling, 8, 14),
        ratio(peaks.levelling, 15, 28),
        ratio(peaks.levelling, 108, 121),
        ratio(shifted, _SHIFT_DAY + 14, _SHIFT_DAY + 27, best_shifted),
        float((peaks.levelling > peaks.reference).loc[2:].sum()),
        abs(bill / due - 1),
        ratio(peaks.ofo, 108, 121),
        ratio(peaks.flat, 108, 121),
    ]


def synthetic_row(case: Case) -> list[str]:
    """Measure one synthetic fleet, and return its row of the table."""
    *ratios, over, bill, ofo, flat = np.mean([measure(case, seed) for seed in _SEEDS], axis=0)
    cells = [(f"{value:.3f}", round(value, 3) > target) for value, target in zip(ratios, _TARGETS, strict=True)]
    cells += [(f"{over:g}", over > 0), (f"{bill:.2%}", bill > 0.01)]
    name = f"{case.place}{' + households' * case.households}"
    marked = [f"**{text}**" if missed else text for text, missed in cells]
    return [name, f"{case.size:,}", str(case.stiffness), *marked, f"{ofo:.2f}", f"{flat:.2f}"]


def log_row(name: str, settings: dict[str, Any], names: list[str]) -> list[str]:
    """Measure one real log, and return its row of the table."""
    peaks = by_day(run(settings, names))
    over = (peaks.levelling > peaks.reference + 1e-6).loc[2:].sum()
    return [name, *(f"{peaks[name].loc[31:].mean():.1f}" for name in names), f"{over} of {len(peaks) - 1}"]


def main() -> None:
    """Measure, and print the tables."""
    places = ("workplace", "homes")
    grid = itertools.product(places, (False, True), (30, 336, 3000), (0.01, 0.001))
    cases = [Case(place, size, stiffness, households) for place, households, size, stiffness in grid]
    if "--large" in sys.argv:
        cases = [Case("workplace", 100_000, 0.001, False), Case("homes", 100_000, 0.01, True)]
    spans = ["days 8–14", "15–28", "last 14", "15–28 after a shift", "days above reference", "bill off by"]
    with ProcessPoolExecutor() as pool:
        print_table(["fleet", "EVs", "stiffness", *spans, "`ofo`", "`flat`"], pool.map(synthetic_row, cases))
    names = ["reference", "ofo", "flat", "levelling", "hindsight", "direct"]
    rows = (log_row(name, settings, names) for name, settings in real_logs().items())
    print_table(["log", *names, "days with levelling above reference"], rows)


if __name__ == "__main__":
    main()
