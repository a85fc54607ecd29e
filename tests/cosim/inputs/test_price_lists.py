"""Prices that hold for longer than their row says: with a period of validity, or until the next change."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.inputs.profiles import fold
from tests.cosim.inputs.reading import CASES, read
from tests.cosim.inputs.test_pitfalls import reference

WINTER = (0.2 + np.arange(24) / 100).round(2)
SUMMER = (WINTER / 2).round(3)
LISTS = [("2025-01-01", "2025-04-01", WINTER), ("2025-04-01", "2025-11-01", SUMMER)]


def datahub(lists, code="DT_C_01"):
    return [
        {"ChargeOwner": "Fjordnet", "GLN_Number": "5790000000001", "ChargeTypeCode": code}
        | {"ValidFrom": f"{first}T00:00:00", "ValidTo": end and f"{end}T00:00:00", "VATClass": "D02"}
        | {f"Price{hour + 1}": prices[hour] if hour < len(prices) else None for hour in range(24)}
        | {"TransparentInvoicing": 0, "ResolutionDuration": "PT1H"}
        for first, end, prices in lists
    ]


def as_csv(records, **how):
    return pd.DataFrame(records).to_csv(index=False, **how)


def by_rows(clock, last_day=lambda end: end):
    return as_csv(
        {"valid from": first, "valid to": last_day(end)} | clock(hour) | {"price": prices[hour]}
        for first, end, prices in LISTS
        for hour in range(24)
    )


LAYOUTS = {
    "CSV": as_csv(datahub(LISTS[::-1]), sep=";", decimal=","),
    "CSV in capitals": as_csv(datahub(LISTS)).upper(),
    "JSON": json.dumps({"total": 2, "records": datahub(LISTS)}),
    "JSON with a list": json.dumps([{"validFrom": a, "validTo": b, "prices": list(prices)} for a, b, prices in LISTS]),
    "JSON with records below the dates": json.dumps(
        [
            {
                "validFrom": first,
                "validTo": end,
                "prices": [{"position": at, "price": price} for at, price in enumerate(prices, 1)],
            }
            for first, end, prices in LISTS
        ]
    ),
    "numbered hours": by_rows(lambda hour: {"hour": hour}),
    "from and to": by_rows(lambda hour: {"start": f"{hour:02}:00", "end": f"{(hour + 1) % 24:02}:00"}),
    "ends": by_rows(lambda hour: {"time": f"{hour + 1:02}:00"}),
    "last days": by_rows(
        lambda hour: {"time": f"{hour:02}:00"}, lambda end: (pd.Timestamp(end) - pd.Timedelta("1D")).date()
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_days_prices_repeat_while_they_are_valid_also_when_the_clocks_change(layout):
    series = read("tariff", LAYOUTS[layout], site="Europe/Copenhagen")
    days = fold(series, 24)
    assert days.first == dt.date(2025, 1, 1)
    assert days.values == pytest.approx(np.array([WINTER] * 90 + [SUMMER] * 214))
    assert not series.summary.warnings


@pytest.mark.parametrize("end", [None, "9999-12-31", "2099-12-31"])
def test_prices_with_no_end(end):
    alone = fold(read("tariff", as_csv(datahub([("2021-01-01", end, WINTER)]))), 24)
    assert alone.on(dt.date(2030, 5, 5)) == pytest.approx(WINTER)
    days = fold(read("tariff", as_csv(datahub([LISTS[0], ("2025-04-01", end, [0.3])]))), 24)
    assert days.values == pytest.approx(np.array([WINTER] * 90 + [[0.3] * 24] * 366))


@pytest.mark.parametrize("first", ["2025-01-01", "2025-02-01"])
def test_of_two_charges_the_user_picks_one(first):
    text = as_csv(datahub(LISTS[:1]) + datahub([(first, "2025-04-01", SUMMER)], "DT_B_01"))
    with pytest.raises(InputError, match=r'ChargeTypeCode"="DT_B_01"}\'\n.* 0.1 to 0.215'):
        read("tariff", text)


def test_prices_that_are_valid_for_one_day():
    assert fold(read("tariff", as_csv(datahub([("2025-05-06", "2025-05-07", WINTER)]))), 24).values[0] == pytest.approx(
        WINTER
    )


def test_two_seasons_of_a_few_rates_in_json():
    seasons = [
        {
            "validFrom": first,
            "validTo": end,
            "rates": [{"from": "00:00", "price": prices[0]}, {"from": "06:00", "price": 0.4}],
        }
        for first, end, prices in LISTS
    ]
    days = fold(read("tariff", json.dumps(seasons)), 4)
    assert days.values == pytest.approx(np.array([[0.2, 0.4, 0.4, 0.4]] * 90 + [[0.1, 0.4, 0.4, 0.4]] * 214))


def test_prices_that_overlap_are_refused_and_not_averaged():
    text = "from,to,price\n2025-05-06 00:00,2025-05-07 00:00,0.2\n2025-05-06 17:00,2025-05-07 00:00,0.4"
    with pytest.raises(InputError, match="line 2: this interval lasts 24 hours, but the next begins after 17"):
        read("tariff", text)


def test_in_a_run():
    hourly = pd.read_csv(CASES / "hour_columns_valid_to.csv").filter(like="Price").to_numpy()
    assert reference(CASES / "hour_columns_valid_to.csv", "2025-09-29", 2)[:, ::4] == pytest.approx(hourly.repeat(2, 0))
    day = np.repeat([0.18, 0.29, 0.12, 0.29, 0.44, 0.18], [24, 12, 12, 20, 16, 12])
    assert reference(CASES / "price_change_points.csv", "2025-05-06", 2) == pytest.approx(np.array([day, day]))


def test_a_price_holds_over_a_weekend_but_missing_hours_stay_missing():
    changes = "time,price\n2025-05-09 06:00,0.3\n2025-05-09 22:00,0.2\n2025-05-12 06:00,0.3\n2025-05-12 22:00,0.2"
    assert (read("tariff", changes).length_s / 3600).tolist() == [16, 56, 16, 2]
    hours = pd.date_range("2025-05-09", periods=48, freq="h").delete([7, 8, 30])
    assert set(read("tariff", as_csv({"time": hours, "price": 0.2})).length_s) == {3600}
