import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from agents.behaviours import BEHAVIOURS
from agents.behaviours.convex import FollowPricesWithCvxpy
from agents.behaviours.followers import FollowWithPenalties
from tests.agents.oracles import assert_feasible, assert_stationary, cost, make_stay, plan, solve, stays_and_prices


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@given(stays_and_prices())
def test_water_filling_meets_the_kkt_conditions_and_matches_cvxpy(case):
    stay, prices = case
    load = plan(BEHAVIOURS["follow-prices"](), stay, prices)
    assert_feasible(stay, load)
    assert_stationary(stay, prices, load)
    oracle = plan(FollowPricesWithCvxpy(), stay, prices)
    assert cost(stay, prices, load) == pytest.approx(cost(stay, prices, oracle), rel=1e-6, abs=1e-5)


def solved_with(monkeypatch, **options):
    usual = cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda problem, **given: usual(problem, **given | options))
    return plan(FollowPricesWithCvxpy(), make_stay(0, 0.75, 2.0), np.r_[0.1, 0.14, 0.5, np.zeros(93)])


@pytest.mark.filterwarnings("error:Solution may be inaccurate")
def test_an_optimum_to_the_second_tolerances_is_taken_without_a_warning(monkeypatch):
    out_of_reach = {"tol_gap_abs": 0.0, "tol_gap_rel": 0.0, "tol_feas": 0.0}
    assert solved_with(monkeypatch, solver="CLARABEL", **out_of_reach)[:3] == pytest.approx([5, 3, 0], abs=0.005)


def test_a_solver_that_stops_early_is_an_error(monkeypatch):
    with pytest.raises(RuntimeError, match="status user_limit"):
        solved_with(monkeypatch, solver="CLARABEL", max_iter=1)


def test_water_filling_by_hand():
    prices = np.r_[0.1, 0.14, 0.5, np.zeros(93)]
    assert plan(BEHAVIOURS["follow-prices"](), make_stay(0, 0.75, 2.0), prices)[:3] == pytest.approx([5, 3, 0])


@given(stays_and_prices(900), st.sampled_from([1.0, 100.0]))
def test_the_penalty_form_matches_cvxpy(case, weight):
    stay, prices = case
    window = stay.limit_kw > 1e-9
    load, x = (
        plan(FollowWithPenalties(energy_weight=weight, bound_weight=2 * weight), stay, prices),
        cp.Variable(window.sum()),
    )
    outside = cp.sum_squares(cp.pos(-x)) + cp.sum_squares(cp.pos(x - stay.limit_kw[window]))
    missed = cp.square(cp.sum(x) / 4 - stay.energy_kwh)
    objective = prices[window] @ x + stay.stiffness * cp.sum_squares(x) + weight * missed + 2 * weight * outside
    best = solve(objective)
    x.value = load[window]
    assert objective.value == pytest.approx(best, rel=1e-5, abs=1e-5)


@given(stays_and_prices(900))
def test_cheapest_first_solves_the_linear_programme(case):
    stay, prices = case
    load, x = plan(BEHAVIOURS["cheapest-first"](), stay, prices), cp.Variable(len(prices))
    assert_feasible(stay, load)
    best = solve(prices @ x, [x >= 0, x <= stay.limit_kw + 1e-9, cp.sum(x) == 4 * stay.energy_kwh])
    assert prices @ load == pytest.approx(best, rel=1e-6, abs=1e-4)


@given(stays_and_prices())
def test_variations_are_the_qp_at_the_prices_that_the_driver_feels(case):
    stay, prices = case
    assert_stationary(stay, prices + 0.03 * stay.hours, plan(BEHAVIOURS["early"](impatience=0.03), stay, prices))
    assert_stationary(stay, prices, plan(BEHAVIOURS["yesterday"](), stay._replace(previous_prices=prices), -prices))


@pytest.mark.parametrize(
    ("name", "stay", "expected"),
    [
        ("at-once", (1.125, 5, 2.0), {4: 2, 5: 4, 6: 2}),
        ("timer", (18, 31, 1.5), {88: 4, 89: 2}),
        ("timer", (23, 31, 1.0), {92: 4}),
        ("timer", (9, 12, 2.0), {46: 4, 47: 4}),
    ],
)
def test_full_power_by_hand(name, stay, expected):
    stay = make_stay(*stay, power_kw=4.0)
    load = plan(BEHAVIOURS[name](), stay, np.zeros(len(stay.hours)))
    assert {slot: load[slot] for slot in np.flatnonzero(load)} == pytest.approx(expected)


def test_some_days_follows_prices_as_often_as_stated():
    stay, prices = make_stay(0, 6, 3.0), np.linspace(1, 0, 96)
    loads = np.array([plan(BEHAVIOURS["some-days"](probability=0.3), stay, prices, seed) for seed in range(500)])
    at_once = loads[:, 0] > 0
    assert at_once.mean() == pytest.approx(0.7, abs=0.06)
    assert loads[at_once][0, :3] == pytest.approx([7.4, 4.6, 0])
    assert_stationary(stay, prices, loads[~at_once][0])


@given(stays_and_prices(1500), st.sampled_from([0.7, 1.0]))
def test_vehicle_to_grid_keeps_its_battery_limits_and_matches_cvxpy(case, efficiency):
    stay, prices = case
    assume(stay.energy_kwh < 0.99 * stay.limit_kw.sum() / 4)
    behaviour = BEHAVIOURS["vehicle-to-grid"](battery_kwh=20, round_trip_efficiency=efficiency)
    load = plan(behaviour, stay, prices)
    size_kwh = 20 / efficiency**0.5
    floor, ceiling = min(0, stay.energy_kwh - 0.5 * size_kwh), stay.energy_kwh + 0.2 * size_kwh
    stored = np.cumsum(np.where(load > 0, load, load / efficiency)) / 4
    assert stored[-1] == pytest.approx(stay.energy_kwh, abs=1e-6)
    assert floor - 1e-6 <= stored.min() <= stored.max() <= ceiling + 1e-6
    assert (np.abs(load) <= stay.limit_kw + 1e-9).all()
    assert (load[prices < 0] >= 0).all()
    into, out = cp.Variable((2, len(prices)), nonneg=True)
    level = cp.cumsum(into - out / efficiency) / 4
    rules = [into <= stay.limit_kw, out <= stay.limit_kw * (prices >= 0), level >= floor, level <= ceiling]
    objective = prices @ (into - out) + stay.stiffness * (cp.sum_squares(into) + cp.sum_squares(out))
    best = solve(objective, [*rules, level[-1] == stay.energy_kwh])
    assert cost(stay, prices, load) == pytest.approx(best, rel=1e-5, abs=1e-4)


@given(stays_and_prices(900))
def test_no_other_block_is_cheaper(case):
    stay, prices = case
    load, hours = plan(BEHAVIOURS["cheapest-block"](), stay, prices), stay.energy_kwh / stay.power_kw
    assert_feasible(stay, load)
    busy = np.flatnonzero(load > 1e-9)
    assert (np.diff(busy) == 1).all()
    assert load[busy[1:-1]] == pytest.approx(stay.power_kw)
    starts, edges = np.linspace(stay.arrival_h, stay.departure_h - hours, 999), np.arange(len(prices) + 1) / 4
    begun, ended = (np.interp(at, edges, np.r_[0, np.cumsum(prices)]) for at in (starts, starts + hours))
    assert prices @ load <= stay.power_kw * (ended - begun).min() + 1e-6
