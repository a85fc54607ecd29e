"""How each strategy stands: against the limits, in its peak, and in what customers go without."""

import math
from collections.abc import Mapping
from typing import Any, Final, NamedTuple

import pandas as pd

from cosim.results.figures import (
    leaves_more_unmet,
    limits_in,
    loses_more_comfort,
    peak_either_way_kw,
    stress_figures,
)
from cosim.results.record import Figures, RunRecord, Summary, figure
from cosim.scenario.fitted import is_from_the_meter
from cosim.scenario.strategies import REFERENCE
from dso.limits import PowerLimit

LOST_COMFORT: Final = "cold_degree_hours"


class Span(NamedTuple):
    """One strategy's figures from some day to the end of the run."""

    first_day: int
    days: int
    peak: float
    """The mean daily peak in kW, or on a grid the mean of each day's highest loading in %. Infinite if unsolved."""
    days_beyond: float
    """The days on which any limit is passed."""
    highest_stress: float
    """The worst day's load over what its limit allows."""
    excess: float
    """The size of the overloads: by what share of its limit each day's peak passed it, added up."""
    hours_over: float | None
    kwh_over: float | None
    """With `hours_over`, of the feeder's limit in kW."""


class Standing(NamedTuple):
    """One strategy's figures for one kind of drivers."""

    whole: Span
    settled: Span
    learns: bool
    """Whether it is a controller that had no lead-in, and so spent the days before `settled` learning."""
    unmet_share: float
    """The share of the energy asked for that stays uncharged, over the whole run."""
    leaves_uncharged: bool
    """Whether clearly more stays uncharged than under the reference tariff."""
    costs_comfort: bool
    """Whether homes lose clearly more comfort than under the reference tariff."""
    spot_cost: float

    @property
    def harms(self) -> bool:
        """Whether customers go without something, so that a low peak is no success."""
        return self.leaves_uncharged or self.costs_comfort


# The standing of each strategy for one kind of drivers.
Case = dict[str, Standing]


def all_figures(summary: Summary) -> dict[str, Figures]:
    """Return the figures of each strategy, and of the reference tariff even if it was not asked for."""
    return {REFERENCE.name: summary["baseline"] | {"kind": REFERENCE.kind}} | summary["strategies"]


def _or_infinite(value: float | None) -> float:
    """Undo how a power flow without a solution is stored: as None, and in a table as NaN."""
    return math.inf if value is None or math.isnan(value) else float(value)


def _span(figures: Figures, prefix: str, first_day: int, days: int) -> Span:
    mean = prefix or "mean_"
    peak: Any = figures.get(f"{mean}loading_pct", figures.get("settled_loading_pct", figure(figures, f"{mean}peak_kw")))
    stated: list[Any] = [
        figures.get(f"{prefix}{key}", 0.0) for key in ("days_beyond_limits", "highest_stress", "excess_stress")
    ]
    days_beyond, highest_stress, excess = map(_or_infinite, stated)
    over = figure(figures, f"{prefix}hours_over_limit"), figure(figures, f"{prefix}kwh_over_limit")
    return Span(first_day, days, _or_infinite(peak), days_beyond, highest_stress, excess, *over)


def _estimated_stress(figures: Mapping[str, Any], summary: Summary) -> Any:
    """Return the stress of a run that was stored with neither that nor its days. In doubt, this errs high."""
    if not limits_in(summary):
        return {}
    kinds = ("over_limit", "beyond_grid_limits", "beyond_limits")
    settled = max(figures.get(f"settled_days_{kind}") or 0.0 for kind in kinds)
    known = [figures[f"days_{kind}"] for kind in kinds if f"days_{kind}" in figures]
    highest = figures["highest_peak_kw"] / (summary["limit_kw"] or math.inf)
    if summary["grid"] and settled:
        highest = max(highest, (figures.get("highest_loading_pct") or math.inf) / 100)
    days = max(known) if known else settled + (summary["settled_from_day"] - 1) * (highest > 1)
    settled_highest = figures.get("settled_highest_peak_kw", figures["highest_peak_kw"]) / (
        summary["limit_kw"] or math.inf
    )
    found: dict[str, float] = {}
    for prefix, count, stress in (
        ("", days, highest),
        ("settled_", settled, highest if summary["grid"] else settled_highest),
    ):
        found |= {f"{prefix}days_beyond_limits": count, f"{prefix}highest_stress": stress}
        found[f"{prefix}excess_stress"] = count * max(stress - 1, 0) if count else 0.0
    return found


