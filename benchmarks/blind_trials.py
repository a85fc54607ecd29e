"""Does advice from a meter hold on the fleet behind it?

For each hidden feeder this fits the meter, takes the recommendation, and runs it on the true fleet. The constants were
chosen on the even feeders, so report the odd ones:

    python -m benchmarks.blind_trials odd
"""

import logging
import sys
import tempfile
from typing import Any, NamedTuple

import numpy as np

import cosim
from benchmarks.fit import meter_of
from benchmarks.hidden_feeders import HiddenFeeder, hidden_feeder
from benchmarks.reporting import against, print_table
from benchmarks.spot_cases import FEE, peaks_kw

FEEDERS = 32
_STRATEGIES = ["reference", "time-of-use", "per-kw", "staggered", "predictive"]
_CONTROLLERS = _STRATEGIES[3:]
_FIRST_SETTLED_DAY = 31


class Trial(NamedTuple):
    """What came of one feeder."""

    verdict: str
    recommended: str | None
    share_over: float
    """With `highest`, of the recommendation on the true fleet."""
    highest: float
    was_missed: bool
    """Whether nothing was recommended, though a strategy met the rule with a tenth to spare."""
    true_kwh: float
    range_kwh: tuple[float, float]

    @property
    def fails(self) -> bool:
        """Whether the recommendation breaks the rule on the true fleet."""
        return self.share_over > 0.05 or self.highest > 1.2


def _stress(true: cosim.Result, name: str, first_day: int, limit_kw: float) -> tuple[float, float]:
    """Return the share of days over a limit, and the highest peak over that limit."""
    days = true.daily[(true.daily.strategy == name) & (true.daily.day >= first_day)]
    stress = peaks_kw(days) / limit_kw
    return float((stress > 1).mean()), float(stress.max())


def _has_a_tenth_to_spare(true: cosim.Result, name: str, limit_kw: float) -> bool:
    share, highest = _stress(true, name, _FIRST_SETTLED_DAY if name in _CONTROLLERS else 1, 0.9 * limit_kw)
    return share <= 0.05 and highest <= 1.2


def trial(feeder: HiddenFeeder) -> Trial:
    """Go from a feeder's meter to a fee, and try that on its fleet."""
    today = feeder.run(["reference"])
    limit_kw = round(feeder.tightness * float(np.quantile(peaks_kw(today.daily), 0.95)))
    limit: dict[str, Any] = {"operator.limit_kw": limit_kw}
    meter = meter_of(today)
    weather = None if feeder.temperature is None else {"temperature": feeder.temperature}
    with tempfile.TemporaryDirectory() as folder:
        fit = cosim.fit(meter["readings"], spot=meter["spot"], forecasts=weather, settings=FEE | limit, out=folder)
        advice = cosim.run(folder, strategies=_STRATEGIES, settings={"per_kw.price": 4.4}, shards=1)
    name = advice.verdict["recommended"]
    # The operator would publish the periods that were found on the fitted fleet.
    limit["tariffs.periods.periods"] = advice.summary["strategies"]["time-of-use"]["details"]["periods"]
    names = ["periods" if each == "time-of-use" else each for each in ([name] if name else _STRATEGIES)]
    true = feeder.run(names, limit)
    share, highest = _stress(true, names[0], advice.verdict["judged_from_day"], limit_kw) if name else (0.0, 0.0)
    groups = feeder.settings["fleet.groups"].values()
    responding = sum(group["share"] for group in groups if group["behaviour"] != "at-once")
    sums = fit.summary["mean_day"]
    return Trial(
        verdict=fit.verdict,
        recommended=name,
        share_over=share,
        highest=highest,
        was_missed=not name and any(_has_a_tenth_to_spare(true, each, limit_kw) for each in names),
        true_kwh=responding * today.daily.energy_kwh.mean(),
        range_kwh=(sums["low_responding_kwh"], sums["high_responding_kwh"]),
    )


def main() -> None:
    """Print a row for each feeder of one half, or of those numbers, and then the scores."""
    logging.getLogger("cosim").setLevel(logging.ERROR)
    halves = {"even": range(0, FEEDERS, 2), "odd": range(1, FEEDERS, 2)}
    words = sys.argv[1:] or ["odd"]
    trials = []
    for number in halves.get(words[0]) or map(int, words):
        feeder = hidden_feeder(number)
        found = trial(feeder)
        trials.append(found)
        outcome = f"over on {found.share_over:.0%}, up to {found.highest:.2f}{', FAILS' if found.fails else ''}"
        advice = (
            f"{found.recommended}: {outcome}" if found.recommended else f"none{', MISSED' if found.was_missed else ''}"
        )
        energy = f"{found.true_kwh:,.0f} kWh in {found.range_kwh[0]:,.0f} to {found.range_kwh[1]:,.0f}"
        print(f"{number}. {feeder.about}: {found.verdict}; {advice}; {energy}", flush=True)
    scores: dict[str, tuple[Any, float]] = {
        "the recommendation fails the rule": (np.mean([found.fails for found in trials]), 1 / 15),
        "its most days over the limit": (max(found.share_over for found in trials), 0.15),
        "none, though one had a tenth to spare": (np.mean([found.was_missed for found in trials]), 1 / 5),
        "the range misses the true energy": (
            np.mean([not found.range_kwh[0] <= found.true_kwh <= found.range_kwh[1] for found in trials]),
            0.2,
        ),
    }
    print_table(["", "share"], [[name, against(float(value), aim, ".0%")] for name, (value, aim) in scores.items()])


if __name__ == "__main__":
    main()
