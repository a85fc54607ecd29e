import sys
from pathlib import Path

import pytest

import cosim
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


def study(folder, price):
    Path(folder, "parts").mkdir(parents=True, exist_ok=True)
    write(f"{folder}/parts/__init__.py", "from . import level")
    write(f"{folder}/parts/level.py", "from helper import PRICE")
    write(f"{folder}/helper.py", f"PRICE = {price}")
    write(f"{folder}/random.py", "raise SystemError")
    write(
        f"{folder}/own.py",
        """import random, cosim
class Own(cosim.Controller):
    def publish(self, day):
        import parts.level
        return [parts.level.PRICE] * 96""",
    )
    return {"controllers.own.controller": f"{folder}/own.py:Own", "days": 2}


def test_each_file_imports_the_modules_beside_it_and_they_count_in_the_checksums():
    for folder, price in ("a", 0.1), ("b", 0.2):
        assert (by_slot(run("own", study(folder, price), out=f"out-{folder}"), "own", "price") == price).all()
    assert "helper" not in sys.modules
    with pytest.raises(cosim.InputError, match="the contents of the code file"):
        run("own", study("a", 0.3), out="out-a", resume=True)


def test_a_fault_in_a_module_beside_it_names_that_module():
    settings = study("a", "1 +")
    write("a/own.py", "import helper")
    with pytest.raises(cosim.InputError, match=r"helper\.py, line 1: SyntaxError"):
        run("own", settings)
