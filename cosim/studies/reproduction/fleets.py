"""Stand-ins for the paper's fleet, from rigid to flexible. benchmarks/fit_fleets.py found their numbers.

Each one's mean energy is fitted to the paper's reference peak. One's mean stay is fitted to its benchmark too.
"""

from typing import Any

REFERENCE_KW = 623.63
BENCHMARK_KW = 406.76
FITTED = "fitted"
# The fleet of the scenario `paper`.
MAIN = "flexible"
# The mean stay in hours, and the mean energy in kWh before it is cut to what fits.
FLEETS = {
    "very rigid": (2.5, 37.1),
    FITTED: (2.82, 19.63),
    "middling": (3.2, 15.02),
    MAIN: (3.75, 11.4),
    "very flexible": (6.0, 8.37),
}


def habits(stay_h: float, energy_kwh: float) -> dict[str, Any]:
    """Return a fleet as settings of the `paper` scenario. Both distributions keep their shape."""
    return {
        "fleet.stay_h": {"kind": "gamma", "mean": stay_h, "sd": round(1.9 * stay_h / 3.75, 2), "min": 0.5},
        "fleet.energy_kwh": {"kind": "gamma", "mean": energy_kwh, "sd": round(5.5 * energy_kwh / 11.4, 2)},
    }
