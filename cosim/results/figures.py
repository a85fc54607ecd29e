"""One strategy's headline figures, from its rows of the daily table. All are means over the replicates."""

from typing import Any

import numpy as np
import pandas as pd

from agents.terms import energy_kwh
from cosim.results.record import FINAL_DAYS, Figures, Summary, figure, first_settled_day
from dso.heat import Transformer
from dso.limits import Limit, PowerLimit, daily_stress, limits_of
from dso.signals import Floats

# A strategy may leave this share of the energy asked for uncharged, beyond what the reference tariff leaves.
NOTABLE_UNMET = 0.005
# A home that is a degree too cold for less than six minutes a day does not notice.
NOTABLE_DEGREE_HOURS_A_DAY = 0.1
# Days are harder if they strain the limits by this factor more on average under the reference tariff, or if their base
# load alone reaches higher by this share of the limit.
_HARDER = 1.05
_HARDER_BASE_LOAD = 0.1
_SUMMED = (
    "energy_kwh",
    "unmet_kwh",
    "asked_kwh",
    "losses_kwh",
    "feeder_kwh",
    "bill",
    "bill_at_reference",
    "drivers_bill",
    "drivers_bill_at_reference",
    "per_kw_bill",
    "spot_cost",
    "drivers_spot_cost",
    "cold_degree_hours",
    "dimmed_hours",
    "dimmed_put_off_kwh",
    "dimmed_lost_kwh",
)
_COMPARED = ("mean_peak_kw", "final_peak_kw", "settled_peak_kw", "bill", "drivers_bill", "spot_cost")


def leaves_more_unmet(unmet_kwh: float, reference_unmet_kwh: float, asked_kwh: float) -> bool:
    """Return whether a strategy leaves clearly more energy uncharged than the reference tariff."""
    return bool(unmet_kwh - reference_unmet_kwh > NOTABLE_UNMET * asked_kwh)


def loses_more_comfort(more_degree_hours: float, heated_home_days: float) -> bool:
    """Return whether homes are clearly colder under a strategy than under the reference tariff."""
    return bool(more_degree_hours > NOTABLE_DEGREE_HOURS_A_DAY * heated_home_days)


def peak_either_way_kw(rows: pd.DataFrame) -> pd.Series:
    """Return each day's highest load on the feeder, whether it was drawn or fed in."""
    return np.maximum(rows.peak_kw, rows.export_peak_kw)


def limits_in(summary: Summary) -> list[Limit]:
    """Return the limits that a run has to keep."""
    transformer = Transformer(**stated) if (stated := summary.get("transformer")) else None
    return limits_of(summary["limit_kw"], summary["grid"]["voltage_band_pu"] if summary["grid"] else None, transformer)


def over_the_limit(load_kw: Floats, limit_kw: float) -> dict[str, Floats]:
    """Return for how long, and with how much energy, each day passed the limit. The load is days × slots."""
    load_kw = load_kw.round(6)
    over = PowerLimit(limit_kw).is_passed_by(load_kw)
    return {
        "hours_over_limit": energy_kwh(1.0 * over),
        "kwh_over_limit": energy_kwh(over * (np.abs(load_kw) - limit_kw)),
    }


def stress_figures(rows: pd.DataFrame, limits: list[Limit], settled_from_day: int) -> dict[str, Any]:
    """Return how often and how far a strategy passed any limit, on all of its days and on the settled ones.

    The highest stress is that of the worst replicate. A stress is None if a power flow has no solution.
    """
    figures: dict[str, Any] = {}
    replicates = rows.replicate.nunique()
    for prefix, days in ("", rows), ("settled_", rows[rows.day >= settled_from_day]):
        if limits:
            stress = daily_stress(limits, days)
            figures[f"{prefix}days_beyond_limits"] = (stress > 1).sum() / replicates
            figures[f"{prefix}highest_stress"] = stress.max(initial=0)
            figures[f"{prefix}excess_stress"] = np.maximum(stress - 1, 0).sum() / replicates
        for column in {"hours_over_limit", "kwh_over_limit"} & set(days):
            figures[f"{prefix}{column}"] = days[column].sum() / replicates
    if "highest_loading_pct" in rows:
        figures["mean_loading_pct"] = rows.highest_loading_pct.to_numpy().mean()
    # A stress just over 1 must not be rounded down to it.
    return {name: round(float(value), 12) if np.isfinite(value) else None for name, value in sorted(figures.items())}


