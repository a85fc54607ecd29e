"""How each strategy stands on the judged days: against the limit, in its peak, and in what the energy cost."""

import math
from collections.abc import Mapping
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from cosim.results.figures import NOTABLE_DEGREE_HOURS_A_DAY, NOTABLE_UNMET, peak_either_way_kw
from cosim.results.record import Figures, RunRecord, Summary, figure
from cosim.scenario.strategies import REFERENCE
from dso.limits import Limit, daily_stress, limits_of

LOST_COMFORT: Final = "cold_degree_hours"


class Standing(NamedTuple):
    """One strategy's figures for one kind of drivers, on the days that are judged."""

    peak: float
    """The mean daily peak in kW, or on a grid the mean of each day's highest loading in %. Infinite if unsolved."""
    highest_peak_kw: float | None = None
    days_beyond: float = 0.0
    """The days on which the feeder's limit or any limit of the grid is passed."""
    unmet_share: float = 0.0
    """The share of the energy asked for that stays uncharged, over the whole run."""
    leaves_uncharged: bool = False
    """Whether clearly more stays uncharged than under the reference tariff."""
    costs_comfort: bool = False
    """Whether homes lose clearly more comfort than under the reference tariff."""
    spot_cost: float = 0.0

    @property
    def harms(self) -> bool:
        """Whether customers go without something, so that a low peak is no success."""
        return self.leaves_uncharged or self.costs_comfort

    @property
    def rank(self) -> tuple[float, float]:
        """What orders strategies, the best lowest: the days beyond a limit, and then the peak."""
        return self.days_beyond, self.peak


# The standing of each strategy for one kind of drivers.
Case = dict[str, Standing]


def leaves_more_unmet(unmet_kwh: float, reference_unmet_kwh: float, asked_kwh: float) -> bool:
    """Return whether a strategy leaves clearly more energy uncharged than the reference tariff."""
    return bool(unmet_kwh - reference_unmet_kwh > NOTABLE_UNMET * asked_kwh)


def judged_day_count(summary: Summary) -> int:
    """Return on how many days the strategies are compared."""
    return int(summary["days"] - summary["settled_from_day"] + 1)


def limits_in(summary: Summary) -> list[Limit]:
    """Return the limits that a run has to keep."""
    return limits_of(summary["limit_kw"], summary["grid"]["voltage_band_pu"] if summary["grid"] else None)


def figures_on(rows: pd.DataFrame, summary: Summary) -> Figures:
    """Work out the judged figures from some of one strategy's rows of the daily table."""
    peaks = peak_either_way_kw(rows).to_numpy()
    replicate = rows.replicate.to_numpy()
    replicates = np.unique(replicate)
    figures: Figures = {
        "settled_peak_kw": round(float(peaks.mean()), 6),
        "settled_highest_peak_kw": round(float(np.mean([peaks[replicate == each].max() for each in replicates])), 6),
        "settled_days_beyond_limits": float((daily_stress(limits_in(summary), rows) > 1).sum() / len(replicates)),
    }
    if summary["grid"]:
        figures["settled_loading_pct"] = round(float(rows.highest_loading_pct.to_numpy().mean()), 6)
    return figures


def judged_figures(result: RunRecord, days: list[int] | None = None) -> dict[str, Figures]:
    """Return the summary's figures of each strategy and the reference tariff, with those of `figures_on` added.

    `days` takes the place of the judged days. A run that did not ask for the reference tariff keeps none of its days,
    so its figures are those of the summary.
    """
    summary = result.summary
    found = {REFERENCE.name: summary["baseline"] | {"kind": REFERENCE.kind}} | summary["strategies"]
    is_judged = result.daily.day >= summary["settled_from_day"] if days is None else result.daily.day.isin(days)
    for name, rows in result.daily[is_judged].groupby("strategy", sort=False):
        found[name] = found[name] | figures_on(rows, summary)
    return found


def standing_of(figures: Figures, reference: Figures, summary: Summary) -> Standing:
    """Make a standing from a strategy's figures in a run, or from a row of its what-if table."""
    peak = figures.get("settled_loading_pct", figures["settled_peak_kw"])
    counts = (
        figure(figures, f"settled_days_{key}") or 0.0 for key in ("over_limit", "beyond_grid_limits", "beyond_limits")
    )
    unmet_kwh = figures.get("unmet_kwh", 0.0)
    asked_kwh = figures.get("asked_kwh", 0.0)
    more_discomfort = figures.get(LOST_COMFORT, 0.0) - reference.get(LOST_COMFORT, 0.0)
    notable_discomfort = NOTABLE_DEGREE_HOURS_A_DAY * summary["days"] * summary["heated_homes"]
    return Standing(
        peak=math.inf if peak is None or math.isnan(peak) else float(peak),
        highest_peak_kw=figures.get("settled_highest_peak_kw"),
        days_beyond=float(max(counts)),
        unmet_share=unmet_kwh / asked_kwh if asked_kwh else 0.0,
        leaves_uncharged=leaves_more_unmet(unmet_kwh, reference.get("unmet_kwh", 0.0), asked_kwh),
        costs_comfort=more_discomfort > notable_discomfort,
        spot_cost=figures.get("settled_spot_cost", 0.0),
    )


def case_of(figures: Mapping[str, Figures], summary: Summary) -> Case:
    """Make the standings of strategies that met the same drivers. The reference tariff must be among them."""
    return {name: standing_of(each, figures[REFERENCE.name], summary) for name, each in figures.items()}


def what_if_cases(result: RunRecord) -> dict[str, Case]:
    """Return the standings for each other kind of drivers that was tried."""
    if result.what_if is None:
        return {}
    by_drivers: dict[str, dict[str, Figures]] = {}
    for row in result.what_if.to_dict("records"):
        by_drivers.setdefault(row["drivers"], {})[row["strategy"]] = row
    return {drivers: case_of(figures, result.summary) for drivers, figures in by_drivers.items()}
