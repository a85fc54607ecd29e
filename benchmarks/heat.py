"""How fast a transformer's heat is worked out, and how many more EVs fit when it is held to that.

Name parts to run only those: python -m benchmarks.heat speed hosting
"""

import logging
import sys
import timeit
from typing import Any

import numpy as np
import pandas as pd

import cosim
from benchmarks.reporting import print_table
from dso.heat import Transformer
from dso.signals import Floats

_DAYS = 60
_POWER_FACTOR = 0.95


def by_the_package(loading: Floats, air_c: Floats, *, enclosed: bool = True) -> tuple[Floats, Floats]:
    """Return the oil and the hot spot as `transformer-thermal-model` has them. It starts cold."""
    from transformer_thermal_model.model import Model
    from transformer_thermal_model.schemas import InputProfile, UserTransformerSpecifications
    from transformer_thermal_model.transformer import DistributionTransformer

    times = pd.date_range("2019-01-01", periods=loading.size, freq=pd.Timedelta(days=1) / loading.shape[1])
    stated = {"load_loss": 10_700, "no_load_loss": 1000, "nom_load_sec_side": 1000, "amb_temp_surcharge": 10 * enclosed}
    transformer = DistributionTransformer(UserTransformerSpecifications(**stated))
    found = Model(InputProfile.create(times, 1000 * np.abs(loading).ravel(), air_c.ravel()), transformer).run()
    return np.reshape(found.top_oil_temp_profile, loading.shape), np.reshape(found.hot_spot_temp_profile, loading.shape)


def speed() -> None:
    """Print how many times as fast as that package a year of quarter hours is worked out."""
    rng = np.random.default_rng(0)
    loading, air_c = rng.uniform(0.2, 1.4, (365, 96)), rng.uniform(-5, 25, (365, 96))
    ours_s = min(timeit.repeat(lambda: Transformer().heat(loading, air_c), number=1, repeat=30))
    theirs_s = min(timeit.repeat(lambda: by_the_package(loading, air_c), number=1, repeat=3))
    print_table(["times as fast; the aim is 300"], [[f"{theirs_s / ours_s:.0f}"]])


def _hosting_row(scenario: str) -> list[str]:
    common: dict[str, Any] = {"strategies": "predictive", "days": _DAYS, "shards": 1}

    def is_protected(rating_kva: float) -> bool:
        settings = {"operator.limit_kw": _POWER_FACTOR * rating_kva}
        return cosim.run(scenario, settings=settings, **common).verdict["recommended"] is not None

    # In tens of kVA.
    low, high = 30, 62
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_protected(10 * middle) else (middle, high)
    rating_kva = 10 * high
    limits = (
        {"operator.limit_kw": _POWER_FACTOR * rating_kva},
        {"operator.limit_kw": None, "transformer.rating_kva": rating_kva},
    )
    counts = [cosim.hosting(scenario, settings=limit, seeds=1, what_if=False, **common).evs[0] for limit in limits]
    return [scenario, str(rating_kva), *map(str, counts)]


def hosting() -> None:
    """Print how many EVs fit under `predictive` on the smallest transformer that it can hold to its nameplate."""
    print_table(["", "kVA", "EVs, by its nameplate", "by its heat"], map(_hosting_row, ("street", "winter")))


def main() -> None:
    """Run the parts that are named, or all."""
    logging.getLogger("cosim").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (speed, hosting)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
