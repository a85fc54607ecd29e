"""What a report says and draws of a grid: which element passes its limit, and which zones pay more."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.report.story import Story
from cosim.report.words import Table, change, counted, joined, number
from cosim.results.record import FINAL_DAYS, RunRecord, figure

_MOST_NAMED = 2
_MOST_ROWS = 5
_NOTABLE_CHANGE = 0.005


def _breaches(result: RunRecord) -> pd.DataFrame:
    """List each strategy's elements that pass a limit, the most frequent first."""
    assert result.branches is not None
    assert result.buses is not None
    assert result.summary["grid"]
    low, high = result.summary["grid"]["voltage_band_pu"]
    branches = result.branches.query("days_overloaded > 0")
    buses = result.buses.query("days_out_of_band > 0")
    overloads = branches.assign(
        element=branches.kind + " " + branches.branch,
        fault="overloaded",
        days=branches.days_overloaded,
        excess=branches.highest_loading_pct / 100 - 1,
        worst=branches.highest_loading_pct.map("{:.0f}%".format),
        final=branches.final_highest_loading_pct.map("{:.0f}%".format),
    )
    under = low - buses.lowest_voltage_pu >= buses.highest_voltage_pu - high
    voltages = buses.assign(
        element="bus " + buses.bus,
        fault=np.where(under, "below its voltage band", "above its voltage band"),
        days=buses.days_out_of_band,
        excess=np.maximum(low - buses.lowest_voltage_pu, buses.highest_voltage_pu - high),
        worst=buses.lowest_voltage_pu.where(under, buses.highest_voltage_pu).map("{:.3f} p.u.".format),
        final=buses.final_lowest_voltage_pu.where(under, buses.final_highest_voltage_pu).map("{:.3f} p.u.".format),
    )
    columns = ["strategy", "element", "zone", "fault", "days", "excess", "worst", "final"]
    rows = [row for table in (overloads, voltages) for row in table[columns].to_dict("records")]
    return pd.DataFrame(rows, columns=columns).sort_values(["days", "excess"], ascending=False, kind="stable")


def grid_findings(story: Story, only: str | None = None) -> list[str]:
    """Say for each strategy, or `only` for one, which elements pass a limit, and on how many days."""
    result = story.result
    if not result.summary["grid"]:
        return []
    all_breaches = _breaches(result)
    said = []
    within_limits = []
    for name, figures in result.summary["strategies"].items():
        if only not in (None, name):
            continue
        breaches = all_breaches[all_breaches.strategy == name]
        named = breaches.drop_duplicates(["fault"]).head(_MOST_NAMED)
        parts = [f"{row.element} is {row.fault} on {counted(row.days, 'day')}" for row in named.itertuples()]
        if unnamed := len(breaches) - len(named):
            parts.append(
                "one more element passes a limit" if unnamed == 1 else f"{unnamed:,} more elements pass a limit"
            )
        if figures["days_unsolved"]:
            parts.append(f"the power flow has no solution on {counted(figures['days_unsolved'], 'day')}")
        if not parts:
            within_limits.append(story.called(name))
            continue
        has_stopped = result.summary["days"] > FINAL_DAYS and not figures["final_days_beyond_grid_limits"]
        ending = f", but not in the last {FINAL_DAYS} days" if has_stopped else ""
        said.append(f"Under {story.called(name)}, {joined(parts)}{ending}.")
    if within_limits:
        said.append(f"Under {joined(within_limits)}, nothing is overloaded or out of its voltage band.")
    return said


def _spelt(value: float | None, form: str) -> str:
    return "no solution" if value is None else f"{value:{form}}"


