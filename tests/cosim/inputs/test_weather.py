"""Temperature and sunshine, in the layouts of weather services, with invented values."""

import datetime as dt
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli.inspect import Kind, inspect
from cosim.errors import InputError
from cosim.inputs.options import ValueOptions
from cosim.inputs.profiles import fold
from cosim.inputs.series import read_values
from tests.samples import write

TIMES = pd.date_range("2025-07-01", periods=48, freq="h")
AIR_C = np.round(15 - 6 * np.cos(np.arange(48) * np.pi / 12), 1)
SUN = np.where(abs(TIMES.hour - 12) < 5, 500.0 - 50 * abs(TIMES.hour - 12), 0.0)
# The radiation of the hour that ends at each time.
SUN_BEFORE = np.roll(SUN, 1)


def read(name, file, site=None, **options):
    source = write("file", file) if isinstance(file, str) else file
    return read_values([source], ValueOptions(**options), site, f"forecasts.{name}", name)


def frame(columns):
    return pd.DataFrame({"time": TIMES} | columns)


def lines(top, row, foot=""):
    return "\n".join([top, *(row(*hour) for hour in zip(TIMES, AIR_C, SUN, SUN_BEFORE, strict=True)), foot])


def epw(year_of):
    top = (
        "LOCATION,Nowhere,-,XXX,made up,0,50.0,8.0,1.0,100\nDESIGN CONDITIONS,0\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31"
    )
    times = pd.date_range("2025-01-01", periods=8760, freq="h")
    rows = (f"{year_of(t)},{t.month},{t.day},{t.hour + 1},60,x,{t.month + t.day / 100},0,80{',0' * 26}" for t in times)
    return "\n".join([top, *rows])


DOWNLOADS = {
    "Open-Meteo": lines(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "50.0,8.0,100.0,3600,Europe/Berlin,GMT+1\n\n"
        "time,temperature_2m (°C),apparent_temperature (°C),temperature_80m (°C),shortwave_radiation (W/m²),"
        "direct_radiation (W/m²),sunshine_duration (s)",
        lambda t, c, sun, before: f"{t + pd.Timedelta('1h'):%Y-%m-%dT%H:%M},{c},3,4,{before},1,3600",
    ),
    "Open-Meteo's JSON": json.dumps(
        {
            "latitude": 50.0,
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "shortwave_radiation": "W/m²"},
            "hourly": {
                "time": [f"{t:%Y-%m-%dT%H:%M}" for t in TIMES],
                "temperature_2m": list(AIR_C * 1.8 + 32),
                "shortwave_radiation": list(SUN_BEFORE),
            },
        }
    ),
    "DWD": lines(
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;TD;FD_LBERG;FG_LBERG;MESS_DATUM_WOZ;eor",
        lambda t, c, sun, before: f"  9001;{t:%Y%m%d%H};  3; {c}; 2.0; 1.0; {before * 0.36:.1f};{t:%Y%m%d%H}:30;eor",
    ),
    "KNMI": lines(
        "# YYYYMMDD = date (YYYY=year,MM=month,DD=day)\n# HH = time (HH=hour, UT.12 UT=13 MET, 14 MEZT)\n"
        "# T10N = Minimum temperature (in 0.1 degrees Celsius)\n# SQ = Sunshine duration (in 0.1 hour)\n"
        "# STN,YYYYMMDD,   HH,    T, T10N,   TD,   SQ,    Q\n# ",
        lambda t, c, sun, before: f"  901,{t:%Y%m%d},{t.hour + 1:5},{c * 10:5.0f},  5,  20,  3,{sun * 0.36:5.0f}",
    ),
    "PVGIS": lines(
        "Latitude (decimal degrees):\t50.0\nmonth,year\n1,2018\n2,2007\ntime,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int",
        lambda t, c, sun, before: f"{t:%Y%m%d:%H}10,{sun * 0.6},{sun * 0.4},0.0,9.0,{c},2.0,0.0",
        "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025",
    ),
    "Meteostat": lines(
        "year,month,day,hour,temp,temp_source,rhum,rhum_source",
        lambda t, c, *_: f"{t.year},{t.month},{t.day},{t.hour},{c},metar,80,metar",
    ),
    "Meteostat without a header": lines("", lambda t, c, *_: f"{t:%Y-%m-%d,%H},{c},2.0,80,,,200,9.0,,1010.0,30,2"),
}


@pytest.mark.parametrize("service", DOWNLOADS)
def test_a_download_is_read_in_its_own_zone(service):
    wanted = {"temperature": AIR_C} | ({} if "Meteostat" in service else {"sunshine": SUN})
    for name, right in wanted.items():
        series = read(name, DOWNLOADS[service], "Europe/Berlin")
        # Summer in Berlin is two hours ahead of UTC.
        assert fold(series, 24).on(dt.date(2025, 7, 2)) == pytest.approx(right[22:46])
        assert not series.summary.warnings and not series.summary.skipped


