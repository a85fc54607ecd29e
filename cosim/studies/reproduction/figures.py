"""A counterpart of each of the paper's results figures, with the data that it shows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.report import drawing
from cosim.studies.reproduction.claims import across_fleets
from cosim.studies.reproduction.experiments import LITERAL_ALL, LITERAL_STEP, Experiments
from dso.ofo.objective import cost_scale

_COMPARED = ["reference", "ofo", "optimal"]
_PEAKS = ["strategy", "replicate", "day", "peak_kw"]


class Exhibit(NamedTuple):
    """A figure, with the data that it shows."""

    caption: str
    figure: Figure
    data: pd.DataFrame


def _slots(done: Experiments, strategies: list[str]) -> pd.DataFrame:
    rows = done.table("slots", strategies)
    rows["hour"] = rows.slot * 24 / done.runs["main"].summary["slots_per_day"]
    return rows[["strategy", "replicate", "day", "hour", "price", "load_kw"]]


def _over_the_day(axes: Axes, rows: pd.DataFrame, column: str) -> None:
    drawing.lines(axes, rows, "hour", column, "Price per kWh" if column == "price" else "Load (kW)")
    drawing.clock(axes.xaxis)
    axes.set_xlabel("Time of day")


def _peaks(caption: str, rows: pd.DataFrame) -> Exhibit:
    figure, (axes,) = drawing.figure()
    drawing.daily(axes, rows, "peak_kw", "Daily peak (kW)")
    drawing.legend(figure)
    return Exhibit(caption, figure, rows[_PEAKS])


def flat_tariff_load(done: Experiments) -> Exhibit:
    """Draw the load under a flat tariff, on five days."""
    rows = _slots(done, ["flat"]).query("replicate == 0 and day <= 5")
    figure, (axes,) = drawing.figure()
    for day, of_day in rows.groupby("day"):
        axes.plot(
            of_day.hour, of_day.load_kw, label=f"day {day}", color=drawing.style("flat")["color"], alpha=0.2 * day
        )
    axes.set(xlabel="Time of day", ylabel="Load (kW)", xlim=(0, 24))
    drawing.clock(axes.xaxis)
    drawing.legend(figure)
    return Exhibit("The load under a flat tariff, on five days", figure, rows)


def reference_price(done: Experiments) -> Exhibit:
    """Draw the reference tariff."""
    rows = _slots(done, ["reference"]).query("replicate == 0 and day == 1")
    figure, (axes,) = drawing.figure(height=2.6)
    _over_the_day(axes, rows, "price")
    return Exhibit("The reference tariff", figure, rows[["hour", "price"]])


def initial_sensitivity(done: Experiments) -> Exhibit:
    """Draw the two estimates of the sensitivity from history."""
    figure, panels = drawing.figure(columns=2, height=3.7)
    runs = {"regularised (our default)": "main", "plain least squares (the paper's)": LITERAL_ALL}
    matrices = {title: done.runs[run].sensitivity["ofo", "initial"] for title, run in runs.items()}
    reach = np.abs(next(iter(matrices.values()))).max() / 4
    for axes, (title, matrix) in zip(panels, matrices.items(), strict=True):
        image = axes.imshow(matrix, "RdBu_r", vmin=-reach, vmax=reach, origin="lower", extent=(0, 24, 0, 24))
        axes.set(title=title, xlabel="Time of the price", ylabel="Time of the load")
        axes.grid(False)
        drawing.clock(axes.xaxis)
        drawing.clock(axes.yaxis)
    figure.colorbar(image, ax=panels, label="kW per unit of price", extend="both", shrink=0.8)
    data = pd.concat({title: pd.DataFrame(m).stack() for title, m in matrices.items()}).rename("kw_per_price")
    return Exhibit(
        "The sensitivity H₀, estimated from history",
        figure,
        data.rename_axis(["estimate", "load_slot", "price_slot"]).reset_index(),
    )


def original_and_smooth(done: Experiments) -> Exhibit:
    """Draw the daily peaks of OFO and its benchmark, in both forms."""
    return _peaks(
        "OFO in its original and its smooth form", done.table("daily", ["ofo", "ofo-smooth", "optimal", "mpec-smooth"])
    )


def daily_peaks(done: Experiments) -> Exhibit:
    """Draw the daily peaks of the main comparison."""
    return _peaks(
        "Daily peaks, in bands that span the replicates",
        done.table("daily", [*_COMPARED, "ofo-adaptive", "flat", "levelling"]),
    )


def step_sizes(done: Experiments) -> Exhibit:
    """Draw OFO's daily peaks with the paper's constants and with ours."""
    return _peaks(
        "The paper's step size beside the automatic one",
        done.table("daily", ["reference", "ofo", LITERAL_STEP, LITERAL_ALL]),
    )


def first_and_last_day(done: Experiments) -> Exhibit:
    """Draw the load and the price on the first and the last day."""
    rows = _slots(done, [*_COMPARED, "levelling"])
    days = (1, rows.day.max())
    figure, panels = drawing.figure(2, 2, height=5.6)
    for place, axes in enumerate(panels):
        _over_the_day(axes, rows[rows.day == days[place % 2]], "price" if place > 1 else "load_kw")
        axes.set_title(f"Day {days[place]}" if place < 2 else "")
    for left, right in (panels[:2], panels[2:]):
        right.sharey(left)
        left.autoscale(axis="y")
    drawing.legend(figure)
    return Exhibit("Load and price on the first and the last day", figure, rows[rows.day.isin(days)])


def objective(done: Experiments) -> Exhibit:
    """Draw the paper's objective and its cost term by day."""
    main = done.runs["main"]
    rows = done.table("daily", _COMPARED)
    slots = main.summary["slots_per_day"]
    rows["cost_deviation"] = (rows.bill - rows.bill_at_reference) * slots / 24 * cost_scale(slots)
    rows["objective"] = rows.peak_kw + main.scenario["operator"]["cost_weight"] * rows.cost_deviation**2
    figure, panels = drawing.figure(columns=2)
    drawing.daily(panels[0], rows, "objective", "Objective: peak + b × deviation² (kW)")
    drawing.daily(panels[1], rows, "cost_deviation", "Cost deviation (price × kW, summed)")
    drawing.legend(figure)
    return Exhibit("The objective and the cost deviation", figure, rows[[*_PEAKS, "cost_deviation", "objective"]])


