"""The table of `households.csv`: what each kind of home pays under each strategy, beside the reference tariff."""

import math
from typing import Any

import numpy as np
import pandas as pd

from agents.households import EQUIPMENT
from cosim.scenario.strategies import REFERENCE
from dso.signals import Floats

# A yearly bill that rises by less than this has not risen, in whole units of money.
_ROUNDING = 0.5


def _kinds(equipment: np.ndarray) -> dict[str, np.ndarray]:
    """Name each kind of home that there is, the simplest first, and say which homes are of it."""
    kinds = {}
    for has in sorted(np.unique(equipment, axis=0).tolist(), key=lambda has: (sum(has), has[::-1])):
        name = " + ".join(thing for thing, owned in zip(EQUIPMENT, has, strict=True) if owned)
        kinds[name or "no EV or device"] = (equipment == has).all(axis=1)
    return kinds | {"all": np.ones(len(equipment), bool)}


def _figures(before: Floats, after: Floats) -> dict[str, Any]:
    rises = np.sort(after - before)
    return {
        "homes": len(rises),
        "bill_before": round(before.mean(), 2),
        "bill_after": round(after.mean(), 2),
        "share_paying_more": round((rises > _ROUNDING).mean(), 6),
        "worst_tenth_change": round(rises[-math.ceil(len(rises) / 10) :].mean(), 2) + 0.0,
    }


def by_kind_of_home(bills: dict[str, Floats], equipment: np.ndarray) -> pd.DataFrame:
    """Make the table from each strategy's yearly bill of each home, and from homes × `EQUIPMENT`."""
    kinds = _kinds(equipment)
    return pd.DataFrame(
        {"strategy": name, "kind": kind, **_figures(bills[REFERENCE.name][homes], bills[name][homes])}
        for name in bills
        for kind, homes in kinds.items()
    )
