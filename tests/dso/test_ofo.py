import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp

from dso.ofo.direction import price_change
from dso.ofo.objective import soft_maximum
from dso.ofo.ofo import OfoSettings, SmoothOfo
from dso.ofo.sensitivity import kalman_update, least_squares, regularised
from tests.samples import by_slot, peaks, run


def test_the_small_filter_is_the_dense_one():
    n, rng = 5, np.random.default_rng(0)
    sensitivity, small = rng.normal(size=(n, n)), 1000 * np.eye(n)
    state, dense = sensitivity.ravel(order="F"), 1000 * np.eye(n * n)
    for moved, answer in rng.normal(size=(12, 2, n)):
        sensitivity, small = kalman_update(sensitivity, small, moved, answer, 100, 30)
        seen = np.kron(moved, np.eye(n))
        gain = dense @ seen.T @ np.linalg.inv(100 * np.eye(n) + seen @ dense @ seen.T)
        state = state + gain @ (answer - seen @ state)
        dense = (np.eye(n * n) - gain @ seen) @ dense + 30 * np.eye(n * n)
    assert sensitivity.ravel(order="F") == pytest.approx(state)
    assert np.kron(small, np.eye(n)) == pytest.approx(dense)


@pytest.mark.parametrize("estimate", [least_squares, regularised])
def test_the_warm_start_finds_a_known_sensitivity(estimate):
    rng = np.random.default_rng(1)
    links = rng.uniform(0, 50, (8, 8))
    true = links + links.T - np.diag((links + links.T).sum(axis=0))
    prices = rng.normal(0.2, 0.01, (200, 8))
    assert estimate(prices, 100 + prices @ true + rng.normal(0, 0.01, (200, 8))) == pytest.approx(true, abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_the_direction_matches_cvxpy(seed):
    rng = np.random.default_rng(seed)
    wish, sensitivity, load = rng.normal(0, 0.05, 12), rng.normal(0, 300, (12, 12)), rng.uniform(5, 95, 12)
    change, softened = price_change(wish, np.full(12, -0.04), np.full(12, 0.06), sensitivity, load, 100)
    d = cp.Variable(12)
    rules = [d >= -0.04, d <= 0.06, load + sensitivity @ d >= 0, load + sensitivity @ d <= 100]
    cp.Problem(cp.Minimize(1e4 * cp.sum_squares(d - wish)), rules).solve(solver="CLARABEL")
    assert not softened
    assert change == pytest.approx(d.value, abs=1e-5)


def test_an_unreachable_load_limit_is_softened_and_counted():
    result = run("ofo", {"operator.limit_kw": 10, "operator.fall_back": False})
    assert result.summary["strategies"]["ofo"]["details"]["softened_days"] > 10
    assert any("softened" in warning for warning in result.summary["warnings"])


def test_the_soft_maximum_is_stable():
    load = np.array([9000.0, 8999.9, 10.0])
    value, weights = soft_maximum(load, 0.1)
    assert value == pytest.approx(0.1 * logsumexp(load / 0.1))
    assert weights == pytest.approx([np.e / (1 + np.e), 1 / (1 + np.e), 0])


def prices(settings):
    return by_slot(run("ofo", {"operator.fall_back": False} | settings), "ofo", "price")


@pytest.mark.parametrize(
    ("setting", "value", "last"), [("stop_after_days", 5, 5), ("stop_price_change", 9, 3), ("stop_peak_kw", 1e4, 1)]
)
def test_after_a_stop_the_last_price_stays(setting, value, last):
    moved = np.diff(prices({f"ofo.{setting}": value}), axis=0).any(axis=1)
    assert moved.tolist() == [day <= last for day in range(2, 21)]


def test_the_mask_leaves_idle_slots_alone():
    assert not np.diff(prices({})[1:, :20], axis=0).any()
    assert np.diff(prices({"ofo.mask": False})[1:, :20], axis=0).all()


def test_the_step_decays_and_restarts():
    still = {"ofo.step_size": 1e-12, "ofo.excitation": 0, "fleet.energy_variation": 0}
    steady, decaying = (
        np.linalg.norm(np.diff(prices(still | more)[1:8], axis=0), axis=1)
        for more in ({}, {"ofo.decay": True, "ofo.restart_days": 3})
    )
    assert decaying / steady == pytest.approx([1, 1 / 2, 1 / 3] * 2, rel=1e-2)


def test_the_preset_is_the_papers_settings_and_yields_to_a_stated_key():
    settings = run("flat", {"ofo.preset": "paper", "ofo.temperature_kw": 2}).scenario["ofo"]
    assert (settings["step_size"], settings["warm_start"], settings["temperature_kw"]) == (5e-5, "least-squares", 2)


def test_on_the_papers_scenario_both_forms_cut_the_peak_by_a_fifth():
    final = (
        peaks(run("reference,ofo,ofo-smooth", {"fleet.size": 336, "days": 121, "operator.limit_kw": 750}))
        .tail(14)
        .mean()
    )
    assert final.reference == pytest.approx(623.63, rel=0.05)
    assert max(final.ofo, final["ofo-smooth"]) < 0.8 * final.reference


def test_the_presets_soft_maximum_has_the_papers_gradient():
    load = np.array([50.0, 49.9, 10.0])
    gradient = approx_fprime(load, lambda at: logsumexp(10 * at), 1e-7)
    assert SmoothOfo(settings=OfoSettings(preset="paper")).peak_gradient(load) == pytest.approx(gradient, abs=1e-4)
