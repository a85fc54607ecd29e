import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

import cosim
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from cosim.yardsticks import mpec
from cosim.yardsticks.base import yardstick_of
from cosim.yardsticks.demand import average_day
from cosim.yardsticks.descent import smooth_objective
from cosim.yardsticks.problem import Problem
from tests.samples import HOMES, made_up_log, peaks, run

HOUSEHOLDS = {"base_load.profile": "household", "base_load.scale": 20}


def details(strategies, settings):
    return {name: own["details"] for name, own in run(strategies, {"days": 1} | settings).summary["strategies"].items()}


def demand_of(settings, name="optimal"):
    experiment = prepare(make_request("paper", settings))
    return experiment, average_day(experiment.fleet, experiment.base_kw, experiment.episode(name, 0))


def direct_control_peak(settings):
    """The LP on the repeating day, written out in cvxpy."""
    experiment, demand = demand_of(settings)
    stays, hours = demand.stays, np.arange(192) / 4
    plugged_in = np.minimum(hours + 0.25, stays.departure_h[:, None]) - np.maximum(hours, stays.arrival_h[:, None])
    load = cp.Variable((stays.size, 192), nonneg=True)
    rules = [load <= 7.4 * 4 * plugged_in.clip(0), cp.sum(load, axis=1) / 4 == stays.energy_kwh]
    total = cp.sum(load[:, :96] + load[:, 96:], axis=0) + experiment.base_kw[0]
    return cp.Problem(cp.Minimize(cp.max(total)), rules).solve(solver="HIGHS")


@pytest.mark.parametrize(
    "fleet", [{}, HOMES, HOMES | HOUSEHOLDS, {"fleet.stiffness": 0.001}, {"operator.price_max": 0.03}]
)
def test_the_optimum_is_never_under_direct_control_and_its_bound_holds(fleet):
    settings = {"fleet.size": 30, "operator.cost_weight": 0} | fleet
    found, least = details("optimal", settings)["optimal"], direct_control_peak(settings)
    assert found["planned_peak_kw"] >= max(least, found["lower_bound"]) - 1e-6
    assert found["gap"] < 1e-3
    if "operator.price_max" not in fleet:
        assert found["lower_bound"] <= least + 1e-6


@pytest.mark.parametrize(
    "settings",
    [
        {"operator.cost_weight": 0},
        {"operator.cost_weight": 0, "operator.price_max": 0.05},
        {"operator.cost_weight": 0, "slots_per_day": 24} | HOMES,
        {"slots_per_day": 24},
    ],
)
def test_the_optimum_agrees_with_the_mpec_whose_price_works_on_real_agents(settings):
    result = run("optimal,mpec", {"fleet.size": 5, "fleet.energy_variation": 0, "days": 2} | settings)
    optimal, mpec = (result.summary["strategies"][name]["details"] for name in ("optimal", "mpec"))
    assert mpec["status"] == "optimal"
    assert mpec["objective"] == pytest.approx(optimal["objective"], rel=1e-3)
    assert peaks(result).mpec[2] == pytest.approx(mpec["planned_peak_kw"], rel=1e-3)


def test_the_smooth_gradient_is_exact():
    experiment, demand = demand_of({"fleet.size": 15} | HOMES, "mpec-smooth")
    problem = Problem(demand, experiment.reference_price[0], 0.001, 1, 2e-4)
    price = np.random.default_rng(0).uniform(0.1, 0.2, 96)

    def objective(at):
        return smooth_objective(problem, at, demand.respond(at), 5.0)

    assert objective(price)[1] == pytest.approx(approx_fprime(price, lambda at: objective(at)[0], 1e-7), abs=0.05)


def test_the_smooth_optimum_is_near_the_exact_one():
    found = details("optimal,mpec-smooth", {})
    assert found["mpec-smooth"]["planned_peak_kw"] == pytest.approx(found["optimal"]["planned_peak_kw"], rel=0.02)


def test_on_a_log_direct_control_beats_hindsight_which_beats_other_fixed_tariffs():
    result = cosim.run(sessions=made_up_log(), strategies="flat,reference,optimal,hindsight,direct")
    mean = peaks(result).mean().sort_values()
    assert list(mean.index[:2]) == ["direct", "hindsight"]
    direct = result.summary["strategies"]["direct"]
    assert direct["energy_kwh"] + direct["pending_kwh"] == pytest.approx(made_up_log().energy_kwh.sum())


