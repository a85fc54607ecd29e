"""The cost of one EV for one day, beside cvxpy and ACN-Sim. `--acnsim` installs that in a temporary environment."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from agents.behaviours.convex import general_solver
from agents.solvers.waterfill import waterfill
from agents.stays import Stays, Windows
from benchmarks.fleets import one_day, prepared
from benchmarks.reporting import best_of, print_table

_EVS = 100_000
_EVS_FOR_OTHERS = 200


def acnsim_seconds(stays: Stays) -> float:
    """Install ACN-Sim in a temporary environment, and time one day in it."""
    with tempfile.TemporaryDirectory() as folder:
        python = str(Path(folder, "bin", "python"))
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "acnportal==0.3.3", "setuptools<80"], check=True)
        given = json.dumps([column.tolist() for column in (stays.arrival_h, stays.departure_h, stays.energy_kwh)])
        script = str(Path(__file__).with_name("acnsim_day.py"))
        return float(subprocess.check_output([python, "-W", "ignore", script], input=given, text=True))


def main() -> None:
    """Measure, and print the tables."""
    experiment = prepared(_EVS)
    population = experiment.fleet.groups[0].source.populate(0, 0)
    blocks = [(stays, Windows.of(stays, 96)) for stays in population.arrivals(experiment.episode("flat", 0).day(0))]

    def kernel() -> None:
        for stays, windows in blocks:
            waterfill(stays, windows, experiment.reference_price[0], windows.first)

    bare, whole = (seconds / _EVS for seconds in best_of(100, kernel, one_day(experiment)))
    general = best_of(3, one_day(prepared(_EVS_FOR_OTHERS, {"fleet.solver": "cvxpy"})))[0] / _EVS_FOR_OTHERS
    costs = {"the bare kernel": bare, "a whole day's step": whole, f"cvxpy + {general_solver()}, parametrised": general}
    if "--acnsim" in sys.argv:
        few = blocks[0][0].take(slice(_EVS_FOR_OTHERS))
        costs["ACN-Sim 0.3.3, uncontrolled"] = acnsim_seconds(few) / _EVS_FOR_OTHERS
    rows = ([name, f"{cost * 1e6:,.3f}", f"{1 / cost:,.0f}", f"{cost / whole:,.2f}"] for name, cost in costs.items())
    print_table(["", "µs per EV and day", "EV-days per second", "time against the step"], rows)
    print(f"\nThe step takes {whole / bare:.2f} times the bare kernel's time.")


if __name__ == "__main__":
    main()
