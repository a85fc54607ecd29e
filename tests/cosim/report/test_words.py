import re
import shutil
from pathlib import Path

import pytest

import cosim
from cosim.judging.recommendation import recommend
from cosim.report.comparison import joint_table
from cosim.report.headline import headline
from cosim.report.story import story_of
from cosim.report.tables import bills_table, headline_table, peaks_table, revenue_table
from cosim.report.tariff_words import tariff_in_words
from tests.samples import ROOT, in_full, peaks, run


def test_the_recommendation_is_made_from_the_numbers():
    result = run("reference,flat,staggered,optimal", {"days": 44})
    now, before = (peaks(result)[name][30:].mean() for name in ("staggered", "reference"))
    said = headline(story_of(result))
    assert said[0].startswith("Recommended: staggered")
    assert f"days 31 to 44 the mean daily peak is {now:.1f} kW, {1 - now / before:.0%} below" in said[1]
    assert f"for everybody the best is flat, at {peaks(result).flat[30:].mean():.1f} kW" in said[3]


def test_a_tariff_whose_level_moves_load_is_run_again_at_the_same_revenue():
    settings = {"days": 4, "fleet.behaviour": "price-limit", "tariff.prices": [0.15], "tariffs.dear.prices": [0.21]}
    result = run("reference,dear", settings)
    dear = result.summary["strategies"]["dear"]
    assert dear["unmet_kwh"] > 100 and dear["at_same_revenue"]["unmet_kwh"] != dear["unmet_kwh"]
    assert recommend(result).name == "reference"


def test_a_negative_bills_change_is_an_amount_and_no_percentage():
    settings = {"days": 2, "base_load.load_kw": [-400], "tariff.prices": [0.2], "tariffs.half.prices": [0.1]}
    result = run("reference,half", settings)
    assert result.summary["baseline"]["bill"] < 0
    amount = f"+{-result.summary['baseline']['bill'] / 2:,.1f}"
    assert headline_table(story_of(result))[1][1][-1] == joint_table([result, result])[1][1][1][-1] == amount


def test_a_fleet_that_sells_is_shown_with_a_sum_and_not_a_price():
    settings = {"days": 3, "spot.prices": [0.0, 0.6] * 6, "fleet.behaviour": "vehicle-to-grid", "fleet.energy_kwh": 1.0}
    result = run("reference", settings)
    assert result.summary["baseline"]["drivers_spot_cost"] < 0
    assert ("all days", "spot cost") in headline_table(story_of(result))[0]


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_a_released_folder_gives_a_report_with_the_opening_picture(release, cli):
    shutil.copytree(ROOT / "tests" / "fixtures" / release / "run", "run")
    assert "This rests on assumed drivers" in cli("report run").out
    assert Path("run/report.html").read_text().count('"is_picked"') == len(cosim.load("run").summary["strategies"])


def test_each_partys_change_in_bill_is_shown():
    groups = {"fleet.groups.idle": {"share": 0.5, "behaviour": "at-once"}, "base_load.load_kw": [10, 30]}
    result = run("reference,own", groups | {"tariff.prices": [0.1, 0.2], "tariffs.own.prices": [0.2, 0.4]})
    headings, rows = bills_table(story_of(result))
    shown = dict(zip(map(" ".join, headings), rows[1], strict=True))
    assert shown["for group idle"] == shown["for other customers"] == "+100.0%" != shown["for group fleet"]
    assert (shown["lowest price"], shown["highest price"]) == ("0.200", "0.400")


def test_runs_are_compared_with_the_first_ones_reference(cli):
    for name, price in ("a", 0.1), ("b", 0.15):
        run("reference", {"tariff.prices": [price], "days": 2}, out=name)
    assert re.search(r"^b: reference .* \+50.0%$", cli("report a b").out, re.MULTILINE)


@pytest.mark.slow
def test_a_years_report_is_under_ten_megabytes():
    cosim.run("paper", days=366, settings={"replicates": 2, "fleet.size": 30}, out="year")
    assert Path("year/report.html").stat().st_size < 10_000_000


def test_a_notebook_shows_a_table_and_a_plot_with_markup_as_text():
    shown = run("flat,optimal", {"name": "<i>x</i>"})._repr_html_()
    for part in ("&lt;i&gt;x", "<td>optimal *</td>", "data:image/svg+xml"):
        assert part in shown


def test_a_comparison_of_different_periods_says_so():
    short, long = (run("reference", {"days": days}) for days in (3, 5))
    assert "different days" not in joint_table([short, short])[0]
    assert re.search("different days: .* has 3 days from .* has 5 days from", joint_table([short, long])[0])


def test_a_comparison_of_different_feeders_does_not_credit_the_difference_to_a_strategy():
    large, small = (run("reference,flat", {"days": 3, "fleet.size": size}) for size in (40, 10))
    assert "effect alone" not in joint_table([large, large])[0]
    said = f"mean peaks of {peaks(large).reference.mean():.1f} and {peaks(small).reference.mean():.1f} kW, so a change"
    assert said in joint_table([large, small])[0]


def test_a_strategy_that_equals_another_is_hidden_and_time_of_use_has_no_star():
    shown = repr(run("reference,flat,time-of-use,optimal", {"tariff.prices": [0.2], "days": 3}))
    assert [line.split("  ")[0] for line in shown.splitlines()[3:6]] == ["reference", "time-of-use", "optimal *"]
    assert "flat equals the reference tariff" in shown


def test_heat_pumps_are_not_called_drivers():
    result = cosim.run(
        "winter",
        strategies="reference,levelling",
        days=3,
        settings={"fleet.groups.cars.behaviour": "heat-pump", "slots_per_day": 24},
    )
    assert "assumed devices" in repr(result) and "driver" not in in_full(result).lower()


def test_the_same_heading_has_the_same_figures_in_every_table():
    story = story_of(
        cosim.run(
            "street",
            strategies="reference,levelling",
            days=34,
            settings={"fleet.size": 20, "fleet.behaviour": "vehicle-to-grid"},
        )
    )
    seen = {}
    for headings, rows in headline_table(story), peaks_table(story), revenue_table(story), bills_table(story):
        for heading, cells in zip(headings, zip(*rows, strict=True), strict=True):
            assert seen.setdefault(heading, cells) == cells
    assert len(seen) > 15


def test_the_tariff_is_named_in_full():
    periods = [{"start": "17:00", "end": "21:00", "price": 0.4}, {"start": "21:00", "end": "17:00", "price": 0.1}]
    own = {"periods": periods, "per_kw": True, "dimming": {"kw": 4.2, "start": "17:00", "end": "19:00"}}
    charge = {"steps": [{"from_kw": 0, "price": 1}, {"from_kw": 5, "price": 2}], "peaks": 3, "minutes": 60}
    story = story_of(run("reference,own", {"tariffs.own": own, "per_kw": charge, "days": 2, "operator.price_min": -1}))
    shift = story.choice.candidates["own"].shift
    assert tariff_in_words(story, "own") == (
        f"a price per kWh of {0.4 + shift:.3f} from 17:00 and {0.1 + shift:.3f} from 21:00; and a charge of 1 "
        "from 0 kW "
        "and 2 from 5 kW, per month on each customer's highest 60 minutes, as the mean of 3 days; and each charger and "
        "device dimmed to 4.2 kW from 17:00 to 19:00"
    )
