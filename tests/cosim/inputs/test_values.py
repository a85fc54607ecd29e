"""Plain numbers, such as temperatures, and the currency of prices."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.inputs import file_summary
from cosim.inputs.options import ValueOptions
from cosim.inputs.series import read_values
from tests.cosim.inputs.reading import read

TIMES = pd.date_range("2024-01-15", periods=24, freq="h")
DEGREES = np.arange(24) / 2 - 8


def temperature(columns, site=None, **options):
    frame = pd.DataFrame({"time": TIMES} | columns)
    return read_values([frame], ValueOptions(**options), site, "forecasts.temperature", "temperature")


@pytest.mark.parametrize("header", ["temperature", "Air temperature (°C)", "temp_c", "Temperatur"])
def test_the_column_that_matches_the_name_is_read_as_written(header):
    series = temperature({"load_kw": 5 - DEGREES, header: DEGREES, "wind": 3})
    assert series.value.tolist() == DEGREES.tolist()
    assert not series.summary.warnings


def test_the_only_column_needs_no_name_and_the_reading_keys_apply():
    series = temperature({"station id": 7, "TT": DEGREES}, "Europe/Berlin", timezone="UTC")
    assert series.value.tolist() == DEGREES.tolist()
    assert series.figures()["first"] == "2024-01-15T01:00:00"


def test_of_several_columns_none_is_guessed():
    columns = {"north": 20, "south": DEGREES}
    with pytest.raises(InputError, match=r"forecasts.temperature.column=south\n.* -8 to 3.5 °C, with"):
        temperature(columns)
    assert temperature(columns, column="south").value.tolist() == DEGREES.tolist()


def test_a_unit_is_refused_since_nothing_would_be_converted():
    with pytest.raises(InputError, match="read as written"):
        read_values([pd.DataFrame({"time": TIMES, "wind": 3})], ValueOptions(unit="°F"), None, "x", "wind")


@pytest.mark.parametrize(
    ("header", "more", "currency"),
    [
        ("Day-ahead Price (EUR/MWh)", {}, "EUR"),
        ("Preis €/MWh", {}, "EUR"),
        ("price", {"unit": "CHF_MWh"}, "CHF"),
        ("price", {"currency": "NOK", "unit": "MWH"}, "NOK"),
        ("price $/MWh", {}, None),
    ],
)
def test_prices_know_the_currency_that_their_file_names(header, more, currency):
    assert read("tariff", pd.DataFrame({"time": TIMES, header: 80} | more).to_csv(index=False)).currency == currency


def test_files_whose_channels_explain_each_other_are_opened_once(monkeypatch):
    opened = []
    open_source = file_summary.open_source
    monkeypatch.setattr(file_summary, "open_source", lambda *given: opened.append(given[0]) or open_source(*given))
    files = [
        pd.DataFrame({"time": TIMES, header: kwh}).to_csv(index=False)
        for header, kwh in (("kWh delivered", 5 + np.arange(24) % 2), ("kWh received", 2))
    ]
    assert read("load", *files).value.tolist() == [3, 4] * 12
    assert len(opened) == 2


def test_a_question_that_no_setting_settles_does_not_ask():
    dated = pd.DataFrame({"time": TIMES, "price A": 0.1, "price B": 0.2}).to_csv(index=False)
    with pytest.raises(InputError, match=r"could each be the price\.\nNo setting mends that"):
        read("tariff", dated, "time,price\n00:00,0.1\n12:00,0.2")
