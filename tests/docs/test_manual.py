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
from cosim.inputs.options import FileOptions, SeriesOptions
from cosim.scenario.faults import tables_in
from cosim.scenario.fleet import Drivers
from cosim.scenario.schema import Scenario
from tests.samples import ROOT, made_up_log, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {
    "run": "--days 3 --set ofo.history_days=4 --set yardsticks.time_limit_s=1",
    "hosting": "--days 31 --seeds 1 --strategy flat",
    "sweep": "--days 2 --strategy flat --shards 1",
    "reproduce": "--set days=3 --set fleet.size=20 --set replicates=1 --set slots_per_day=24",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any("cosim" in text for _, text in blocks(page))], ids=lambda page: page.name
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
    shutil.copy(ROOT / "scenarios" / "village-grid.json", "net.json")
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.(?:py|toml))\n", text):
            write(named[1], text)
        elif language == "toml":
            assert cosim.run(write("shown.toml", text), days=1, strategies="flat").summary["days"] == 1
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            # Those that need a cluster or Docker are run by the tests of the engines and of the container files.
            for line in re.findall(r"^cosim (?!.*--ray-address)(.*)", text, re.MULTILINE):
                words = shlex.split(line, comments=True)
                assert cli(words, SHORTER.get(words[0], "") * ("--resume" not in words)).out


def test_the_readme_shows_the_real_output():
    shown = next(text for language, text in blocks(ROOT / "README.md") if language == "text")
    rows = shown.splitlines()[2:]
    real = repr(cosim.run("mixed", strategies=[row.split()[0] for row in rows])).splitlines()[2:]
    assert [line.split() for line in real[:2]] == [line.split() for line in shown.splitlines()[:2]]
    # The controllers' last digits depend on the processor, and among drivers who herd they grow.
    for pair in zip(rows, real[2:], strict=False):
        stated, found = (float(row.split()[1]) for row in pair)
        assert stated == pytest.approx(found, rel=0.08)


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


def test_every_built_in_behaviour_is_listed_with_its_parameters():
    page = (ROOT / "docs" / "behaviours.md").read_text()
    for name, behaviour in BEHAVIOURS.items():
        listed = re.findall(r"`(\w+)` ([\d.]+)", re.search(rf"^\| `{name}` .*", page, re.MULTILINE)[0])
        assert {key: float(value) for key, value in listed} == vars(behaviour())


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in Path(PAGES[0]).read_text() for page in PAGES[1:])
