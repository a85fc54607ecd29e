"""Stays to plan, and independent answers for them."""

import datetime as dt

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from cosim import Stay


def make_stay(arrival_h, departure_h, energy_kwh, power_kw=7.4, stiffness=0.01, previous=None):
    hours = np.arange(96 * int(np.ceil(departure_h / 24))) / 4
    plugged_in = np.clip(np.minimum(hours + 0.25, departure_h) - np.maximum(hours, arrival_h), 0, None) * 4
    before = np.resize(np.zeros(96) if previous is None else previous, len(hours))
    return Stay(
        arrival_h,
        departure_h,
        energy_kwh,
        power_kw,
        stiffness,
        power_kw * plugged_in,
        hours,
        0.25,
        dt.date(2025, 1, 6),
        before,
    )


@st.composite
def stays_and_prices(draw, longest_minutes=4500):
    """Windows from a minute to days, needs up to all that fits, and prices that are smooth, tied or negative."""
    arrival_h = draw(st.integers(0, 1439)) / 60
    length_h = draw(st.sampled_from([1, 15, 16]) | st.integers(1, longest_minutes) | st.integers(120, 900)) / 60
    power_kw = draw(st.sampled_from([2.3, 7.4, 150.0]))
    fill = draw(st.sampled_from([0, 1, 1 - 1e-9]) | st.integers(1, 99).map(lambda percent: percent / 100))
    stay = make_stay(
        arrival_h, arrival_h + length_h, fill * power_kw * length_h, power_kw, draw(st.sampled_from([1e-3, 0.01, 0.1]))
    )
    day = np.random.default_rng(draw(st.integers(0, 99))).uniform(draw(st.sampled_from([-0.3, 0.05])), 0.4, 96)
    return stay, np.resize(day.round(draw(st.sampled_from([0, 1, 6]))), len(stay.hours))


def plan(behaviour, stay, prices, seed=0):
    return behaviour.plan(stay, prices, np.random.default_rng(seed), {})


def cost(stay, prices, load):
    return prices @ load + stay.stiffness * load @ load


def solve(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(solver="CLARABEL")
    assert problem.status in ("optimal", "optimal_inaccurate")
    return problem.value


def assert_feasible(stay, load):
    assert (load >= 0).all()
    assert (load <= stay.limit_kw + 1e-9).all()
    assert abs(load.sum() / 4 - stay.energy_kwh) < 1e-7


def assert_stationary(stay, prices, load):
    """The KKT conditions: no slot that has load costs more at the margin than one that has room."""
    marginal = prices + 2 * stay.stiffness * load
    assert (
        marginal[load > 1e-8].max(initial=-np.inf) <= marginal[load < stay.limit_kw - 1e-8].min(initial=np.inf) + 1e-8
    )
