import re
from pathlib import Path

import pytest

import cosim
from cosim.report.comparison import joint_table
from cosim.report.findings import findings
from cosim.report.recommendation import recommend
from cosim.report.tables import bills_table, peaks_table
from cosim.results.record import RunRecord
from cosim.scenario.strategies import STRATEGIES
from tests.samples import peaks, run


def test_the_recommendation_is_made_from_the_numbers():
    result = run("reference,flat,levelling,staggered,optimal", {"days": 50, "operator.limit_kw": 90})
    figures, said = result.summary["strategies"], " ".join(findings(result))
    own, before = (peaks(result)[name][30:].mean() for name in ("staggered", "reference"))
    assert said.startswith("Recommended: staggered.")
    assert f"days 31 to 50, the mean daily peak is {own:.1f} kW with it, {1 - own / before:.0%} below" in said
    assert f"bill {figures['levelling']['drivers_bill_change']:+.1%})" in said
    assert "against 50 under the reference tariff" in said


@pytest.mark.parametrize(
    ("changed", "chosen"),
    [
        ({}, "time-of-use"),
        ({"flat": {"settled_peak_kw": 102}}, "flat"),
        ({"flat": {"settled_peak_kw": 102, "bill": 1030}}, "time-of-use"),
        ({"time-of-use": {"settled_peak_kw": 104}}, "staggered"),
        ({"time-of-use": {"settled_days_over_limit": 9}}, "staggered"),
        # Within 3% of the best, but with less than nine tenths of its cut.
        ({"reference": {"settled_peak_kw": 110}}, "staggered"),
        ({"reference": {"settled_peak_kw": 100.5}}, "reference"),
    ],
)
def test_the_simplest_that_comes_close_at_an_equal_bill_is_chosen(changed, chosen):
    peaks_kw = {"reference": 200, "hindsight": 50, "staggered": 100, "time-of-use": 102.5, "flat": 150}
    strategies = {
        name: {"kind": STRATEGIES[name].kind, "settled_peak_kw": kw, "bill": 1000} | changed.get(name, {})
        for name, kw in peaks_kw.items()
    }
    summary = {"strategies": strategies, "baseline": strategies["reference"], "days": 130, "settled_from_day": 31}
    assert recommend(RunRecord(None, None, summary, {})).name == chosen


def test_each_partys_change_in_bill_is_shown():
    groups = {"fleet.groups.idle": {"share": 0.5, "behaviour": "at-once"}, "base_load.load_kw": [10, 30]}
    result = run("reference,own", groups | {"tariff.prices": [0.1, 0.2], "tariffs.own.prices": [0.2, 0.4]})
    headings, rows = bills_table(result)
    shown = dict(zip(map(" ".join, headings), rows[1], strict=True))
    assert shown["for group idle"] == shown["for other customers"] == "+100.0%" != shown["for group fleet"]
    assert (shown["lowest price"], shown["highest price"]) == ("0.200", "0.400")
    assert len(set(peaks_table(result)[0])) == len(peaks_table(result)[0])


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
