"""Devices that authors write, in plain Python and compiled."""

import numpy as np
import pytest

import cosim
from cosim.scenario.bundled import FOLDER
from tests.samples import write

SPOT = {"days": 3, "spot.profile": "day-ahead", "tariff.prices": [0.07]}
AS_A_CLASS = """import numpy as np
import cosim

class Mine(cosim.Device):
    power_kw: float = 2.0

    def plan(self, home, prices, rng, memory):
        load_kw = np.zeros(home.slots)
        {line}
        return load_kw
"""
AS_A_FUNCTION = """import numpy as np
import cosim



@cosim.compiled(device=True, debug={debug})
def Mine(home, prices, rng, memory, power_kw=2.0):
    load_kw = np.zeros(home.slots)
    {line}
    return load_kw
"""


def run(source, line, debug=True, settings=None, **arguments):
    write("mine.py", source.format(line=line, debug=debug))
    settings = SPOT | {"fleet.size": 3, "fleet.behaviour": "mine.py:Mine"} | (settings or {})
    return cosim.run(settings=settings, **{"strategies": ["reference"]} | arguments)


@pytest.mark.parametrize("source", [AS_A_CLASS, AS_A_FUNCTION], ids=["class", "function"])
@pytest.mark.parametrize(
    ("line", "named", "cause"),
    [
        ("load_kw[4] = 2.1", 10, r"2.1 kW in slot 4 \(01:00\), beyond its power_kw of 2"),
        ("load_kw[4] = -2.1", 10, "-2.1 kW in slot 4"),
        ("load_kw[0] = np.nan if home.hours[0] else 0", 10, r"\(13:00\), which is not a finite number"),
        ("load_kw = np.zeros(len(prices))", 10, "Return home.slots values, here 52"),
        ("load_kw = None", 10, "home.slots values"),
        ("load_kw[500] = 1", 9, "IndexError"),
        ("home.limit_kw[0] = 5", 9, "read-only"),
    ],
)
def test_a_fault_names_the_authors_line(source, line, named, cause):
    with pytest.raises(cosim.InputError, match=rf"mine.py, line {named}: device Mine, day 1 .*{cause}"):
        run(source, line)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"), [("load_kw[500] = 1", "IndexError"), ("load_kw[0] = home.wind", "home has no wind")]
)
def test_a_fault_in_compiled_code_names_the_authors_line(line, cause):
    with pytest.raises(cosim.InputError, match=rf"mine.py, line 9: device Mine, day 1 .*{cause}"):
        run(AS_A_FUNCTION, line, debug=False)


@pytest.mark.parametrize("debug", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_function_and_a_class_see_the_same_homes_and_draws_on_any_shards(debug):
    line = "load_kw += np.sin(rng.random() + (prices + home.temperature_c + home.household_kw)[: home.slots])"
    as_a_class = run(AS_A_CLASS, line, strategies=["staggered"], shards=1)
    as_a_function = run(AS_A_FUNCTION, line, debug, strategies=["staggered"], shards=2)
    assert as_a_class.slots.load_kw.std() > 0.1
    assert as_a_function.slots.load_kw.to_numpy() == pytest.approx(as_a_class.slots.load_kw.to_numpy(), abs=1e-8)


def test_memory_goes_from_each_plan_to_the_next():
    result = run(AS_A_CLASS, 'memory["plans"] = memory.get("plans", 0) + 1; load_kw += memory["plans"] / 10')
    assert result.slots.load_kw.to_numpy() == pytest.approx(np.repeat(0.3 * np.arange(1, 7), [52, 44] * 3))


def test_what_a_device_feeds_in_earns_the_spot_price_and_no_fee():
    result = run(AS_A_CLASS, "load_kw -= 1")
    assert not result.daily.bill.any()
    assert result.daily.spot_cost.sum() == pytest.approx(-3 * result.slots.spot_price.sum() / 4)


def test_the_starters_water_heater_meets_its_need_more_cheaply_than_around_the_clock(cli):
    cli("new study")
    text = (FOLDER / "starter" / "scenario.toml").read_text()
    shown = text[text.index("# [fleet.groups.water-heaters]") : text.index("# The reference tariff")]
    scenario = write("study/heaters.toml", shown.replace("# ", ""))
    result = cosim.run(scenario, settings=SPOT | {"days": 10}, strategies=["reference"])
    assert result.daily.energy_kwh.mean() == pytest.approx(30 * 8, rel=0.08)
    assert result.summary["baseline"]["drivers_spot_price"] < 0.9 * result.slots.spot_price.mean()
