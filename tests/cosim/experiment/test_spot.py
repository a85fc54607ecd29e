"""The spot price and forecasts: how they are laid onto a run, who pays them, and who sees them when."""

import datetime as dt

import cvxpy as cp
import gymnasium
import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.experiment.made_up_spot import made_up_spot
from tests.samples import by_slot

FEE = {"tariff.prices": [0.07], "fleet.size": 12}


def hourly(first, days, column="price", seed=0):
    times = pd.date_range(first, periods=24 * days, freq="h")
    return pd.DataFrame({"time": times, column: np.random.default_rng(seed).uniform(-0.05, 0.3, len(times)).round(4)})


def by_quarter(table):
    return np.repeat(table.iloc[:, 1].to_numpy(), 4).reshape(-1, 96)


def run(spot, settings=FEE, **arguments):
    return cosim.run(spot=spot, settings=settings, **{"strategies": "reference"} | arguments)


def test_drivers_answer_the_sum_and_the_two_bills_stay_apart():
    spot = hourly("2025-03-03", 3)
    apart = run(spot, FEE | {"operator.publish_h": 24, "base_load.load_kw": [5]}, days=3)
    whole = cosim.run(
        tariff=spot.assign(price=spot.price + 0.07),
        strategies="reference",
        days=3,
        settings={"fleet.size": 12, "tariff.day": "follow", "start_date": "2025-03-03", "base_load.load_kw": [5]},
    )
    load_kw = by_slot(apart, "reference")
    assert load_kw == pytest.approx(by_slot(whole, "reference"), abs=1e-6)
    assert (apart.slots.price == 0.07).all()
    assert by_slot(apart, "reference", "spot_price") == pytest.approx(by_quarter(spot))
    assert apart.daily.bill.to_numpy() == pytest.approx(0.07 * load_kw.sum(axis=1) / 4)
    assert apart.daily.spot_cost.to_numpy() == pytest.approx((by_quarter(spot) * load_kw).sum(axis=1) / 4, abs=1e-5)
    drivers = (by_quarter(spot) * (load_kw - 5)).sum(axis=1) / 4
    assert apart.daily.drivers_spot_cost.to_numpy() == pytest.approx(drivers, abs=1e-5)


def best_schedule(prices, energy_kwh):
    load_kw = cp.Variable(len(prices), nonneg=True)
    objective = cp.Minimize(prices @ load_kw + 0.01 * cp.sum_squares(load_kw))
    cp.Problem(objective, [load_kw <= 7.0, cp.sum(load_kw) / 4 == energy_kwh]).solve(solver="CLARABEL")
    return load_kw.value


@pytest.mark.parametrize(("arrival_h", "publish_h"), [(18, 13), (9, 13), (18, 20), (18, 24)])
@pytest.mark.parametrize("as_spot", [True, False])
def test_a_car_plans_again_when_tomorrows_prices_come_out(arrival_h, publish_h, as_spot):
    table = hourly("2025-03-03", 3)
    today, tomorrow, _ = by_quarter(table)
    log = pd.DataFrame(
        {
            "arrival": [f"2025-03-03 {arrival_h:02}:00", "2025-03-04 20:00"],
            "departure": ["2025-03-04 07:00", "2025-03-04 21:00"],
            "energy_kwh": [30.0, 1.0],
            "power_kw": 7.0,
        }
    )
    prices = {"spot": table} if as_spot else {"tariff": table}
    settings = {"operator.publish_h": publish_h} | ({"tariff.prices": [0.07]} if as_spot else {"tariff.day": "follow"})
    load_kw = by_slot(cosim.run(sessions=log, strategies="reference", settings=settings, **prices), "reference").ravel()

    first, last = 4 * arrival_h, 96 + 28
    informed = max(4 * publish_h, first)
    before = best_schedule(np.r_[today, today][first:last], 30.0)[: informed - first]
    after = best_schedule(np.r_[today, tomorrow][informed:last], 30.0 - before.sum() / 4)
    assert load_kw[first:last] == pytest.approx(np.r_[before, after], abs=5e-3)


class Spy(cosim.Controller):
    """Writes what it was given into its prices, which is all that leaves a controller."""

    def start(self):
        self.last_read = None

    def observe(self, reading, posted):
        self.last_read = reading.date

    def publish(self, day):
        prices = np.zeros(self.slots)
        prices[0] = 0.01 * (day.date - self.last_read).days if self.last_read else 0
        prices[1] = abs(day.spot_price[40]) / 10
        prices[2] = abs(day.forecasts["temperature"][40]) / 10
        return prices


