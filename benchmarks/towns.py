"""Made-up tables of transformers. `python -m benchmarks.towns` writes that of the scenario `town`."""

from pathlib import Path

import numpy as np
import pandas as pd

_SIZES_KVA = np.array([50, 100, 160, 250, 400, 630, 800, 1000])


def made_up_town(transformers: int, mean_homes: float, seed: int = 0) -> pd.DataFrame:
    """Return transformers with 20 to 400 homes. Each is the smallest that gives its homes 1.3 to 2.3 kVA each."""
    rng = np.random.default_rng(seed)
    shares = rng.lognormal(0, 0.65, transformers)
    homes = np.rint(shares / shares.mean() * mean_homes).clip(20, 400).astype(int)
    rating_kva = _SIZES_KVA[np.searchsorted(_SIZES_KVA, homes * rng.uniform(1.3, 2.3, transformers))]
    names = [f"T{number:0{len(str(transformers))}}" for number in range(1, transformers + 1)]
    return pd.DataFrame({"name": names, "rating_kva": rating_kva, "homes": homes})


if __name__ == "__main__":
    path = Path(__file__).resolve().parents[1] / "scenarios" / "town-transformers.csv"
    made_up_town(150, 70).to_csv(path, index=False, lineterminator="\n")
