"""The manual's commands and code run. `make docs` checks its links."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.report.story import story_of
from cosim.report.tables import headline_table
from tests.samples import ROOT, made_up_log, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDY = ROOT / "docs" / "study.md"
# A fit needs weeks of readings, so the commands of these pages have tests of their own.
NEED_A_FIT = [STUDY, ROOT / "docs" / "fit.md"]
SHORTER = {
    "run": "--days 3 --set ofo.history_days=4 --set yardsticks.time_limit_s=1",
    "hosting": "--days 31 --seeds 1 --strategy flat",
    "sweep": "--days 2 --strategy flat --shards 1",
    "area": "--days 2 --no-what-if",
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
    write("table.csv", "name,rating_kva,homes\nT1,50,10\n")
    pd.DataFrame({"time": times, "T1": wave}).to_parquet("meters.parquet")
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
                is_short = "--resume" in words or ("--forecast" in words and words[0] != "area")
                assert cli(words, "" if is_short else SHORTER.get(words[0], "")).out


@pytest.mark.slow
def test_the_worked_study_ends_as_its_page_says(cli):
    (_, export), *shell = blocks(STUDY)
    exec(export, {})
    fit, fees, hosting = (words for _, text in shell for words in commands(text))
    assert cli(fit).out.startswith("This feeder responds")
    said = " ".join(cli(fees).out.split())
    assert "Recommended: predictive" in said and "the best is per-kw (over on no day), but it fails for" in said
    # The search under predictive takes minutes.
    said = cli([word.replace("reference,predictive", "reference") for word in hosting]).out
    assert float(re.search(r"^reference +\d+ +(\d\.\d\d) ", said, re.MULTILINE)[1]) == pytest.approx(0.5, rel=0.15)


def test_the_readme_shows_the_real_output():
    shown = next(text for language, text in blocks(ROOT / "README.md") if language == "text")
    upper, lower, *rows = (re.split("  +", line.strip()) for line in shown.splitlines())
    headings, real_rows = headline_table(story_of(cosim.run("street", strategies=[row[0] for row in rows])))
    # The controllers' last digits depend on the processor, and among drivers who herd they grow.
    for row, real_row in zip(rows, real_rows, strict=True):
        real = dict(zip(headings, real_row, strict=True))
        for heading, cell in list(zip(zip(upper, lower[1:], strict=True), row[1:], strict=False))[:4]:
            room = 4 if heading[1] == "days over" else 0
            assert float(real[heading]) == pytest.approx(float(cell), rel=0.1, abs=room)


@pytest.mark.slow
def test_the_first_run_prints_at_most_thirty_lines(cli):
    assert len(cli("run street").out.splitlines()) <= 26
