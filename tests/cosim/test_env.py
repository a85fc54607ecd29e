import warnings

import gymnasium
import numpy as np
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
