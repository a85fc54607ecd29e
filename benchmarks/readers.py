"""Times the reading of a million rows, beside `pandas.read_csv` with date parsing on the same file."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reporting import against, best_of, print_table
from cosim.inputs.options import LoadOptions, SessionOptions
from cosim.inputs.series import read_series
from cosim.inputs.sessions import read_sessions

_ROWS = 1_000_000
_GERMAN: dict[str, Any] = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}


def write_files(folder: Path) -> dict[str, dict[str, Any]]:
    """Write two logs and a meter's export. Return what pandas must be told about each."""
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2015-01-01")
    arrival = start + pd.to_timedelta(rng.integers(0, 10**8, _ROWS), "s")
    departure = arrival + pd.to_timedelta(rng.integers(3600, 10**5, _ROWS), "s")
    log = pd.DataFrame({"arrival": arrival, "departure": departure, "energy_kwh": rng.uniform(1, 40, _ROWS).round(2)})
    log.to_csv(folder / "log.csv", index=False)
    log.to_csv(folder / "german-log.csv", index=False, header=["Ankunft", "Abfahrt", "Energie (kWh)"], **_GERMAN)
    meter = {"time": pd.date_range(start, periods=_ROWS, freq="5min"), "load_kw": rng.uniform(0, 400, _ROWS).round(1)}
    pd.DataFrame(meter).to_csv(folder / "meter.csv", index=False)
    both = {"parse_dates": [0, 1]}
    return {"log.csv": both, "german-log.csv": both | _GERMAN, "meter.csv": {"parse_dates": [0]}}


def read(path: Path) -> object:
    """Read a file as a log or as a load, as its name says."""
    if "log" in path.name:
        return read_sessions([path], SessionOptions())
    return read_series([path], LoadOptions(), None, "")


def main() -> None:
    """Print each file's time, and its ratio to that of pandas."""
    with tempfile.TemporaryDirectory() as folder:
        times = {
            name: best_of(3, partial(read, Path(folder, name)), partial(pd.read_csv, Path(folder, name), **told))
            for name, told in write_files(Path(folder)).items()
        }
    rows = ([name, f"{ours:.2f}", against(ours / theirs, 3, ".1f")] for name, (ours, theirs) in times.items())
    print_table(["a million rows", "seconds", "over pandas"], rows)


if __name__ == "__main__":
    main()
