import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim.system.files import locked
from tests.cosim.operation.calls import CALL, between, export, killed, published
from tests.samples import by_slot, contents, run


@pytest.mark.parametrize(
    "settings", [{}, {"operator.separate_weekends": "true", "operator.revenue_target": "measured"}]
)
def test_a_simulated_runs_readings_give_its_prices(cli, settings):
    result = run("levelling", settings)
    loads, prices = by_slot(result, "levelling"), by_slot(result, "levelling", "price")
    for day in range(1, len(loads)):
        export(loads[:day])
        cli(CALL, "--out p.csv", *(f"--set {key}={value}" for key, value in settings.items() if day == 1))
        assert published().price.to_numpy() == pytest.approx(prices[day], abs=1e-8)
        assert published().start[0] == f"2020-02-{day + 1:02}T00:00:00+01:00"


@pytest.mark.parametrize("out", ["p.csv", "p.json"])
def test_the_same_call_twice_learns_once_and_its_file_reads_back(cli, loads, out):
    for days in (1, 2):
        export(loads[:days])
        assert f"Learnt from 2020-02-0{days}" in cli(CALL, "--out", out).out
        before = contents(".")
        assert "no new day" in cli(CALL, "--out", out).out
        assert contents(".") == before
    assert json.loads(cli("inspect tariff --json", out).out)["first"] == "2020-02-03T00:00:00"


@pytest.mark.parametrize(("eve", "intervals"), [("2026-03-28", 92), ("2026-10-24", 100)])
def test_days_on_which_the_clocks_change(cli, loads, eve, intervals):
    export(loads[0], eve)
    cli(CALL, "--out p.csv")
    rows = published()
    assert len(rows) == intervals
    assert set(pd.to_datetime(rows.end, utc=True) - pd.to_datetime(rows.start, utc=True)) == {pd.Timedelta("15min")}
    assert rows.start[1:].tolist() == rows.end[:-1].tolist()
    pd.DataFrame({"time": rows.start, "load_kw": np.resize(loads[1], intervals)}).to_csv("meter.csv", index=False)
    assert f"Learnt from {rows.start[0][:10]}" in cli(CALL, "--out p.csv").out


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (between(40, 49, np.nan), "gap at 10:00–12:15"),
        (between(0, 96, 42.0), "stuck at 42 kW"),
        (between(48, 96, 42.0), "stuck at 42 kW at 12:00–24:00"),
        (lambda day: day * 1000, "jumps"),
        (lambda day: -day, "only ever feeds in"),
        (lambda day: day / 1000, "jumps"),
        (between(50, 56, 60_000), "jumps to 60,000 kW at 12:30–14:00"),
    ],
)
def test_a_faulty_day_is_named_and_not_learnt_from(cli, loads, spoil, named):
    for days in (1, 2):
        export(loads[:days])
        cli(CALL, "--out p.csv")
    before = published().price
    export([*loads[:2], spoil(loads[2])])
    shown = cli(CALL, "--out p.csv")
    assert "2020-02-03 is not learnt from" in shown.err
    assert named in shown.err
    assert published().price.to_numpy() == pytest.approx(before, abs=1e-12)


def test_days_that_it_did_not_price_are_not_learnt_from(cli, loads):
    export(loads[:3])
    assert "Learnt from 2020-02-03, taken to have run under the reference" in cli(CALL, "--out p.csv").out
    export(loads[:5])
    shown = cli(CALL, "--out p.csv")
    assert "Learnt from 2020-02-04.\nWrote the prices for 2020-02-06" in shown.out
    assert "Warning: Not learnt from, because this state did not write their prices: 2020-02-05" in shown.err


def test_a_wrong_date_locks_nothing(cli, loads):
    export(loads[:1])
    with Path("meter.csv").open("a") as file:
        file.write("2020-08-01 00:00:00,5\n")
    assert "prices for 2020-02-02" in cli(CALL, "--out p.csv").out
    cli(CALL, "--out p.csv --date 2020-03-03")
    export(loads[:2])
    shown = cli(CALL, "--out p.csv")
    assert "Learnt from 2020-02-02.\nWrote the prices for 2020-02-03" in shown.out
    assert "2020-03-03 are withdrawn" in shown.err


def test_a_dated_tariff_gives_the_days_own_reference_and_a_limit_can_be_lifted(cli, loads):
    prices = np.repeat([0.1, 0.6, 0.3], 24)
    pd.DataFrame({"time": pd.date_range("2020-02-01", periods=72, freq="h"), "price": prices}).to_csv(
        "tariff.csv", index=False
    )
    export(loads[:1])
    cli(CALL, "--out p.csv --set operator.max_deviation=0.0001")
    assert published().price.to_numpy() == pytest.approx(0.6, abs=2e-4)
    export(loads[:2])
    cli(CALL, "--out p.csv --set operator.max_deviation=none")
    assert np.ptp(published().price) > 0.001


def test_a_call_at_noon_prices_tomorrow_and_learns_from_yesterday(cli, loads):
    for day in range(1, 4):
        export(loads.ravel()[: 96 * day + 48])
        shown = cli(CALL, "--out p.csv")
    assert "Learnt from 2020-02-03.\nWrote the prices for 2020-02-05" in shown.out


@pytest.mark.parametrize(("step", "survives"), [("fsync", 0), ("fsync", 1), ("replace", 0), ("replace", 1)])
def test_a_kill_at_any_step_of_writing_loses_nothing(cli, loads, step, survives):
    export(loads[:1])
    cli(CALL, "--out p.csv")
    cli(CALL.replace("state state", "state twin"), "--out twin.csv")
    export(loads[:2])
    killed(lambda: cli(CALL, "--out p.csv"), step, survives)
    cli(CALL, "--out p.csv")
    cli(CALL.replace("state state", "state twin"), "--out twin.csv")
    assert Path("p.csv").read_text() == Path("twin.csv").read_text()
    assert Path("state/state.json").read_text() == Path("twin/state.json").read_text()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--out meter.csv", "also an input"),
        ("--out notes.txt", "not a file that cosim price wrote"),
        ("--out p.csv --date 2020-01-01", "the readings end at"),
        ("--out p.csv --set timezone=UTC", "has learnt with Europe/Zurich"),
        ("--out p.csv --set fleet.size=3", "takes only keys of"),
    ],
)
def test_mistakes_change_nothing(cli, loads, flags, said):
    export(loads[:1])
    cli(CALL, "--out p.csv")
    Path("notes.txt").write_text("mine")
    before = contents(".")
    assert said in cli(CALL, flags, code=2).err
    assert contents(".") == before


def test_a_second_caller_and_a_damaged_state_are_refused(cli, loads):
    export(loads[:1])
    with locked(Path("state")):
        assert "in use by another cosim" in cli(CALL, "--out p.csv", code=2).err
    Path("state/state.json").write_text("{")
    assert "it is damaged" in cli(CALL, "--out p.csv", code=2).err
