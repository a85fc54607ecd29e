"""Time and memory of `cosim inspect` on 100,000 and 1,000,000 rows, with its start."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.reporting import print_table

_KINDS = {"plain.csv": "sessions", "german.csv.gz": "sessions", "log.parquet": "sessions", "meter.csv": "load"}


def write_files(folder: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd

    rng, start = np.random.default_rng(0), pd.Timestamp("2015-01-01")
    arrival = start + pd.to_timedelta(rng.integers(0, 10**8, rows), "s")
    departure = arrival + pd.to_timedelta(rng.integers(3600, 10**5, rows), "s")
    log = pd.DataFrame({"arrival": arrival, "departure": departure, "energy_kwh": rng.uniform(1, 40, rows).round(2)})
    log.to_csv(folder / "plain.csv", index=False)
    log.to_parquet(folder / "log.parquet")
    german = {"header": ["Ankunft", "Abfahrt", "Energie (kWh)"], "sep": ";", "decimal": ","}
    log.to_csv(folder / "german.csv.gz", index=False, date_format="%d.%m.%Y %H:%M", **german)
    times = pd.date_range(start, periods=rows, freq="5min", tz="Europe/Zurich")
    pd.DataFrame({"time": times, "load_kw": rng.uniform(0, 400, rows).round(1)}).to_csv(
        folder / "meter.csv", index=False
    )


def inspected(path: Path) -> list[str]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "cosim", "inspect", _KINDS[path.name], str(path)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{path.name} was not read.")
    return [
        f"{time.perf_counter() - began:.1f}",
        f"{usage.ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3):,.0f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        folders = Path(small), Path(large)
        # Written elsewhere, because a child's memory peak starts at its parent's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            list(pool.map(write_files, folders, (100_000, 1_000_000)))
        rows = ([name, *(cell for folder in folders for cell in inspected(folder / name))] for name in _KINDS)
        print_table(["file", "100,000 rows, s", "MB", "1,000,000 rows, s", "MB"], rows)


if __name__ == "__main__":
    main()
