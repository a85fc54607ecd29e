"""The picture of what each kind of home pays, before and after."""

from typing import TYPE_CHECKING

import pandas as pd

from cosim.report.story import Story
from cosim.report.words import counted, joined
from cosim.scenario.strategies import REFERENCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 3
_WIDTH = 6.4
_MORE, _LESS = "#c8553d", "#2a7f9e"


def _shown(story: Story, table: pd.DataFrame) -> list[str]:
    """List the strategies to draw: those that the answer names, then the user's own and the charge per kW."""
    choice = story.choice
    wanted = [choice.name, choice.one_list.name, *story.result.scenario.get("tariffs", {}), "per-kw", *table.strategy]
    return [name for name in dict.fromkeys(wanted) if name in set(table.strategy) - {REFERENCE.name}][:_MOST_PANELS]


def households_figure(table: pd.DataFrame, names: dict[str, str], currency: str | None) -> "Figure":
    """Draw a panel for each strategy, under the title that `names` gives it, with a bar for each kind of home."""
    from cosim.report import drawing

    height = len(names) * (0.5 + 0.45 * table.kind.nunique()) + 0.8
    figure, panels = drawing.figure(rows=len(names), height=height, width=_WIDTH)
    for axes, name in zip(panels, names, strict=True):
        rows = table[table.strategy == name]
        places = range(len(rows))
        change = rows.bill_after - rows.bill_before
        axes.barh(places, change, height=0.55, color=[_MORE if rise > 0 else _LESS for rise in change])
        axes.plot(rows.worst_tenth_change, places, "D", color="#222", markersize=5, label="the worst-hit tenth")
        axes.axvline(0, color="#222", linewidth=0.8)
        axes.set_yticks(places, [f"{row.kind}\n{counted(row.homes, 'home')}" for row in rows.itertuples()], fontsize=9)
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        axes.set_title(names[name], loc="left", fontsize=11, fontweight="bold")
        figures = [
            f"{row.bill_before:,.0f} → {row.bill_after:,.0f}\n{row.share_paying_more:.0%} pay more"
            for row in rows.itertuples()
        ]
        beside = axes.secondary_yaxis("right")
        beside.set_yticks(places, figures, fontsize=9)
        beside.tick_params(length=0)
        beside.spines["right"].set_visible(False)
        if axes is not panels[0]:
            axes.sharex(panels[0])
    panels[0].autoscale(axis="x")
    panels[-1].set_xlabel("Mean change in the yearly bill" + (f" ({currency})" if currency else ""))
    drawing.legend(figure)
    return figure


def households_section(story: Story) -> dict[str, str] | None:
    """Return the picture as a link, and its caption, if whole homes were billed under some other strategy."""
    table = story.result.households
    if table is None or not (names := _shown(story, table)):
        return None
    from cosim.report import drawing

    parts = ["the operator's fees", "the spot price"] if story.summary["has_spot_price"] else ["the tariff"]
    levies = story.result.scenario.get("levies", {})
    parts += [words for key, words in (("per_kwh", "levies"), ("vat", "VAT")) if levies.get(key)]
    days = story.summary["days"]
    caption = f"Before is the reference tariff. Bills hold {joined(parts)}, and no fixed charges. "
    if days != 365:
        caption += f"They are scaled to a year from {counted(days, 'day')}, whose season they keep. "
    caption += "Each strategy is as it was run, so it may also change the operator's revenue. households.csv has all."
    figure = households_figure(table, {name: story.label(name) for name in names}, story.summary["currency"])
    return {"picture": drawing.as_link(figure), "caption": caption}
