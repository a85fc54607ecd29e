"""Still figures for papers, notebooks and sweeps, in the colours and line styles of the report."""

import base64
import io
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from cosim.scenario.strategies import strategy_named

# In inches: a figure whose letters can still be read on a phone.
NARROW = 4.6
LIMIT: dict[str, Any] = {"color": "#b00020", "linestyle": ":", "linewidth": 1.2}


def figure(rows: int = 1, columns: int = 1, height: float = 3.6, width: float = 8) -> tuple[Figure, list[Axes]]:
    """Make a figure in the report's style, and return it with its panels."""
    made = Figure(figsize=(width, height), layout="constrained")
    panels = list(made.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
    return made, panels


def style(name: str) -> dict[str, Any]:
    """Return a strategy's line style. A variant, such as `ofo (paper's step)`, has its colour and a broken line."""
    plain, _, variant = name.partition(" (")
    strategy = strategy_named(plain)
    is_yardstick = strategy.kind == "yardstick"
    linestyle = "--" if is_yardstick else "-"
    if variant:
        linestyle = "-." if "step" in variant else ":"
    return {"color": strategy.colour, "linestyle": linestyle, "label": f"{name}, a yardstick" if is_yardstick else name}


def lines(axes: Axes, table: pd.DataFrame, x: str, y: str, y_label: str) -> None:
    """Draw each strategy's mean over its replicates, in a band from their lowest to their highest."""
    for name, rows in table.groupby("strategy", sort=False):
        values = rows.groupby(x)[y].agg(["mean", "min", "max"])
        drawn = style(name)
        axes.plot(values.index, values["mean"], linewidth=1.4, marker="o" if len(values) == 1 else "", **drawn)
        if rows.replicate.nunique() > 1:
            axes.fill_between(values.index, values["min"], values["max"], color=drawn["color"], alpha=0.18, linewidth=0)
    axes.set_ylabel(y_label)
    axes.margins(x=0)


def daily(axes: Axes, table: pd.DataFrame, y: str, y_label: str, dated: bool = False) -> None:
    """Draw a column of the daily table for each strategy, by the day's number or by its date."""
    if dated:
        lines(axes, table.assign(date=pd.to_datetime(table.date)), "date", y, y_label)
        dates(axes.xaxis)
    else:
        lines(axes, table, "day", y, y_label)
        axes.set_xlabel("Day")
    axes.set_ylim(bottom=min(0, table[y].min()))


def dates(axis: Any) -> None:
    """Label an axis with short dates."""
    axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))


def clock(axis: Any) -> None:
    """Label an axis of hours with times of day."""
    hours = range(0, 25, 6)
    axis.set_ticks(hours, [f"{hour:02}:00" for hour in hours])


def legend(made: Figure) -> None:
    """Put one legend for all panels above them."""
    entries = {label: line for axes in made.axes for line, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    columns = min(len(entries), 5 if made.get_figwidth() > NARROW else 2)
    made.legend(entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False)


def as_file(made: Figure, kind: str) -> bytes:
    """Return the figure as SVG, PDF or PNG. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context({"svg.hashsalt": "cosim", "pdf.fonttype": 42}):
        made.savefig(buffer, format=kind, metadata=undated, dpi=130)
    return buffer.getvalue()


def as_link(made: Figure) -> str:
    """Return the figure as an address that a page can embed."""
    return "data:image/svg+xml;base64," + base64.b64encode(as_file(made, "svg")).decode()
