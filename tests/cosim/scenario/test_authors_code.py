import pytest

from tests.samples import by_slot, run, write

COUNTING = """
import cosim

calls = []

class Tiring(cosim.Behaviour):
    def plan(self, stay, prices, rng, memory):
        calls.append(1)
        return cosim.FollowPrices().plan(stay, prices / len(calls), rng, memory)

class Rising(cosim.Controller):
    def publish(self, day):
        calls.append(1)
        return day.reference_price + 0.01 * len(calls)
"""


@pytest.mark.parametrize("origin", ["counting.py", "counting"])
def test_each_strategy_and_replicate_starts_from_fresh_code(origin, tmp_path, monkeypatch):
    write("counting.py", COUNTING)
    monkeypatch.syspath_prepend(tmp_path)
    tiring = {"fleet.behaviour": f"{origin}:Tiring", "fleet.size": 5, "days": 2}
    first, second = (by_slot(run(order, tiring), "reference") for order in ("reference,flat", "flat,reference"))
    assert (first == second).all()
    result = run("own", {"controllers.own.controller": f"{origin}:Rising", "days": 2, "replicates": 2})
    extra = by_slot(result, "own", "price") - by_slot(result, "own", "reference_price")
    assert extra[:, 0] == pytest.approx([0.01, 0.02, 0.01, 0.02])
