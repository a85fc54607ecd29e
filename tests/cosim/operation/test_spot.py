"""A fee on top of a spot price: the same prices as in a simulation, and files that say what they hold."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.cosim.operation.calls import HOURLY, hourly, published, status
from tests.samples import by_slot, contents, group_prices, write

FIRST = "2025-02-03"
SPOT = f"{HOURLY} --spot spot.csv"
HOURS = np.arange(24 * 4)
LOAD_KW = 50 + 20 * np.sin(HOURS / 3.82)
SPOT_PRICE = (0.08 + 0.1 * np.sin(HOURS / 5)).round(4)

OWN_CONTROLLER = """
import numpy as np
import cosim

class Cold(cosim.Controller):
    step: float = 1.0

    def start(self):
        self.extra = np.zeros(self.slots)

    def observe(self, reading, posted):
        self.extra = self.extra / 2 + self.step * 1e-4 * reading.load_kw

    def publish(self, day):
        if not self.extra.any():
            return day.reference_price
        noise = self.rng(day.date).normal(0, 1e-3, self.slots)
        return day.reference_price + self.extra + noise - day.spot_price / 10 - day.forecasts["temperature"] / 1000
"""


@pytest.fixture(autouse=True)
def flat_fee(tariff):
    write("tariff.csv", "time,price\n" + "".join(f"{hour:02}:00,0.07\n" for hour in range(24)))


def replay(cli, strategy, settings, days, first_call, tolerance=1e-6):
    """Simulate, then call at 13:00 of each day with all that is known by then, and expect the simulation's prices."""
    settings = {"slots_per_day": 24, "operator.limit_kw": 60, **settings}
    hourly("weather.csv", "temperature", 5 + 8 * np.sin(np.arange(24 * days) / 17), FIRST)
    world = {"fleet.size": 30, "base_load.scale": 30, "start_date": FIRST, "forecasts.temperature.files": "weather.csv"}
    result = cosim.run("street", strategies=strategy, days=days, tariff="tariff.csv", settings=settings | world, seed=0)
    load_kw = by_slot(result, strategy).ravel()
    spot_price = by_slot(result, strategy, "spot_price")
    has_groups = result.price_groups is not None and len(result.price_groups)
    prices = group_prices(result, strategy) if has_groups else by_slot(result, strategy, "price")
    assert np.ptp(prices[-1]) > 0.002
    flags = [f"--set {key}={value}" for key, value in settings.items()]
    told = []
    for today in range(first_call, days - 1):
        hourly("meter.csv", "load_kw", load_kw[: 24 * today + 13], FIRST)
        hourly("spot.csv", "price", spot_price[: today + 2], FIRST)
        yesterday = f"--billed {result.daily.date[today - 1]}={result.daily.bill[today - 1]}"
        billed = yesterday if today > first_call + 1 else ""
        told.append(cli(SPOT, f"--forecast temperature=weather.csv --out p.csv --strategy {strategy}", billed, *flags))
        assert published().price.to_numpy() == pytest.approx(prices[today + 1].ravel(), abs=tolerance)
        assert "midnight" not in told[-1].err
    return result, told


@pytest.mark.parametrize("strategy", ["levelling", "staggered"])
def test_calls_at_the_hour_of_publishing_give_the_simulations_prices(cli, strategy):
    replay(cli, strategy, {"staggered.groups": 3}, days=7, first_call=1)


def test_a_controller_of_ones_own_gives_the_simulations_prices(cli):
    write("mine.py", OWN_CONTROLLER)
    settings = {"controllers.cold.controller": "mine.py:Cold", "controllers.cold.parameters.step": 2.0}
    replay(cli, "cold", settings, days=6, first_call=1)


@pytest.mark.slow
def test_predictive_gives_the_simulations_prices_and_predictions(cli):
    result, told = replay(cli, "predictive", {"predictive.history_days": 10}, days=16, first_call=9)
    daily = result.daily.iloc[10:14]
    found = status(cli)
    assert [day["predicted_peak_kw"] for day in found["days"]] == pytest.approx(daily.predicted_peak_kw, abs=0.01)
    assert found["predictions"]["days"] == 4
    misses_kw = daily.predicted_peak_kw - daily.peak_kw
    assert found["predictions"]["peak_error_kw"] == pytest.approx(misses_kw.abs().mean(), abs=0.01)
    assert found["predictions"]["peak_bias_kw"] == pytest.approx(misses_kw.mean(), abs=0.01)
    assert not any("keeps to the reference tariff" in shown.err for shown in told)
    assert [day["date"] for day in found["expected"]] == ["2025-02-17", "2025-02-18"]


