"""The numbers of version 0.2. A later version may add columns and figures, and must keep these."""

import json

import numpy as np
import pytest

from tests.release.runs_2 import FOLDER, RUNS, numbers


def agree(now, recorded):
    return len(now) == len(recorded) and np.allclose(now, recorded, rtol=1e-5, atol=1e-5, equal_nan=True)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_released_numbers(name):
    recorded = json.loads((FOLDER / f"{name}.json").read_text())
    now = numbers(name)
    assert [key for key, values in recorded.items() if not agree(now.get(key, []), values)] == []
