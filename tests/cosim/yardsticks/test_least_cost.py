import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cosim
from agents.behaviours.full_power import ChargeAtOnce
from agents.stays import Stays
from cosim.yardsticks.cheapest_flow import LEVEL_STEP, cheapest_load
from cosim.yardsticks.demand import Demand

SLOTS = 96


def random_case(seed, solar_kw):
    """Four days in hours, with stays that overlap from one day to the next, and prices that are often equal."""
    rng = np.random.default_rng(seed)
    arrival_h = rng.uniform(0, 64, 40)
    departure_h = arrival_h + rng.uniform(0.3, 30, 40)
    power_kw = rng.choice([3.7, 11.0], 40)
    energy_kwh = np.minimum(rng.uniform(1, 40, 40), power_kw * (departure_h - arrival_h))
    stays = Stays(np.arange(40), arrival_h, departure_h, energy_kwh, power_kw, np.ones(40))
    base_kw = rng.uniform(0, 10, SLOTS) - solar_kw * np.maximum(np.sin((np.arange(SLOTS) - 6) * np.pi / 12), 0)
    demand = Demand(stays, np.ones(40), np.zeros(40, np.int64), base_kw, 24, ChargeAtOnce())
    return demand, rng.normal(0.05, 0.05, SLOTS).round(2)


@pytest.mark.parametrize(
    ("seed", "solar_kw", "limit_kw", "holds"),
    [(0, 0, 25, True), (1, 0, 1000, True), (2, 0, 13, False), (3, 45, 44, True), (4, 60, 20, False), (5, 25, 5, False)],
)
def test_the_excess_the_peaks_and_the_cost_are_the_least_that_cvxpy_finds(seed, solar_kw, limit_kw, holds):
    demand, price = random_case(seed, solar_kw)
    found_kw = cheapest_load(demand, price, limit_kw)
    stays, hours = demand.stays, np.arange(SLOTS)
    plugged_in = np.minimum(hours + 1, stays.departure_h[:, None]) - np.maximum(hours, stays.arrival_h[:, None])
    charging = cp.Variable((stays.size, SLOTS), nonneg=True)
    rules = [charging <= stays.power_kw[:, None] * plugged_in.clip(0), cp.sum(charging, axis=1) == stays.energy_kwh]
    load = cp.sum(charging, axis=0) + demand.fixed_kw

    def least(objective, *more):
        return cp.Problem(cp.Minimize(objective), [*rules, *more]).solve(solver="HIGHS")

    excess_kw = np.maximum(np.abs(found_kw) - limit_kw, 0)
    assert (excess_kw.sum() < 1e-6) == holds
    assert least(cp.sum(cp.abs(load - found_kw))) == pytest.approx(0, abs=1e-5)
    assert excess_kw.sum() == pytest.approx(least(cp.sum(cp.pos(cp.abs(load) - limit_kw))), abs=1e-5)
    assert found_kw.max() <= max(least(cp.max(load)), limit_kw) * (1 + LEVEL_STEP)
    assert -found_kw.min() <= max(least(cp.max(-load)), limit_kw) * (1 + LEVEL_STEP)
    no_worse = load <= np.maximum(found_kw, limit_kw) + 1e-8, load >= np.minimum(found_kw, -limit_kw) - 1e-8
    assert price @ found_kw == pytest.approx(least(price @ load, *no_worse), abs=1e-4)


def one_stay(**settings):
    sessions = pd.DataFrame({"arrival": ["2024-01-08 10:00"], "departure": ["2024-01-08 13:00"], "energy_kwh": [9.0]})
    spot = [0.0] * 10 + [0.3, 0.1, 0.2] + [0.0] * 11
    stated = {"spot.prices": spot, "slots_per_day": 24, "fleet.power_kw": 7.0}
    return cosim.run(sessions=sessions, strategies="least-cost", settings=stated | settings)


@pytest.mark.parametrize(
    ("limit", "cost"), [({}, 7 * 0.1 + 2 * 0.2), ({"operator.limit_kw": 4}, 4 * 0.1 + 4 * 0.2 + 1 * 0.3)]
)
def test_by_hand(limit, cost):
    summary = one_stay(**limit).summary
    figures = summary["strategies"]["least-cost"]
    assert figures["drivers_spot_cost"] == pytest.approx(cost)
    assert figures["energy_kwh"] == pytest.approx(9)
    assert not figures.get("days_over_limit")
    assert not any("cannot hold" in warning for warning in summary["warnings"])


def test_it_says_when_the_limit_cannot_be_held():
    summary = one_stay(**{"operator.limit_kw": 2}).summary
    figures = summary["strategies"]["least-cost"]
    assert figures["highest_peak_kw"] == pytest.approx(3, rel=LEVEL_STEP)
    assert figures["details"]["excess_kwh"] == pytest.approx(3)
    assert any("least-cost cannot hold the limit of 2 kW" in warning for warning in summary["warnings"])


def test_it_charges_as_much_as_the_drivers_do_and_keeps_the_limit_that_they_pass():
    found = cosim.run("street", strategies="reference,least-cost", days=6).summary["strategies"]
    best, reference = found["least-cost"], found["reference"]
    assert best["days_over_limit"] == 0 < reference["days_over_limit"]
    assert best["energy_kwh"] + best["pending_kwh"] == pytest.approx(reference["energy_kwh"] + reference["pending_kwh"])
