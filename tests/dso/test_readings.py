"""Simulation, daily operation and fit learn from the same days."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from cosim.scenario.request import make_request
from cosim.studies.fit.reading import read_inputs
from dso.agent import DSOAgent, OperatorSpec
from dso.levelling.levelling import Levelling
from dso.readings import whole_days
from dso.settings import OperatorSettings
from dso.signals import FeederReading
from tests.cosim.operation.calls import export
from tests.samples import write

FIRST = dt.date(2020, 2, 1)
DAYS = 40


@pytest.mark.parametrize(
    ("missing", "is_learnt"),
    [
        (range(40, 46), True),
        (range(40, 48), True),
        (range(40, 49), False),
        (range(40, 64), False),
        (range(1, 96, 8), True),
        (range(1, 96, 3), False),
    ],
)
def test_a_day_with_gaps_is_learnt_from_everywhere_or_nowhere(cli, missing, is_learnt):
    rng = np.random.default_rng(0)
    load_kw = 100 + 40 * np.sin(np.arange(96) / 15) + rng.normal(0, 2, (DAYS, 96))
    load_kw[2, list(missing)] = np.nan

    operator = DSOAgent(OperatorSpec(Levelling, OperatorSettings()))
    operator.publish(FIRST, np.full(96, 0.2))
    assert operator.observe(FeederReading(FIRST, load_kw[2])) == is_learnt

    write("fee.csv", "time,price\n00:00,0.2\n")
    for days in 2, 3:
        export(np.append(load_kw[:days], 100.0))
        shown = cli("price --state state --readings meter.csv --tariff fee.csv --out p.csv")
    assert ("Learnt from 2020-02-03" in shown.out) == is_learnt

    export(load_kw)
    spot = pd.DataFrame({"time": pd.date_range(FIRST, periods=24 * DAYS, freq="h")})
    spot["price per kWh"] = rng.uniform(0.02, 0.2, len(spot))
    assert read_inputs(make_request(spot=spot), ["meter.csv"]).history.usable[2] == is_learnt


def test_a_short_peak_on_every_day_is_no_spike_and_one_far_above_those_is():
    days = {FIRST + dt.timedelta(day): np.where(np.arange(24) == 3, 13.0, 2.0) for day in range(20)}
    days[FIRST][12] = 500
    assert [load_kw.max() for load_kw in whole_days(days, 20).values()] == [13] * 20