def mismatch(done: Experiments) -> Exhibit:
    """Draw the daily peaks with drivers who come a slot late."""
    caption = "Mismatch: drivers come one slot later than the history and the benchmark assumed"
    return _peaks(caption, done.table("daily", [*_COMPARED, "ofo-adaptive", "levelling"], "mismatch"))


def fleets(done: Experiments) -> Exhibit:
    """Draw the controllers' results against the fleets' flexibility."""
    rows = across_fleets(done)
    figure, panels = drawing.figure(columns=3)
    shown = {"cut": ("Cut in the peak (%)", 25.3), "gap": ("Above the benchmark (%)", 14.6)}
    shown["mismatch_gap"] = "The same, a slot late (%)", -8.3
    for axes, (column, (label, papers)) in zip(panels, shown.items(), strict=True):
        for name, by_fleet in rows.groupby("strategy", sort=False):
            axes.plot(
                100 * by_fleet.benchmark_cut, 100 * by_fleet[column], marker="o", markersize=4, **drawing.style(name)
            )
        axes.plot(34.8, papers, "k*", markersize=10, label="the paper's own figure")
        axes.set(xlabel="Benchmark's cut (%)", ylabel=label)
    drawing.legend(figure)
    return Exhibit("From rigid fleets, on the left, to flexible ones", figure, rows)


# Each function's name is that of its files.
FIGURES = (
    fleets,
    flat_tariff_load,
    reference_price,
    initial_sensitivity,
    original_and_smooth,
    daily_peaks,
    step_sizes,
    first_and_last_day,
    objective,
    mismatch,
)
