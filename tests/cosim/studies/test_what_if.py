import pytest

import cosim
from tests.samples import made_up_log, run


def test_a_kind_of_drivers_gives_what_a_run_with_them_gives():
    table = run("flat,ofo,staggered", {"ofo.history_days": 3}, what_if=True).what_if.set_index(["drivers", "strategy"])
    assert set(table.loc["gentle"].index) == {"reference", "flat", "staggered"}
    for drivers, settings in {
        "eager": {"fleet.stiffness": 0.001},
        "cheapest slots": {"fleet.behaviour": "cheapest-first"},
    }.items():
        own = run("staggered", settings).summary["strategies"]["staggered"]
        assert table.settled_peak_kw[drivers, "staggered"] == pytest.approx(own["settled_peak_kw"])
    half = run("reference,uncontrolled").summary["strategies"]
    ends = sorted(own["settled_peak_kw"] for own in half.values())
    assert table.settled_peak_kw["half take no part", "reference"] < ends[1]


def test_the_command_does_it_on_a_log_unless_told_not_to(cli):
    made_up_log().to_csv("log.csv", index=False)
    assert "cheapest slots" in cli("run --sessions log.csv --strategy flat --out a").out
    assert cosim.load("a").what_if.drivers.nunique() == 5
    cli("run --sessions log.csv --strategy flat --no-what-if --out a --overwrite")
    assert cosim.load("a").what_if is None
