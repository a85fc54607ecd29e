import itertools

import pytest

import cosim
from tests.samples import by_slot, made_up_log


def test_a_larger_log_never_has_a_lower_load():
    scales = (0.5, 0.99, 1, 1.01, 1.5, 2, 2.3)
    results = [cosim.run(sessions=made_up_log(), strategies="flat", settings={"sessions.scale": s}) for s in scales]
    for smaller, larger in itertools.pairwise(results):
        assert (by_slot(larger, "flat") >= by_slot(smaller, "flat") - 1e-6).all()
    energy = [result.daily.asked_kwh.sum() / made_up_log().energy_kwh.sum() for result in results]
    assert energy == pytest.approx(scales, rel=0.08)
