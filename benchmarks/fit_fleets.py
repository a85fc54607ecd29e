"""Fits the fleets of `cosim reproduce` to the paper's figures that do not depend on OFO."""

from scipy import optimize

from benchmarks.fleets import run
from benchmarks.reporting import print_table
from cosim.studies.reproduction.fleets import BENCHMARK_KW, FITTED, FLEETS, REFERENCE_KW, habits


def final_peak_kw(strategy: str, stay_h: float, energy_kwh: float) -> float:
    """Return a strategy's mean peak of the last two weeks, for drivers with that mean stay and energy."""
    return float(run(habits(stay_h, energy_kwh), [strategy]).summary["strategies"][strategy]["final_peak_kw"])


def energy_for(stay_h: float) -> float:
    """Find the mean energy at which the reference tariff gives the paper's peak."""
    return float(optimize.brentq(lambda kwh: final_peak_kw("reference", stay_h, kwh) - REFERENCE_KW, 3, 60, xtol=0.01))


def main() -> None:
    """Measure, and print the tables."""
    fitted = optimize.brentq(lambda h: final_peak_kw("optimal", h, energy_for(h)) - BENCHMARK_KW, 2.5, 3.75, xtol=0.005)
    stays = [fitted if name == FITTED else stay_h for name, (stay_h, _) in FLEETS.items()]
    fleets = [(stay_h, energy_for(stay_h)) for stay_h in stays]
    rows = (
        [f"{value:.2f}" for value in (*fleet, final_peak_kw("reference", *fleet), final_peak_kw("optimal", *fleet))]
        for fleet in fleets
    )
    print_table(["mean stay, h", "mean energy, kWh", "reference, kW", "benchmark, kW"], rows)


if __name__ == "__main__":
    main()
