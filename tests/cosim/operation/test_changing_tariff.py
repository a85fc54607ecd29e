"""A tariff that changes every day: the bill follows it, and its swings are told from slips."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from cosim.inputs.options import PriceOptions
from cosim.inputs.profiles import fold
from cosim.inputs.series import read_series
from cosim.operation.intake.price_screening import fault_in_prices
from tests.cosim.operation.calls import HOURLY, hourly, published, status
from tests.samples import ROOT, write

PRICE = f"{HOURLY} --out p.csv"
BEFORE = 8
DAYS = 16
LEVELS = np.r_[np.full(BEFORE, 0.2), np.full(DAYS - BEFORE, 0.06)] * np.random.default_rng(1).uniform(0.7, 1.3, DAYS)
TARIFF = (LEVELS[:, None] * (1 + 0.5 * np.sin(np.arange(24) / 3.82 + np.arange(DAYS)[:, None]))).round(5)
HOUSEHOLDS_KW = 30 + 10 * np.sin(np.arange(24) / 3.82)


def load_under(price):
    """Households, and chargers that take the six cheapest hours."""
    return HOUSEHOLDS_KW + 20 * (price.argsort().argsort() < 6)


def test_the_bill_follows_each_days_tariff_and_no_later_one(cli):
    loads = [load_under(price) for price in TARIFF[:BEFORE]]
    bills = []
    for day in range(BEFORE, DAYS):
        hourly("meter.csv", "load_kw", loads)
        hourly("tariff.csv", "price", TARIFF[: day + 1])
        cli(PRICE, "--set operator.revenue_target=same-bill --set operator.fall_back=false")
        loads.append(load_under(published().price.to_numpy()))
        bills.append(loads[-1] @ published().price)
    under_the_tariff = [load_under(price) @ price for price in TARIFF[BEFORE:]]
    assert sum(bills) == pytest.approx(sum(under_the_tariff), rel=0.05)
    days = status(cli)["days"]
    assert [day["bill_target"] for day in days] == pytest.approx(under_the_tariff[:-1], rel=0.03)
    assert [day["bill_at_tariff"] for day in days] == pytest.approx((loads * TARIFF).sum(axis=1)[BEFORE:-1])

    hourly("meter.csv", "load_kw", loads[:BEFORE])
    cli(PRICE, "--set operator.revenue_target=same-bill --state knows-the-future")
    assert loads[BEFORE] @ published().price == bills[0]


def test_a_state_of_version_2_shows_its_wrong_bill_and_is_put_right(cli):
    """Version 0.2 priced four days of TARIFF for this state, at the mean price of the dear days before them."""
    shutil.copytree(ROOT / "tests" / "fixtures" / "v2" / "changing-tariff-operator", ".", dirs_exist_ok=True)
    before = status(cli)
    assert abs(before["bill"]["change"]) < 0.05
    assert before["bill"]["change_from_tariff"] > 1.5
    assert any("over what each day's own tariff gives" in warning for warning in before["warnings"])

    shutil.copytree("state", "short")
    said = cli(PRICE).err
    assert "It is learnt from 2020-02-01 to 2020-02-08" in said
    tariff = TARIFF[BEFORE + 4]
    price_due = load_under(tariff) @ tariff / load_under(tariff).sum()
    assert float(re.search(r"a mean price of ([\d.]+) per kWh", said)[1]) == pytest.approx(price_due, rel=0.03)
    assert published().price.max() < 2 * price_due < LEVELS[:BEFORE].mean()
    assert json.loads(Path("state/state.json").read_text())["format_version"] == 4

    lines = Path("meter.csv").read_text().splitlines(keepends=True)
    write("meter.csv", "".join([lines[0], *lines[-48:]]))
    assert "rests on an estimate" in cli(PRICE, "--state short").err
    assert published().price.max() < 2 * price_due


def test_a_tariff_that_lacks_the_day_is_warned_of_also_in_the_status(cli):
    hourly("tariff.csv", "price", TARIFF[:2])
    for days in 1, 2:
        hourly("meter.csv", "load_kw", [HOUSEHOLDS_KW] * days)
        assert ("Warning: tariff.csv has no prices on 2020-02-03" in cli(PRICE).err) == (days == 2)
    assert "The tariff's file lacked 2020-02-03" in status(cli)["warnings"][0]
    hourly("meter.csv", "load_kw", [HOUSEHOLDS_KW] * 3)
    assert "has no prices" not in cli(PRICE, "--set tariff.day=mean").err
    assert [day["tariff_missing"] for day in status(cli)["days"]] == [False, True]


def test_the_tariffs_own_currency_labels_the_prices(cli):
    hourly("tariff.csv", "Price [EUR/MWh]", 1000 * TARIFF)
    hourly("meter.csv", "load_kw", HOUSEHOLDS_KW)
    assert "The file says EUR_kWh" in cli(HOURLY, "--out p.json").err
    assert "CHF" not in Path("p.json").read_text()
    assert status(cli)["currency"] == "EUR"
    assert "is in EUR, but its numbers are taken as CHF" in cli(HOURLY, "--out p.json --set currency=CHF").err


@pytest.mark.parametrize(
    ("price", "earlier", "said"),
    [
        (TARIFF[1] / 300, TARIFF[:1], None),
        (TARIFF[1], TARIFF[:1] / 300, None),
        (np.where(abs(np.arange(24) - 12) < 6, 0, TARIFF[1]), TARIFF[:1], None),
        (np.where(np.arange(24) > 11, 0, TARIFF[1]), TARIFF[:1], "mostly zero"),
        (TARIFF[1] * 100, TARIFF[:1], "far off the level"),
        (TARIFF[0] / 10, TARIFF[:1], "far off the level"),
        (TARIFF[1] / 100, [TARIFF[0] * (1 + day / 50) for day in range(7)], "far off the level"),
    ],
)
def test_a_markets_swings_pass_and_slips_do_not(price, earlier, said):
    fault = fault_in_prices(price, list(earlier), False, float)
    assert said in fault if said else fault is None


@pytest.mark.parametrize("name", ["entsoe_fr_2019.csv", "entsoe_fi_2025.csv.gz", "nl_2024.csv.gz", "de_2019.csv.gz"])
@pytest.mark.slow
def test_a_year_of_real_prices_passes_however_young_the_state(data, name):
    days = fold(read_series([data / "tariffs" / name], PriceOptions(), None, "tariff"), 96).values
    days = list(days[np.isfinite(days).all(axis=1)])
    assert len(days) > 330
    for known in 0, 1, 2, 4, 7, 14:
        faults = [fault_in_prices(days[day], days[day - known : day], False, float) for day in range(known, len(days))]
        assert not any(faults)
