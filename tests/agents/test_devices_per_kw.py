"""Devices and authors' code under a charge per kW and under dimming."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import cosim
from agents.devices.capping import chosen_caps_kw
from agents.devices.heat_pump import HeatPump
from agents.terms import PerKwCharge
from benchmarks.device_problems import heating_cost, heating_problem, random_case
from tests.agents.test_devices import STREET, only, prepared, shard_of, terms
from tests.samples import write

KINDS = ["heat-pump", "home-battery"]
VOLATILE = {"spot.profile": None, "spot.prices": [0.0] * 3 + [0.3] * 21, "days": 4}


def one_home(behaviour, settings):
    """Without a base load, the feeder's load is the home's meter."""
    return cosim.run(settings=only(behaviour, size=1, spread=0) | VOLATILE | settings, strategies=["reference"])


@pytest.mark.parametrize("behaviour", KINDS)
def test_a_device_pays_for_its_peak_and_lowers_it_as_the_charge_rises(behaviour):
    slight, heavy = (one_home(behaviour, {"per_kw.price": price, "tariff.per_kw": True}) for price in (1e-6, 1000))
    assert slight.daily.spot_cost.sum() == pytest.approx(one_home(behaviour, {}).daily.spot_cost.sum(), rel=0.01)
    assert heavy.slots.load_kw.max() < 0.6 * slight.slots.load_kw.max()
    assert heavy.daily.per_kw_bill.sum() == pytest.approx(1000 * heavy.slots.load_kw.max() * 4 / 31, abs=1e-3)


@pytest.mark.parametrize("behaviour", KINDS)
def test_a_device_goes_up_to_a_dear_step_and_twice_as_high_where_the_night_counts_half(behaviour):
    steps = [{"from_kw": 0, "price": 5}, {"from_kw": 1.9, "price": 500}]
    charge = {"tariff.per_kw": True, "days": 2, "per_kw.steps": steps}
    mild = {"fleet.groups.homes.parameters.heating_limit_c": 8} if behaviour == "heat-pump" else {}
    assert one_home(behaviour, charge | mild).slots.load_kw.max() == pytest.approx(1.89)
    assert one_home(behaviour, charge | mild | {"per_kw.night_share": 0.5}).slots.load_kw.max() == pytest.approx(3.78)


@pytest.mark.parametrize("seed", range(3))
def test_a_heat_pumps_cap_costs_little_more_than_the_best_by_cvxpy(seed):
    horizon, homes = random_case(seed, homes=1, slots_per_day=24)
    pump = HeatPump(spread=0, storing_loss=0, power_kw=6.0)
    prices = horizon.prices[0]
    problem = heating_problem(pump, horizon, homes, 0, prices)
    load_kw = problem.variables()[0] / pump.heat_need(horizon).cop
    # The horizon holds two days, and twenty are left.
    best = cp.Problem(cp.Minimize(10 * problem.objective.expr + 2.0 * cp.max(load_kw)), problem.constraints).solve()

    def months_cost(caps_kw):
        planned_kw = pump.plan_homes(horizon, homes.take([0])._replace(cap_kw=caps_kw)).load_kw[0]
        return 10 * heating_cost(pump, horizon, homes, 0, planned_kw)[0] + 2.0 * planned_kw.max()

    chosen = months_cost(
        chosen_caps_kw(pump, horizon, homes, PerKwCharge(2.0), np.zeros(1), np.full(1, 20.0), np.zeros(1))
    )
    assert best - 1e-6 <= chosen <= 1.01 * best
    assert chosen < months_cost(np.full(1, np.inf))


def test_under_a_charge_results_are_the_same_bytes_for_any_shards():
    settings = STREET | {"per_kw.price": 4.0, "tariff.per_kw": True, "start_date": "2025-01-30", "days": 3}
    one, three = (cosim.run(settings=settings, strategies=["staggered"], shards=shards) for shards in (1, 3))
    assert one.daily.equals(three.daily)
    assert one.slots.equals(three.slots)


@pytest.mark.parametrize("behaviour", KINDS)
def test_a_dimmed_device_keeps_its_cap_and_makes_up_for_it_at_other_hours(behaviour):
    experiment = prepared(only(behaviour, size=1, spread=0) | {"base_load.load_kw": [5]})
    free = terms(np.repeat([0.05, 0.0, 0.3], [8, 8, 80]))
    cap_kw = np.repeat([np.inf, 0.5, np.inf], [8, 8, 80])
    usual_kw, dimmed_kw = (shard_of(experiment).answer(given).load_kw for given in (free, replace(free, cap_kw=cap_kw)))
    assert usual_kw[8:16].max() > 2
    assert dimmed_kw[8:16] == pytest.approx(0.5)
    assert dimmed_kw[:8].sum() > usual_kw[:8].sum() + 5


AUTHORS = """import numpy as np
import cosim

def climb(stay):
    power_kw = stay.month_peak_kw + stay.per_kw_price / 10
    total_kw = np.minimum(np.cumsum(np.minimum(stay.limit_kw, power_kw)), stay.energy_kwh / stay.slot_hours)
    return total_kw - np.concatenate((np.zeros(1), total_kw[:-1]))

class Car(cosim.Behaviour):
    def plan(self, stay, prices, rng, memory):
        return climb(stay)

@cosim.compiled
def car(stay, prices, rng, memory):
    return climb(stay)

class Heater(cosim.Device):
    def plan(self, home, prices, rng, memory):
        return np.minimum(home.limit_kw[: home.slots], home.month_peak_kw + home.per_kw_price / 10)
"""


@pytest.mark.parametrize("name", ["Car", "Heater", pytest.param("car", marks=pytest.mark.slow)])
def test_an_author_sees_the_price_of_a_kw_and_the_peak_that_is_billed(name):
    write("mine.py", AUTHORS)
    settings = {"days": 3, "per_kw": {"price": 3.0, "floor_kw": 2.0}, "tariff": {"prices": [0.1], "per_kw": True}}
    settings["fleet"] = {"size": 1, "behaviour": f"mine.py:{name}", "arrival_h": 8, "stay_h": 10, "energy_kwh": 5}
    assert cosim.run(settings=settings, strategies=["reference"]).daily.peak_kw.tolist() == [2.3, 2.6, 2.9]


def test_an_authors_device_is_shown_its_dimming_and_must_keep_it():
    write("mine.py", AUTHORS + "\nclass Deaf(cosim.Device):\n    plan = lambda self, home, *_: np.ones(home.slots)\n")
    dimming = {"kw": 0.5, "start": "17:00", "end": "19:00"}
    settings = {"days": 1, "tariff.prices": [0.1], "tariffs.dimmed.dimming": dimming, "fleet.behaviour": "mine.py:Deaf"}
    with pytest.raises(cosim.InputError, match=r"\(17:00\), when it is dimmed to 0.5 kW"):
        cosim.run(settings=settings, strategies=["dimmed"])
