"""The command and its folder: the same bytes on every path, resuming, and what is never overwritten."""

from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.studies.area import job
from tests.cosim.area.areas import meters, table
from tests.samples import contents

RESULTS = ("transformers.csv", "transformer_years.csv", "area.csv", "households.csv", "summary.json", "report.html")
SMALL = "--transformers table.csv --readings meters.csv --days 3 --set growth.years=[2034,2036]"


@pytest.fixture(autouse=True)
def two_files(in_an_empty_folder, monkeypatch):
    table(("@PI()", 50, 30), ("<b>T10</b>", 100, 45), ("T9", 50, 12), ("T2", 160, 20)).to_csv("table.csv", index=False)
    meters(T9=8, T2=12).to_csv("meters.csv", index=False)
    monkeypatch.setattr("cosim.studies.area.preparation._HOMES_IN_A_BLOCK", 40)


def results(folder):
    return [Path(folder, name).read_bytes() for name in RESULTS]


def test_the_command_answers_and_its_folder_opens_again(cli):
    said = cli("area", SMALL, "--out plan")
    assert "Cables and voltages are not counted" in said.out and "of town stand in" in said.err
    area = cosim.load("plan")
    assert area.transformers.name[0] == "@PI()" and "\n'@PI" in Path("plan/transformers.csv").read_text()
    assert "<b>T10" not in Path("plan/report.html").read_text()
    Path("table.csv").unlink()
    again = cosim.area("plan")
    for name in "transformers", "transformer_years", "years", "households":
        pd.testing.assert_frame_equal(getattr(area, name), getattr(again, name), check_dtype=False)
    assert area.verdict == again.verdict and repr(area) in said.out


@pytest.mark.parametrize("how", ["--shards 2", pytest.param("--engine ray", marks=pytest.mark.slow)])
def test_the_same_bytes_in_other_processes(cli, how):
    cli("area", SMALL, "--no-what-if --shards 1 --out here")
    cli("area", SMALL, "--no-what-if", how, "--out there")
    assert results("there") == results("here")


def test_neither_the_blocks_nor_the_order_of_the_rows_change_a_transformer(cli, monkeypatch):
    cli("area", SMALL, "--no-what-if --out three")
    monkeypatch.setattr("cosim.studies.area.preparation._HOMES_IN_A_BLOCK", 1000)
    pd.read_csv("table.csv")[::-1].to_csv("table.csv", index=False)
    cli("area", SMALL, "--no-what-if --out one")
    one, three = (sorted(Path(folder, "transformer_years.csv").read_text().splitlines()) for folder in ("one", "three"))
    assert one == three


def test_a_resume_does_only_what_is_missing_and_refuses_changes(cli, monkeypatch):
    done = []
    do = job.do

    def counting(its):
        if len(done) == stop:
            raise KeyboardInterrupt
        done.append(its)
        return do(its)

    monkeypatch.setattr(job, "do", counting)
    stop = -1
    cli("area", SMALL, "--strategy de-14a --out whole")
    total = len(done)
    stop = total + 4
    assert (
        "Go on with: cosim area --resume --out plan" in cli("area", SMALL, "--strategy de-14a --out plan", code=130).err
    )
    stop = -1
    assert "unfinished" in cli("area", SMALL, "--out plan", code=2).err
    assert "readings are read" in cli("area --resume --out plan --set readings.scale=2", code=2).err
    cli("area --resume --out plan")
    assert len(done) == 2 * total
    assert results("plan") == results("whole")
    cli("area --resume --out plan")
    assert len(done) == 2 * total
    assert "changed: --what-if" in cli("area --resume --what-if --out plan", code=2).err


def test_a_resume_can_try_more_tariffs_on_real_chargers(cli, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    charged = "--strategy be-flanders,se-goteborg --set fleet.heeds_per_kw=1 --set growth.evs_per_home=1.5"
    with monkeypatch.context() as patch:
        patch.setattr("cosim.studies.area.study.changes_of", stop)
        cli("area", SMALL, charged, "--out plan", code=130)
    assert list(Path("plan/checkpoint").glob("a-quarter-ignore-it*"))
    cli("area --resume --what-if --out plan")
    assert len(cosim.load("plan").summary["what_if"]["a quarter ignore it"]["strategies"]) == 3


def test_a_table_that_was_cut_off_does_not_open(cli):
    cli("area", SMALL, "--strategy reference --out plan")
    path = Path("plan/transformers.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(cosim.InputError, match="should have 4 rows"):
        cosim.load("plan")


def test_nothing_of_anothers_is_replaced(cli):
    Path("mine").mkdir()
    Path("mine/transformers.csv").write_text(Path("table.csv").read_text())
    cli("area", SMALL, "--strategy reference --out plan")
    before = contents(".")
    assert "no area's results" in cli("area --transformers mine/transformers.csv --out mine --overwrite", code=2).err
    assert "already holds" in cli("area", SMALL, "--out plan", code=2).err
    assert "results of an area" in cli("run paper --out plan --overwrite", code=2).err
    assert "cosim area" in cli("run town", code=2).err
    assert "--transformers" in cli("area", code=2).err
    assert "valid list" in cli("area", SMALL, "--set strategies=5", code=2).err
    assert "read as readings" in cli("area --transformers table.csv --readings mine --out mine/plan", code=2).err
    assert contents(".") == before


def test_the_report_opens_with_the_picture_and_sorts_its_transformers(cli, browser):
    cli("area", SMALL, "--no-what-if --out plan")
    page = browser.new_page(viewport={"width": 375, "height": 700})
    errors = []
    page.on("pageerror", errors.append)
    page.goto(Path("plan/report.html").resolve().as_uri())
    assert page.evaluate("document.querySelector('h1 + img').naturalWidth") > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for expected in ["12", "20", "30", "45"], ["45", "30", "20", "12"]:
        page.click(".sortable button:text('homes')")
        assert page.locator(".sortable td:nth-child(3)").all_text_contents() == expected
    assert not errors
