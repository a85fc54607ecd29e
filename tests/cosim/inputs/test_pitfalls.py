"""Faults that readers of such files are known for."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import by_slot, made_up_log, run, write


def reference(tariff, date, days=1, **settings):
    stated = {"start_date": date, "days": days, "fleet.size": 1, "tariff.day": "follow"} | settings
    return by_slot(run("reference", stated, tariff=tariff), "reference", "price")


def hourly_prices(date, spell, zone="Europe/Zurich"):
    """Two days, in which the price tells the hour on the local clock. A repeated hour costs 0.5 the second time."""
    times = pd.date_range(date, pd.Timestamp(date) + pd.Timedelta(days=2), freq="h", tz=zone, inclusive="left")
    prices = np.where(times.tz_localize(None).duplicated(), 0.5, times.hour / 100)
    return write(
        "tariff.csv", "time,price\n" + "".join(f"{spell(t)},{p}\n" for t, p in zip(times, prices, strict=True))
    )


SPELLINGS = {
    "offsets": (pd.Timestamp.isoformat, {}),
    "bare": (lambda t: f"{t:%Y-%m-%d %H:%M}", {}),
    "utc": (lambda t: t.tz_convert("UTC").isoformat(), {"timezone": "Europe/Zurich"}),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("date", "hours", "at_two"), [("2024-10-27", 49, 0.26), ("2024-03-31", 47, 0.02)])
def test_days_of_23_and_25_hours_lose_and_shift_nothing(cli, spelling, date, hours, at_two):
    spell, zone = SPELLINGS[spelling]
    tariff, expected = hourly_prices(date, spell), np.tile(np.arange(24) / 100, (2, 1))
    expected[0, 2] = at_two
    assert json.loads(cli("inspect tariff --json", tariff).out)["intervals"] == hours
    assert reference(tariff, date, 2, **zone).reshape(2, 24, 4).mean(axis=2) == pytest.approx(expected)


def test_a_tariff_in_another_zone_than_the_site():
    tariff = hourly_prices("2024-06-01", lambda t: f"{t:%Y-%m-%d %H:%M}")
    price = reference(tariff, "2024-06-01", **{"tariff.timezone": "Europe/Zurich", "timezone": "Europe/London"})
    assert price[0, [0, 40, 95]].tolist() == [0.01, 0.11, 0.0]


def test_utc_without_a_zone_gets_a_warning(cli):
    assert "--set timezone=" in cli("inspect tariff", hourly_prices("2024-06-01", pd.Timestamp.isoformat, "UTC")).err


def test_a_market_that_moves_from_hours_to_quarter_hours():
    times = pd.date_range("2025-09-30", periods=24, freq="h").append(
        pd.date_range("2025-10-01", periods=96, freq="15min")
    )
    prices = np.arange(120) / 1000
    price = reference(pd.DataFrame({"time": times, "price": prices}), "2025-09-30", 2)
    assert price.ravel() == pytest.approx(np.r_[prices[:24].repeat(4), prices[24:]])


def test_energy_per_interval_becomes_power_and_is_scaled():
    load = pd.DataFrame({"time": [f"{minute // 60}:{minute % 60:02}" for minute in range(0, 1440, 30)], "value": 3.0})
    result = run("flat", {"base_load.unit": "kWh", "base_load.scale": -2, "fleet.attendance": 0}, base_load=load)
    assert set(result.slots.load_kw) == {-12.0}


def test_zero_and_negative_prices_are_kept_and_widen_the_bounds():
    result = run("reference,ofo", {"tariff.prices": [-0.2] * 12 + [0] * 12})
    assert set(by_slot(result, "reference", "price").ravel()) == {-0.2, 0}
    assert by_slot(result, "ofo", "price").min() == -0.2


def test_a_period_across_midnight_holds_on_both_sides():
    periods = [{"start": "22:00", "end": "06:30", "price": 0.1}, {"start": "06:30", "end": "22:00", "price": 0.3}]
    assert (
        reference(None, "2024-01-01", **{"tariff.periods": periods})[0].tolist() == [0.1] * 26 + [0.3] * 62 + [0.1] * 8
    )


def test_a_stay_of_several_days_is_spread_over_them():
    log = write(
        "log.csv",
        "arrival,departure,energy_kwh\n2024-01-01 12:00,2024-01-04 00:00,30\n2024-01-03 09:00,2024-01-03 10:00,1",
    )
    assert cosim.run(sessions=log, strategies="flat").daily.energy_kwh.tolist() == pytest.approx([6, 12, 13])


def test_skipped_rows_are_named_with_their_lines_and_1970_makes_no_long_run(cli):
    rows = made_up_log(20, days=5).to_csv(index=False)
    write(
        "log.csv",
        rows + "1970-01-01 00:00,1970-01-01 03:00,5\n2024-01-09 10:00,,5\n2024-01-09 10:00,2024-01-09 11:00,-1\n",
    )
    shown = cli("inspect sessions log.csv").out
    for reason in (
        "stray date, years from the rest: line 22",
        "no readable departure: line 23",
        "energy not above zero: line 24",
    ):
        assert f"1 × {reason}" in shown
    assert "stray date" in cli("run --sessions log.csv --strategy flat --out o").err
    assert cosim.load("o").summary["days"] == 5
    assert "stray date" in Path("o/report.html").read_text()


def test_overlapping_exports_count_a_session_once(cli):
    log = made_up_log()
    log[:100].to_csv("a.csv", index=False)
    log[60:].to_excel("b.xlsx", index=False)
    figures = json.loads(cli("inspect sessions a.csv b.xlsx --json").out)
    assert (figures["rows"], figures["usable"]) == (190, 150)


@pytest.mark.parametrize(
    ("kind", "text", "setting", "figure", "value"),
    [
        (
            "sessions",
            "start,end,kWh\n03/04/2024 08:00,03/04/2024 09:00,5",
            "sessions.date_order=month-first",
            "first_arrival",
            "2024-03-04T08:00:00",
        ),
        (
            "sessions",
            "start,end,A kWh,B kWh\n2024-01-01 08:00,2024-01-01 09:00,5,6",
            "sessions.energy_column=A kWh",
            "energy_kwh",
            5,
        ),
        (
            "sessions",
            "start,end,energy\n2024-01-01 08:00,2024-01-01 09:00,250",
            "sessions.energy_unit=kWh",
            "energy_kwh",
            250,
        ),
        ("tariff", "time,price\n00:00,25\n12:00,35", "tariff.unit=EUR/kWh", "mean", 30),
        ("load", "time,value\n00:00,85\n12:00,95", "base_load.unit=kW", "mean", 90),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(cli, kind, text, setting, figure, value):
    assert setting in cli("inspect", kind, write("file.csv", text), code=2).err
    assert json.loads(cli("inspect", kind, "file.csv --json --set", [setting]).out)[figure] == value


@pytest.mark.parametrize("text", ['{"prices": []}', "[]", "time,price\n", ""])
def test_an_empty_list_of_prices_is_refused(cli, text):
    assert "prices.json" in cli("run paper --tariff", write("prices.json", text), code=2).err


def test_limits_on_size_and_span(cli, monkeypatch):
    with Path("huge.csv").open("wb") as file:
        file.truncate(1_000_000_001)
    assert "which is the limit" in cli("inspect sessions huge.csv", code=2).err
    monkeypatch.setattr("cosim.inputs.containers.opening.MAX_UNPACKED_BYTES", 10_000)
    Path("bomb.gz").write_bytes(gzip.compress(b"0" * 20_000))
    assert "unpacks to more than" in cli("inspect sessions bomb.gz", code=2).err
    made_up_log(500, days=30 * 365).to_csv("long.csv")
    assert "the limit is 20 years" in cli("inspect sessions long.csv", code=2).err


def test_a_duration_that_cannot_be_used_is_not_passed_over_in_silence(cli):
    write("log.csv", "date,start time,end time,duration,energy_kwh\n2024-01-08,08:00,10:00,26,5\n")
    assert "sessions.duration_unit=h" in cli("inspect sessions log.csv").err


def test_rows_in_the_hour_that_the_clocks_skip_are_refused_with_advice_that_works():
    times = pd.date_range("2019-03-30", periods=72, freq="h")
    pd.DataFrame({"time": times, "price": times.hour / 100}).to_csv("tariff.csv", index=False)
    with pytest.raises(cosim.InputError, match=r"clocks go forward.*--set tariff\.timezone=Etc/GMT-1\."):
        reference("tariff.csv", "2019-03-31", timezone="Europe/Berlin")
    prices = reference("tariff.csv", "2019-03-31", timezone="Europe/Berlin", **{"tariff.timezone": "Etc/GMT-1"})
    assert prices[0, [4 * 1, 4 * 12]] == pytest.approx([0.01, 0.11])
