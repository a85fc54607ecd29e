import datetime as dt
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cosim.inputs.reading import CASES
from tests.cosim.operation.calls import CALL, HOURLY, between, export, hourly, published
from tests.cosim.operation.calls import status as status_of_state
from tests.samples import ROOT, by_slot, contents, run, write

PRICE = f"{CALL} --out p.csv"
RETREATS_FOR_TWO_DAYS = """
from dso.built_in import BuiltInController

class Mine(BuiltInController):
    def publish(self, day):
        self.today = day.date.day
        return day.reference_price

    def is_retreating(self):
        return self.today in (3, 4)
"""


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (between(12, 13, 1500), "a spike of 1,500 kW at 03:00–03:15"),
        (between(12, 16, -1500), "a spike of 1,500 kW at 03:00–04:00"),
        (between(12, 13, np.nan), "a gap at 03:00–03:15"),
    ],
)
def test_a_wrong_or_blank_cell_is_bridged(cli, loads, spoil, named):
    for state, last in ("state", spoil(loads[2])), ("twin", loads[2]):
        for days in [loads[0]], loads[:2], [*loads[:2], last]:
            export(days)
            shown = cli(CALL.replace("state state", f"state {state}"), f"--out {state}.csv")
        assert (f"{named} is bridged" in shown.err) == (state == "state")
    assert published("state.csv").price.to_numpy() == pytest.approx(published("twin.csv").price, abs=1e-4)


def test_a_fall_back_and_its_end_are_announced(cli, loads):
    days, told = [loads[5]], []
    for day in range(17):
        export(days)
        told.append(cli(PRICE).err)
        status = json.loads(cli("status --state state --json").out)
        assert status["falling_back"] == (7 <= day < 14)
        days.append(loads[0] * (1 + day / 1000))
    assert [day for day, err in enumerate(told) if "Fall-back: " in err] == [7]
    assert [day for day, err in enumerate(told) if "goes on" in err] == list(range(8, 14))
    assert [day for day, err in enumerate(told) if "has ended" in err] == [14]
    assert sum(day["fell_back"] for day in status["days"]) == 7


def test_placeholder_zeros_are_refused(cli, loads):
    export(loads[:1], "2025-02-17")
    shutil.copy(CASES / "zeros_for_tomorrow.csv", "tariff.csv")
    assert "2025-02-18 are all zero" in cli(PRICE, code=2).err
    assert not Path("state").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("tariff.csv", ",0.", ",0.0", "far off the level of earlier days"),
        ("tariff.csv", "18:00,0.", "18:00,3.", "per kWh at 18:00–18:15, far beyond all the others"),
        ("meter.csv", "load_kw", "load_kwh", "not like the earlier files"),
        ("meter.csv", "time", "end", "stamps at each interval's end"),
    ],
)
def test_a_file_unlike_the_earlier_ones_is_questioned(cli, loads, file, old, new, said):
    export(loads[:1])
    assert "Began a new state in state" in cli(PRICE).out
    export(loads[:2])
    write(file, Path(file).read_text().replace(old, new))
    before = contents(".")
    assert said in cli(PRICE, code=2).err
    assert contents(".") == before
    assert "new state" not in cli(PRICE, "--accept-changes").out


def test_a_slip_in_the_first_tariff_is_refused_and_once_accepted_is_usual(cli, loads):
    export(loads[:1])
    write("tariff.csv", Path("tariff.csv").read_text().replace("18:00,0.", "18:00,32."))
    assert "18:00–18:15" in cli(PRICE, code=2).err
    cli(PRICE, "--accept-changes")
    export(loads[:2])
    assert "for 2020-02-03" in cli(PRICE).out


@pytest.mark.parametrize(("eve", "intervals"), [("2026-03-28", 92), ("2026-10-24", 100)])
def test_a_day_on_which_the_clocks_change_is_billed_for_its_real_hours(cli, loads, eve, intervals):
    export(loads[0], eve)
    cli(PRICE, "--strategy staggered")
    price = published().groupby("start", sort=False).price.mean()
    load_kw = np.resize(loads[1], intervals)
    pd.DataFrame({"time": price.index, "load_kw": load_kw}).to_csv("meter.csv", index=False)
    shutil.copytree("state", "twin")
    bill = load_kw @ price / 4
    cli(PRICE)
    assert json.loads(cli("status --state state --json").out)["days"][0]["bill"] == pytest.approx(bill)
    cli(CALL.replace("state state", "state twin"), f"--out twin.csv --billed {price.index[0][:10]}={bill}")
    assert published("twin.csv").price.to_numpy() == pytest.approx(published().price)


def test_a_missed_day_is_named_when_it_is_missed_and_once_when_it_is_read(cli, loads):
    told = []
    for days in 1, 3, 3, 4:
        export(loads[:days])
        told.append(cli(PRICE).err)
    assert ["No prices were written for 2020-02-03." in err for err in told] == [False, True, False, False]
    assert ["did not write their prices: 2020-02-03" in err for err in told] == [False, True, False, False]


def test_stated_units_and_found_stamps_are_remembered(cli, loads):
    for days, slots, flags in (1, 96, "--set readings.unit=kWh"), (2, 240, ""):
        ends = pd.date_range("2020-02-01 00:15", periods=slots, freq="15min")
        pd.DataFrame({"stamp": ends, "value": loads.ravel()[:slots] / 4}).to_csv("meter.csv", index=False)
        shown = cli(PRICE, flags)
        assert f"Learnt from 2020-02-0{days}" in shown.out
    assert "end at 12:00" in shown.err
    day = json.loads(cli("status --state state --json").out)["days"][0]
    assert day["peak_kw"] == pytest.approx(loads[1].max())