@pytest.mark.slow
def test_predictive_takes_over_at_once_and_warns_a_day_ahead_of_a_limit_that_it_cannot_hold(cli):
    load_kw = np.tile(LOAD_KW[:24], 13) + np.random.default_rng(0).normal(0, 1, 24 * 13)
    hourly("spot.csv", "price", np.resize(SPOT_PRICE, 24 * 14))

    def call(today, flags=""):
        hourly("meter.csv", "load_kw", load_kw[: 24 * today + 13])
        return cli(SPOT, "--out p.csv --set predictive.history_days=7 --set operator.separate_weekends=true", flags)

    call(7)
    call(8)
    shown = call(9, "--strategy predictive --set operator.limit_kw=100")
    assert "It expects a peak of" in shown.out
    assert "the limit" not in shown.err
    shown = call(10, "--set operator.limit_kw=60")
    assert "On 2020-02-12 the load is expected to pass the limit of 60 kW" in shown.err
    assert "On 2020-02-12 the load is expected to pass" in status(cli)["warnings"][0]
    call(12)
    record = status(cli)["predictions"]
    assert (record["days_over_limit"], record["days_over_limit_warned_of"]) == (2, 1)
    assert "It had warned of 1 of the 2 days over the limit" in cli("status --state state --report s.html").out


def test_a_run_and_that_days_call_warn_of_a_trough_that_the_fee_cannot_fill(cli):
    spot_price = np.resize(SPOT_PRICE / 4, (10, 24))
    spot_price[8, 2] = -0.2
    hourly("spot.csv", "price", spot_price, FIRST)
    settings = {"slots_per_day": 24, "predictive.history_days": 5, "operator.price_min": 0, "operator.price_max": 0.15}
    world = {"fleet.size": 30, "base_load.scale": 30, "start_date": FIRST}
    result = cosim.run("street", strategies="predictive", days=10, spot="spot.csv", settings=settings | world, seed=0)
    assert any("could not level the spot price on 1 of its days" in said for said in result.summary["warnings"])

    flags = [f"--set {key}={value}" for key, value in settings.items()]
    told = []
    for today in 6, 7, 8:
        hourly("meter.csv", "load_kw", by_slot(result, "predictive").ravel()[: 24 * today + 13], FIRST)
        told.append(cli(SPOT, "--out p.csv --strategy predictive", *flags).err)
    assert ["cannot level" in said for said in told] == [False, True, False]
    assert "On 2025-02-11 the fee cannot level the spot price: its trough at 02:00" in told[1]


def test_predictive_says_that_a_short_export_delays_it(cli):
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    hourly("spot.csv", "price", SPOT_PRICE)
    assert "It keeps to the reference tariff" in cli(SPOT, "--out p.csv --strategy predictive").err
    assert set(published().price) == {0.07}


def test_each_format_says_whether_it_holds_the_fee_or_the_sum(cli):
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    hourly("spot.csv", "price_eur_per_mwh", 1000 * SPOT_PRICE)
    assert "Wrote the fees" in cli(SPOT, "--out p.csv").out
    table = pd.read_csv("p.csv")
    assert table.spot_price.tolist() == pytest.approx(SPOT_PRICE[48:72])
    assert table.total_price.tolist() == pytest.approx(table.price + table.spot_price)

    def written(layout, flags=""):
        cli(SPOT, f"--format {layout} --out {layout}.json", flags)
        return json.loads(Path(f"{layout}.json").read_text())

    for component, column in {"grid": "price", "electricity": "spot_price", "integrated": "total_price"}.items():
        values = [entry[component] for entry in written("vario")["prices"]]
        assert values == [[{"unit": "EUR_kWh", "value": value}] for value in table[column]]
    for flags, holds, column in (
        ("", "fee", "price"),
        ("--set publish.include_spot=true", "spot price and fee", "total_price"),
    ):
        assert [(entry["holds"], entry["value"]) for entry in written("evcc", flags)] == [
            (holds, value) for value in table[column]
        ]
        event = written("openadr")
        assert event["eventName"] == f"{holds} 2020-02-03"
        assert [interval["payloads"][0]["values"][0] for interval in event["intervals"]] == table[column].tolist()


def test_status_keeps_the_fee_and_the_spot_cost_apart(cli):
    hourly("spot.csv", "price", np.resize(SPOT_PRICE, 120))
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    cli(SPOT, "--out p.csv")
    fee = published().price
    hourly("meter.csv", "load_kw", LOAD_KW[:85])
    cli(SPOT, "--out p.csv")
    bill = status(cli)["bill"]
    assert bill["paid"] == pytest.approx(LOAD_KW[48:72] @ fee)
    assert bill["spot_cost"] == pytest.approx(LOAD_KW[48:72] @ SPOT_PRICE[48:72])


