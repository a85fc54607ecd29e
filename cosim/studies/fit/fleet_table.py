"""States fitted groups as a scenario's `[fleet]`, or assumes a fleet where none was found."""

import itertools
import tomllib
from typing import Any

import numpy as np

from cosim.scenario import bundled
from cosim.studies.fit.groups import BEHAVIOURS, ENERGY_VARIATION, FittedGroup, is_by_day

# A meter shows only the chargers' power in all. They are stated as chargers of this size.
_CHARGER_KW = 7.4
_SMALLEST_CHARGER_KW = 0.1
# A fleet of fewer stays in a day would be mostly chance, so it is stated with smaller chargers.
_FEWEST_STAYS = 10
_USUAL_ATTENDANCE = 0.5
_MOST_ATTENDANCE_VARIATION = 0.4
# The assumed fleet has one EV for so many kW of the feeder's peak, and at least `_FEWEST_STAYS`.
_PEAK_KW_PER_ASSUMED_EV = 5.0


def name_of(group: FittedGroup, others: list[str]) -> str:
    """Name a group by its time of day and its rule, such as `night-slots`, and unlike the `others`."""
    stem = f"{'day' if is_by_day(group.arrival_h, group.stay_h) else 'night'}-{group.rule}"
    return next(name for name in (stem, *(f"{stem}-{count}" for count in range(2, 10))) if name not in others)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _normal(mean: float, sd: float) -> float | dict[str, float]:
    return {"mean": round(mean, 1), "sd": round(sd, 1)} if round(sd, 1) else round(mean, 1)


def _habits(group: FittedGroup, charger_kw: float) -> dict[str, Any]:
    """Return the keys from which a scenario draws the stays of `FittedGroup.stays_h`."""
    if group.leaves_together:
        times = {
            "arrival_h": _normal(group.arrival_h, group.further_sd_h),
            "stay_h": 24,
            "latest_departure_h": round(group.arrival_h + group.stay_h, 1),
        }
    else:
        times = {"arrival_h": round(group.arrival_h, 1), "stay_h": _normal(group.stay_h, group.further_sd_h)}
    energy_kwh = group.usual_charging_h * charger_kw
    habits = times | {
        "arrival_variation_h": round(group.shift_sd_h, 1),
        "energy_kwh": {"kind": "gamma", "mean": _rounded(energy_kwh), "sd": _rounded(group.energy_spread * energy_kwh)},
    }
    if group.rule == "smooth":
        habits["stiffness"] = _rounded(group.price_width / (2 * charger_kw))
    return habits


def _attendance(groups: list[FittedGroup], stays: float, daily_sd: float) -> tuple[float, float]:
    """Return the attendance and its variation with which the daily size has that relative standard deviation.

    Drivers who come with probability p, for n stays a day, give a variance of ((1 − p)(1 + spread²) + variation²) / n.
    """
    spread = np.average([group.energy_spread for group in groups], weights=[group.daily_kwh for group in groups])
    attendance = 1 - (stays * daily_sd**2 - ENERGY_VARIATION**2) / (1 + spread**2)
    if attendance >= _USUAL_ATTENDANCE:
        return min(float(attendance), 1.0), 0.0
    shared_sd = np.sqrt((_USUAL_ATTENDANCE - attendance) * (1 + spread**2) / stays)
    return _USUAL_ATTENDANCE, min(round(float(shared_sd), 2), _MOST_ATTENDANCE_VARIATION)


def fitted_fleet(groups: list[FittedGroup], daily_sd: float) -> dict[str, Any]:
    """Return the table of those groups. They share `fleet.size`, so that one key scales them all."""
    total_kw = max(sum(group.weekday_kw for group in groups), sum(group.weekend_kw for group in groups))
    charger_kw = _rounded(float(np.clip(total_kw / _FEWEST_STAYS, _SMALLEST_CHARGER_KW, _CHARGER_KW)))
    attendance, shared_sd = _attendance(groups, total_kw / charger_kw, daily_sd)
    sizes = [int(np.ceil(max(group.weekday_kw, group.weekend_kw) / charger_kw / attendance)) for group in groups]
    digits = len(str(sum(sizes)))
    edges = [round(edge / sum(sizes), digits) for edge in itertools.accumulate(sizes, initial=0)]
    tables: dict[str, Any] = {}
    for group, size, (low, high) in zip(groups, sizes, itertools.pairwise(edges), strict=True):
        tables[name_of(group, list(tables))] = {
            "share": round(high - low, digits),
            "behaviour": BEHAVIOURS[group.rule],
            "attendance": round(group.weekday_kw / charger_kw / size, 3),
            "weekend": {"attendance": round(group.weekend_kw / charger_kw / size, 3)},
            **_habits(group, charger_kw),
        }
    return {
        "size": sum(sizes),
        "power_kw": charger_kw,
        "max_fill": 1.0,
        "energy_variation": ENERGY_VARIATION,
        "attendance_variation": shared_sd,
        "groups": tables,
    }


def assumed_fleet(peak_kw: float) -> dict[str, Any]:
    """Return the drivers of the bundled scenario `street`, in a number that suits a feeder with that peak."""
    street = tomllib.loads(bundled.path("street").read_text(encoding="utf-8"))["fleet"]
    groups = {f"assumed-{name}": group for name, group in street["groups"].items()}
    return street | {"size": max(round(peak_kw / _PEAK_KW_PER_ASSUMED_EV), _FEWEST_STAYS), "groups": groups}
