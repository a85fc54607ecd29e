"""The tables of a run: the headline figures, the peaks, who pays, and other kinds of drivers."""

import json
import math
from collections.abc import Callable
from typing import Any, Final

from cosim.judging.recommendation import ASSUMED, Choice
from cosim.judging.revenue import changes_by_month, has_equal_total, is_equal_in_each_month
from cosim.judging.standing import LOST_COMFORT, Standing, judged_day_count
from cosim.report.energy_cost import energy_cost
from cosim.report.words import MISSING, Table, counted, judged_days, marked, number, percent
from cosim.results.record import FINAL_DAYS, Figures, RunRecord, figure
from cosim.scenario.strategies import REFERENCE

HARM_MARK = "!"
HARM_NOTE = f"{HARM_MARK} No success: clearly more energy or comfort is lost than under the reference tariff."
MONTHS_MARK = "~"
MONTHS_NOTE = f"{MONTHS_MARK} Equal only in sum: a month's bill is more than 3% off the reference tariff's."
# For each heading, what spells a strategy's cell from its name and figures.
_Columns = dict[tuple[str, str], Callable[[str, Figures], str]]


def days_over_limit(figures: Figures) -> str:
    """Spell the days over the feeder's limit, with those of them on which the feeder fed in."""
    days = f"{figures['days_over_limit']:.4g}"
    in_reverse = figures.get("days_over_limit_in_reverse")
    return f"{days} ({in_reverse:.4g} in reverse)" if in_reverse else days


def _table(strategies: dict[str, Figures], columns: _Columns) -> Table:
    rows = [
        [marked(name, figures), *(spell(name, figures) for spell in columns.values())]
        for name, figures in strategies.items()
    ]
    return [("", "strategy"), *columns], rows


def _number(key: str) -> Callable[[str, Figures], str]:
    return lambda name, figures: MISSING if figure(figures, key) is None else number(figure(figures, key))


def _change(key: str) -> Callable[[str, Figures], str]:
    return lambda name, figures: "" if name == REFERENCE.name else percent(figure(figures, key))


def _change_in(key: str, baseline: Figures) -> Callable[[str, Figures], str]:
    """Spell how far a figure lies from the baseline's, as a share of that one's size."""

    def spell(name: str, figures: Figures) -> str:
        if name == REFERENCE.name:
            return ""
        before = figure(baseline, key)
        return percent((figure(figures, key) - before) / abs(before) if before else None)

    return spell


def _bill_change(baseline: Figures) -> Callable[[str, Figures], str]:
    """Spell the change in the feeder's bill, with a mark where an equal sum hides unequal months."""

    def spell(name: str, figures: Figures) -> str:
        change = _change_in("bill", baseline)(name, figures)
        months = changes_by_month(figures, baseline)
        if months and has_equal_total(figures, baseline) and not is_equal_in_each_month(months):
            return f"{MONTHS_MARK} {change}"
        return change

    return spell


def _with_harm(cell: str, standing: Standing) -> str:
    return f"{HARM_MARK} {cell}" if standing.harms else cell


def _as_run(result: RunRecord, choice: Choice) -> dict[str, Figures]:
    return {name: choice.figures[name] for name in result.summary["strategies"]}


