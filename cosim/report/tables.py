"""The tables of a run: peaks, who pays, and other kinds of drivers."""

import json
from typing import Any

from cosim.report.recommendation import score
from cosim.report.words import Table, marked, number, percent
from cosim.results.record import FINAL_DAYS, RunRecord

DRIVERS_NOTE = (
    "Gentle drivers follow prices with a stiffness of 0.03, eager ones with 0.001. Those who take no part charge at "
    "once. The mix is 30% who follow prices, 30% cheapest slots, 20% cheapest block and 20% who take no part. "
    "Fixed tariffs stay as they are."
)

_Columns = dict[tuple[str, str], list[str]]


def settled_days(summary: dict[str, Any]) -> str:
    return f"days {summary['settled_from_day']} to {summary['days']}"


def days_over_limit(figures: dict[str, Any]) -> str:
    in_reverse = figures.get("days_over_limit_in_reverse")
    return f"{figures['days_over_limit']:.4g}" + (f" ({in_reverse:.4g} in reverse)" if in_reverse else "")


def _table(strategies: dict[str, Any], columns: _Columns) -> Table:
    names = [marked(name, figures) for name, figures in strategies.items()]
    return [("", "strategy"), *columns], [list(row) for row in zip(names, *columns.values(), strict=True)]


def _numbers(strategies: dict[str, Any], key: str) -> list[str]:
    return [number(figures[key]) for figures in strategies.values()]


def _changes(strategies: dict[str, Any], key: str) -> list[str]:
    return ["" if name == "reference" else percent(figures.get(key)) for name, figures in strategies.items()]


def peaks_table(result: RunRecord) -> Table:
    summary, strategies = result.summary, result.summary["strategies"]
    columns = {
        (settled_days(summary), "daily peak kW"): _numbers(strategies, "settled_peak_kw"),
        ("change in", "that peak"): _changes(strategies, "settled_peak_change"),
        ("change in", "feeder's bill"): _changes(strategies, "bill_change"),
        ("all days", "daily peak kW"): _numbers(strategies, "mean_peak_kw"),
        (f"last {min(FINAL_DAYS, summary['days'])} days", "daily peak kW"): _numbers(strategies, "final_peak_kw"),
        ("highest", "peak kW"): _numbers(strategies, "highest_peak_kw"),
    }
    if summary["limit_kw"]:
        columns["days over", "the limit"] = [days_over_limit(own) for own in strategies.values()]
    if any(own["unmet_kwh"] >= 0.05 for own in strategies.values()):
        columns["unmet", "kWh"] = _numbers(strategies, "unmet_kwh")
    return _table(strategies, columns)


def bills_table(result: RunRecord) -> Table:
    summary, strategies = result.summary, result.summary["strategies"]
    groups = list(summary["baseline"].get("bill_by_fleet_group", []))
    columns = {
        ("drivers", f"pay {summary.get('currency') or ''}".strip()): _numbers(strategies, "drivers_bill"),
        ("change for", "all drivers"): _changes(strategies, "drivers_bill_change"),
    }
    by_group = {name: own.get("bill_change_by_fleet_group", {}) for name, own in strategies.items()}
    columns |= {("for group", group): _changes(by_group, group) for group in groups * (len(groups) > 1)}
    if any(own["others_bill_change"] is not None for own in strategies.values()):
        columns["for other", "customers"] = _changes(strategies, "others_bill_change")
    for end in "lowest", "highest":
        columns[end, "price"] = [f"{own[f'{end}_price']:.3f}" for own in strategies.values()]
    columns["drivers' load at", "reference prices"] = _numbers(strategies, "drivers_bill_at_reference")
    return _table(strategies, columns)


def what_if_table(result: RunRecord) -> tuple[str, Table] | None:
    """With its caption."""
    if result.what_if is None:
        return None
    summary, names = result.summary, list(dict.fromkeys(result.what_if.strategy))
    assumed = {name: summary["strategies"].get(name, summary["baseline"] | {"kind": "fixed tariff"}) for name in names}
    kinds = {"as assumed": list(assumed.values())}
    kinds |= {drivers: rows.to_dict("records") for drivers, rows in result.what_if.groupby("drivers", sort=False)}
    columns = {
        ("", drivers): [number(score(own)).replace("inf", "no solution") for own in rows]
        for drivers, rows in kinds.items()
    }
    measure = "mean highest loading in %" if summary.get("grid") else "mean daily peak in kW"
    return f"With other drivers: the {measure}, {settled_days(summary)}", _table(assumed, columns)


def time_of_use_as_toml(result: RunRecord) -> str | None:
    if not (periods := result.summary["strategies"].get("time-of-use", {}).get("details", {}).get("periods")):
        return None
    rows = (", ".join(f"{key} = {json.dumps(value)}" for key, value in period.items()) for period in periods)
    return "\n".join(["[tariffs.best-periods]", "periods = [", *(f"  {{ {row} }}," for row in rows), "]"])
