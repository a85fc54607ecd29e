"""An area's answer in words, and its tables as a terminal and a page show them."""

import math
from collections.abc import Mapping

from cosim.judging.area import Costs, harms
from cosim.report.words import MISSING, Table, counted, joined, laid_out, wrapped
from cosim.scenario.strategies import REFERENCE
from cosim.studies.area.record import AreaRecord, AreaSummary

HARM_MARK = "†"
NOT_COUNTED = "Cables and voltages are not counted."


def _money(value: float, summary: AreaSummary) -> str:
    """Spell a sum to three digits, which is more than is known of it."""
    return f"{float(f'{value:.3g}') + 0.0:,.0f} {summary['currency'] or ''}".strip()


def _called(name: str) -> str:
    return "the reference tariff" if name == REFERENCE.name else name


def question(summary: AreaSummary) -> str:
    """Say what was asked."""
    first, last = summary["years"]
    years = f"in {first}" if first == last else f"from {first} to {last}"
    size = f"{counted(summary['transformers'], 'transformer')} and {summary['homes']:,} homes"
    return f"{summary['name']}: which tariff costs least {years}, for {size}?"


def _pick(summary: AreaSummary) -> list[str]:
    strategies = summary["strategies"]
    pick = summary["verdict"]["recommended"]
    before = strategies[REFERENCE.name]
    replaced = f"{before['replaced']:,} of {counted(summary['transformers'], 'transformer')}"
    if pick in (None, REFERENCE.name):
        lead = "Keep the reference tariff: no other clearly costs less." if pick else "No other tariff was compared."
        cost = _money(before["total_cost"], summary)
        return [lead, f"Under it {replaced} must be replaced, at a present value of {cost}."]
    now = strategies[pick]
    saved = _money(before["total_cost"] - now["total_cost"], summary)
    on_transformers = before["replacement_cost"] - now["replacement_cost"]
    energy = now["added_energy_cost"]
    on_energy = f"The customers' energy costs {_money(abs(energy), summary)} {'more' if energy >= 0 else 'less'}."
    said = [
        f"Recommended: {pick}, which saves a present value of {saved} against the reference tariff.",
        f"Under it the operator replaces {now['replaced']:,}, and under the reference tariff {replaced}. That costs "
        f"{_money(abs(on_transformers), summary)} {'less' if on_transformers >= 0 else 'more'}. "
        + (on_energy if summary["has_spot_price"] else "Without a spot price, the cost of energy is not counted."),
    ]
    if now["dimmed_hours"]:
        said.append(f"It dims for {math.ceil(now['dimmed_hours']):,} h in all, added up over the transformers.")
    return said


def _rivals(summary: AreaSummary) -> list[str]:
    strategies = summary["strategies"]
    pick, one_list = summary["verdict"]["recommended"], summary["verdict"]["one_list"]
    if not (pick and one_list):
        return []
    said = []
    for name, figures in strategies.items():
        if (less := strategies[pick]["total_cost"] - figures["total_cost"]) > 0:
            harm = "leaves cars uncharged" if figures["leaves_uncharged"] else "leaves homes cold"
            but = harm if harms(figures) else "is less simple"
            said.append(f"{name} costs {_money(less, summary)} less, but {but}.")
    if one_list != pick:
        saved = strategies[REFERENCE.name]["total_cost"] - strategies[one_list]["total_cost"]
        gain = "" if one_list == REFERENCE.name else f", which saves {_money(saved, summary)}"
        said.append(f"Price groups may not be allowed. With one price list the best is {_called(one_list)}{gain}.")
        for case, other in summary["verdict"]["one_list_changes_with"].items():
            said.append(f"With “{case}” the best with one list is {_called(other)}.")
    for name in dict.fromkeys([pick, one_list]):
        if (lowest := strategies[name]["lowest_price"]) < min(strategies[REFERENCE.name]["lowest_price"], 0):
            said.append(f"For the same revenue, the price per kWh of {name} must go down to {lowest:.3f}.")
    return said


def _how_sure(summary: AreaSummary) -> list[str]:
    changes = summary["verdict"]["changes_with"]
    if not summary["verdict"]["recommended"]:
        return []
    if not summary["what_if"]:
        return ["Other drivers and faster growth were not tried, and could change that."]
    said = [f"With “{case}” the answer changes to {_called(pick)}." for case, pick in changes.items()]
    if holds := [f"“{case}”" for case in summary["what_if"] if case not in changes]:
        said.append(f"The answer holds with {joined(holds)}.")
    return said


def answer(summary: AreaSummary) -> list[str]:
    """Return the sentences of the answer, the verdict first."""
    rests_on = joined(["assumed drivers and growth", *summary["stand_ins"]])
    return [*_pick(summary), *_rivals(summary), *_how_sure(summary), f"This rests on {rests_on}. {NOT_COUNTED}"]


def _marked(text: str, costs: Costs) -> str:
    return f"{text} {HARM_MARK}" if harms(costs) else text


def money_table(record: AreaRecord) -> Table:
    """Return each tariff's costs as present values, and what the homes pay in the last year."""
    summary = record.summary
    homes = record.households[record.households.kind == "all"].set_index("strategy")
    last = summary["years"][1]
    headings = [
        ("", "tariff"),
        ("transformers", "replaced"),
        ("their", "cost"),
        ("added cost", "of energy"),
        ("sum of", "costs"),
        ("hours", "dimmed"),
        (f"homes in {last}", "that pay more"),
        ("worst-hit tenth,", "a year"),
    ]
    rows = [
        [
            _marked(name, figures),
            f"{figures['replaced']:,}",
            *(f"{round(cost):,}" for cost in _parts_of_the_cost(figures)),
            f"{math.ceil(figures['dimmed_hours']):,}",
            f"{homes.share_paying_more[name]:.0%}",
            f"{round(homes.worst_tenth_change[name]):+,}",
        ]
        for name, figures in summary["strategies"].items()
    ]
    return headings, rows


def _parts_of_the_cost(costs: Costs) -> tuple[float, float, float]:
    return costs["replacement_cost"], costs["added_energy_cost"], costs["total_cost"]


def table_notes(summary: AreaSummary) -> list[str]:
    """Explain the money and any mark in the tables."""
    said = [f"Costs are present values{' in ' + summary['currency'] if summary['currency'] else ''}, at equal revenue."]
    tried: list[Mapping[str, Costs]] = [summary["strategies"]]
    tried += [case["strategies"] for case in summary["what_if"].values()]
    if any(harms(costs) for case in tried for costs in case.values()):
        said.append(f"{HARM_MARK} It leaves cars uncharged or homes cold in some year, and so cannot be recommended.")
    return said


def what_if_table(summary: AreaSummary) -> Table | None:
    """Return each case's sum of costs under each tariff, with the transformers replaced in brackets."""
    names = list(summary["strategies"])

    def cell(costs: Costs | None) -> str:
        return _marked(f"{round(costs['total_cost']):,} ({costs['replaced']:,})", costs) if costs else MISSING

    rows = [[case, *map(cell, map(tried["strategies"].get, names))] for case, tried in summary["what_if"].items()]
    return ([("", "sum of costs (replaced) with"), *(("", name) for name in names)], rows) if rows else None


def as_text(record: AreaRecord) -> str:
    """Return what the command prints."""
    summary = record.summary
    tables = [laid_out(table) for table in (money_table(record), what_if_table(summary)) if table]
    parts = [wrapped([question(summary)]), *tables, wrapped(table_notes(summary)), wrapped(answer(summary))]
    return "\n\n".join(parts)
