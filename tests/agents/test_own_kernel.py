import numpy as np
import pytest

import cosim
from tests.samples import HOMES, by_slot, run, stop_at, write

FLEET = HOMES | {"fleet.size": 30, "days": 5}
OWN = """
import numpy as np
import cosim
from filling import fill

@cosim.compiled(memory=1)
def moody(stay, prices, rng, memory, *, swing: float = 0.002):
    memory[0] = 0.9 * memory[0] + rng.normal() + rng.integers(0, 2)
    return fill(stay, np.argsort(prices + swing * memory[0] * stay.hours, kind="mergesort"))

class Moody(cosim.Behaviour):
    swing: float = 0.002

    def plan(self, stay, prices, rng, memory):
        memory["mood"] = 0.9 * memory.get("mood", 0) + rng.normal() + rng.integers(0, 2)
        return fill(stay, np.argsort(prices + self.swing * memory["mood"] * stay.hours, kind="stable"))

@cosim.compiled
def cheapest(stay, prices, rng, memory):
    return fill(stay, stay.by_price)
"""
FILLING = """
import numpy as np

def fill(stay, order):
    load, left = np.zeros(len(order)), stay.energy_kwh / stay.slot_hours
    for slot in order:
        load[slot] = min(left, stay.limit_kw[slot])
        left -= load[slot]
    return load
"""


def load_of(behaviour, parameters=None, **arguments):
    settings = FLEET | {"fleet.behaviour": behaviour, "fleet.parameters": parameters or {}}
    return by_slot(run("staggered", settings, **arguments), "staggered")


@pytest.fixture
def own():
    write("own.py", OWN), write("filling.py", FILLING)


def test_compiled_uncompiled_in_threads_and_as_a_plan_it_gives_the_same(own, monkeypatch):
    expected = load_of("own.py:Moody", {"swing": 0.01})
    assert not np.array_equal(load_of("own.py:moody"), expected)
    for parameters, shards in ({}, 1), ({}, 3), ({"debug": True}, 2):
        assert np.array_equal(load_of("own.py:moody", {"swing": 0.01} | parameters, shards=shards), expected)

    scenario = write(
        "s.toml", 'days = 12\nstrategies = ["reference"]\nfleet = { size = 9, behaviour = "own.py:moody" }'
    )
    stop_at(9, scenario, monkeypatch)
    assert cosim.run(scenario, out="out", resume=True).slots.equals(cosim.run(scenario).slots)
    model = cosim.FeederModel(scenario, "reference")
    model.step(), model.step()
    remembered = np.array(model.agents.get("memory"))
    model.agents.do("step")
    assert sum(model.agents.get("load_kw")) == pytest.approx(model.load_kw, abs=1e-6)
    assert remembered.all() and np.array_equal(model.agents.get("memory"), remembered)


def test_the_slots_by_price_give_the_built_in_cheapest_first(own):
    assert load_of("own.py:cheapest", {"debug": True}) == pytest.approx(load_of("cheapest-first"), abs=1e-6)


@pytest.mark.slow
def test_it_and_its_helper_travel_to_ray(own):
    assert np.array_equal(load_of("own.py:moody", engine="ray", shards=2), load_of("own.py:Moody"))


@pytest.mark.slow
def test_a_changed_constant_is_compiled_again():
    source = "import cosim, own, pathlib\nSLOPE = float(pathlib.Path('n').read_text())\n"
    source += "@cosim.compiled\ndef f(s, p, r, m):\n    return own.fill(s, (SLOPE * s.hours).argsort())"
    write("own.py", FILLING), write("f.py", source)
    loads = [write("n", slope) and load_of("f.py:f") for slope in ("1", "-1")]
    assert not np.array_equal(*loads)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("return open('x')", "Numba cannot compile this: Untyped global name 'open'"),
        ("return stay.limit", "stay has no limit. It has arrival_h, "),
        ("return np.polyfit(prices, prices, 1)", "polyfit"),
        ("prices[0] = 1; return prices", "change a .copy()"),
        ("import json; return prices", "Numba cannot compile this"),
        slow("prices += 1; return prices", "read-only"),
        slow("prices.sort(); return stay.limit_kw * stay.energy_kwh * 4 / stay.limit_kw.sum()", "a .copy()"),
        slow("return 1.0", "it returns float64"),
        slow("memory[4] = 1; return prices", "IndexError"),
        slow("return np.zeros(3)", "it returns 3 values"),
        slow("return np.ones(len(prices))", "when the EV is not plugged in"),
        slow("return stay.limit_kw * 0", "delivers 0.0000 kWh"),
    ],
)
def test_a_fault_gets_a_short_message_with_the_authors_line(line, said):
    write("own.py", f"import cosim, numpy as np\n@cosim.compiled\ndef f(stay, prices, rng, memory):\n    {line}")
    with pytest.raises(cosim.InputError, match=r"own\.py, line 4: behaviour f, (history )?day 1") as raised:
        load_of("own.py:f")
    assert said in str(raised.value)
    assert len(str(raised.value).splitlines()) == 1


def test_a_function_without_the_decorator_is_told_of_it():
    write("own.py", "def f(stay, prices, rng, memory):\n    return prices")
    with pytest.raises(cosim.InputError, match=r"write @cosim\.compiled above it"):
        load_of("own.py:f")
