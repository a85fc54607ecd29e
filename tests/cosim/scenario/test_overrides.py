from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.scenario.request import make_request
from tests.samples import write

ARRIVAL = {"kind": "normal", "mean": 10.5, "sd": 3.0, "min": 6.0, "max": 21.0}
WEEKDAY = {"kind": "normal", "mean": 9.0, "sd": 2.0, "min": 5.0, "max": 20.0}
WEEKEND = {"kind": "normal", "mean": 14.0, "sd": 2.0, "min": 8.0, "max": 21.0}
GROUP = {"fleet.groups.g.share": 0.5}


@pytest.mark.parametrize(
    ("scenario", "settings", "key", "right"),
    [
        ("scaling", {"fleet.arrival_h.mean": 10.5}, "arrival_h", ARRIVAL),
        ("scaling", {"fleet.stay_h.sd": 1}, "stay_h", {"kind": "gamma", "mean": 3.75, "sd": 1, "min": 0.5}),
        ("scaling", {"fleet.power_kw.sd": 1}, "power_kw", {"kind": "normal", "mean": 7.4, "sd": 1}),
        ("paper", {"fleet.power_kw.sd": 1}, "power_kw", {"kind": "normal", "mean": 7.4, "sd": 1}),
        ("scaling", {"fleet.weekend.arrival_h.mean": 12}, "weekend.arrival_h", ARRIVAL | {"mean": 12}),
        ("weekends", GROUP | {"fleet.groups.g.arrival_h.sd": 1}, "groups.g.arrival_h", WEEKDAY | {"sd": 1}),
        (
            "weekends",
            GROUP | {"fleet.groups.g.weekend.arrival_h.sd": 1},
            "groups.g.weekend",
            {"attendance": 0.8, "arrival_h": WEEKEND | {"sd": 1}},
        ),
        (
            "scaling",
            {"fleet.groups.g.arrival_h.sd": 1, "fleet.arrival_h.mean": 8} | GROUP,
            "groups.g.arrival_h",
            ARRIVAL | {"mean": 8, "sd": 1},
        ),
        (
            "scaling",
            GROUP | {"fleet.behaviour": "timer", "fleet.parameters.open_h": 2, "fleet.groups.g.parameters.start_h": 1},
            "groups.g.parameters",
            {"open_h": 2, "start_h": 1},
        ),
    ],
)
def test_a_dotted_key_changes_that_field_alone(scenario, settings, key, right):
    found = make_request(scenario, settings).scenario.as_table()["fleet"]
    for step in key.split("."):
        found = found[step]
    assert found == right


def test_a_table_in_a_file_is_a_whole_distribution():
    fleet = make_request(write("s.toml", "fleet.arrival_h.mean = 8")).scenario.as_table()["fleet"]
    assert fleet["arrival_h"] == {"kind": "normal", "mean": 8, "sd": 0}


def test_a_sweep_over_the_defaults_own_value_changes_nothing(cli):
    cli("sweep scaling --vary fleet.arrival_h.mean=10.5 --seeds 1 --days 2 --strategy flat --out s")
    unchanged = cosim.run("scaling", days=2, strategies="flat").daily.peak_kw.mean()
    assert pd.read_csv("s/sweep.csv").mean_peak_kw[0] == pytest.approx(unchanged)


def test_a_field_that_would_do_nothing_is_refused():
    with pytest.raises(cosim.InputError, match="uniform, so it has no mean"):
        make_request(None, {"fleet.stay_h": {"kind": "uniform", "min": 1, "max": 5}, "fleet.stay_h.mean": 4})


@pytest.mark.parametrize(("setting", "code"), [("share=0.2", 0), ("behaviour=timer", 2)])
def test_a_mistyped_group_gets_a_suggestion(cli, setting, code):
    said = cli(f"run participation --days 1 --strategy flat --set fleet.groups.other.{setting}", code=code).err
    assert "Did you mean fleet.groups.others?" in said


@pytest.mark.parametrize("table", ["base_load", "spot"])
def test_lifting_a_profile_keeps_the_file_that_is_given_beside_it(table):
    file = write("day.csv", "time,value\n00:00,0.1\n")
    stated = getattr(make_request("street", {f"{table}.profile": "none"}, **{table: file}).scenario, table)
    assert [Path(name).name for name in stated.files] == [file]
    assert stated.profile is None and getattr(stated, "scale", 1) == 1


def test_a_file_that_another_source_replaces_is_named():
    request = make_request("street", {"base_load.profile": "solar"}, base_load=write("day.csv", "time,kW\n00:00,1\n"))
    assert [warning.partition(",")[0] for warning in request.warnings] == ["base_load.files is not used"]
