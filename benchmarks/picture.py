"""Draws the pictures of the README, docs/study.md and docs/area.md, and prints the results that those pages quote."""

import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cosim
from benchmarks.reporting import FIGURES
from cosim.report import drawing
from cosim.studies.area.page import replacements_figure

_STREET_STRATEGIES = "reference,load-following,staggered,predictive,least-cost"
_FIRST_SHOWN_DAY = 61


def _save(name: str, figure: Figure) -> None:
    drawing.legend(figure)
    (FIGURES / f"{name}.svg").write_bytes(drawing.as_file(figure, "svg"))


def _mark_limit(axes: Axes, limit_kw: float) -> None:
    axes.axhline(limit_kw, label="limit", **drawing.LIMIT)


def street() -> None:
    """Draw the daily peaks of `street`, and the load in two of its nights."""
    result = cosim.run("street", strategies=_STREET_STRATEGIES)
    print(repr(result))
    shown = ["reference", "predictive"]
    limit_kw = result.summary["limit_kw"]
    figure, (by_day, nights) = drawing.figure(columns=2, height=3.0)
    drawing.daily(by_day, result.daily[result.daily.strategy.isin(shown)], "peak_kw", "Daily peak (kW)")
    by_day.axvspan(1, 28, color="#f1f2f4", zorder=0)
    by_day.text(14.5, 60, "it learns", horizontalalignment="center", color="#555c66")
    slots = result.slots.assign(hour=24 * (result.slots.day - _FIRST_SHOWN_DAY) + result.slots.slot / 4)
    slots = slots[slots.strategy.isin(shown) & slots.hour.between(12, 60)]
    drawing.lines(nights, slots, "hour", "load_kw", "Load (kW)")
    hours = range(12, 61, 12)
    nights.set_xticks(hours, [f"{hour % 24:02}:00" for hour in hours])
    nights.set(xlabel="Two nights", ylim=by_day.get_ylim())
    for axes in by_day, nights:
        _mark_limit(axes, limit_kw or 0.0)
    _save("street", figure)


def _made_up_export() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the readings and the spot prices that docs/study.md begins with."""
    slots = cosim.run("street", strategies="reference", days=92).slots.query("day > 1")
    time = pd.date_range("2025-01-07", periods=len(slots), freq="15min")
    readings = pd.DataFrame({"time": time, "load_kw": slots.load_kw})
    return readings, pd.DataFrame({"time": time, "price per kWh": slots.spot_price})


def study() -> None:
    """Draw a week of the fit, and print the comparison of fees."""
    readings, spot = _made_up_export()
    with tempfile.TemporaryDirectory() as folder:
        feeder = Path(folder, "my-feeder")
        fit = cosim.fit(readings, spot=spot, settings={"tariff.prices": [0.07], "operator.limit_kw": 460}, out=feeder)
        result = cosim.run(
            feeder,
            settings={"per_kw.price": 4.4},
            strategies="reference,time-of-use,per-kw,staggered,predictive",
        )
    print(f"{fit!r}\n\n{result!r}")

    week = fit.slots.assign(time=readings.time.to_numpy()).set_index("time").loc["2025-02-10":"2025-02-14"]
    figure, (axes,) = drawing.figure(height=2.8)
    axes.plot(week.load_kw, color="#222222", linewidth=1.0, label="measured")
    axes.plot(week.predicted_kw, color="#0072B2", linewidth=1.2, label="predicted by a fit to other weeks")
    axes.set(ylabel="Load (kW)", ylim=(0, None), xmargin=0)
    drawing.dates(axes.xaxis)
    _save("study-fit", figure)


def town() -> None:
    """Draw the replacements of `town`."""
    area = cosim.area("town", what_if=False)
    print(repr(area))
    (FIGURES / "town.svg").write_bytes(drawing.as_file(replacements_figure(area), "svg"))


if __name__ == "__main__":
    street()
    study()
    town()
