"""Gives a summary of the first release the keys that came later, as far as its folder tells them."""

from typing import Any

import pandas as pd

from cosim.results.figures import changes
from cosim.results.record import FINAL_DAYS


def brought_up_to_date(summary: dict[str, Any], slots: pd.DataFrame) -> dict[str, Any]:
    """Return the summary with today's keys.

    The reference tariff's days may not be in the folder, so its last 14 stand for the settled ones.
    """
    if "settled_from_day" in summary:
        return summary
    baseline = summary["baseline"] | {"settled_peak_kw": summary["baseline"]["final_peak_kw"]}
    strategies = {}
    for name, figures in summary["strategies"].items():
        price = slots.price[slots.strategy == name]
        added = {"settled_peak_kw": figures["final_peak_kw"], "lowest_price": price.min(), "highest_price": price.max()}
        strategies[name] = changes(figures | added, baseline) | added | figures
    first = max(summary["days"] - FINAL_DAYS, 0) + 1
    return summary | {"settled_from_day": first, "baseline": baseline, "strategies": strategies}
