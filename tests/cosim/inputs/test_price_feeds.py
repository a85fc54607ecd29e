"""Prices as markets and suppliers publish them, with invented values."""

import json

import pytest

from cosim.errors import InputError
from cosim.inputs.options import PriceOptions
from cosim.inputs.series import read_series
from tests.cosim.inputs.reading import read
from tests.samples import write


def feed(record, **details):
    return json.dumps({"prices": [{"start": f"2025-10-21T{hour:02}:00"} | record for hour in range(24)]} | details)


def test_times_with_a_dot_beside_cents_with_three_decimals():
    rows = [f'"{at // 4:02}.{at % 4 * 15:02}","{5 + at % 7},125"' for at in range(96)]
    series = read("tariff", "\n".join(["Aika,Hinta [c/kWh]", *rows]))
    assert series.start.tolist() == list(range(0, 86_400, 900))
    assert series.value[:2].tolist() == [0.05125, 0.06125]


def test_both_passes_of_the_autumn_hour_are_read_by_their_letters():
    rows = [f"2025-10-26,{hour}:00,{at + 1}0" for at, hour in enumerate(["00", "01", "02a", "02b", "03", "04"])]
    series = read("tariff", "\n".join(["date,time_from,price_eur_mwh", *rows]), site="Europe/Berlin")
    assert series.value.tolist() == [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
    assert series.offset[2:4].tolist() == [7200, 3600]


def test_a_currency_above_the_list_is_offered_with_a_request_for_its_worth():
    text = feed({"entryPerArea": {"SE3": 613.04}}, currency="SEK")
    with pytest.raises(InputError, match=r"(?s)in SEK.*currency_scale.*unit=SEK/MWh"):
        read("tariff", text)
    series = read("tariff", text, unit="SEK/MWh")
    assert series.currency == "SEK" and "currency_scale" in series.summary.warnings[0]


def test_a_spot_price_is_without_taxes_and_a_tariff_with_them():
    file = write("prices", feed({"total": 0.27, "energy": 0.08, "tax": 0.19}))
    for section, right in (("spot", 0.08), ("tariff", 0.27)):
        assert set(read_series([file], PriceOptions(), None, section).value) == {right}


def test_a_monthly_fee_and_a_variant_are_no_rivals_to_the_integrated_price():
    def part(price):
        return {"energy": {"unit": "CHF/kWh", "value": price}, "base": {"unit": "CHF/m", "value": 11.0}}

    text = feed({"grid": part(0.08), "integrated": part(0.23), "integrated_complete": part(0.24)})
    assert set(read("tariff", text).value) == {0.23}