def learning_days_are_harder(
    reference: pd.DataFrame, base_kw: Floats, limits: list[Limit], limit_kw: float | None, settled_from_day: int
) -> bool:
    """Return whether the days on which controllers learn ask more of the feeder than any on which they are judged.

    What holds on the later days then says nothing about the first. `reference` has the reference tariff's days.
    """
    learning = settled_from_day - 1
    if not (learning and limits):
        return False
    stress = daily_stress(limits, reference).reshape(-1, len(base_kw)).mean(axis=0)
    stretches = np.lib.stride_tricks.sliding_window_view(stress[learning:], min(learning, len(stress) - learning))
    if stress[:learning].mean() > _HARDER * stretches.mean(axis=1).max():
        return True
    if limit_kw is None:
        return False
    first, later = (PowerLimit(limit_kw).stress(days_kw).max() for days_kw in (base_kw[:learning], base_kw[learning:]))
    return bool(first > max(later, 1) or first > later + _HARDER_BASE_LOAD)


def daily_figures(rows: pd.DataFrame, limit_kw: float | None, settled_from_day: int | None = None) -> dict[str, Any]:
    """Sum up one strategy's days. Unless it is stated, the first settled day follows from their number."""
    replicates = rows.replicate.nunique()
    last_day = rows.day.max()
    settled = rows.day >= (settled_from_day or first_settled_day(last_day))
    peak_kw = peak_either_way_kw(rows)
    figures = {
        "mean_peak_kw": peak_kw.mean(),
        "final_peak_kw": peak_kw[rows.day > last_day - FINAL_DAYS].mean(),
        "settled_peak_kw": peak_kw[settled].mean(),
        "highest_peak_kw": peak_kw.groupby(rows.replicate).max().mean(),
        "settled_highest_peak_kw": peak_kw[settled].groupby(rows.replicate[settled]).max().mean(),
        **{column: rows[column].sum() / replicates for column in _SUMMED if column in rows},
        "pending_kwh": rows.pending_kwh[rows.day == last_day].mean(),
    }
    if limit_kw is not None:
        limit = PowerLimit(limit_kw)
        over = limit.is_passed_by(peak_kw)
        figures["days_over_limit"] = over.sum() / replicates
        figures["settled_days_over_limit"] = over[settled].sum() / replicates
        figures["days_over_limit_in_reverse"] = limit.is_passed_by(rows.export_peak_kw).sum() / replicates
    if "spot_cost" in rows:
        figures["settled_spot_cost"] = rows.spot_cost[settled].sum() / replicates
        for prefix, days in ("", rows), ("settled_", rows[settled]):
            bought_kwh, spot_cost = _bought(days)
            if bought_kwh > 0:
                figures[f"{prefix}drivers_spot_price"] = spot_cost / bought_kwh
    return {name: round(float(value), 6) for name, value in figures.items()} | {"by_month": _by_month(rows)}


def _bought(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the energy that the fleet drew on those days, and its spot cost. What it sold lowers neither."""
    if "bought_kwh" in rows:
        return rows.bought_kwh.sum(), rows.bought_spot_cost.sum()
    return (rows.energy_kwh + rows.losses_kwh).sum(), rows.drivers_spot_cost.sum()


def _by_month(rows: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Return the number of days, the bill and the feeder's energy of each calendar month."""
    months = rows.assign(days=1.0).groupby(rows.date.str[:7])[["days", "bill", "feeder_kwh"]]
    return dict((months.sum() / rows.replicate.nunique()).round(6).to_dict("index"))


def _change(value: float, baseline: float) -> float | None:
    """Return the rise as a share of the baseline's size, so that a smaller credit counts as a higher bill."""
    if baseline > 0:
        return round(value / baseline - 1, 6)
    return round((value - baseline) / -baseline, 6) if baseline else None


def changes(figures: Figures, baseline: Figures) -> dict[str, Any]:
    """Return how far a strategy's figures lie from the reference tariff's, as shares of those."""
    found: dict[str, Any] = {
        f"{key.removesuffix('_kw')}_change": _change(figure(figures, key), figure(baseline, key))
        for key in _COMPARED
        if key in figures
    }
    # What is left of the feeder's bill without a base load is rounding.
    others_now = round(figures["bill"] - figures["drivers_bill"], 2)
    others_before = round(baseline["bill"] - baseline["drivers_bill"], 2)
    found["others_bill_change"] = _change(others_now, others_before)
    if "bill_by_fleet_group" in figures and "bill_by_fleet_group" in baseline:
        found["bill_change_by_fleet_group"] = {
            name: _change(bill, baseline["bill_by_fleet_group"][name])
            for name, bill in figures["bill_by_fleet_group"].items()
        }
    if "by_month" in figures and "by_month" in baseline:
        found["bill_change_by_month"] = {
            month: _change(sums["bill"], baseline["by_month"][month]["bill"])
            for month, sums in figures["by_month"].items()
        }
    return found
