"""Two months of daily calls, against drivers who take the cheapest slots."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from agents.fleet import Fleet
from agents.terms import PriceLists, Terms
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from tests.cosim.operation.calls import CALL, killed, published

FIRST, BEFORE, DAYS = dt.date(2026, 2, 15), 14, 76
MISSED, LATE, TYPO, KILLED, CLOCK_CHANGE = 25, 32, 38, 50, 42
PRICE = f"{CALL} --out p.csv --strategy staggered --set operator.limit_kw=300 --set publish.decimals=4"


class Feeder:
    def __init__(self):
        settings = {"fleet.size": 200, "fleet.behaviour": "cheapest-first", "start_date": FIRST}
        experiment = prepare(make_request("paper", settings))
        self.fleet, self.reference = Fleet(experiment.fleet), experiment.reference_price[0]
        self.fleet.begin(experiment.episode("reference", 0))
        self.lists, self.load_kw, self.bills = {}, [], []

    def live(self, day):
        lists = self.lists.get(day, np.tile(self.reference, (24, 1)))
        by_list_kw = self.fleet.answer(Terms(PriceLists(np.zeros((1, 96)), lists))).by_list_kw[0]
        self.load_kw.append(by_list_kw.sum(axis=0))
        self.bills.append((by_list_kw * lists).sum() / 4)

    def export_until_noon(self, day):
        times = pd.date_range(FIRST, periods=96 * day + 48, freq="15min")
        rows = pd.DataFrame({"time": times, "load_kw": np.ravel(self.load_kw)[: len(times)]})
        rows.loc[rows.index == 96 * TYPO + 12, "load_kw"] = 13 * self.load_kw[-1].max()
        rows[(rows.index // 4) != 24 * CLOCK_CHANGE + 2].to_csv("meter.csv", index=False)

    def receive(self):
        rows = published()
        day = (dt.date.fromisoformat(rows.start[0][:10]) - FIRST).days
        assert len(rows) == 24 * (92 if day == CLOCK_CHANGE else 96)
        table = rows.assign(group=rows.group.astype(int), clock=rows.start.str[11:16])
        by_slot = table.pivot(index="clock", columns="group", values="price")
        self.lists[day] = by_slot.reindex([f"{at // 4:02}:{at % 4 * 15:02}" for at in range(96)]).ffill().T.to_numpy()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_two_months_end_with_a_lower_peak_at_the_same_bill(cli):
    feeder, told = Feeder(), {}
    for day in range(DAYS):
        feeder.live(day)
        if day < BEFORE or day == MISSED:
            continue
        if day == LATE:
            assert "not those of a new day" in cli(PRICE).err
        feeder.export_until_noon(day)
        # The billing tells once a week, of the day before yesterday.
        billed = f"--billed {FIRST + dt.timedelta(day - 2)}={feeder.bills[day - 2]}" * (day % 7 == 3)
        if day == KILLED:
            killed(lambda: cli(PRICE), "replace", 1)
        told[day] = cli(PRICE, billed).err
        feeder.receive()

    assert "a spike of" in told[TYPO + 1]
    assert "did not write their prices" in told[MISSED + 2]
    assert "over the limit of 300 kW" in told[BEFORE]
    assert not any("all-back" in err for err in told.values())
    peaks, bills, kwh = np.max(feeder.load_kw, axis=1), np.array(feeder.bills), np.sum(feeder.load_kw, axis=1) / 4
    assert peaks[-14:].mean() < 0.4 * peaks[:BEFORE].mean()
    assert bills[BEFORE:].sum() / kwh[BEFORE:].sum() == pytest.approx(
        bills[:BEFORE].sum() / kwh[:BEFORE].sum(), rel=0.02
    )

    status = json.loads(cli("status --state state --json --report status.html").out)
    assert status["recent_peak_kw"] == pytest.approx(peaks[-15:-1].mean())
    assert status["peak_before_control_kw"] == pytest.approx(peaks[:BEFORE].mean())
    assert status["bill"]["change"] == pytest.approx(0, abs=0.02)
    assert [day["date"] for day in status["days"] if day["not_learnt"]] == [str(FIRST + dt.timedelta(MISSED + 1))]
    assert "not learnt from: this state did not write its prices" in Path("status.html").read_text()