def headline_table(result: RunRecord, choice: Choice) -> tuple[str, Table]:
    """Return the caption and the table of the few figures that decide, which fit a phone's screen."""
    summary = result.summary
    reference = choice.figures[REFERENCE.name]
    columns: _Columns = {}
    if choice.rule.risk is None:
        columns["mean daily", "peak kW"] = lambda name, figures: _with_harm(
            number(figures["settled_peak_kw"]), choice.assumed[name]
        )
        columns["change in", "that peak"] = _change_in("settled_peak_kw", reference)
    else:
        heading = ("days past", "any limit") if summary["grid"] else ("days over", "the limit")
        columns[heading] = lambda name, figures: _with_harm(
            f"{choice.as_run[name].days_beyond:.4g}", choice.assumed[name]
        )
        columns["highest", "peak kW"] = _number("settled_highest_peak_kw")
    if summary["has_spot_price"]:
        cost = energy_cost(result, choice.figures)
        columns[cost.heading] = lambda name, figures: cost.spelt(name)
    revenue = "revenue" if summary["has_spot_price"] else "feeder's bill"
    columns["change in", revenue] = _bill_change(reference)

    caption = f"On {judged_days(summary)} ({counted(judged_day_count(summary), 'day')})"
    if summary["limit_kw"]:
        caption += f", with a limit of {summary['limit_kw']:,g} kW"
    return f"{caption}; the {revenue} over all days", _table(_as_run(result, choice), columns)


def peaks_table(result: RunRecord, choice: Choice) -> Table:
    """Return the further figures of the load. A peak counts in either direction."""
    summary = result.summary
    strategies = _as_run(result, choice)
    columns: _Columns = {}
    if choice.rule.risk is not None:
        columns[judged_days(summary), "mean peak kW"] = _number("settled_peak_kw")
        columns["change in", "that peak"] = _change_in("settled_peak_kw", choice.figures[REFERENCE.name])
    columns["all days", "mean peak kW"] = _number("mean_peak_kw")
    columns[f"last {counted(min(FINAL_DAYS, summary['days']), 'day')}", "mean peak kW"] = _number("final_peak_kw")
    columns["all days", "highest kW"] = _number("highest_peak_kw")
    if summary["limit_kw"]:
        columns["all days", "over the limit"] = lambda name, figures: days_over_limit(figures)
    if any(figures["unmet_kwh"] >= 0.05 for figures in strategies.values()):
        columns["unmet", "kWh"] = _number("unmet_kwh")
    if any(LOST_COMFORT in figures for figures in strategies.values()):
        columns["lost comfort", "degree hours"] = _number(LOST_COMFORT)
    return _table(strategies, columns)


