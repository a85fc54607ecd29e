import datetime as dt
import warnings

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import cosim
from tests.samples import by_slot, made_up_log, run

SMALL = {"fleet.size": 20, "days": 6}


def policy(observation):
    return 0.15 + 0.001 * observation[:96]


def episode(env, act, seed=0):
    (observation, _), steps, over = env.reset(seed=seed), [], False
    while not over:
        observation, reward, _, over, _ = env.step(act(observation))
        steps.append((observation, reward))
    return map(np.array, zip(*steps, strict=True))


@pytest.mark.parametrize(
    "given", [{"scenario": "paper", "settings": SMALL}, {"sessions": made_up_log()}, {"scenario": "village", "days": 3}]
)
def test_it_passes_gymnasiums_check_without_a_warning(given):
    env = cosim.FeederEnv(**given)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)


def test_it_works_as_a_vector():
    envs = gymnasium.make_vec("cosim.env:Feeder-v0", 2, scenario="paper", days=2)
    envs.reset(seed=0)
    rewards = [envs.step(np.full((2, 96), 0.2))[1] for _ in range(4)]
    assert rewards[0][0] != rewards[0][1]


@pytest.mark.parametrize(("scenario", "stagger"), [("paper", False), ("village", True)])
def test_a_policy_does_in_a_run_what_it_did_in_the_environment(scenario, stagger):
    settings = SMALL | {"meter.noise": 0.1, "meter.delay_days": 1, "replicates": 2}
    days = []
    env = cosim.FeederEnv(scenario, settings=settings, stagger=stagger, reward=lambda day: days.append(day) or 1)
    seen, rewards = episode(env, policy, seed=1)
    settings |= {"controllers.mine.stagger": stagger}
    result = cosim.run(scenario, strategies="flat", controllers={"mine": policy}, settings=settings)
    assert np.array_equal([day.load_kw for day in days], by_slot(result, "mine")[6:])
    assert [day.bill for day in days] == pytest.approx(result.daily.bill[-6:].tolist())
    assert (rewards == 1).all()
    # The meter is a day late, and noisy.
    assert not seen[0].any()
    assert seen[1, :96] == pytest.approx(days[0].load_kw, rel=0.5)
    assert seen[1, :96] != pytest.approx(days[0].load_kw, rel=0.01)


def test_the_reward_is_the_peak_and_the_bills_deviation():
    settings = SMALL | {"tariff.prices": [0.25]}
    _, rewards = episode(cosim.FeederEnv("paper", settings=settings), lambda _: np.full(96, 0.5))
    daily = run("reference", settings).daily
    assert rewards == pytest.approx((-daily.peak_kw / daily.peak_kw.mean() - daily.bill / daily.bill.mean()).tolist())


def test_a_controllers_instance_starts_each_replicate_as_it_was_given():
    class Rising(cosim.Controller):
        def publish(self, day):
            self.weights.add(len(self.weights))
            return np.full(96, 0.1 * len(self.weights))

    own = Rising()
    own.weights = {0}
    result = run("own", {"controllers.own.controller": own, "days": 2, "replicates": 2}, out="o")
    assert by_slot(result, "own", "price")[:, 0] == pytest.approx([0.2, 0.3, 0.2, 0.3])
    with pytest.raises(cosim.InputError, match="Pass it again"):
        cosim.run("o")
    with pytest.raises(cosim.InputError, match="cannot be resumed"):
        cosim.run("o", controllers={"own": own}, out="o", resume=True)


def test_the_actions_are_the_operators_bounds():
    for scenario, settings, bounds in (
        ("street", {}, (0, 0.15)),
        ("paper", {"operator.price_min": 0.05, "operator.price_max": 0.4}, (0.05, 0.4)),
    ):
        space = cosim.FeederEnv(scenario, settings=SMALL | settings).action_space
        assert (space.low[0], space.high[0]) == pytest.approx(bounds)


@pytest.mark.parametrize(
    "given",
    [
        {"scenario": "street"},
        {"scenario": "winter", "settings": {"forecasts.temperature.noise": 3}},
        {"scenario": "village", "settings": {"meter.noise": 0.2, "meter.noise_kw": 5, "meter.missing_slots": 0.1}},
        {"scenario": "vehicle-to-grid"},
        {"sessions": made_up_log()},
    ],
)
def test_the_first_bounds_hold_a_herding_fleet_in_any_season_and_are_of_its_scale(given):
    env = cosim.FeederEnv(**given, days=3)
    space = env.observation_space
    herding = np.where(np.arange(96) // 8 == 11, env.action_space.low, env.action_space.high)
    seen = []
    for options in [None] if "sessions" in given else [None, {"start_date": "2031-07-07"}]:
        seen += [env.reset(seed=1, options=options)[0], *(env.step(herding)[0] for _ in range(3))]
    assert all(map(space.contains, seen))
    assert env.observation_space is space
    largest = np.abs(seen).reshape(len(seen), -1, 96).max(axis=(0, 2))
    bounds = space.high.reshape(-1, 96)
    assert not np.ptp(bounds, axis=1).any()
    assert (bounds[[0, -1], 0] < 16 * largest[[0, -1]]).all()


def test_the_space_widens_for_busier_days_of_a_log():
    arrivals = pd.to_datetime(["2024-01-08 10:00"] + ["2024-01-15 10:00"] * 30)
    log = pd.DataFrame({"arrival": arrivals, "departure": arrivals + pd.Timedelta("2h"), "energy_kwh": 10.0})
    log["energy_kwh"] += np.arange(31) / 100
    env = cosim.FeederEnv(sessions=log, days=1)
    first = env.observation_space
    env.reset(options={"start_date": "2024-01-15"})
    observation = env.step(np.full(96, 0.2))[0]
    assert observation.sum() / 4 > 300
    assert observation in env.observation_space
    assert observation not in first


@pytest.mark.parametrize("from_file", [False, True])
def test_a_start_date_holds_for_one_episode_as_the_scenarios_would(from_file):
    def played(env, options=None):
        first = env.reset(seed=3, options=options)[0]
        observation, reward, *_ = env.step(np.linspace(0.1, 0, 96))
        return [*first, *observation, reward]

    hours = pd.date_range("2025-01-06", periods=24 * 20, freq="h")
    spot = pd.DataFrame({"time": hours, "price": 0.1 + np.sin(np.arange(len(hours)) / 5) / 20}) if from_file else None
    env = cosim.FeederEnv("street", settings=SMALL, spot=spot)
    later = cosim.FeederEnv("street", settings=SMALL | {"start_date": "2025-01-15"}, spot=spot)
    own = played(env)
    for date in "2025-01-15", "2025-01-15", dt.date(2025, 1, 15):
        assert played(env, {"start_date": date}) == played(later) != own
    assert played(env, {}) == own


def test_bad_options_are_refused():
    env = cosim.FeederEnv("paper", settings=SMALL)
    for options, said in ({"days": 3}, "'days' is unknown"), ({"start_date": "soon"}, "start_date"), (3, "a dict"):
        with pytest.raises(cosim.InputError, match=said):
            env.reset(options=options)
