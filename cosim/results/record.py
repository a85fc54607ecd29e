"""The outcome of a run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

import pandas as pd

from dso.signals import Floats

FORMAT_VERSION = 1
# The paper scores the last two weeks, by when the controllers have settled.
FINAL_DAYS = 14
LEARNING_DAYS = 30


def first_settled_day(days: int) -> int:
    """Return the first day on which a controller is judged: day 31, or in a short run the middle."""
    return LEARNING_DAYS + 1 if days >= LEARNING_DAYS + FINAL_DAYS else days // 2 + 1


class Month(TypedDict):
    """One calendar month of a strategy."""

    days: float
    bill: float
    feeder_kwh: float


class Figures(TypedDict, total=False):
    """One strategy's figures in `summary.json`, which docs/formats.md explains. Many need a limit or a grid."""

    kind: str
    mean_peak_kw: float
    final_peak_kw: float
    settled_peak_kw: float
    highest_peak_kw: float
    settled_highest_peak_kw: float
    energy_kwh: float
    unmet_kwh: float
    asked_kwh: float
    losses_kwh: float
    pending_kwh: float
    feeder_kwh: float
    cold_degree_hours: float
    dimmed_hours: float
    dimmed_put_off_kwh: float
    dimmed_lost_kwh: float
    takers_kwh: float
    bill: float
    bill_at_reference: float
    drivers_bill: float
    drivers_bill_at_reference: float
    per_kw_bill: float
    spot_cost: float
    drivers_spot_cost: float
    settled_spot_cost: float
    drivers_spot_price: float
    settled_drivers_spot_price: float
    lowest_price: float
    highest_price: float
    days_over_limit: float
    settled_days_over_limit: float
    days_over_limit_in_reverse: float
    hours_over_limit: float
    settled_hours_over_limit: float
    kwh_over_limit: float
    settled_kwh_over_limit: float
    days_beyond_limits: float
    settled_days_beyond_limits: float
    highest_stress: float | None
    settled_highest_stress: float | None
    excess_stress: float | None
    settled_excess_stress: float | None
    mean_loading_pct: float | None
    hot_spot_c: float
    settled_hot_spot_c: float
    oil_c: float
    settled_oil_c: float
    ageing_days: float
    settled_ageing_days: float
    smallest_rating_kva: float | None
    settled_smallest_rating_kva: float | None
    least_share_heeding: float
    least_share_of_charge: float
    days_beyond_grid_limits: float
    final_days_beyond_grid_limits: float
    days_unsolved: float
    unsolved_slots: float
    settled_highest_peak_share_of_base_load: float
    settled_loading_pct: float | None
    mean_peak_change: float | None
    bill_change: float | None
    others_bill_change: float | None
    final_peak_change: float | None
    settled_peak_change: float | None
    drivers_bill_change: float | None
    spot_cost_change: float | None
    highest_loading_pct: float | None
    lowest_voltage_pu: float | None
    highest_voltage_pu: float | None
    final_highest_loading_pct: float | None
    final_lowest_voltage_pu: float | None
    final_highest_voltage_pu: float | None
    grid_losses_kwh: float | None
    days_overloaded: float
    days_out_of_band: float
    settled_days_beyond_grid_limits: float
    highest_peak_share_of_base_load: float
    highest_peak_share_by_fleet_group: dict[str, float]
    bill_change_by_month: dict[str, float | None]
    price_paid_by_fleet_group: dict[str, float | None]
    price_paid_by_price_group: list[float | None]
    bill_by_fleet_group: dict[str, float]
    settled_highest_peak_share_by_fleet_group: dict[str, float]
    bill_change_by_fleet_group: dict[str, float | None]
    by_month: dict[str, Month]
    fairness: dict[str, Any]
    details: dict[str, Any]
    at_same_revenue: "Figures"


class GridSummary(TypedDict):
    """What a summary says about the grid."""

    zones: int
    voltage_band_pu: list[float]


class Verdict(TypedDict):
    """A run's answer. docs/formats.md explains the keys."""

    recommended: str | None
    one_list: str | None
    reason: str
    closest: str
    judged_from_day: int
    share: float | None
    highest: float | None


class Summary(TypedDict):
    """The contents of `summary.json`. The studies that follow a run add the keys that are not required."""

    format_version: int
    days: int
    settled_from_day: int
    replicates: int
    slots_per_day: int
    heated_homes: int
    members: Literal["drivers", "devices", "drivers and devices"]
    name: str
    description: str
    start_date: str
    limit_kw: float | None
    publish_h: float | None
    has_spot_price: bool
    learning_days_are_harder: bool
    currency: str | None
    grid: GridSummary | None
    fitted: dict[str, Any] | None
    strategies: dict[str, Figures]
    baseline: Figures
    behaviours: list[str]
    stand_ins: list[str]
    warnings: list[str]
    notes: list[str]
    failures: dict[str, str]
    fingerprint: dict[str, str]
    versions: dict[str, str]
    inputs: list[dict[str, str]]
    reading: dict[str, dict[str, Any]]
    transformer: NotRequired[dict[str, Any] | None]
    verdict: NotRequired[Verdict]
    price_bounds: NotRequired[list[float]]
    price_level_moves_load: NotRequired[bool]
    what_if_partial: NotRequired[list[str]]
    what_if_drivers: NotRequired[dict[str, str]]


def figure(figures: Figures, key: str) -> Any:
    """Return a figure whose name is not known until the program runs, or None if the strategy has none."""
    return figures.get(key)


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    """A run's tables and summary. docs/formats.md explains the columns and keys."""

    daily: pd.DataFrame
    slots: pd.DataFrame
    summary: Summary
    scenario: dict[str, Any]
    sensitivity: dict[tuple[str, str], Floats] = field(default_factory=dict)
    folder: Path | None = None
    price_groups: pd.DataFrame | None = None
    buses: pd.DataFrame | None = None
    branches: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    zone_prices: pd.DataFrame | None = None
    what_if: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    households: pd.DataFrame | None = None
