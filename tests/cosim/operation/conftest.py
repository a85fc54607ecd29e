import pandas as pd
import pytest

from cosim.experiment.shapes import vario_like
from tests.samples import by_slot, run


@pytest.fixture(autouse=True)
def tariff(in_an_empty_folder):
    pd.DataFrame(
        {"time": pd.date_range("0:00", periods=96, freq="15min").strftime("%H:%M"), "price": vario_like(96)}
    ).to_csv("tariff.csv", index=False)


@pytest.fixture(scope="module")
def loads():
    return by_slot(run("levelling", {"base_load.profile": "household", "base_load.scale": 30}), "levelling")
