import numpy as np
import pandas as pd
import pytest

from cosim.results.csv_text import as_csv

NUMBERS = np.r_[0.0, -0.0, np.nan, np.inf, 1e-5, 1e16, 1 / 3, 1.0, 1.0, np.random.default_rng(0).normal(size=11) ** 9]


@pytest.mark.parametrize("other", ["plain", "a, b", 'say "x"', "two\nlines", "", None, True, 7])
@pytest.mark.parametrize("rows", [0, 20])
def test_it_writes_what_pandas_writes(other, rows):
    table = pd.DataFrame({"name": ["plain", other] * 10, "day": np.arange(20) % 3, "load, kW": NUMBERS}).head(rows)
    assert as_csv(table) == table.to_csv(index=False, lineterminator="\n")