def test_a_stale_export_is_told_by_the_clock(cli, loads):
    for age, late in (3, True), (-1, False):
        export(loads[:1], dt.date.today() - dt.timedelta(age))
        assert ("has already begun" in cli(PRICE.replace("state state", f"state s{age}")).err) == late


def test_prices_keep_moving_under_a_daily_move_with_late_readings():
    late = {"fleet.size": 150, "days": 10, "meter.delay_days": 1}
    free = run("levelling", late).daily.peak_kw.iloc[-1]
    slow = run("levelling", late | {"operator.max_daily_move": 0.02, "levelling.catch_up": True})
    assert slow.daily.peak_kw.iloc[-1] < 1.05 * free
    assert np.abs(np.diff(by_slot(slow, "levelling", "price"), axis=0)).max() <= 0.02 + 1e-12


def test_with_exports_that_end_at_noon_a_new_state_keeps_moving(cli, loads):
    widths = []
    for day in range(1, 5):
        export(np.tile(loads[0], day + 1)[:-48])
        cli(PRICE, "--set operator.max_daily_move=0.02")
        widths.append(np.ptp(published().price))
    assert np.diff(widths) == pytest.approx(-0.04, abs=0.01)


def test_a_state_of_the_first_release_has_a_status_and_can_be_switched(cli):
    shutil.copytree(ROOT / "tests" / "fixtures" / "v1", ".", dirs_exist_ok=True)
    assert "before control" in cli("status --state state --report s.html").out
    shown = cli("price --state state --readings meter.csv --tariff tariff.csv --out p.csv --strategy staggered")
    assert "Switched from levelling to staggered" in shown.out
    assert "The same bill is" in shown.err
    assert published().group.nunique() == 24


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (f"{PRICE} --billed 2020-02-02", "expected a day and its sum"),
        (f"{PRICE} --billed 2020-02-02=9999", "at these prices alone"),
        (f"{PRICE} --billed 2020-02-02=nan", "at these prices alone"),
        (f"{PRICE} --billed 2019-02-02=9", "did not write"),
        (f"{PRICE} --format openadr --set currency=kr", "by its code"),
        ("status --state nowhere", "holds no state.json"),
        ("status --state state --report meter.csv", "not a report that cosim status wrote"),
    ],
)
def test_mistakes_change_nothing(cli, loads, call, said):
    export(loads[:1])
    cli(PRICE)
    export(loads[:2])
    before = contents(".")
    assert said in cli(call, code=2).err
    assert contents(".") == before


def test_a_feeder_that_exports_is_judged_in_both_directions(cli):
    sun_kw = 150 * np.maximum(np.sin((np.arange(24) - 6) / 3.82), 0)
    days = [40 + np.arange(24) / 2 - sun_kw * brightness for brightness in (1, 0.9, 1.1)]
    days.append(-1 - np.arange(24) / 10 - sun_kw)
    prices = []
    for count in range(1, 5):
        hourly("meter.csv", "load_kw", days[:count])
        shown = cli(HOURLY, "--out p.csv --set operator.limit_kw=110 --set operator.revenue_target=0.2")
        prices.append(published().price)
    assert "Learnt from 2020-02-04" in shown.out
    assert "over the limit of 110 kW: 152.2 kW fed in at 12:00" in shown.err
    found = status_of_state(cli)
    assert [(day["feeding_in"], day["over_limit"]) for day in found["days"]] == [
        (True, False),
        (True, True),
        (True, True),
    ]
    assert found["bill"]["imports_only"]
    imports_kw = np.maximum(days[1], 0)
    assert found["days"][0]["bill"] == pytest.approx(imports_kw @ prices[0])
    assert found["days"][0]["bill_target"] == pytest.approx(0.2 * imports_kw.sum())


def test_a_retreat_and_its_end_are_announced(cli, loads):
    write("mine.py", RETREATS_FOR_TWO_DAYS)
    told = []
    for count in range(1, 5):
        export(loads[:count])
        told.append(cli(PRICE, "--strategy mine --set controllers.mine.controller=mine.py:Mine").err)
        found = status_of_state(cli)
        assert found["retreating"] == any("has retreated" in said for said in found["warnings"]) == (count in (2, 3))
    for words, day in ("Retreat: ", 1), ("retreat goes on", 2), ("retreat has ended", 3):
        assert [at for at, err in enumerate(told) if words in err] == [day]
    assert [day["retreated"] for day in found["days"]] == [False, True, True]


def test_coarse_readings_give_no_all_clear(cli):
    for count in 1, 2:
        times = pd.date_range("2020-02-01", periods=12 * count, freq="2h")
        pd.DataFrame({"time": times, "load_kw": 40 + times.hour}).to_csv("meter.csv", index=False)
        cli(PRICE, "--set operator.limit_kw=100")
    assert "so real peaks may be higher" in " ".join(cli("status --state state").out.split())


@pytest.mark.parametrize(
    "added", ["", "--set predictive.per_kw=true", "--set predictive.per_kw=true --set tariff.per_kw=true"]
)
def test_a_charge_per_kw_is_refused_and_not_ignored(cli, loads, added):
    export(loads[:2])
    assert "cannot add a charge per kW" in cli(PRICE, "--strategy predictive --set per_kw.price=4.4", added, code=2).err
    assert not Path("state").exists()
