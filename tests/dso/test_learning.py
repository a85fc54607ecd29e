"""The parts that learn a fleet from a meter, each against a solver or a formula that shares no code with it."""

import datetime as dt

import numpy as np
import pytest
from scipy import interpolate, linalg, optimize

from dso.learning import learner, weighting
from dso.learning.answers import DAY, Answers
from dso.learning.fixed_load import SeasonalRegression, spline_basis
from dso.learning.fleet import LearntFleet
from dso.learning.growth import local_sizes, spline_sizes
from dso.learning.kernels import descend
from dso.learning.kinds import all_kinds, kinds_with_limits
from dso.learning.limited_drivers import with_limits_if_shown
from dso.predictive.search import solve_box_qp
from dso.signals import PostedPrices

DATES = [dt.date(2025, 1, 6) + day * DAY for day in range(21)]


def least_squares_problem(seed, shared):
    """Return A and b. The columns of A have a part in common, as the loads of like kinds have."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(80, 30)) + shared * rng.normal(size=(80, 1)), rng.normal(size=80)


def ridge(columns, target, weight, precision):
    """Solve a weighted ridge regression as one dense least squares."""
    rows = np.vstack([np.sqrt(weight)[:, None] * columns, np.diag(np.sqrt(precision))])
    return linalg.lstsq(rows, np.concatenate([np.sqrt(weight) * target, np.zeros(len(precision))]))[0]


@pytest.mark.parametrize("seed", range(3))
def test_coordinate_descent_agrees_with_nnls_from_a_start_outside_the_bounds(seed):
    a, b = least_squares_problem(seed, shared=1.0)
    expected = optimize.nnls(a, b)[0]
    assert 0 < np.count_nonzero(expected) < 30
    found = descend(a.T @ a, a.T @ b, np.zeros(30), np.full(30, np.inf), np.linspace(-1, 1, 30), 150)
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_box_qp_agrees_with_bounded_least_squares(seed):
    a, b = least_squares_problem(seed, shared=1.0)
    lowest, highest = np.linspace(-0.15, -0.05, 30), np.linspace(0.05, 0.15, 30)
    expected = optimize.lsq_linear(a, b, (lowest, highest), method="bvls")
    assert set(expected.active_mask) == {-1, 0, 1}
    assert solve_box_qp(a.T @ a, a.T @ b, lowest, highest, np.zeros(30)) == pytest.approx(expected.x, abs=1e-10)


def test_the_spline_basis_is_that_of_linear_b_splines():
    days = np.array([3, 4, 9, 20, 21, 40, 63])
    expected = interpolate.BSpline.design_matrix(days, [3, 3, 23, 43, 63, 63], 1).toarray()
    assert spline_basis(days, 3) == pytest.approx(expected)


@pytest.mark.parametrize(("prior_days", "tolerance_kw"), [(1e-7, 1e-4), (0.05, 0.1)])
def test_the_seasonal_regression_agrees_with_a_dense_least_squares(monkeypatch, prior_days, tolerance_kw):
    """Its two stages are exact only without the ridge."""
    monkeypatch.setattr("dso.learning.fixed_load._RIDGE", prior_days)
    rng = np.random.default_rng(0)
    days, periods = np.delete(np.arange(46), [7, 30]), 6
    temperature = rng.normal(5, 3, (len(days), periods))
    load_kw = rng.normal(50, 10, temperature.shape) - 4 * temperature
    weight = rng.uniform(0.2, 1, len(days)) * (days % 9 > 0)

    z = (temperature - temperature.mean()) / temperature.std()
    features = np.column_stack([days >= 0, days % 7 == 5, days % 7 == 6, 1 - days / 45, days / 45, z.mean(axis=1)])
    angle = 2 * np.pi * (np.arange(periods) + 0.5) / periods
    courses = [(z * wave).ravel() for wave in (1, np.cos(angle), np.sin(angle))]
    columns = np.column_stack([np.kron(features, np.eye(periods)), *courses])
    precision = np.where(np.arange(columns.shape[1]) < periods, 0, prior_days)
    expected_kw = columns @ ridge(columns, load_kw.ravel(), np.repeat(weight, periods), precision)

    found_kw = SeasonalRegression(days, days % 7, [temperature], periods).fitted(load_kw, weight)
    assert found_kw.ravel() == pytest.approx(expected_kw, abs=tolerance_kw)


def test_whitening_inverts_the_shrunk_covariance():
    errors_kw = np.random.default_rng(0).normal(size=(50, 8)).cumsum(axis=1)
    weight = np.arange(50) % 3
    repeated_kw = np.repeat(errors_kw, weight, axis=0)
    covariance = repeated_kw.T @ repeated_kw / len(repeated_kw)
    shrunk = 0.7 * covariance + 0.3 * np.trace(covariance) / 8 * np.eye(8)
    whitening = weighting.whitening_of(errors_kw, weight)
    assert whitening.T @ shrunk @ whitening == pytest.approx(np.eye(8), abs=1e-9)


def test_an_odd_day_adds_no_more_to_the_cost_than_one_at_the_threshold():
    errors = np.array([[3.0, 4.0]] * 9 + [[30.0, 40.0]])
    assert weighting.robust_weights(errors) * (errors**2).sum(axis=1) == pytest.approx([25] * 9 + [7.5**2])


def test_local_sizes_agree_with_a_least_squares_for_each_day():
    rng = np.random.default_rng(0)
    age_days = np.delete(np.arange(40.0), [5, 6])[::-1]
    flexible = rng.uniform(0, 5, (38, 4))
    measured = flexible * (1.5 - age_days[:, None] / 50) + rng.normal(size=flexible.shape)
    weight = rng.uniform(0.3, 1, 38)
    prior = np.mean(weight * (flexible**2).sum(axis=1))
    expected = []
    for age in age_days:
        apart = np.repeat(age_days - age, 4) / 14
        columns = np.column_stack([flexible.ravel(), apart * flexible.ravel()])
        near = np.exp(-(apart**2) / 2) * np.repeat(weight, 4)
        expected.append(1 + ridge(columns, (measured - flexible).ravel(), near, [prior, 2 * prior])[0])
    assert local_sizes(age_days, flexible, measured, weight) == pytest.approx(expected)


def test_spline_sizes_stay_level_under_noise_and_follow_a_bend():
    days = np.arange(113)
    noise = np.random.default_rng(1).normal(0, 0.1, len(days))

    def sizes_for(measured):
        return spline_sizes(days, lambda sizes: sizes[..., None], measured[:, None])

    assert np.ptp(sizes_for(1 + noise)) == 0
    bent = np.maximum(days / 56, 1)
    assert sizes_for(bent + noise) == pytest.approx(bent, abs=0.08)


@pytest.fixture(scope="module")
def answers():
    prices = np.random.default_rng(0).uniform(0.05, 0.25, (len(DATES), 24))
    return Answers({date: PostedPrices(price, price) for date, price in zip(DATES, prices, strict=True)}, 24, 13.0)


@pytest.fixture(scope="module")
def loads_kw(answers):
    """The meter of 400 kW of chargers that come in the evening, beside a fixed load with noise of 2 kW."""
    kinds = all_kinds()
    parts_kw = np.zeros((3, len(kinds)))
    parts_kw[0, (kinds.rule == "slots") & (kinds.arrival_h == 19) & (kinds.stay_h == 13)] = 100
    fixed_kw = np.concatenate([np.linspace(40, 90, 24), np.zeros(29)])
    fleet = LearntFleet(parts_kw, fixed_kw, {}, DATES[-1], np.ones(1), np.ones(7), np.eye(24))
    rng = np.random.default_rng(1)
    return {date: fleet.load_kw(answers, date) + rng.normal(0, 2, 24) for date in DATES}


def test_the_learners_solve_agrees_with_a_dense_bounded_least_squares(answers, loads_kw):
    days = learner._Days(answers, loads_kw, memory=0.9)
    columns = days.metered(days.stays(np.arange(0, len(all_kinds()), 37)), np.ones(7))
    count, terms = len(columns), days.terms.shape[2]
    whitening = weighting.whitening(400 * (np.eye(24) + 1))
    prior_sds = np.concatenate([np.full(count, 0.06), np.full(terms, 0.3)])

    series = np.concatenate([columns, days.terms.transpose(2, 0, 1), days.load_kw[None]])
    *design, target = (series @ whitening * np.sqrt(days.weight)[:, None]).reshape(len(series), -1)
    expected_kw = optimize.lsq_linear(
        np.vstack([np.transpose(design), np.diag(1 / (prior_sds * days.scale_kw))]),
        np.concatenate([target, np.zeros(count + terms)]),
        (np.concatenate([np.zeros(count), np.full(terms, -np.inf)]), np.inf),
        method="bvls",
    ).x
    assert 0 < np.count_nonzero(expected_kw[:count]) < count

    found = learner._solved(days, columns, whitening, days.weight, prior_sds[:count], np.zeros(count))
    # It sums in single precision.
    assert days.scale_kw * found == pytest.approx(expected_kw, abs=0.05)


def test_a_learnt_fleet_predicts_unseen_days_alike_on_feeders_of_any_size(answers, loads_kw):
    seen, unseen = DATES[:16], DATES[16:]
    predicted_kw = []
    for scale in 0.001, 1000:
        fleet = learner.learn(answers, {date: scale * loads_kw[date] for date in seen})
        predicted_kw.append(np.array([fleet.load_kw(answers, date) for date in unseen]) / scale)
    small_kw, large_kw = predicted_kw
    true_kw = np.array([loads_kw[date] for date in unseen])
    mean_day_kw = np.mean([loads_kw[date] for date in seen], axis=0)
    assert np.linalg.norm(large_kw - true_kw) < 0.15 * np.linalg.norm(mean_day_kw - true_kw)
    assert small_kw == pytest.approx(large_kw, abs=0.5)


@pytest.mark.parametrize(("limit", "is_shown"), [(0.12, True), (0.36, False)])
def test_drivers_with_a_price_limit_are_taken_in_only_if_the_price_passes_it(answers, limit, is_shown):
    kinds = kinds_with_limits()
    limits = kinds.price_limits.mean(axis=1)
    parts_kw = np.zeros((3, len(kinds)))
    parts_kw[0, np.isclose(limits, limit) & (kinds.arrival_h == 19) & (kinds.stay_h == 13)] = 100
    true = LearntFleet(parts_kw, np.repeat([50.0, 0], [24, 29]), {}, DATES[-1], np.ones(1), np.ones(7), np.eye(24))
    loads_kw = {date: true.load_kw(answers, date) for date in DATES}
    planning = learner.learn(answers, loads_kw)
    found = with_limits_if_shown(answers, loads_kw, planning)
    assert not planning.has_price_limits
    assert found.has_price_limits == is_shown
    if is_shown:
        assert limits[found.power_kw[0].argmax()] == pytest.approx(limit)
