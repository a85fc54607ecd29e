"""Paired differences. All strategies meet the same draws, so their difference is far surer than either's own mean."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cosim.report.words import MISSING, number

PAIRED = ("paired kW", "over the lowest")
ABOUT_PAIRS = "Strategies meet the same draws, so their mean peaks are compared draw by draw, with a 95% interval."


def half_width(sem: pd.DataFrame, count: pd.DataFrame) -> pd.DataFrame:
    """Return half the width of Student's 95% interval of means, from their standard errors and their counts."""
    return sem * stdtrit(np.maximum(count - 1, 1), 0.975)


def paired_differences(values: pd.DataFrame, rivals: list[str]) -> dict[str, str]:
    """Spell each strategy's mean difference from the lowest of `rivals`. `values` is draws × strategies."""
    best = values[rivals or list(values)].mean().idxmin()
    differences = values.sub(values[best], axis=0)
    widths = half_width(differences.sem(), differences.count())
    spelt = {}
    for name, mean in differences.mean().items():
        interval = f" ± {number(widths[name])}" if widths[name] > 0 else ""
        spelt[name] = MISSING if np.isnan(mean) else f"{'-' if mean < 0 else '+'}{number(abs(mean))}{interval}"
    return spelt | {best: "lowest"}
