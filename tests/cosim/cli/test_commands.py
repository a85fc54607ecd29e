import subprocess
import sys
from pathlib import Path

import pytest

import cosim
from cosim.scenario import bundled
from tests.samples import contents, made_up_log, write


def test_help_loads_no_heavy_library():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cosim", "--help"], capture_output=True, text=True
    )
    assert "cosim run paper" in shown.stdout
    assert not {"numpy", "pandas", "pydantic", "ray"} & set(shown.stderr.split())


@pytest.mark.parametrize(
    "command",
    ["run", "area", "hosting", "inspect", "scenarios", "new", "report", "reproduce", "sweep", "price", "status"],
)
def test_every_command_has_help(cli, command):
    assert f"cosim {command}" in cli(command, "--help").out


@pytest.mark.parametrize("name", [name for name in bundled.names() if name != "town"])
def test_every_bundled_scenario_is_listed_and_runs(cli, name):
    assert name in cli("scenarios").out
    assert "mean peak kW" in cli("run", name, "--days 3 --set ofo.history_days=5").out
    assert cosim.load(f"runs/{name}").summary["days"] == 3


def test_a_new_study_runs_as_it_is_and_is_never_overwritten(cli):
    cli("new study")
    assert "Cautious" in str(cosim.run("study", days=2, strategies="levelling").summary["notes"])
    assert "already holds" in cli("new study", code=2).err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run", "Nothing to run"),
        ("run papr", "Did you mean paper?"),
        ("run log.csv", "goes after --sessions"),
        ("run --sessions nowhere.csv", "nowhere.csv: no such file"),
        ("run --sessions log.csv", "no usable charging session"),
        ("run paper --tariff gaps.csv", "no value for 04:00–24:00"),
        ("run paper --set tariff.prices=[]", "empty list"),
        ("run paper --set operator.price_min=2", "must be below price_max"),
        ("run paper --set fleet.size", "expected KEY=VALUE"),
        ("run paper --strategy leveling", "Did you mean levelling?"),
        ("run paper --days 0", "days: should be greater"),
        ("run paper --engine dask", "should be local or ray"),
        ("run paper --out log.csv", "is a file"),
        ("run paper --set fleet.behaviour=timer --set fleet.parameters.start_h=30", "start_h: should be less than 24"),
        ("run paper --set fleet.behaviour=broken.py:A", "broken.py, line 2: SyntaxError"),
        ("run paper --set fleet.behaviour=unfit.py:Typo", "has no method called plan"),
        ("run paper --set fleet.behaviour=unfit.py:Init", "has an __init__"),
        ("inspect load gaps.csv", "found no column with the load"),
        ("run --resume --out nothing", "holds no run to resume"),
        ("run future.toml", "Upgrade cosim"),
        ("report .", "holds no finished run"),
        ("sweep paper --vary fleet.sise=1,2", "Did you mean size?"),
        ("sweep paper", "needs --vary"),
        ("reproduce --set days=-1", "days: should be greater"),
        ("price --state s --readings gaps.csv --tariff gaps.csv --out p.csv", "gaps.csv"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(cli, arguments, said):
    write("log.csv", "arrival,departure,energy_kwh\n2024-01-01 10:00,2024-01-01 09:00,5\n")
    write("gaps.csv", "time,price\n00:00,0.1\n01:00,0.1\n02:00,0.1\n03:00,0.1\n")
    write("broken.py", "import cosim\nclass A(:\n")
    write(
        "unfit.py",
        "import cosim\nclass Typo(cosim.Behaviour): pass\nclass Init(cosim.FollowPrices):\n def __init__(self): pass",
    )
    write("future.toml", "format_version = 2")
    before = contents("."), set(Path().iterdir())
    shown = cli(arguments, code=2)
    assert said in shown.err
    assert not shown.out
    assert (contents("."), set(Path().iterdir())) == before


def test_all_faults_of_a_scenario_come_in_one_message(cli):
    write(
        "s.toml", 'dais = 3\nstrategies = ["off"]\n[fleet]\nsize = -1\nbehaviour = "timre"\n[tariff]\nfiles = "no.csv"'
    )
    said = cli("run s.toml", code=2).err
    for part in (
        "has 5 faults",
        "Did you mean days?",
        "Did you mean ofo?",
        "fleet.size",
        "Did you mean timer?",
        "no.csv",
    ):
        assert part in said


def test_a_table_in_the_settings_adds_to_the_scenarios_but_a_distribution_replaces():
    settings = {"fleet.size": 10, "fleet": {"arrival_h": {"mean": 8}, "behaviour": cosim.FollowPrices}}
    fleet = cosim.run("paper", days=1, strategies="flat", settings=settings).scenario["fleet"]
    assert (fleet["size"], fleet["latest_departure_h"]) == (10, 24)
    assert fleet["arrival_h"] == {"kind": "normal", "mean": 8, "sd": 0}


def test_parameters_may_come_before_their_behaviour():
    settings = {"fleet.parameters.start_h": 3, "fleet.behaviour": "timer"}
    assert cosim.run("paper", days=1, strategies="flat", settings=settings).scenario["fleet"]["parameters"] == {
        "start_h": 3
    }


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--set tariff.prices=[16,28]", "For cents"),
        ("--set fleet.energy_kwh=60", "allow about 21 kWh"),
        ("--set fleet.changes=[{day=50,shift_h=1}]", "after the last day"),
        ("--sessions log.csv --set fleet.attendance=0.5", "attendance have no effect"),
    ],
)
def test_settings_that_will_not_do_what_they_say_get_a_warning(cli, flags, said):
    made_up_log().to_csv("log.csv")
    assert said in cli("run paper --days 2 --strategy flat", flags).err


def test_a_controllers_fault_names_its_line(cli):
    write(
        "own.py", "import cosim\nclass Own(cosim.Controller):\n    def publish(self, day):\n        return day.price\n"
    )
    said = cli("run paper --strategy own --set controllers.own.controller=own.py:Own", code=2).err
    assert "own.py, line 4: controller Own, 2020-02-01: AttributeError" in said


def test_the_hint_to_go_on_keeps_what_if(cli, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("cosim.studies.what_if.with_what_if", stop)
    said = cli("run paper --days 2 --strategy reference,flat --what-if --out o", code=130)
    assert "Go on with: cosim run --what-if --resume --out o" in said.err


def test_the_api_offers_these_names_and_no_others():
    classes = "Behaviour Controller Device FeederEnv FeederModel FeederReading Fit FollowPrices Home PostedPrices"
    others = "AreaResult PricingDay Result Stay CosimError InputError RunError __version__"
    functions = "area compiled fit hosting load measure run sweep"
    assert dir(cosim) == sorted(f"{classes} {others} {functions}".split())
    assert all(getattr(cosim, name) for name in dir(cosim))
