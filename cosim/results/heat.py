"""A strategy's days as its transformer meets them. On a grid, each figure is that of the worst transformer."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.experiment.experiment import Experiment
from cosim.results.trace import Trace
from dso.signals import Floats


def _load_kva(experiment: Experiment, trace: Trace) -> Floats:
    return (np.array(trace.fleet_kw) + experiment.base_kw).round(6) / experiment.scenario.operator.power_factor


def _loadings(experiment: Experiment, trace: Trace) -> Floats:
    """Return transformers × days × slots: the load over the rating."""
    transformer = experiment.scenario.transformer
    assert transformer
    if trace.grid:
        # A slot whose power flow has no solution counts as over the limit by itself.
        return np.nan_to_num(np.transpose(trace.grid.transformer_loading, (2, 0, 1)), nan=transformer.max_loading)
    assert transformer.rating_kva
    return _load_kva(experiment, trace)[None] / transformer.rating_kva


def heat_by_day(experiment: Experiment, trace: Trace) -> dict[str, Floats]:
    """Return the columns that a transformer adds to `daily.csv`."""
    if not (transformer := experiment.scenario.transformer):
        return {}
    each = [
        transformer.by_day(loading, experiment.forecasts["temperature"]) for loading in _loadings(experiment, trace)
    ]
    columns = {name: np.max([days[name] for days in each], axis=0) for name in each[0]}
    # The days of life add up, so they must all be one transformer's.
    return columns | {"ageing_days": max((days["ageing_days"] for days in each), key=np.sum)}


def heat_by_slot(experiment: Experiment, trace: Trace) -> dict[str, Floats]:
    """Return the columns that a transformer adds to `slots.csv`."""
    if not (transformer := experiment.scenario.transformer):
        return {}
    air_c = experiment.forecasts["temperature"]
    hot_spot_c = np.max(
        [transformer.heat(loading, air_c).hot_spot_c for loading in _loadings(experiment, trace)], axis=0
    )
    return {"air_c": air_c.ravel(), "hot_spot_c": hot_spot_c.ravel()}


def heat_figures(
    experiment: Experiment, runs: list[Trace], rows: pd.DataFrame, settled_from_day: int
) -> dict[str, Any]:
    """Return the summary's figures. The days of life are a mean over the replicates, and the rest the worst one's."""
    if not (transformer := experiment.scenario.transformer):
        return {}
    figures: dict[str, Any] = {}
    for prefix, first_day in ("", 1), ("settled_", settled_from_day):
        days = rows[rows.day >= first_day]
        figures[f"{prefix}hot_spot_c"] = round(float(days.hot_spot_c.max()), 6)
        figures[f"{prefix}oil_c"] = round(float(days.oil_c.max()), 6)
        figures[f"{prefix}ageing_days"] = round(float(days.ageing_days.sum()) / len(runs), 6)
        if not experiment.grid:
            air_c = experiment.forecasts["temperature"]
            ratings = [
                transformer.smallest_rating_kva(_load_kva(experiment, run), air_c, first_day - 1) for run in runs
            ]
            known = [rating for rating in ratings if rating is not None]
            figures[f"{prefix}smallest_rating_kva"] = float(np.ceil(10 * max(known)) / 10) if known == ratings else None
    return figures