def spied(settings):
    spot, temperature = hourly("2025-03-03", 6), hourly("2025-03-03", 6, "temperature", seed=1)
    settings = FEE | {"operator.fall_back": False} | settings
    forecasts = {"temperature": temperature}
    result = run(spot, settings, strategies="spy", controllers={"spy": Spy}, forecasts=forecasts, days=5)
    return by_slot(result, "spy", "price"), by_quarter(spot)[:5], by_quarter(temperature)[:5]


@pytest.mark.parametrize(("publish_h", "days_behind"), [(13, 2), (24, 1)])
def test_the_operator_has_the_days_spot_price_and_forecast_but_no_reading_from_the_future(publish_h, days_behind):
    prices, spot, temperature = spied({"operator.publish_h": publish_h})
    assert prices[2:, 0] == pytest.approx(0.01 * days_behind)
    assert prices[:, 1] == pytest.approx(abs(spot[:, 40]) / 10)
    assert prices[:, 2] == pytest.approx(abs(temperature[:, 40]) / 10)


def test_a_forecast_reaches_the_operator_with_its_noise():
    prices, _, temperature = spied({"forecasts.temperature.noise": 0.05})
    error = np.abs(10 * prices[:, 2] - abs(temperature[:, 40]))
    assert error.min() > 0
    assert error.max() < 0.2


def test_a_flat_fee_stands_in_and_the_run_says_so():
    result = run(hourly("2025-03-03", 2), {"fleet.size": 12}, days=2)
    assert result.slots.price.nunique() == 1
    assert any("flat fee" in warning for warning in result.summary["warnings"])


def test_prices_of_another_year_are_moved_by_whole_weeks():
    spot = hourly("2025-02-24", 28)
    result = run(spot, FEE | {"start_date": "2019-03-05"}, days=2)
    # Both 5 March 2019 and 4 March 2025 are Tuesdays.
    assert by_slot(result, "reference", "spot_price") == pytest.approx(by_quarter(spot)[8:10])
    assert any("moved by 313 whole weeks" in note for note in result.summary["notes"])


def test_a_short_gap_is_bridged_and_named():
    spot = hourly("2025-03-03", 3)
    result = run(spot.drop(index=30), days=3)
    before, *gap, after = by_slot(result, "reference", "spot_price")[1, 23:29]
    assert gap == pytest.approx(np.linspace(before, after, 6)[1:-1])
    assert any("1 h from 2025-03-04 06:00" in note for note in result.summary["notes"])


def test_a_long_gap_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(cosim.InputError, match="24 h from 2025-03-05 00:00"):
        run(hourly("2025-03-03", 6).drop(index=range(48, 72)), days=6, out="out")
    assert not (tmp_path / "out").exists()


def test_more_days_than_there_are_prices_are_refused():
    with pytest.raises(cosim.InputError, match="only 3 of the 5 days"):
        run(hourly("2025-03-03", 3), days=5)


def test_the_made_up_price_has_solar_troughs_and_dear_spells_and_does_not_depend_on_the_runs_length():
    dates = [dt.date(2025, 1, 1) + dt.timedelta(day) for day in range(365)]
    prices = made_up_spot(dates, 96, 0)
    cheapest_h = prices.argmin(axis=1) / 4
    assert ((cheapest_h[150:240] > 9) & (cheapest_h[150:240] < 17)).mean() > 0.6
    assert (cheapest_h[:45] < 7).mean() > 0.6
    assert prices.min() < 0
    assert prices.mean(axis=1).max() > 1.6 * prices.mean()
    assert (made_up_spot(dates[100:103], 96, 0) == prices[100:103]).all()


def test_the_mesa_model_steps_the_same_days_as_a_run():
    spot = hourly("2025-03-03", 5)
    settings = FEE | {"fleet.arrival_h.mean": 19, "fleet.stay_h": 11, "days": 4}
    model = cosim.FeederModel(None, "staggered", spot=spot, settings=settings)
    for day, load_kw in enumerate(by_slot(run(spot, settings, strategies="staggered"), "staggered")):
        model.step()
        assert model.load_kw == pytest.approx(load_kw)
        assert model.spot_price == pytest.approx(by_quarter(spot)[day])


def test_the_environment_shows_the_spot_price_of_the_day_that_the_action_prices():
    spot = hourly("2025-03-03", 5)
    assert cosim.FeederEnv
    env = gymnasium.make(
        "Feeder-v0", spot=spot, settings=FEE, days=4, render_mode=None, reward=lambda day: day.prices[0]
    )
    observation, _ = env.reset(seed=0)
    assert observation[96:] == pytest.approx(by_quarter(spot)[1])
    observation, first_days_price, *_ = env.step(np.full(96, 0.125, np.float32))
    assert observation[96:] == pytest.approx(by_quarter(spot)[2])
    assert first_days_price == pytest.approx(0.07)
    assert env.step(np.full(96, 0.0625, np.float32))[1] == pytest.approx(0.125)
