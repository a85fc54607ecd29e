"""The scenario beside this file, in Mesa's dashboard. With the extra `viz` installed, run `solara run app.py`."""

from pathlib import Path

import numpy as np
import solara
from matplotlib.figure import Figure
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

import cosim

SCENARIO = str(Path(__file__).with_name("scenario.toml"))


@solara.component
def plots(model: cosim.FeederModel) -> None:
    """Draw the last day's load and prices, and every day's peak."""
    update_counter.get()
    figure = Figure(figsize=(6, 6), layout="constrained")
    load, prices, peaks = figure.subplots(3)
    hours = np.linspace(0, 24, len(model.prices) + 1)
    peaks_kw = model.datacollector.model_vars["peak_kw"]
    load.stairs(model.load_kw, hours, fill=True)
    load.set(ylabel="Load (kW)", xticks=range(0, 25, 6))
    prices.stairs(model.prices, hours, baseline=None)
    prices.set(xlabel="Hour", ylabel="Price per kWh", xticks=range(0, 25, 6))
    peaks.plot(range(1, len(peaks_kw) + 1), peaks_kw, marker=".")
    peaks.set(xlabel="Day", ylabel="Daily peak (kW)", ylim=(0, None))
    solara.Text(f"{len(model.agents)} EVs, peak {model.peak_kw:.1f} kW")
    solara.FigureMatplotlib(figure, format="png")


# Reset makes a new model of these alone. Any scenario key can stand here.
parameters = {
    "scenario": SCENARIO,
    "strategy": {"type": "Select", "value": "staggered", "values": ["reference", "flat", "levelling", "staggered"]},
    "fleet.size": Slider("EVs", 200, 50, 1000, 50),
}
page = SolaraViz(cosim.FeederModel(SCENARIO, "staggered"), components=[plots], model_params=parameters, name="cosim")