def grid_table(story: Story) -> Table:
    """Return the table of each strategy's days beyond the grid's limits, and its extremes."""
    result = story.result
    final = f"last {min(FINAL_DAYS, result.summary['days'])} days"
    columns = [
        ("days", "overloaded", "days_overloaded", "g"),
        ("days out of", "voltage band", "days_out_of_band", "g"),
        ("all days", "highest loading %", "highest_loading_pct", ".1f"),
        (final, "highest loading %", "final_highest_loading_pct", ".1f"),
        ("lowest", "p.u.", "lowest_voltage_pu", ".3f"),
        ("highest", "p.u.", "highest_voltage_pu", ".3f"),
        ("losses", "kWh", "grid_losses_kwh", ",.0f"),
    ]
    rows = [
        [story.label(name), *(_spelt(figure(figures, key), form) for *_, key, form in columns)]
        for name, figures in result.summary["strategies"].items()
    ]
    return [("", "strategy"), *(column[:2] for column in columns)], rows


def _breach_table(story: Story) -> Table:
    result = story.result
    breaches = _breaches(result)
    rows = []
    for name in result.summary["strategies"]:
        for row in breaches[breaches.strategy == name].head(_MOST_ROWS).itertuples():
            cells = [story.label(name), row.element, row.zone, row.fault, f"{row.days:g}", row.worst, row.final]
            rows.append(["no solution" if cell.startswith("nan") and at > 4 else cell for at, cell in enumerate(cells)])
    headings = ["strategy", "element", "zone", "is", "days", "at worst", f"at worst in the last {FINAL_DAYS} days"]
    return [("", heading) for heading in headings], rows


def _zone_bills(result: RunRecord, name: str) -> tuple[str, Table]:
    """Say which zones pay more than under the reference tariff, and return the table of their bills."""
    assert result.zones is not None
    zones = result.zones[result.zones.strategy == name].set_index("zone")
    sums = {"drivers": ["drivers"], "others": ["others"], "all": ["drivers", "others"]}
    now, before = (
        pd.DataFrame({key: sum(zones[f"{who}_bill{when}"] for who in whom) for key, whom in sums.items()})
        for when in ("", "_before")
    )
    rise = ((now - before) / before.abs().where(before != 0))["all"].sort_values(ascending=False)
    dearer = rise[rise > _NOTABLE_CHANGE]
    named = [f"{zone} ({change(now['all'][zone], before['all'][zone])})" for zone in dearer.index[:_MOST_ROWS]]
    if len(dearer) > _MOST_ROWS:
        named.append(counted(len(dearer) - _MOST_ROWS, "more zone"))
    said = f"These zones pay more: {joined(named)}." if named else "No zone pays more."
    shown = rise if len(rise) <= 4 * _MOST_ROWS else rise.iloc[np.r_[: 2 * _MOST_ROWS, -2 * _MOST_ROWS : 0]]
    rows = [[zone, number(now["all"][zone]), *map(change, now.loc[zone], before.loc[zone])] for zone in shown.index]
    return said, ([("", word) for word in ("zone", "bill", "its drivers", "its other customers", "the zone")], rows)


def _listed(values: pd.Series, decimals: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(decimals)]


def grid_section(story: Story) -> dict[str, Any] | None:
    """Return what the report shows and draws of a grid, or None if the run has none."""
    result = story.result
    if result.buses is None or result.branches is None or not result.summary["grid"]:
        return None
    buses, branches = (dict(list(table.groupby("strategy", sort=False))) for table in (result.buses, result.branches))
    nodes = next(iter(buses.values()))
    edges = next(iter(branches.values()))
    states = {
        name: [
            {
                "loading": _listed(branches[name][f"{when}highest_loading_pct"], 1),
                "lowest": _listed(buses[name][f"{when}lowest_voltage_pu"], 3),
                "highest": _listed(buses[name][f"{when}highest_voltage_pu"], 3),
            }
            for when in ("final_", "")
        ]
        for name in buses
    }
    return {
        "breaches": _breach_table(story),
        "zone_bills": {story.short(name): _zone_bills(result, name) for name in buses},
        "drawing": {
            "band": result.summary["grid"]["voltage_band_pu"],
            "buses": {"name": list(nodes.bus), "x": _listed(nodes.x, 7), "y": _listed(nodes.y, 7)},
            "branches": edges[["branch", "kind", "from_row", "to_row", "closed"]].to_dict("list"),
            "states": list(states.values()),
        },
    }
