"""The numbers of version 0.3. A later version may add columns and figures, and must keep these."""

import json

import numpy as np
import pytest

from cosim.scenario import bundled
from tests.release.runs_3 import BUNDLED, FOLDER, RUNS, numbers

# Another processor changes last bits, which these searches turn into another point of a flat valley.
SEARCHED = ("predictive", "optimal", "hindsight", "time-of-use", "least-cost")


def agree(key, now, recorded):
    rtol, atol = (0.02, 0.01) if key.partition(":")[0] in SEARCHED else (1e-5, 1e-5)
    return len(now) == len(recorded) and np.allclose(now, recorded, rtol=rtol, atol=atol, equal_nan=True)


def differences(name):
    recorded = json.loads((FOLDER / f"{name}.json").read_text())
    now = numbers(name)
    return [key for key, values in recorded.items() if not agree(key, now.get(key, []), values)]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_released_numbers(name):
    assert differences(name) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_scenario_gives_the_released_numbers_under_each_default_strategy(name):
    assert differences(f"bundled-{name}") == []


def test_every_scenario_of_that_release_is_still_bundled():
    assert set(bundled.names()) >= set(BUNDLED)
