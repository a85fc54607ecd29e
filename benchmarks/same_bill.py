"""How close the target `same-bill` keeps each month's mean price to the reference tariff's, on real day-ahead prices.

python -m benchmarks.same_bill

It needs the files of `COSIM_TEST_DATA`.
"""

from collections.abc import Iterator
from typing import Any

import cosim
from benchmarks.reporting import against, print_table
from benchmarks.spot_cases import data_file

# Per kWh.
AIM = 0.006
_CHEAPEST = {"fleet.behaviour": "cheapest-first", "fleet.size": 60}

# Each is a label, a scenario, a tariff file, the first day, and further settings.
CASES: list[tuple[str, str, str, str, dict[str, Any]]] = [
    ("60 EVs, 400 homes", "overnight", "entsoe_fi_2025.csv.gz", "2025-04-01", _CHEAPEST),
    ("the same", "overnight", "entsoe_fi_2025.csv.gz", "2025-08-01", _CHEAPEST),
    ("the same, no earlier prices", "overnight", "entsoe_fi_2025.csv.gz", "2025-01-01", _CHEAPEST),
    ("the same", "overnight", "entsoe_fr_2019.csv", "2019-04-01", _CHEAPEST),
    ("the same", "overnight", "de_2019.csv.gz", "2019-09-01", _CHEAPEST),
    ("200 EVs, 400 homes", "overnight", "entsoe_fi_2025.csv.gz", "2025-04-01", {"fleet.behaviour": "cheapest-first"}),
    ("200 EVs that solve the QP, 400 homes", "overnight", "entsoe_fr_2019.csv", "2019-04-01", {}),
    ("60 EVs at work, no other load", "paper", "entsoe_fi_2025.csv.gz", "2025-04-01", _CHEAPEST),
    ("the same", "paper", "entsoe_fr_2019.csv", "2019-04-01", _CHEAPEST),
]


def monthly_differences(result: cosim.Result, strategy: str) -> list[float]:
    """Return each month's mean price per kWh, less that of the reference run."""
    month = result.daily.date.astype(str).str[:7]
    bills = result.daily.groupby(["strategy", month]).bill.sum()
    daily_kwh = 24 * result.slots.groupby(["strategy", "day"]).load_kw.mean()
    kwh = result.daily.join(daily_kwh, on=["strategy", "day"]).groupby(["strategy", month]).load_kw.sum()
    prices = bills / kwh
    return list(prices[strategy] - prices["reference"])


def rows() -> Iterator[list[str]]:
    """Run `staggered` for 90 days in each case."""
    for label, scenario, tariff, first_day, settings in CASES:
        result = cosim.run(
            scenario,
            tariff=data_file(f"tariffs/{tariff}"),
            days=90,
            strategies="reference,staggered",
            settings=settings | {"tariff.day": "follow", "start_date": first_day},
            what_if=False,
        )
        differences = monthly_differences(result, "staggered")
        figures = result.summary["strategies"]["staggered"]
        yield [
            label,
            tariff,
            first_day,
            ", ".join(f"{difference:+.4f}" for difference in differences),
            against(max(map(abs, differences)), AIM, ".4f"),
            f"{figures['settled_peak_change']:+.0%}",
            f"{figures['details']['fallback_days']:.0f}",
        ]


if __name__ == "__main__":
    print_table(["Feeder", "Tariff", "From", "Each month, per kWh", "Worst", "Peak", "Days of fall-back"], rows())
