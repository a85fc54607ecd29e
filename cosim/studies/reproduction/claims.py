"""The paper's results on fleets from rigid to flexible, and which of its claims hold on them."""

from collections.abc import Callable

import pandas as pd

from cosim.results.record import FINAL_DAYS
from cosim.studies.reproduction.experiments import Experiments, run_name
from cosim.studies.reproduction.fleets import FITTED, FLEETS, MAIN

VERDICT_HEADINGS = ["the paper's claim", "with ofo", "with ofo-adaptive"]
_CONTROLLERS = ("ofo", "ofo-adaptive")
# A figure of the paper counts as met if ours is no more than this share worse.
_LEEWAY = 0.2
# The paper's cut in the peak, and how far it ends above its benchmark.
_CUT = 0.2529
_GAP = 0.146
# Peaks within this share count as the same.
_ALIKE = 0.05

_CLAIMS: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    f"It cuts the peak by about a quarter (here: by {_CUT * (1 - _LEEWAY):.0%} or more)": lambda rows: (
        rows.cut >= _CUT * (1 - _LEEWAY)
    ),
    f"It ends about 15% above the benchmark (here: {_GAP * (1 + _LEEWAY):.1%} or less)": lambda rows: (
        rows.gap <= _GAP * (1 + _LEEWAY)
    ),
    f"It converges to the optimal price (here: a peak within {_ALIKE:.0%})": lambda rows: rows.gap <= _ALIKE,
    "Drivers pay no more than under the reference tariff on the last day": lambda rows: rows.cost_change <= 0,
    f"The starting prices hardly matter (here: final peaks within {_ALIKE:.0%})": lambda rows: rows.spread <= _ALIKE,
    "When drivers come a slot late, it beats the benchmark": lambda rows: rows.mismatch_gap < 0,
}


def across_fleets(done: Experiments) -> pd.DataFrame:
    """Return a row for each fleet and controller. All but the stay are shares."""
    rows = []
    for fleet, (stay_h, _) in FLEETS.items():
        run = run_name(fleet)
        late = run_name(fleet, mismatch=True)
        daily = done.runs[run].daily
        reference, benchmark = (done.final_peak_kw(name, run) for name in ("reference", "optimal"))
        cost = daily[daily.day == daily.day.max()].groupby("strategy").bill.mean()
        finals = daily[daily.day > daily.day.max() - FINAL_DAYS].groupby(["strategy", "replicate"]).peak_kw.mean()
        for name in _CONTROLLERS:
            peak = done.final_peak_kw(name, run)
            figures = {
                "benchmark_cut": 1 - benchmark / reference,
                "cut": 1 - peak / reference,
                "gap": peak / benchmark - 1,
                "mismatch_gap": done.final_peak_kw(name, late) / done.final_peak_kw("optimal", late) - 1,
                "cost_change": cost[name] / cost["reference"] - 1,
                "spread": finals[name].max() / finals[name].min() - 1 if len(finals[name]) > 1 else float("nan"),
            }
            rows.append({"fleet": fleet, "stay_h": stay_h, "strategy": name, **figures})
    return pd.DataFrame(rows)


def _verdict(holds: dict[str, bool]) -> str:
    """Say on which fleets a claim holds."""
    if all(holds.values()) or not any(holds.values()):
        return "holds" if any(holds.values()) else "does not hold"
    return f"holds on some fleets: {', '.join(fleet for fleet, held in holds.items() if held)}"


def verdicts(done: Experiments) -> list[list[str]]:
    """Return the table under `VERDICT_HEADINGS`."""
    by_controller = [rows.set_index("fleet") for _, rows in across_fleets(done).groupby("strategy", sort=False)]
    lines = [[claim, *(_verdict(holds(rows).to_dict()) for rows in by_controller)] for claim, holds in _CLAIMS.items()]
    for line in lines:
        if "starting prices" in line[0] and by_controller[0].spread.isna().all():
            line[1:] = ["not tried: it takes replicates"] * len(_CONTROLLERS)
    plain_is_lower = {
        fleet: done.final_peak_kw("ofo", run_name(fleet)) < done.final_peak_kw("ofo-smooth", run_name(fleet))
        for fleet in (FITTED, MAIN)
    }
    timed = f"OFO's days take {done.ofo_s:.2f} s, and optimal finds the benchmark in {done.benchmark_s:.2f} s"
    return [
        *lines,
        ["The plain maximum ends lower than the smooth form (on two fleets)", _verdict(plain_is_lower), "–"],
        [
            "It takes far less computing than the benchmark (here: a tenth or less)",
            f"{_verdict({MAIN: 10 * done.ofo_s <= done.benchmark_s})}: {timed}",
            "–",
        ],
    ]


def fleet_table(done: Experiments) -> tuple[list[str], list[list[str]]]:
    """Return the headings and the rows of the results on each fleet, with the paper's first."""
    headings = ["fleet", "mean stay, h", "benchmark's cut", "controller", "its cut", "above the benchmark"]
    rows = [
        [
            row.fleet,
            f"{row.stay_h:g}",
            f"{row.benchmark_cut:.1%}",
            row.strategy,
            f"{row.cut:.1%}",
            f"{row.gap:+.1%}",
            f"{row.mismatch_gap:+.1%}",
        ]
        for row in across_fleets(done).itertuples()
    ]
    return [*headings, "the same, a slot late"], [
        ["the paper's own", "–", "34.8%", "OFO", "25.3%", "+14.6%", "-8.3%"],
        *rows,
    ]
