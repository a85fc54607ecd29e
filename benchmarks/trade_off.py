"""Levelling's peak against what drivers pay, from day 31. Draws docs/figures/trade-off.svg."""

from typing import Any

from benchmarks.fleets import by_day, real_logs, run
from benchmarks.reporting import print_table, save_figure


def point(settings: dict[str, Any]) -> tuple[float, float]:
    """Return the change in the drivers' bill, in percent, and the mean daily peak."""
    result = run(settings, ["reference", "levelling"])
    bills = by_day(result, "drivers_bill").loc[31:].sum()
    return 100 * (bills.levelling / bills.reference - 1), by_day(result).levelling.loc[31:].mean()


def main() -> None:
    limits = [{"levelling.mode": "capacity", "operator.limit_kw": kw} for kw in (700, 600, 550, 500, 450, 400, 350)]
    curves: dict[str, list[dict[str, Any]]] = {
        "capacity mode, by limit": [*limits, {}],
        "the same, at the measured price": [s | {"operator.revenue_target": "measured"} for s in [*limits, {}]],
        "peak mode, by stated price": [
            {"operator.revenue_target": p} for p in (0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.16)
        ],
    }
    lines = {}
    for name, points in curves.items():
        bills, peaks = zip(*map(point, points), strict=True)
        lines[name] = bills, peaks
    save_figure(
        "trade-off", lines, xlabel="Drivers' bill against the reference tariff (%)", ylabel="Mean daily peak (kW)"
    )
    rows = []
    for name, fleet in {"paper": {}, **real_logs()}.items():
        before = run(fleet, ["reference"]).summary["baseline"]
        stated = before["bill"] / before["feeder_kwh"]
        measured = {"operator.revenue_target": "measured"}
        targets: list[dict[str, Any]] = [
            {},
            {"operator.revenue_target": stated},
            measured,
            measured | {"operator.reference_days": 14},
        ]
        cells = (point(fleet | target) for target in targets)
        rows.append([name, *(f"{peak:.1f} kW, bill {bill:+.1f}%" for bill, peak in cells)])
    print_table(["fleet", "`reference`", "the reference run's mean price", "`measured`", "`measured` on 14 days"], rows)


if __name__ == "__main__":
    main()
