"""`cosim.fit`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.scenario.request import Sources
from cosim.studies.fit.result import Fit
from cosim.studies.fit.study import run_fit


def fit(
    readings: Sources,
    *,
    spot: Sources | None = None,
    tariff: Sources | None = None,
    forecasts: Mapping[str, Sources] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Fit:
    """Measure how a feeder answers prices from its meter alone, as `cosim fit` does.

    Args:
        readings: The feeder's load on at least 28 days, by the hour or finer. Like the two below, it is a path or a
            DataFrame, or a list of them.
        spot: The day-ahead prices of the same days.
        tariff: The operator's fee on those days, or without `spot` the whole price. By default the fee was flat.
        forecasts: Other causes of load, by name, such as `{"temperature": "weather.csv"}`.
        settings: Dotted keys and their values, as `--set` takes them: how to read the files, `start_date` and `days`
            to use a part of them, and `operator.limit_kw` and the other keys of `[operator]` for the scenario.
        out: A new or empty folder for the scenario, `fit.json` and the report. Without it nothing is kept.

    Returns:
        Whether the feeder responds, and the fit's tables. `cosim.run(fit.folder)` runs its scenario.

    Raises:
        InputError: A file or a setting is at fault, there are too few days, or the prices hardly varied.
        RunError: The disk failed.

    Example:
        >>> import pandas as pd
        >>> slots = cosim.run("street", strategies="reference", days=42, settings={"slots_per_day": 24}).slots
        >>> slots["time"] = pd.date_range("2025-01-06", periods=len(slots), freq="h")
        >>> spot = pd.DataFrame({"time": slots.time, "price per kWh": slots.spot_price})
        >>> cosim.fit(slots[["time", "load_kw"]], spot=spot, settings={"tariff.prices": [0.07]}).verdict
        'responds'
    """
    return run_fit(readings, spot, tariff, forecasts, settings, None if out is None else Path(out))