def test_every_yardstick_fills_in_around_the_base_load():
    sessions = pd.DataFrame({"arrival": ["2024-01-08 10:00"], "departure": ["2024-01-08 12:00"], "energy_kwh": [6.0]})
    base = {"base_load.load_kw": [0] * 10 + [4] + [0] * 13}
    result = cosim.run(sessions=sessions, strategies="direct,hindsight,optimal,mpec,flat", settings=base)
    assert peaks(result).loc[1].to_dict() == pytest.approx(
        {"direct": 5, "hindsight": 5, "optimal": 5, "mpec": 5, "flat": 7}, rel=0.01
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "The strategy optimal solves the same problem"),
        ("--set fleet.size=4 --set yardsticks.solver=highs", "HiGHS cannot take the bilinear"),
        ("--set fleet.size=40 --set yardsticks.time_limit_s=0.01", "found no solution in 0.01 s"),
        ("--set fleet.size=4 --set operator.limit_kw=0.1", "no price keeps"),
        ("--set fleet.behaviour=cheapest-first", "not valid for this mix"),
    ],
)
def test_a_yardstick_without_a_result_says_why_and_the_others_are_kept(cli, flags, cause):
    assert cause in cli("run paper --days 2 --strategy mpec --strategy flat --out o", flags, code=1).out
    assert list(cosim.load("o").summary["strategies"]) == ["flat"]


def test_a_missing_solver_is_named(monkeypatch):
    monkeypatch.setattr(
        "pyomo.contrib.solver.solvers.gurobi.gurobi_persistent.GurobiPersistent.available", lambda *_, **__: False
    )
    with pytest.raises(cosim.InputError, match="Install gurobipy"):
        run("mpec", {"fleet.size": 4, "yardsticks.solver": "gurobi"})


TINY = {"fleet.size": 3, "slots_per_day": 24, "fleet.energy_variation": 0, "days": 1}


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_each_solver_zeroes_the_cost_term(solver):
    day = run("mpec", TINY | {"yardsticks.solver": solver, "operator.cost_weight": 0.1}).daily.iloc[0]
    assert day.bill == pytest.approx(day.bill_at_reference, rel=1e-3)


def test_a_solver_that_refuses_the_cost_term_is_a_failure(monkeypatch):
    monkeypatch.setitem(mpec._INTERFACES, "gurobi", "gurobi_direct")
    assert "gurobi failed" in run("flat,mpec", TINY | {"yardsticks.solver": "gurobi"}).summary["failures"]["mpec"]


def test_direct_control_lowers_a_feed_in_peak_and_fixed_prices_say_that_they_do_not():
    sessions = pd.DataFrame({"arrival": ["2024-01-08 10:00"], "departure": ["2024-01-08 14:00"], "energy_kwh": [6.0]})
    solar = {"base_load.load_kw": [0] * 11 + [-20, -18] + [0] * 11, "slots_per_day": 24}
    summary = cosim.run(sessions=sessions, strategies="direct,optimal", settings=solar).summary
    assert summary["strategies"]["direct"]["highest_peak_kw"] == pytest.approx(16)
    assert any(warning.startswith("optimal lowers only the load that is drawn") for warning in summary["warnings"])


OF_PRICES = {"optimal", "mpec", "mpec-smooth", "hindsight"}
OF_PLANS = {"direct", "least-cost"}
SPOT = {"spot.profile": "day-ahead"}


@pytest.mark.parametrize(
    ("settings", "cause", "refusing"),
    [
        ({}, "needs a spot price", {"least-cost"}),
        (SPOT, "not valid with a spot price", OF_PRICES),
        ({"per_kw.price": 4.0, "tariff.per_kw": True}, "charge per kW", OF_PRICES | {"direct"}),
        (SPOT | {"per_kw.price": 4.0, "tariff.per_kw": True}, "charge per kW", OF_PLANS),
        ({"per_kw.price": 4.0}, "charge per kW", set()),
        ({"fleet.groups.heat": {"size": 2, "behaviour": "heat-pump"}}, "with devices", OF_PRICES | {"direct"}),
        (SPOT | {"fleet.groups.heat": {"size": 2, "behaviour": "heat-pump"}}, "with devices", OF_PLANS),
        ({"fleet.behaviour": "price-limit"}, "stay uncharged", OF_PRICES | {"direct", "time-of-use"}),
        (SPOT | {"fleet.behaviour": "price-limit"}, "stay uncharged", OF_PLANS | {"time-of-use"}),
    ],
)
def test_a_yardstick_that_cannot_be_valid_says_so(settings, cause, refusing):
    experiment = prepare(make_request("paper", {"fleet.size": 3, "days": 1, "slots_per_day": 24} | settings))
    yardsticks = [yardstick_of(experiment, name) for name in OF_PRICES | OF_PLANS | {"time-of-use"}]
    refused = [yardstick for yardstick in yardsticks if cause in (yardstick.obstacle(experiment) or "")]
    assert {yardstick.name for yardstick in refused} == refusing
    assert not any(yardstick.joins_the_default(experiment) for yardstick in refused)


def test_fixed_prices_stay_valid_when_tomorrows_go_out_early():
    """They are the same on every day, which is what drivers assume who do not know tomorrow's."""
    settings = HOMES | {"fleet.size": 10, "days": 3}
    early = run("optimal", settings | {"operator.publish_h": 13})
    assert early.slots.load_kw.to_numpy() == pytest.approx(run("optimal", settings).slots.load_kw.to_numpy(), abs=1e-3)
