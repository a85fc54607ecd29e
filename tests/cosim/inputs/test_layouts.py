"""Layouts in which a careless reader takes the wrong column, hour or day."""

import json

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.inputs.options import LoadOptions, PriceOptions, SessionOptions
from cosim.inputs.series import read_series
from cosim.inputs.sessions import read_sessions
from tests.samples import write

TIMES = pd.date_range("2024-01-15", periods=48, freq="h")
VALUES = (1.5 + np.sin(np.arange(48))).round(3)
HOUR = pd.Timedelta(hours=1)


def table(header, row):
    return header + "\n" + "".join(row(t, v) + "\n" for t, v in zip(TIMES, VALUES, strict=True))


def assert_reads(text, options, factor=1, rows=48):
    series = read_series([write("file", text)], options, None, "x")
    assert series.start.tolist() == [time.timestamp() for time in TIMES[:rows]]
    assert series.value == pytest.approx(VALUES[:rows] * factor)


def comma(value):
    return f"{value:.3f}".replace(".", ",")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start,Total Volume (MWh),Price (€/MWh)", lambda t, v: f"{t},3110.5,{v * 100}"),
        ("Start,Unit rate (p/kWh),Consumption (kWh),Total cost (p)", lambda t, v: f"{t},{v * 10},0.3,2.4"),
        ("Start,Export price (p/kWh),Import price (p/kWh)", lambda t, v: f"{t},5,{v * 10}"),
        ("Date,Hours,EUR/MWh", lambda t, v: f"{t:%d-%m-%Y},{t.hour:02} - {(t.hour + 1) % 24:02},{v * 100}"),
    ],
)
def test_tariffs(header, row):
    assert_reads(table(header, row), PriceOptions(), 0.1)


def test_prices_deep_in_json_and_beside_a_monthly_fee():
    fee = {"unit": "CHF_m", "value": 3.0}
    records = [
        {"startsAt": t.isoformat(), "total": [fee, {"unit": "CHF_kWh", "value": v}]}
        for t, v in zip(TIMES, VALUES, strict=True)
    ]
    homes = [{"plan": {"today": records[:24], "tomorrow": records[24:]}}]
    assert_reads(json.dumps({"data": {"homes": homes}}), PriceOptions())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Datum;Uhrzeit;Wert [kW]", lambda t, v: f"{t:%d.%m.%Y};{t.hour + 1:02}:00;{comma(v)}"),
        ("Datum;Uhrzeit bis;Wert [kW]", lambda t, v: f"{t:%d.%m.%Y};{t + HOUR:%H:%M};{comma(v)}"),
        ("Zeitstempel;Bezug [kW];Einspeisung [kW]", lambda t, v: f"{t + HOUR};{comma(v)};0"),
        ("Settlement Date,Settlement Period,Consumption (kWh)", lambda t, v: f"{t:%d/%m/%Y},{t.hour + 1},{v}"),
        (
            "Point;Type;Date de debut;Date de fin;Unite\n7;Courbe;15/01/2024;17/01/2024;kW\nHorodate;Valeur",
            lambda t, v: f"{t};{v}",
        ),
    ],
)
def test_meter_exports(header, row):
    assert_reads(table(header, row), LoadOptions())


def test_names_above_a_row_of_units():
    text = table(";Households;Industry\nZeitstempel;kWh;kWh", lambda t, v: f"{t};9;{comma(v)}")
    assert_reads(text, LoadOptions(column="Industry kWh"))


def test_a_running_count_is_differenced_and_if_unnamed_that_is_said():
    counts = dict(zip(TIMES, 12_000 + np.cumsum(VALUES) - VALUES, strict=True))
    named, unnamed = (
        table(f"time;{name} (kWh)", lambda t, v: f"{t};{comma(counts[t])}") for name in ("Zählerstand", "A")
    )
    assert_reads(named, LoadOptions(), rows=47)
    assert_reads(unnamed, LoadOptions(), rows=47)
    assert "x.cumulative=false" in read_series([write("file", unnamed)], LoadOptions(), None, "x").summary.warnings[0]


def test_numbered_periods_on_a_day_of_25_hours():
    rows = [
        f"2024-10-{day},{n + 1},{n}"
        for day, periods in ((25, 48), (26, 48), (27, 50), (28, 48))
        for n in range(periods)
    ]
    write("file", "\n".join(["date,period,kW", *rows]))
    with pytest.raises(InputError, match="has a day of 23 or 25 hours"):
        read_series(["file"], LoadOptions(), None, "x")
    series = read_series(["file"], LoadOptions(), "Europe/London", "x")
    assert series.value[series.start == pd.Timestamp("2024-10-27 12:00").timestamp()] == [26]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Date,Connected Time,Disconnected Time,Connected Duration (min),Energy (kWh)",
            "2024-01-08,07:00,10:00,1620,8",
        ),
        ("Consum(kWh),Duration,Start,Time", "8,27:00:00,2024-01-08,07:00"),
        (
            "Start,End,CO₂/kWh,Green energy (kWh),kwhLimit,Energy (kWh),cost_kw",
            "2024-01-08 07:00,2024-01-09 10:00,300,2,50,8,0.3",
        ),
    ],
)
def test_charging_logs(header, row):
    log = read_sessions([write("file", f"{header}\n{row}\n")], SessionOptions())
    assert (log.figures()["first_arrival"], log.departure - log.arrival, log.energy_kwh) == (
        "2024-01-08T07:00:00",
        27 * 3600,
        8,
    )
    assert np.isnan(log.power_kw)


@pytest.mark.parametrize(("header", "factor"), [("total", 0.1), ("value", 0.1), ("value", 100)])
def test_a_price_with_a_plain_header_takes_the_only_believable_unit(header, factor):
    assert_reads(table(f"time,{header}", lambda t, v: f"{t},{v * factor}"), PriceOptions(), 0.1)


def test_year_month_day_and_hour_with_no_header():
    text = table("TITLE;", lambda t, v: f"{t.year};{t.month:02};{t.day:02};{t.hour + 1};{v * 100:.1f};")
    assert_reads(text, PriceOptions(unit="EUR/MWh"), 0.1)


def test_hours_across_with_two_columns_for_the_one_that_the_clock_repeats():
    hours = [f"Hour {name}" for name in (1, 2, "3A", "3B", *range(4, 25))]
    days = {"2024-10-26": [100, 101, 102, None, *range(103, 124)], "2024-10-27": list(range(200, 225))}
    text = pd.DataFrame.from_dict(days, "index", columns=hours).assign(**{"Offpeak 1": 9}).to_csv(index_label="Day")
    series = read_series([write("file", text)], PriceOptions(), None, "x")
    assert series.value * 1000 == pytest.approx([*range(100, 124), *range(200, 225)])
    assert (series.start[24:] % 86_400 / 3600).tolist() == [0, 1, 2, 2, *range(3, 24)]


def test_a_stay_is_the_time_spent_charging_and_idle_and_its_energy_two_values():
    text = table("start,Charging time (h),Idle time (min),start_value,stop_value", lambda t, v: f"{t},2,90,500,9500")
    log = read_sessions([write("file", text)], SessionOptions())
    assert (log.departure - log.arrival).tolist() == [3.5 * 3600] * 48
    assert log.energy_kwh.tolist() == [9] * 48
