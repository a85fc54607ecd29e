import errno
import os
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.system.files import locked
from tests.samples import by_slot, contents, mixed_scenario, run, stop_at


def test_the_folder_holds_the_result_and_its_scenario_gives_it_again(tmp_path):
    result = cosim.run(mixed_scenario(tmp_path), days=5, out="a")
    loaded = cosim.load("a")
    pd.testing.assert_frame_equal(loaded.daily, result.daily, check_exact=True)
    pd.testing.assert_frame_equal(loaded.slots, result.slots, check_exact=True)
    assert " ".join(loaded.daily).startswith(
        "strategy replicate day date peak_kw energy_kwh unmet_kwh bill bill_at_reference"
    )
    assert " ".join(loaded.slots).startswith("strategy replicate day slot price load_kw")
    cosim.run("a/scenario.toml", out="b")
    assert Path("a/slots.csv").read_bytes() == Path("b/slots.csv").read_bytes()


def test_a_bill_is_price_times_load_times_hours():
    result = run("levelling", {"base_load.load_kw": [10]})
    load, daily = by_slot(result, "levelling"), result.daily
    assert daily.bill.to_numpy() == pytest.approx((by_slot(result, "levelling", "price") * load).sum(axis=1) / 4)
    assert daily.energy_kwh.to_numpy() == pytest.approx(load.sum(axis=1) / 4 - 240)


def test_results_are_replaced_only_on_request(cli):
    cli("run paper --days 2 --strategy flat --out o")
    before = contents("o")
    assert "already holds" in cli("run paper --days 3 --out o", code=2).err
    assert "these have changed" in cli("run paper --days 3 --strategy flat --out o --resume", code=2).err
    assert contents("o") == before
    cli("run paper --days 3 --strategy flat --out o --overwrite")
    assert cosim.load("o").summary["days"] == 3


@pytest.mark.parametrize("day", [1, 31, 60, 85, 110, 130])
def test_a_run_resumes_from_any_day(tmp_path, monkeypatch, day):
    scenario = mixed_scenario(tmp_path)
    stop_at(day, scenario, monkeypatch)
    assert cosim.run(out="out", resume=True, shards=2).slots.equals(cosim.run(scenario).slots)


@pytest.mark.parametrize(
    ("file", "named"), [("log.csv", "sessions file"), ("authors.py", "code file"), ("mixed.toml", "fleet.power_kw")]
)
def test_a_resume_refuses_changed_inputs(tmp_path, monkeypatch, file, named):
    scenario = mixed_scenario(tmp_path)
    stop_at(10, scenario, monkeypatch)
    before = contents("out")
    with Path(file).open("a") as changed:
        changed.write("power_kw = 11\n")
    with pytest.raises(cosim.InputError, match=named):
        cosim.run(scenario, out="out", resume=True)
    assert contents("out") == before


def test_a_full_disk_leaves_earlier_results_whole_and_the_run_resumable(cli, monkeypatch):
    cli("run paper --days 2 --strategy flat --out o")
    before = contents("o")

    def full(descriptor):
        if os.fstat(descriptor).st_size > 1_000_000:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in cli("run paper --days 3 --strategy flat --out o --overwrite", code=1).err
    assert {path: text for path, text in contents("o").items() if "checkpoint" not in path.parts} == before
    cli("run --resume --out o")
    assert cosim.load("o").summary["days"] == 3


def test_a_folder_in_use_is_refused(cli):
    with locked(Path("o/checkpoint")):
        assert "in use by another cosim" in cli("run paper --out o", code=2).err


def test_a_damaged_folder_names_the_file(cli):
    cli("run paper --days 2 --strategy flat --out o")
    Path("o/slots.csv").write_text(Path("o/slots.csv").read_text()[:999])
    assert "slots.csv is missing or damaged" in cli("report o", code=2).err


def test_settings_are_laid_over_the_stored_scenario_of_a_resumed_run(tmp_path, monkeypatch, cli):
    stop_at(90, mixed_scenario(tmp_path), monkeypatch)
    assert (
        "have changed: operator.limit_kw. Undo" in cli("run --resume --out out --set operator.limit_kw=9", code=2).err
    )
    cli("run --resume --out out --set ray.timeout_s=900 --set name=renamed --set days=24")
    assert cosim.load("out").summary["name"] == "renamed"


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize("as_on_windows", [False, True])
def test_an_empty_checkpoint_folder_is_in_nobodys_way_and_goes(cli, monkeypatch, flag, as_on_windows):
    monkeypatch.setattr("cosim.system.files._OPEN_FILES_STAY", as_on_windows)
    Path("o/checkpoint").mkdir(parents=True)
    cli("run paper --days 2 --strategy flat --out o", flag)
    assert Path("o/summary.json").exists()
    assert not Path("o/checkpoint").exists()
