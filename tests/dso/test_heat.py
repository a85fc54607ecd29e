import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.heat import by_the_package
from dso.heat import Transformer


@pytest.mark.parametrize(("enclosed", "hot_spot_c"), [(False, 107.6), (True, 117.6)])
def test_at_its_rating_it_starts_and_stays_at_the_air_and_both_rises(enclosed, hot_spot_c):
    days = Transformer(enclosed=enclosed).by_day(np.full((2, 24), -1.0), np.full((2, 24), 20.0))
    assert days["hot_spot_c"] == pytest.approx(hot_spot_c) and days["oil_c"] == pytest.approx(hot_spot_c - 27.6)
    assert days["ageing_days"] == pytest.approx(2 ** ((hot_spot_c - 98) / 6))
    assert Transformer(paper="upgraded").ageing_rate(np.array(110.0)) == pytest.approx(1)


@pytest.mark.skipif("COSIM_TEST_DATA" not in os.environ, reason="it needs the public data")
def test_a_real_year_is_within_a_tenth_of_a_kelvin_of_the_package():
    pytest.importorskip("transformer_thermal_model")
    homes = pd.read_csv(Path(os.environ["COSIM_TEST_DATA"], "load/heat_pump_homes_2019_2020.csv.gz"))
    load_kw, air_c = (
        homes[name].interpolate()[: 365 * 24].repeat(4).to_numpy().reshape(365, 96)
        for name in ("load_kw", "temperature")
    )
    ours = Transformer().heat(load_kw / 50, air_c)
    assert ours.hot_spot_c.max() > 110
    # The package starts cold.
    assert np.abs(np.array(ours) - by_the_package(load_kw / 50, air_c))[:, 2:].max() < 0.1


def test_the_smallest_rating_is_just_enough():
    load_kva = np.random.default_rng(0).uniform(100, 500, (5, 96))
    air_c = np.full(load_kva.shape, 30.0)
    rating_kva = Transformer().smallest_rating_kva(load_kva, air_c)
    assert Transformer().bears(load_kva / (1.001 * rating_kva), air_c)
    assert not Transformer().bears(load_kva / (0.999 * rating_kva), air_c)


def test_no_shape_under_a_days_room_is_too_hot_and_the_cold_gives_more():
    transformer = Transformer(rating_kva=400)
    rng = np.random.default_rng(0)
    recent_kva = 100 + 400 * (rng.random((7, 96)) < 0.3)
    rooms_kva = [transformer.room_kva(recent_kva, np.full(96, air_c)) for air_c in (30.0, -5.0)]
    assert rooms_kva[0] < 400 < rooms_kva[1] <= 600
    slots = int((recent_kva - 100).sum(axis=1).max() / (rooms_kva[0] - 100))
    for order in np.arange(96), *(rng.permutation(96) for _ in range(5)):
        day_kva = np.where(order < slots, rooms_kva[0], 100)
        assert transformer.bears(day_kva[None] / 400, np.full((1, 96), 30.0))
