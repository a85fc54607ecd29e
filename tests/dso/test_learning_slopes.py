"""The slopes along which `predictive` searches for a fee, against central differences."""

import datetime as dt

import numpy as np
import pytest

from dso.learning.answers import DAY, Answers, Cars
from dso.learning.fleet import LearntFleet
from dso.learning.kinds import CARS, Kinds, all_kinds
from dso.predictive.margin import LoadSpread
from dso.predictive.trial import Expectation, FeeTrial
from dso.signals import PostedPrices, PricingDay

DATE = dt.date(2025, 1, 22)
SPREAD = LoadSpread(np.array([4, 1, 0.04, 0.001]))


def central_differences(function, at, step):
    return np.transpose([function(at + move) - function(at - move) for move in step * np.eye(len(at))]) / (2 * step)


def trial_of(rule, width, publish_h, fixed_kw=50.0):
    """Return a trial on cars that come in the evening. Eight past days give it several next mornings."""
    fee = np.full(24, 0.07)
    spot = np.random.default_rng(0).normal(0.08, 0.01, (9, 24))
    prices = {DATE - ago * DAY: PostedPrices(fee, fee, spot_price=spot[ago]) for ago in range(1, 9)}
    kinds = all_kinds()
    parts_kw = np.zeros((3, len(kinds)))
    parts_kw[
        0, (kinds.rule == rule) & (kinds.price_width == width) & (kinds.arrival_h == 19) & (kinds.stay_h == 13)
    ] = 100
    weights_kw = np.concatenate([np.full(24, fixed_kw), np.zeros(29)])
    fleet = LearntFleet(parts_kw, weights_kw, {}, DATE - DAY, np.ones(1), np.ones(7), np.eye(24))
    day = PricingDay(DATE, fee, np.zeros(24), np.full(24, 0.15), spot_price=spot[0])
    return FeeTrial(Answers(prices, 24, publish_h), day, 0.0, [Expectation(fleet, np.zeros(24), SPREAD, 2.0, 400)])


def slopes_of(trial, step):
    """Return the slopes that the trial states, and those that are measured."""
    steps = np.zeros(len(trial.lowest))
    measured = central_differences(lambda tried: trial.outcome(tried).reach_kw[0], steps, step)
    return trial.outcome(steps).jacobian[0], measured


def test_without_blur_a_smooth_cars_sensitivity_gives_its_exact_slopes():
    one = np.ones(1)
    kind = Kinds(np.array(["smooth"]), 0.04 * one, 18 * one, 12 * one, 5 * one, np.tile([18.0, 30, 5], (1, CARS, 1)))
    cars = Cars(np.arange(1), 24, 13.0, catalogue=kind)
    price = np.random.default_rng(0).uniform(0.05, 0.15, 48)
    no_wave = np.zeros((CARS, 48))
    (load,), (sensitivity,) = cars.answer(price, no_wave, blur=1e-9)
    assert (load[18:30].min(), load.max()) == pytest.approx((0, 1))
    assert np.count_nonzero(sensitivity > 1) > 1
    stated = np.outer(sensitivity, sensitivity) / sensitivity.sum() - np.diag(sensitivity)
    measured = central_differences(lambda tried: cars.answer(tried, no_wave)[0][0], price, 2e-4)
    assert stated == pytest.approx(measured, abs=1e-3)


@pytest.mark.parametrize(("needs_h", "charged", "full_at"), [(2.0, [0.5, 0, 1, 0.5], 21), (5.0, [0.5, 0, 1, 1], None)])
def test_a_car_with_a_price_limit_charges_as_soon_as_it_may_and_gives_up_load_to_its_end(needs_h, charged, full_at):
    one = np.ones(1)
    cars_h = np.tile([18.5, 30, needs_h], (1, CARS, 1))
    kind = Kinds(np.array(["limit"]), 0 * one, 18.5 * one, 11.5 * one, needs_h * one, cars_h, np.full((1, CARS), 0.15))
    price = np.full(48, 0.3)
    price[18:22] = 0.149, 0.2, 0.1, 0.05
    cars = Cars(np.arange(1), 24, 13.0, catalogue=kind)
    (load,), (sensitivity,), (moved_to,) = cars.answer_in_full(price, np.zeros((CARS, 48)), blur=0.006)
    assert load == pytest.approx(np.pad(charged, (18, 26)))
    assert sensitivity.argmax() == 18
    assert moved_to == pytest.approx(sensitivity.sum() * (np.arange(48) == full_at))


def test_the_slope_of_the_spread():
    flexible_kw = np.array([-30.0, 2.0, 200.0])
    measured = central_differences(lambda tried: SPREAD.kw(50.0, tried), flexible_kw, 1e-4)
    assert SPREAD.slope(flexible_kw, SPREAD.kw(50.0, flexible_kw)) == pytest.approx(np.diag(measured))


@pytest.mark.parametrize(("publish_h", "fixed_kw"), [(13.0, 50.0), (None, 50.0), (13.0, -500.0)])
def test_a_fees_slopes_are_near_the_true_ones_for_smooth_cars(publish_h, fixed_kw):
    """They are blurred, and taken for a whole kind at once, so they are not exact."""
    stated, measured = slopes_of(trial_of("smooth", 0.15, publish_h, fixed_kw), step=1e-3)
    assert np.linalg.norm(stated - measured) < 0.15 * np.linalg.norm(measured)


def test_a_fees_slopes_point_the_right_way_for_cars_that_take_the_cheapest_slots():
    """Their load moves in jumps, so the differences are taken over a step as wide as the blur."""
    stated, measured = slopes_of(trial_of("slots", 0.0, 13.0), step=0.006)
    assert np.vdot(stated, measured) > 0.8 * np.linalg.norm(stated) * np.linalg.norm(measured)
