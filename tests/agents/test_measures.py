"""Numbers that authors report, from `cosim.measure` to `daily.csv`."""

import re

import pandas as pd
import pytest

import cosim
from cosim.experiment.column_names import TAKEN_NAMES
from tests.samples import HOMES, ROOT, stop_at, write

# The author's own line is line 7 in each.
HEAD = "import numpy as np\nimport cosim\nfrom cosim import FollowPrices\n\n"
SOURCES = {
    "plan": """class Mine(cosim.Behaviour):
    def plan(self, stay, prices, rng, memory):
        {line}
        return FollowPrices().plan(stay, prices, rng, memory)
""",
    "batch": """class Mine(cosim.Behaviour):
    def plan_batch(self, batch):
        {line}
        return FollowPrices().plan_batch(batch)
""",
    "compiled": """@cosim.compiled
def Mine(stay, prices, rng, memory):
    {line}
    return stay.limit_kw * stay.energy_kwh / (stay.limit_kw.sum() * stay.slot_hours)
""",
    "device": """class Mine(cosim.Device):
    def plan(self, home, prices, rng, memory):
        {line}
        return np.zeros(home.slots)
""",
    "compiled device": """@cosim.compiled(device=True)
def Mine(home, prices, rng, memory):
    {line}
    return np.zeros(home.slots)
""",
}
# All five cars come at 10:00 and leave at 06:00, so each is planned at midnight, on arrival and at 13:00.
OVERNIGHT = HOMES | {"fleet.arrival_h": {"mean": 10.0, "sd": 0.0}, "fleet.stay_h": {"mean": 20.0, "sd": 0.0}}
SPOT = {"spot.profile": "day-ahead", "tariff.prices": [0.07, 0.11]}


def settings(form, line):
    write("mine.py", HEAD + SOURCES[form].format(line=line))
    stays = {} if "device" in form else OVERNIGHT
    return SPOT | stays | {"days": 3, "fleet.size": 5, "fleet.behaviour": "mine.py:Mine"}


def run(form, line, strategies="reference", **arguments):
    return cosim.run(settings=settings(form, line), strategies=strategies, **arguments)


@pytest.mark.parametrize(
    ("form", "value", "expected"),
    [
        ("plan", "stay.arrival_h", 5 * 13),
        ("batch", "batch.stays.arrival_h", 5 * 13),
        ("compiled", "stay.arrival_h", 5 * 13),
        ("plan", "stay.arrival_h > 0", 5),
        ("device", "home.hours[0] + home.number", 5 * 13 + 10),
        ("compiled device", "home.hours[0] + home.number", 5 * 13 + 10),
    ],
)
def test_each_counts_once_a_day_with_its_last_value(form, value, expected):
    daily = run(form, f"cosim.measure('mine', {value})", ["reference", "staggered"], shards=2).daily
    assert daily.mine.tolist() == [expected] * 6


def test_days_and_strategies_without_a_report_have_zero_and_the_folder_keeps_the_columns():
    line = "if home.day == 2 and np.ptp(prices - home.export_prices) < 1e-9: cosim.measure('even', -0.25)"
    daily = run("device", line, ["reference", "flat"], out="out").daily
    assert daily.even.tolist() == [0, 0, 0, 0, -1.25, 0]
    pd.testing.assert_frame_equal(cosim.load("out").daily, daily)


def test_neither_shards_nor_a_resume_change_a_byte(monkeypatch, tmp_path):
    line = (
        "memory['x'] = memory.get('x', 0) + rng.normal(); cosim.measure(f'kind_{rng.integers(9)}', memory['x'] * 1e11)"
    )
    whole = run("plan", line, ["reference", "flat"], out="whole", shards=1).daily
    run("plan", line, ["reference", "flat"], out="split", shards=3)
    stop_at(2, "whole/scenario.toml", monkeypatch)
    cosim.run("whole/scenario.toml", out="out", resume=True, shards=2)
    assert len(whole.filter(like="kind_").columns) > 3
    assert len({(tmp_path / name / "daily.csv").read_bytes() for name in ("whole", "split", "out")}) == 1


@pytest.mark.parametrize("form", ["plan", "device"])
def test_stepping_agents_by_hand_counts_nothing(form):
    model = cosim.FeederModel(None, "reference", settings=settings(form, "cosim.measure('mine', 2)"))
    for _ in range(3):
        model.agents.do("step")
        model.step()
    assert model._loop.trace.measures == {"mine": {0: 10, 1: 10, 2: 10}}


def test_outside_a_simulation_it_does_nothing():
    assert cosim.measure("mine", 1) is None


@pytest.mark.parametrize(
    ("form", "arguments", "cause"),
    [
        ("plan", "'bill', 1", "'bill', which is a built-in column"),
        ("device", "'lowest_voltage_pu', 1", "built-in column"),
        ("compiled", "'day', 1", "built-in column"),
        ("plan", "'opted out', 1", "cannot be called 'opted out'"),
        ("plan", "'class', 1", "cannot be called 'class'"),
        ("plan", "['a'], 1", r"cannot be called \['a'\]"),
        ("plan", "'mine', np.nan", "mine should be a finite number, not nan"),
        ("plan", "'mine', 1e308", "under 1e.100"),
        ("plan", "'mine', '3'", "finite number, not '3'"),
        ("device", "'mine', None", "finite number, not None"),
        ("compiled device", "'mine', prices", "finite number, not an array"),
        ("batch", "'mine', 1", "one number for each stay"),
        ("batch", "'mine', batch.stays.energy_kwh * np.inf", "finite number, not inf"),
    ],
)
def test_a_bad_name_or_value_names_the_authors_line(form, arguments, cause):
    with pytest.raises(cosim.InputError, match=rf"mine.py, line 7: \w+ Mine, day 1 .*{cause}"):
        run(form, f"cosim.measure({arguments})")


def test_the_command_ends_with_code_2(cli):
    settings("plan", "cosim.measure('bill', 1)")
    said = cli("run paper --days 1 --strategy flat --set fleet.behaviour=mine.py:Mine", code=2).err
    assert said.count("mine.py, line 7") == 1


def test_every_documented_column_is_taken():
    table = (ROOT / "docs" / "formats.md").read_text().partition("| `daily.csv` | |")[2].partition("\n\n")[0]
    documented = {name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert {"strategy", "grid_losses_kwh"} <= documented <= TAKEN_NAMES
    assert set(run("device", "pass").daily) <= TAKEN_NAMES
