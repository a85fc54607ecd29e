"""The manual's commands and code run, its links lead somewhere, and its reference is the schema's."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from agents.behaviours import BEHAVIOURS
from agents.devices import DEVICES
from cosim.inputs.options import FileOptions, SeriesOptions
from cosim.scenario.faults import tables_in
from cosim.scenario.fleet import Drivers
from cosim.scenario.schema import Scenario
from tests.samples import ROOT, made_up_log, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDY = ROOT / "docs" / "study.md"
# A fit needs weeks of readings, so the commands of these pages have tests of their own.
NEED_A_FIT = [STUDY, ROOT / "docs" / "fit.md"]
SHORTER = {
    "run": "--days 3 --set ofo.history_days=4 --set yardsticks.time_limit_s=1",
    "hosting": "--days 31 --seeds 1 --strategy flat",
    "sweep": "--days 2 --strategy flat --shards 1",
    "reproduce": "--set days=3 --set fleet.size=20 --set replicates=1 --set slots_per_day=24",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(text):
    """Those that need a cluster or Docker are run by the tests of the engines and of the container files."""
    lines = re.findall(r"^cosim (?!.*--ray-address)(.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in NEED_A_FIT and any("cosim" in text for _, text in blocks(page))],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_what_a_page_shows_runs(page, cli):
    made_up_log().to_csv("log.csv", index=False)
    times, wave = pd.date_range("2024-01-08", periods=192, freq="15min"), 2 + np.sin(np.arange(192) / 15)
    for name, column, values in (
        ("prices", "price", wave / 10),
        ("night", "price", wave / 9),
        ("load", "value", wave),
        ("meter", "load_kw", wave),
        ("weather", "temperature", wave),
    ):
        pd.DataFrame({"time": times, column: values}).to_csv(f"{name}.csv", index=False)
    days_ahead = pd.date_range("2024-01-08", periods=96, freq="h")
    pd.DataFrame({"time": days_ahead, "price": 0.1 + np.sin(np.arange(96) / 4) / 20}).to_csv("spot.csv", index=False)
    shutil.copy(ROOT / "scenarios" / "village-grid.json", "net.json")
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.(?:py|toml))\n", text):
            write(named[1], text)
        elif language == "toml":
            assert cosim.run(write("shown.toml", text), days=1, strategies="flat").summary["days"] == 1
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for words in commands(text):
                is_short = "--resume" in words or "--forecast" in words
                assert cli(words, "" if is_short else SHORTER.get(words[0], "")).out


@pytest.mark.slow
def test_the_worked_study_ends_as_its_page_says(cli):
    (_, export), *shell = blocks(STUDY)
    exec(export, {})
    fit, fees, what_if, hosting = (cli(words).out for _, text in shell for words in commands(text))
    assert fit.startswith("This feeder responds")
    assert "Recommended: per-kw" in fees
    assert "per-kw keeps the limit for 7 of the 9 kinds" in what_if
    times_today = [float(found) for found in re.findall(r"^\S+ +\d+ +(\d\.\d\d) ", hosting, re.MULTILINE)]
    assert times_today == pytest.approx([0.5, 1.5, 2.1], rel=0.15)


def test_the_readme_shows_the_real_output():
    shown = next(text for language, text in blocks(ROOT / "README.md") if language == "text")
    stated = [line.split() for line in shown.splitlines()]
    printed = repr(cosim.run("street", strategies=[row[0] for row in stated[2:]]))
    real = [line.split() for line in printed.splitlines()[3 : 3 + len(stated)]]
    assert real[:2] == stated[:2]
    # The controllers' last digits depend on the processor, and among drivers who herd they grow.
    for stated_row, real_row in zip(stated[2:], real[2:], strict=True):
        assert real_row[0] == stated_row[0]
        assert int(real_row[1]) == pytest.approx(int(stated_row[1]), abs=4)
        assert list(map(float, real_row[2:4])) == pytest.approx(list(map(float, stated_row[2:4])), rel=0.1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def documented():
    """For each heading of the reference, its keys with their defaults."""
    sections = re.split(r"^##+ (.*)\n", (ROOT / "docs" / "scenario.md").read_text(), flags=re.MULTILINE)[1:]
    return {
        title.strip("`[]").removesuffix(".NAME"): {
            key: default
            for keys, default in re.findall(r"^\| (`.*?`) \| (.*?) \|", text, re.MULTILINE)
            for key in re.findall(r"\w+", keys)
        }
        for title, text in zip(sections[::2], sections[1::2], strict=True)
    }


def test_the_reference_has_the_schemas_keys_and_defaults():
    def table(model, key):
        return next(tables_in(model.model_fields[key].annotation), None)

    tables = {key: model for key in Scenario.model_fields if (model := table(Scenario, key))}
    fields = {key: dict(model.model_fields) for key, model in tables.items()}
    for key, shared in (
        ("sessions", FileOptions),
        *((key, SeriesOptions) for key in ("tariff", "spot", "forecasts", "base_load", "readings")),
    ):
        fields[key] = {name: field for name, field in fields[key].items() if name not in shared.model_fields}
    fields["tariffs"] = {
        key: field for key, field in fields["tariffs"].items() if key not in tables["tariff"].model_fields
    }
    group = table(tables["fleet"], "groups").model_fields
    fields |= {
        "Top level": {key: field for key, field in Scenario.model_fields.items() if key not in tables},
        "Reading a file": SeriesOptions.model_fields,
        "fleet.groups": {key: field for key, field in group.items() if key not in Drivers.model_fields},
        "fleet.changes": table(tables["fleet"], "changes").model_fields,
    }
    stated = documented()
    assert {title: set(keys) for title, keys in stated.items()} == {title: set(keys) for title, keys in fields.items()}
    for title, keys in stated.items():
        for key, default in keys.items():
            if default.startswith("`"):
                assert tomllib.loads(f"v = {default.strip('`')}")["v"] == fields[title][key].get_default(
                    call_default_factory=True
                )


@pytest.mark.parametrize(("name", "built_in"), (BEHAVIOURS | DEVICES).items())
def test_every_built_in_behaviour_and_device_is_listed_with_its_defaults(name, built_in):
    row = re.search(rf"^\| `{name}` .*", (ROOT / "docs" / "behaviours.md").read_text(), re.MULTILINE)[0]
    listed = re.findall(r"`(\w+)(?:=([^`]+))?`", row.split("|")[3])
    defaults = {key: tomllib.loads(f"v = {value}")["v"] if value else None for key, value in listed}
    assert defaults == vars(built_in())


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in Path(PAGES[0]).read_text() for page in PAGES[1:])
