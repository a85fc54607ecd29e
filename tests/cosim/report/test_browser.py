import itertools
import re
from pathlib import Path

import pytest

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from tests.samples import by_slot, group_prices, run

pytestmark = pytest.mark.xdist_group("browser")
MARKUP = "</script><img src=x onerror=alert(1)><b>bold</b>"


@pytest.fixture
def opened(browser):
    """Opens a file, and afterwards fails the test on any error, dialog or request."""
    page, events = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: events.append(dialog.dismiss()))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or events.append(request.url)
    )

    def open_file(path, width=1100):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_selector("#heat-load image")
        return page

    yield open_file
    page.close()
    assert not events


def test_the_plots_are_drawn_and_the_slider_shows_the_days_load(opened):
    result = run("reference,ofo,levelling,optimal", {"replicates": 2, "operator.limit_kw": 150}, out="o")
    page = opened("o/report.html")
    plots = page.locator(".plot").all()
    assert len(plots) == 9
    for plot in plots:
        plot.locator(".js-line, image, .point").first.wait_for(state="attached")
    judged = result.daily[result.daily.day >= result.summary["settled_from_day"]]
    _, worst_day = judged.groupby(["strategy", "day"]).peak_kw.mean().idxmax()
    assert page.input_value("#day") == str(worst_day)
    assert page.evaluate("document.getElementById('peaks').data.at(-1).x[0]") == "2020-02-01"
    page.locator("#day").fill("7")
    assert "day 7, Fri, 7 Feb 2020" in page.inner_text("#day-name")
    drawn = page.evaluate("document.getElementById('day-plot').data[2].y")
    assert drawn[:96] == pytest.approx(by_slot(result, "levelling")[6], abs=0.01)
    lines = page.evaluate("Object.fromEntries(document.getElementById('peaks').data.map(t => [t.name, t.line?.dash]))")
    assert lines["daily levelling"] == "solid" != lines["best fixed tariff *"]
    page.get_by_label("feedback pricing", exact=True).uncheck()
    assert "feedback pricing" not in page.locator(".legendtext").all_text_contents()


def test_a_comparison_shows_markup_as_text_and_fits_a_phone(opened, cli):
    run("flat,levelling", {"name": MARKUP, "description": MARKUP}, out="a")
    run("levelling", {"days": 5, "slots_per_day": 24}, out="b")
    cli("report a b")
    page = opened("comparison.html", width=375)
    assert page.inner_text("h1") == f"How do {MARKUP} and paper compare?"
    assert "</scrip…old</b>: daily levelling" in page.locator("#peaks .legendtext").all_text_contents()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_price_groups_of_the_chosen_day_are_drawn(opened):
    result = run("reference,staggered", out="o")
    page = opened("o/report.html")
    page.locator("#day").fill("7")
    drawn = page.evaluate("document.getElementById('groups-day').data.find(t => t.name == 'group 5').y")
    assert drawn[:96] == pytest.approx(group_prices(result, "staggered")[6, 5], abs=1e-4)
    assert page.locator("#groups-paid .point").count() == 24


def test_the_grid_is_drawn_for_the_chosen_strategy(opened):
    grid = write_grid(Path("net.json"), radial_grid(250, [Cable(MARKUP, 3, 1, 46), Cable("b", 3, 1, 400)]))
    cosim.run(grid=grid, days=30, strategies="reference,zonal", settings={"fleet.size": 20}, out="o")
    page = opened("o/report.html", width=375)
    assert f"line {MARKUP} is overloaded on" in page.inner_text(".figures")
    assert "overloads a cable or transformer" in page.inner_text(".opening")
    red = "document.querySelector('.grid .plot').data.find(t => t.name == 'overloaded').x.length"
    for strategy, overloaded in ("reference tariff", True), ("zonal pricing", False):
        page.select_option(".grid .strategy", strategy)
        assert bool(page.evaluate(red)) == overloaded
        assert f"under {strategy}" in page.inner_text(".zone-bills:visible")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize("width", [375, 1100])
def test_the_opening_picture_has_a_dot_for_each_strategy_and_no_label_on_another(opened, width):
    alike = {f"tariffs.nearly-the-same-{n}.prices": [0.2, 0.2 + n / 1000] for n in range(1, 7)}
    names = ["reference", *(key.split(".")[1] for key in alike)]
    cosim.run("paper", days=2, strategies=names, settings=alike, out="o")
    page = opened("o/report.html", width)
    assert page.locator(".answer .point").count() == 7
    boxes = [text.bounding_box() for text in page.locator(".answer .annotation-text").all()]
    for one, other in itertools.combinations(boxes, 2):
        beside = max(one["x"], other["x"]) >= min(box["x"] + box["width"] for box in (one, other))
        assert beside or abs(one["y"] - other["y"]) >= 13
    assert max(box["x"] + box["width"] for box in boxes) <= width


def test_a_board_reads_a_question_and_its_answer_with_no_flag_or_internal_name(opened):
    settings = {"days": 34, "fleet.size": 30, "operator.limit_kw": 330, "slots_per_day": 24, "per_kw.price": 4}
    cosim.run(
        "street", strategies="reference,per-kw,ofo-adaptive,load-following,least-cost", settings=settings, out="o"
    )
    page = opened("o/report.html", width=375)
    assert page.inner_text("h1").endswith("to the limit of 330 kW?")
    assert page.locator(".verdict").bounding_box()["y"] < page.locator(".answer").bounding_box()["y"]
    assert not re.findall(r"--[a-z]+|\b[a-z]+_[a-z]+|per-kw|ofo|OFO|cheapest-first", page.inner_text("main"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.emulate_media(media="print")
    widths = page.evaluate("[...document.querySelectorAll('table')].map(table => table.offsetWidth)")
    assert max(widths) <= 680