def standing_of(name: str, figures: Figures, reference: Figures, summary: Summary) -> Standing:
    """Make a standing from a strategy's figures in a run, or from a row of its what-if table."""
    if "excess_stress" not in figures:
        figures = figures | _estimated_stress(figures, summary)
    days = summary["days"]
    first_settled = summary["settled_from_day"]
    unmet_kwh = figures.get("unmet_kwh", 0.0)
    asked_kwh = figures.get("asked_kwh", 0.0)
    more_discomfort = figures.get(LOST_COMFORT, 0.0) - reference.get(LOST_COMFORT, 0.0)
    return Standing(
        whole=_span(figures, "", 1, days),
        settled=_span(figures, "settled_", first_settled, days - first_settled + 1),
        learns=first_settled > 1 and all_figures(summary)[name]["kind"] == "controller",
        unmet_share=unmet_kwh / asked_kwh if asked_kwh else 0.0,
        leaves_uncharged=leaves_more_unmet(unmet_kwh, reference.get("unmet_kwh", 0.0), asked_kwh),
        costs_comfort=loses_more_comfort(more_discomfort, days * summary["heated_homes"]),
        spot_cost=figures.get("spot_cost", 0.0),
    )


def case_of(figures: Mapping[str, Figures], summary: Summary) -> Case:
    """Make the standings of strategies that met the same drivers. The reference tariff must be among them."""
    return {name: standing_of(name, each, figures[REFERENCE.name], summary) for name, each in figures.items()}


def on_days(case: Case, result: RunRecord, days: list[int]) -> Case:
    """Return the standings as they are on some days alone. A strategy whose days were not kept stays as it is."""
    found = dict(case)
    for name, rows in result.daily[result.daily.day.isin(days)].groupby("strategy"):
        if name in case:
            figures: Any = stress_figures(rows, limits_in(result.summary), 1)
            span = _span(figures | {"mean_peak_kw": peak_either_way_kw(rows).mean()}, "", days[0], len(days))
            found[name] = case[name]._replace(whole=span, settled=span)
    return found


def as_measured(reference: Standing, summary: Summary) -> Standing | None:
    """Return the standing that the meter of a fitted scenario gives the reference tariff, if it can give one."""
    fitted = summary["fitted"]
    if not (fitted and is_from_the_meter(fitted) and fitted.get("meter_peak_kw") and summary["limit_kw"]):
        return None
    days = pd.DataFrame({"peak_kw": fitted["meter_peak_kw"], "export_peak_kw": 0.0, "replicate": 0, "day": 1})
    figures: Any = stress_figures(days, [PowerLimit(summary["limit_kw"])], 1) | {"mean_peak_kw": days.peak_kw.mean()}
    span = _span(figures, "", 1, len(days))
    return reference._replace(whole=span, settled=span)


def what_if_cases(result: RunRecord) -> dict[str, Case]:
    """Return the standings for each other kind of drivers that was tried."""
    if result.what_if is None:
        return {}
    by_drivers: dict[str, dict[str, Figures]] = {}
    for row in result.what_if.to_dict("records"):
        by_drivers.setdefault(row["drivers"], {})[row["strategy"]] = row
    return {drivers: case_of(figures, result.summary) for drivers, figures in by_drivers.items()}
