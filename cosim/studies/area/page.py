"""An area's report."""

import calendar
import datetime as dt
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cosim.report import drawing
from cosim.report.households import households_figure
from cosim.report.layout import fill
from cosim.scenario.strategies import REFERENCE
from cosim.studies.area import words
from cosim.studies.area.record import AreaRecord

_MOST_PANELS = 4
_MARKERS = "osD^v<>PX"
# After Okabe and Ito. The user's tariffs have no colours of their own, and here they stand side by side.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")


def replacements_figure(record: AreaRecord) -> Figure:
    """Draw how many transformers have been replaced by each year."""
    figure, (axes,) = drawing.figure(height=4.0, width=7.4)
    for at, (name, rows) in enumerate(record.years.groupby("strategy", sort=False)):
        colour = REFERENCE.colour if name == REFERENCE.name else _COLOURS[(at - 1) % len(_COLOURS)]
        width = 3.0 if name == record.summary["verdict"]["recommended"] else 1.4
        label = f"{name}: {rows.replaced_so_far.iloc[-1]:,}"
        marker: dict[str, Any] = {"marker": _MARKERS[at % len(_MARKERS)], "markersize": 5, "markerfacecolor": "white"}
        axes.plot(rows.year, rows.replaced_so_far, color=colour, linewidth=width, label=label, clip_on=False, **marker)
    first, last = record.summary["years"]
    axes.set_xticks(range(first, last + 1, (last - first) // 12 + 1))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(0, 1.05 * max(record.years.replaced_so_far.max(), 1))
    axes.set_ylabel(f"Transformers replaced so far, of {record.summary['transformers']:,}")
    axes.legend(loc="upper left", frameon=False)
    return figure


def _day_in_words(replayed: str, year: int) -> str:
    date = dt.date.fromisoformat(replayed)
    return f"{date.day} {calendar.month_abbr[date.month]} {year}"


def _transformers(record: AreaRecord, shown: str) -> dict[str, Any]:
    """Return the table of transformers, the first to fail first. Each cell has its text and what it is sorted by."""
    by_strategy = {name: rows.reset_index() for name, rows in record.transformers.groupby("strategy", sort=False)}
    never = record.summary["years"][1] + 1
    years = [rows.replaced_in.fillna(never).tolist() for rows in by_strategy.values()]
    rows = [
        [
            (row.name, row.name),
            (f"{row.rating_kva:,g}", row.rating_kva),
            (f"{row.homes:,}", row.homes),
            *(("–" if of_each[at] == never else of_each[at], of_each[at]) for of_each in years),
            (_day_in_words(row.worst_day, row.worst_year), f"{row.worst_year}{row.worst_day[4:]}"),
            (f"{row.transformer_loading:.0%}", row.transformer_loading),
            (f"{row.hot_spot_c:,.0f}", row.hot_spot_c),
            (row.readings, row.readings),
        ]
        for at, row in enumerate(by_strategy[shown].itertuples())
    ]
    headings = ["name", "kVA", "homes", *by_strategy, "worst day", "loading", "hot spot, °C", "readings"]
    columns = slice(None if record.summary["metered"] else -1)
    rows.sort(key=lambda row: [key for _, key in row[3 : 3 + len(years)]])
    return {"headings": headings[columns], "rows": [row[columns] for row in rows], "shown": shown}


def render_area(record: AreaRecord) -> str:
    """Return the text of report.html."""
    summary = record.summary
    verdict = summary["verdict"]
    others = [name for name in summary["strategies"] if name != REFERENCE.name]
    named = [name for name in dict.fromkeys([verdict["recommended"], verdict["one_list"]]) if name in others]
    billed = {name: name for name in [*dict.fromkeys([*named, *others])][:_MOST_PANELS] if name}
    homes = drawing.as_link(households_figure(record.households, billed, summary["currency"])) if billed else None
    return fill(
        "area.html",
        title=words.question(summary),
        summary=summary,
        picture=drawing.as_link(replacements_figure(record)),
        answer=words.answer(summary),
        money=words.money_table(record),
        table_notes=words.table_notes(summary),
        what_if=words.what_if_table(summary),
        cases={name: case["description"] for name, case in summary["what_if"].items()},
        homes=homes,
        transformers=_transformers(record, verdict["recommended"] or REFERENCE.name),
        explained={name: figures["description"] for name, figures in summary["strategies"].items()},
    )
