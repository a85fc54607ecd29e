"""A run folder gives its run again, after it has moved and all that it came from is gone."""

import hashlib
import linecache
import shutil
import sys
from pathlib import Path

import pandas as pd

import cosim
from cosim.storage import kept_inputs
from tests.samples import made_up_log

DRIVER = """import cosim
from agents.behaviours.full_power import CheapestFirst
from helpers.hours import LATE

class Late(cosim.Behaviour):
    def plan_batch(self, batch):
        return CheapestFirst(ties=LATE).plan_batch(batch)
"""
CELL = """import numpy as np
import cosim
FLOOR = 0.05
def shape(slots):
    return np.linspace(0, 1, slots)
class Ramp(cosim.Controller):
    height: float = 0.1
    def publish(self, day):
        return FLOOR + self.height * shape(self.slots)
"""


def moved_and_run_again(result):
    shutil.move(result.folder, "elsewhere")
    assert str(Path.cwd()) not in Path("elsewhere/scenario.toml").read_text()
    again = cosim.run("elsewhere")
    assert again.slots.equals(result.slots) and again.daily.equals(result.daily)


def test_code_files_and_dataframes_are_kept():
    Path("study/helpers").mkdir(parents=True)
    Path("study/late.py").write_text(DRIVER)
    Path("study/helpers/hours.py").write_text('LATE = "late"')
    made_up_log(days=4).to_csv("study/log.csv", index=False)
    times = pd.date_range("2024-01-01", periods=24 * 30, freq="h", tz="Europe/Berlin")
    base = pd.Series(times.hour * 1.5, times, name="load_kw")
    settings = {"fleet.behaviour": "study/late.py:Late", "tariff.prices": [0.1, 0.2]}
    result = cosim.run(sessions="study/log.csv", base_load=base, strategies="reference", settings=settings, out="o")
    shutil.rmtree("study")
    moved_and_run_again(result)
    assert {"cvxpy", "highspy"} <= result.summary["versions"].keys()


def test_an_object_from_a_notebook_is_kept_with_its_parameters(monkeypatch):
    notebook = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    monkeypatch.setitem(linecache.cache, "<cell 1>", (len(CELL), None, CELL.splitlines(keepends=True), "<cell 1>"))
    exec(compile(CELL, "<cell 1>", "exec"), vars(notebook))
    result = cosim.run("paper", days=3, strategies="ramp", controllers={"ramp": notebook.Ramp(height=0.3)}, out="o")
    vars(notebook).pop("Ramp")
    moved_and_run_again(result)


def test_a_large_input_is_named_by_its_checksum_and_an_earlier_runs_inputs_go(monkeypatch):
    made_up_log(days=4).to_csv("log.csv", index=False)
    cosim.run(sessions="log.csv", strategies="flat", out="o")
    Path("o/inputs/mine.txt").write_text("mine")
    monkeypatch.setattr(kept_inputs, "_LARGEST_KEPT", 100)
    cosim.run(sessions="log.csv", strategies="flat", out="o", overwrite=True)
    assert hashlib.sha256(Path("log.csv").read_bytes()).hexdigest() in Path("o/scenario.toml").read_text()
    assert [path.name for path in Path("o/inputs").iterdir()] == ["mine.txt"]
