import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.studies.sweep.plan import parse_vary
from tests.samples import made_up_log, run, write

SMALL = "sweep paper --days 4 --strategy flat --set fleet.size=10 --shards 1 --out s"


def test_values_are_toml_or_words():
    found = parse_vary(["a=1,2.5", "b=timer, at-once", "c=[1,2],[3]"])
    assert found == {"a": [1, 2.5], "b": ["timer", "at-once"], "c": [[1, 2], [3]]}


@pytest.mark.slow
def test_a_grid_gives_each_runs_figures_with_an_interval_and_resumes(cli):
    shown = cli(SMALL, "--vary fleet.power_kw=3.7,11 --vary name==evil() --seeds 2").out
    table = pd.read_csv("s/sweep.csv")
    assert table[["fleet.power_kw", "seed"]].to_numpy().tolist() == [[3.7, 0], [3.7, 1], [11, 0], [11, 1]]
    assert set(table.name) == {"'=evil()"}
    a, b = (
        run("flat", {"days": 4, "fleet.size": 10, "fleet.power_kw": 11}, seed=s).daily.peak_kw.mean() for s in (0, 1)
    )
    assert a != b
    assert table.mean_peak_kw[2:].tolist() == pytest.approx([a, b])
    # With two seeds, Student's factor is 12.706 and the standard error half the difference.
    assert f"{(a + b) / 2:.1f} ± {12.706 * abs(a - b) / 2:.1f}" in shown

    whole = Path("s/sweep.csv").read_bytes()
    lost, *kept = Path("s/sweep-runs").glob("*.json")
    lost.unlink()
    written = [path.stat().st_mtime_ns for path in kept]
    assert "holds a sweep" in cli(SMALL, "--seeds 2", code=2).err
    assert "cannot be resumed" in cli(SMALL, "--seeds 2 --resume", code=2).err
    cli(SMALL, "--vary fleet.power_kw=3.7,11 --vary name==evil() --seeds 2 --resume")
    assert Path("s/sweep.csv").read_bytes() == whole
    assert [path.stat().st_mtime_ns for path in kept] == written


@pytest.mark.slow
def test_runs_that_fail_or_die_do_not_stop_the_others(cli):
    write(
        "own.py",
        """import os, cosim
class Dies(cosim.Behaviour):
    def plan(self, *given):
        os._exit(1)
class Raises(cosim.Behaviour):
    def plan(self, *given):
        raise ValueError("<b>no</b>")
""",
    )
    assert (
        "3 of 4 runs failed,"
        in cli(SMALL, "--vary fleet.behaviour=own.py:Dies,own.py:Raises,unknown,timer", code=1).err
    )
    table = pd.read_csv("s/sweep.csv")
    assert table.mean_peak_kw.notna().tolist() == [False, False, False, True]
    assert "process died" in table.error[0]
    assert "own.py, line 7" in table.error[1]
    assert "&lt;b&gt;no" in Path("s/report.html").read_text()


def test_a_strategy_without_a_result_is_named_and_fails_the_sweep(cli):
    said = cli("sweep paper --vary fleet.size=100 --days 1 --strategy mpec --strategy flat --shards 1", code=1).err
    assert "fleet.size=100, seed=0, mpec has no result: the fleet is too large" in said


def test_seeds_that_change_nothing_get_no_interval(cli):
    made_up_log().to_csv("log.csv", index=False)
    shown = cli("sweep --sessions log.csv --seeds 2 --strategy flat --shards 1").out
    assert "±" not in shown
    assert "the same for every seed" in shown


@pytest.mark.slow
def test_fixed_tariffs_are_compared_on_all_days_and_cold_homes_are_named(cli):
    write(
        "cold.toml",
        """
        days = 3
        strategies = ["reference", "cold"]
        spot.profile = "day-ahead"
        tariff.prices = [0.07]
        fleet = { size = 5, behaviour = "heat-pump" }
        tariffs.cold.dimming = { kw = 1.0, start = "00:00", end = "24:00" }
        """,
    )
    said = cli("sweep cold.toml --vary fleet.size=5,6 --shards 1")
    assert "cold rooms" in said.err and "degree-hours" in said.out and "learnt" not in said.out


def test_a_script_without_a_guard_gets_the_fees_revenue_and_the_spot_cost_apart():
    script = """import cosim, numpy
settings = {"spot.prices": [0.3], "tariff.prices": [0.05], "days": 2, "slots_per_day": 24}
table = cosim.sweep("paper", vary={"fleet.size": numpy.array([5, 10])}, strategies="flat", settings=settings, shards=1)
table.to_pickle("table.pickle")
"""
    subprocess.run([sys.executable, write("study.py", script)], check=True, timeout=300)
    table = pd.read_pickle("table.pickle")
    assert table["fleet.size"].tolist() == [5, 10]
    assert table.drivers_bill.tolist() == pytest.approx(0.05 * table.energy_kwh)
    assert table.drivers_spot_cost.tolist() == pytest.approx(0.3 * table.energy_kwh)
    assert {path.name for path in Path().iterdir()} == {"study.py", "table.pickle"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"vary": {"fleet.size": 5}}, "needs a list of values"),
        ({"vary": {"fleet.behaviour": "timer"}}, "needs a list of values"),
        ({"vary": ["fleet.size"]}, "must be a dict"),
        ({"seeds": [1, 2]}, "how many seeds"),
        ({"seeds": 2, "resume": True}, "needs its folder"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(cosim.InputError, match=cause):
        cosim.sweep("paper", **arguments)
