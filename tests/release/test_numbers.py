"""The first release's numbers. Never record them again: a corrected wrong result gets a test of its own."""

import pandas as pd
import pytest

from tests.release.runs import RUNS, numbers
from tests.samples import ROOT

# Another processor changes last bits, and a descent turns those into another point of a flat valley.
SOLVED = ["optimal", "hindsight", "mpec", "mpec-smooth"]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_released_numbers(name):
    recorded = pd.read_csv(ROOT / "tests" / "fixtures" / "v1" / "numbers.csv", index_col="run").loc[[name]]
    now = numbers(name)
    assert now.strategy.tolist() == recorded.strategy.tolist()
    if name == "log":
        # OFO's history was the log's own later days. tests/dso/test_no_foresight.py holds what is right.
        now = now[now.strategy != "ofo"]
    for strategy, rows in now.groupby("strategy"):
        # Only the peaks and the energy of a linear programme's schedule are determined.
        columns = ["peak_kw", "energy_kwh"] if strategy == "direct" else rows.columns[1:]
        then = recorded[recorded.strategy == strategy][columns].to_numpy()
        assert rows[columns].to_numpy() == pytest.approx(then, rel=0.02 if strategy in SOLVED else 1e-6, abs=1e-3)