def shares_table(result: RunRecord) -> tuple[str, Table] | None:
    """Return the caption and the table of who makes the highest peak, or None for a fleet without devices."""
    summary = result.summary
    by_group: Final = "settled_highest_peak_share_by_fleet_group"
    strategies = {name: figures for name, figures in summary["strategies"].items() if by_group in figures}
    if not strategies:
        return None

    def share_of(group: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: f"{round(figures[by_group][group], 2) + 0.0:.0%}"

    columns: _Columns = {("highest", "peak kW"): _number("settled_highest_peak_kw")}
    columns |= {("share of", group): share_of(group) for group in summary["baseline"][by_group]}
    columns["share of the", "base load"] = lambda name, figures: (
        f"{figures['settled_highest_peak_share_of_base_load']:.0%}"
    )
    return f"Who makes the highest peak of {judged_days(summary)}", _table(strategies, columns)


def revenue_table(result: RunRecord) -> Table | None:
    """Return the operator's revenue beside what the energy cost at spot prices, or None without a spot price."""
    summary = result.summary
    if not summary["has_spot_price"]:
        return None
    baseline = summary["baseline"]
    columns: _Columns = {
        ("operator's", "revenue"): _number("bill"),
        ("change in", "revenue"): _bill_change(baseline),
        ("feeder's", "spot cost"): _number("spot_cost"),
        ("drivers'", "spot cost"): _number("drivers_spot_cost"),
        ("change in", "drivers' spot cost"): _change_in("drivers_spot_cost", baseline),
    }
    return _table(summary["strategies"], columns)


def bills_table(result: RunRecord) -> Table:
    """Return what each party pays the operator."""
    summary = result.summary
    strategies = summary["strategies"]
    paid = "fees" if summary["has_spot_price"] else "pay"
    payers = "drivers'" if summary["has_spot_price"] else "drivers"
    columns: _Columns = {(payers, f"{paid} {summary['currency'] or ''}".strip()): _number("drivers_bill")}
    if any(figures.get("per_kw_bill") for figures in strategies.values()):
        columns["of that", "per kW"] = _number("per_kw_bill")
    columns["change for", "all drivers"] = _change_in("drivers_bill", summary["baseline"])

    def of_group(group: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: (
            "" if name == REFERENCE.name else percent(figures.get("bill_change_by_fleet_group", {}).get(group))
        )

    groups = summary["baseline"].get("bill_by_fleet_group", {})
    if len(groups) > 1:
        columns |= {("for group", group): of_group(group) for group in groups}
    if any(figures["others_bill_change"] is not None for figures in strategies.values()):
        columns["for other", "customers"] = _change("others_bill_change")
    price = "fee" if summary["has_spot_price"] else "price"
    columns["lowest", price] = lambda name, figures: f"{figures['lowest_price']:.3f}"
    columns["highest", price] = lambda name, figures: f"{figures['highest_price']:.3f}"
    if not summary["has_spot_price"]:
        columns["drivers' load at", "reference prices"] = _number("drivers_bill_at_reference")
    return _table(strategies, columns)


def _what_if_cell(standing: Standing, choice: Choice) -> str:
    if choice.rule.risk is not None:
        cell = f"{standing.days_beyond:.4g}"
    else:
        cell = "no solution" if math.isinf(standing.peak) else number(standing.peak)
    return _with_harm(cell, standing)


def _in_two_lines(words: str) -> tuple[str, str]:
    """Break a heading at the space that is nearest to its middle."""
    spaces = [place for place, letter in enumerate(words) if letter == " "]
    if not spaces:
        return "", words
    middle = min(spaces, key=lambda place: abs(place - len(words) / 2))
    return words[:middle], words[middle + 1 :]


def what_if_table(result: RunRecord, choice: Choice) -> tuple[str, Table] | None:
    """Return the caption and the table of the deciding figure for each kind of drivers, with any unmet energy."""
    if result.what_if is None:
        return None
    summary = result.summary
    cases = choice.cases | {ASSUMED: choice.as_run}

    def figure(drivers: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: _what_if_cell(cases[drivers][name], choice)

    def unmet(drivers: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: f"{cases[drivers][name].unmet_share:.1%}"

    columns: _Columns = {_in_two_lines(drivers): figure(drivers) for drivers in cases}
    usual_unmet = choice.as_run[REFERENCE.name].unmet_share
    for drivers, case in choice.cases.items():
        shares = [standing.unmet_share for standing in case.values()]
        if drivers != ASSUMED and max(shares) - min(*shares, usual_unmet) > 0.001:
            columns["unmet with", drivers] = unmet(drivers)
    if choice.rule.risk is None:
        measure = "mean daily peak in kW"
    else:
        measure = "days past any limit" if summary["grid"] else "days over the limit"
    tried = {name: choice.figures[name] for name in dict.fromkeys(result.what_if.strategy)}
    return f"With other drivers: the {measure}, {judged_days(summary)}", _table(tried, columns)


def notes_on(tables: list[Table]) -> list[str]:
    """Explain the marks that occur in these tables."""
    marks = {cell.partition(" ")[0] for _, rows in tables for row in rows for cell in row[1:]}
    return [note for mark, note in ((HARM_MARK, HARM_NOTE), (MONTHS_MARK, MONTHS_NOTE)) if mark in marks]


def time_of_use_as_toml(result: RunRecord) -> str | None:
    """Return the periods of the run's searched tariff in the form of a scenario, if it has one."""
    found: list[list[dict[str, Any]]] = [
        figures["details"]["periods"]
        for figures in result.summary["strategies"].values()
        if figures["details"].get("periods")
    ]
    if not found:
        return None
    rows = (", ".join(f"{key} = {json.dumps(value)}" for key, value in period.items()) for period in found[0])
    return "\n".join(["[tariffs.best-periods]", "periods = [", *(f"  {{ {row} }}," for row in rows), "]"])