@pytest.mark.parametrize(
    ("spot_price", "call", "said"),
    [
        (SPOT_PRICE[:73], f"{SPOT} --forecast t=t.csv", "no values on 2020-02-04 for 01:00–24:00"),
        (np.r_[SPOT_PRICE[:72], np.zeros(24)], f"{SPOT} --forecast t=t.csv", "2020-02-04 are all zero"),
        (SPOT_PRICE, f"{HOURLY} --forecast t=t.csv", "Earlier calls had --spot FILE"),
        (SPOT_PRICE, SPOT, "Earlier calls had --forecast t=FILE"),
        (SPOT_PRICE, f"{SPOT} --forecast t=t.csv --set forecasts.t.noise=1", "only keys that say how to read"),
    ],
)
def test_a_missing_or_doubtful_series_publishes_nothing(cli, spot_price, call, said):
    hourly("t.csv", "t", HOURS)
    hourly("spot.csv", "price", spot_price)
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    cli(SPOT, "--forecast t=t.csv --out p.csv")
    hourly("meter.csv", "load_kw", LOAD_KW[:61])
    before = contents(".")
    assert said in cli(call, "--out p.csv", code=2).err
    assert contents(".") == before


def test_a_spot_price_joins_a_running_state_only_on_request(cli):
    hourly("spot.csv", "price", SPOT_PRICE)
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    cli(HOURLY, "--out p.csv")
    hourly("meter.csv", "load_kw", LOAD_KW[:61])
    assert "Earlier calls had no --spot" in cli(SPOT, "--out p.csv", code=2).err
    assert "Wrote the fees" in cli(SPOT, "--out p.csv --accept-changes").out


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("self.extra / 2", "1 / 0", "mine.py, line 12: controller Cold, 2020-02-01: ZeroDivisionError"),
        (
            "self.extra = np.zeros(self.slots)",
            "self.extra = np.zeros(self.slots); self.seen = set()",
            "cannot be saved",
        ),
    ],
)
def test_a_fault_in_ones_own_controller_is_named_and_publishes_nothing(cli, old, new, said):
    write("mine.py", OWN_CONTROLLER.replace(old, new))
    hourly("spot.csv", "price", SPOT_PRICE)
    hourly("t.csv", "temperature", HOURS / 10)
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    before = contents(".")
    flags = "--forecast temperature=t.csv --out p.csv --strategy cold --set controllers.cold.controller=mine.py:Cold"
    assert said in cli(SPOT, flags, code=2).err
    assert contents(".") == before


def test_status_and_a_switch_do_without_the_code_of_ones_own_controller(cli):
    write(
        "mine.py",
        "import cosim\nclass Up(cosim.Controller):\n    def publish(self, day):\n        return day.highest\n",
    )
    hourly("meter.csv", "load_kw", LOAD_KW[:24])
    cli(HOURLY, "--out p.csv --strategy up --set controllers.up.controller=mine.py:Up --set operator.price_max=0.3")
    assert set(published().price) == {0.3}
    Path("mine.py").unlink()
    assert status(cli)["strategy"] == "up"
    hourly("meter.csv", "load_kw", LOAD_KW[:48])
    shown = cli(HOURLY, "--out p.csv --strategy levelling --set controllers.up=none")
    assert "Switched from up to levelling.\nLearnt from 2020-02-02" in shown.out


REMEMBERS = """
import cosim

class Echo(cosim.Controller):
    def start(self):
        self.seen = 0.0

    def observe(self, reading, posted):
        self.seen = float(posted.spot_price[23])

    def publish(self, day):
        return day.reference_price + self.seen / 10
"""
ECHO = "--out p.csv --strategy echo --set controllers.echo.controller=mine.py:Echo --set operator.fall_back=false"


def test_a_controller_learns_from_the_true_spot_price_and_not_from_the_one_filled_in(cli):
    write("mine.py", REMEMBERS)
    for today in 1, 2, 3:
        hourly("meter.csv", "load_kw", LOAD_KW[: 24 * today + 13])
        hourly("spot.csv", "price", np.r_[SPOT_PRICE, SPOT_PRICE + 0.01][: 24 * today + 47])
        cli(SPOT, ECHO)
    assert published().price[0] == pytest.approx(0.07 + SPOT_PRICE[71] / 10, abs=1e-6)


@pytest.mark.parametrize("days", [(0, 28), (28, 0)])
def test_a_controller_that_begins_or_ceases_to_wait_for_a_history_counts_as_another(cli, days):
    write("mine.py", REMEMBERS)
    hourly("spot.csv", "price", SPOT_PRICE)
    for today, history_days in enumerate(days, 1):
        hourly("meter.csv", "load_kw", LOAD_KW[: 24 * today + 13])
        shown = cli(SPOT, ECHO, f"--set controllers.echo.history_days={history_days}")
    assert "Switched" in shown.out


def test_a_lower_price_bound_leaves_the_prices_that_are_out(cli):
    hourly("meter.csv", "load_kw", LOAD_KW[:37])
    cli(HOURLY, "--out p.csv --set publish.decimals=3")
    before = published()
    cli(HOURLY, "--out p.csv --set operator.price_max=0.05")
    assert before.price.max() > 0.05 and published().equals(before)