def test_the_notes_in_an_archive_of_dwd_are_not_data():
    with zipfile.ZipFile("weather.zip", "w") as archive:
        archive.writestr("produkt_tu_stunde.txt", DOWNLOADS["DWD"])
        archive.writestr("Metadaten_Geographie.txt", "Stations_id;Hoehe;Breite;von_datum\n9001;44.0;52.9;20070208")
    assert read("temperature", Path("weather.zip")).value.tolist() == AIR_C.tolist()


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("temperature (°F)", AIR_C * 1.8 + 32),
        ("temp_f", AIR_C * 1.8 + 32),
        ("t2m", AIR_C + 273.15),
        ("Temperatur [0,1 °C]", np.rint(AIR_C * 10)),
        ("TT", AIR_C),
    ],
)
def test_the_air_is_read_in_celsius_beside_what_is_not_the_air(header, written):
    others = {"soil_temperature": 6, "dew_point_temperature": 2, "soil_moisture_0_to_7cm": 0.3 + AIR_C / 100}
    series = read("temperature", frame(others | {header: written}))
    assert series.value == pytest.approx(AIR_C)
    assert set(series.length_s) == {3600}


@pytest.mark.parametrize(
    ("name", "header", "written", "said"),
    [
        ("temperature", "soil_temperature", AIR_C, "no column with the air's"),
        ("temperature", "humidity", AIR_C, "no column with the air's"),
        ("temperature", "temperature", AIR_C * 1.8 + 32, r"unit=F\n.* 9 to 21 °C"),
        ("temperature", "temperature", AIR_C + 25, "hotter than most places"),
        ("temperature", "temperature", np.r_[AIR_C[:47], 85], "row 48: 85 under"),
        ("sunshine", "sunshine_duration (min)", SUN / 10, "not its duration"),
        ("sunshine", "sunshine", np.minimum(SUN, 60), "often stops at 60"),
    ],
)
def test_what_cannot_be_this_weather_is_refused(name, header, written, said):
    with pytest.raises(InputError, match=said):
        read(name, frame({header: written}))


def test_a_mark_is_missing_only_where_it_cannot_be_a_reading():
    assert len(read("temperature", frame({"temp": np.r_[-999, 99.9, AIR_C[2:]]})).value) == 46
    assert len(read("temperature", frame({"temp °F": np.r_[-999, 99.9, AIR_C[2:]]})).value) == 47


def test_a_sun_that_shines_at_night_is_warned_of():
    assert "the sun is highest at about" in read("sunshine", frame({"ghi": np.roll(SUN, 13)})).summary.warnings[0]


@pytest.mark.parametrize("year_of", [lambda t: 2005, lambda t: 1984 + 7 * t.month % 30])
def test_a_typical_year_stands_for_any_year_date_by_date(year_of):
    days = fold(read("temperature", epw(year_of), "Europe/Helsinki"), 24)
    assert days.on(dt.date(2031, 1, 1))[:2].tolist() == [12.31, 1.01]
    assert days.on(dt.date(2031, 7, 9))[1:3].tolist() == [7.08, 7.09]
    assert days.on(dt.date(2032, 2, 29))[12] == 2.28


def test_a_year_from_july_to_june_keeps_its_dates():
    year = pd.DataFrame({"time": pd.date_range("2022-07-01", periods=8760, freq="h"), "temperature": 5.5})
    assert not read("temperature", year).is_typical_year


def test_a_run_follows_a_typical_year_and_refuses_a_name_in_another_case():
    settings = {"days": 1, "start_date": "2026-03-05", "fleet.size": 2, "fleet.behaviour": "heat-pump"}
    stated = {"settings": settings | {"tariff.prices": [0.2]}, "strategies": ["reference"]}
    file = write("year.epw", epw(lambda t: 2005))
    result = cosim.run(forecasts={"temperature": file}, **stated)
    assert "It runs from 3.05 to 3.05" in str(result.summary)
    with pytest.raises(InputError, match="Did you mean temperature"):
        cosim.run(forecasts={"Temperature": file}, **stated)


def test_units_under_the_header_count_and_a_second_block_of_days_does_not():
    text = lines(
        "latitude,longitude,elevation\n50.0,8.0,100.0\ntime,temperature\n,°F",
        lambda t, c, *_: f"{t},{c * 1.8 + 32}",
        "\ntime,temperature_max\n2025-07-01,70.0\n2025-07-02,71.0",
    )
    assert read("temperature", text).value == pytest.approx(AIR_C)


def test_an_unknown_column_among_other_weather_is_not_the_sunshine():
    with pytest.raises(InputError, match="found no column"):
        read("sunshine", frame({"temp": AIR_C, "coco": SUN}))


@pytest.mark.parametrize(("kind", "highest"), [("temperature", 21), ("sunshine", 500)])
def test_inspect_shows_weather(kind, highest, capsys):
    file = str(write("weather.csv", DOWNLOADS["KNMI"]))
    inspect(Kind(kind), [file], as_json=True)
    assert json.loads(capsys.readouterr().out)["max"] == pytest.approx(highest)
    inspect(Kind.FORECAST, [file], as_json=True, settings=["forecasts.dew.column=TD"])
    assert json.loads(capsys.readouterr().out)["max"] == 20
