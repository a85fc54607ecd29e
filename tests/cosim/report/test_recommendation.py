"""The rule, on made-up days whose right answer can be seen by eye."""

import numpy as np
import pandas as pd
import pytest

from cosim.judging.recommendation import recommend
from cosim.judging.revenue import changes_by_month
from cosim.report.findings import findings
from cosim.report.headline import headline
from cosim.report.story import story_of
from cosim.report.tables import SHIFT_NOTE, about_the_headline_table, headline_table, what_if_table
from cosim.results.figures import changes, daily_figures, stress_figures
from cosim.results.record import RunRecord
from cosim.scenario.strategies import strategy_named
from dso.limits import limits_of

DAYS = 90
ODD_DAYS = list(range(1, DAYS + 1, 2))


def record(strategies, limit_kw=None, what_if=None, scenario=None, harder=False):
    """Make a run from each strategy's daily peak, or its daily columns and figures. `what_if` is by drivers."""
    dates = pd.date_range("2025-01-01", periods=DAYS).strftime("%Y-%m-%d")
    usual = {"replicate": 0, "day": np.arange(1, DAYS + 1), "date": dates, "bill": 100.0, "drivers_bill": 50.0}
    usual |= {"feeder_kwh": 500.0, "energy_kwh": 250.0, "asked_kwh": 250.0, "spot_cost": 9.0, "drivers_spot_cost": 4.0}
    usual |= dict.fromkeys(("unmet_kwh", "losses_kwh", "pending_kwh", "export_peak_kw"), 0.0)
    frames, figures = [], {}
    for name, stated in strategies.items():
        stated = dict(stated) if isinstance(stated, dict) else {"peak_kw": stated}
        fixed = {"kind": strategy_named(name, scenario).kind, "details": stated.pop("details", {})}
        fixed |= {"lowest_price": stated.pop("lowest_price", 0.1), "highest_price": 0.3}
        frames.append(pd.DataFrame({"strategy": name} | usual | stated))
        figures[name] = (
            daily_figures(frames[-1], limit_kw) | stress_figures(frames[-1], limits_of(limit_kw, None), 31) | fixed
        )
        figures[name] |= changes(figures[name], figures["reference"])
    summary = {"strategies": figures, "baseline": figures["reference"], "days": DAYS, "settled_from_day": 31}
    summary |= {"limit_kw": limit_kw, "slots_per_day": 1, "price_level_moves_load": False, "price_bounds": [0, 1]}
    summary |= {"grid": None, "has_spot_price": False, "heated_homes": 0, "fitted": None, "currency": None}
    summary |= {
        "stand_ins": [],
        "behaviours": [],
        "members": "drivers",
        "replicates": 1,
        "learning_days_are_harder": harder,
    }
    rows = [
        {
            "strategy": name,
            "drivers": drivers,
            "mean_peak_kw": kw,
            "settled_peak_kw": kw,
            "highest_peak_kw": kw,
            "asked_kwh": 100.0,
            "unmet_kwh": unmet,
        }
        | {"settled_days_over_limit": 60.0 * (kw > (limit_kw or np.inf))}
        for drivers, tried in (what_if or {}).items()
        for name, value in tried.items()
        for kw, unmet in [value if isinstance(value, tuple) else (value, 0.0)]
    ]
    slots = pd.concat(frames).assign(base_kw=10.0, load_kw=lambda days: days.peak_kw, price=0.1)
    table = pd.DataFrame(rows) if rows else None
    return RunRecord(pd.concat(frames), slots, summary, scenario or {}, what_if=table)


def said(result):
    story = story_of(result)
    return " ".join(headline(story) + findings(story))


@pytest.mark.parametrize(
    ("changed", "chosen"),
    [
        ({}, "levelling"),
        ({"flat": 102}, "flat"),
        ({"levelling": 104}, "staggered"),
        # Within 3% of the best, but with less than nine tenths of its cut.
        ({"reference": 110}, "staggered"),
        ({"reference": 100.5}, "reference"),
        # A shift cures its bill, unless that takes a price below the lowest allowed.
        ({"flat": {"peak_kw": 102, "bill": 130.0}}, "flat"),
        ({"flat": {"peak_kw": 102, "bill": 130.0, "lowest_price": 0.05}}, "levelling"),
        ({"flat": {"peak_kw": 60, "unmet_kwh": 5.0}}, "levelling"),
        ({"flat": {"peak_kw": 60, "export_peak_kw": 300.0}}, "levelling"),
    ],
)
def test_without_a_limit_the_simplest_that_comes_close_at_the_same_revenue_is_chosen(changed, chosen):
    peaks_kw = {"reference": 200, "hindsight": 50, "staggered": 100, "levelling": 102.5, "flat": 150}
    assert recommend(record(peaks_kw | changed)).name == chosen


@pytest.mark.parametrize(("bill", "notes"), [(100.0, []), (130.0, [SHIFT_NOTE])])
def test_a_bill_in_the_table_that_is_not_the_verdicts_is_explained(bill, notes):
    story = story_of(record({"reference": 200, "flat": {"peak_kw": 100, "bill": bill}}))
    assert about_the_headline_table(story) == notes


def test_the_shift_to_the_same_revenue_is_given_with_who_pays_after_it():
    text = said(record({"reference": 200, "flat": {"peak_kw": 100, "bill": 130.0, "drivers_bill": 70.0}}))
    # 30 too much on 500 kWh. The drivers' 250 kWh then cost 70 − 15, and the others pay 45.
    assert text.startswith("Recommended: flat at the same revenue")
    assert "-0.0600 per kWh on all its prices, which moves no load" in text
    assert "Drivers pay 10% more, and the other customers 10% less." in text and "prices from 0.040 to 0.240" in text


def test_a_small_lead_does_not_outweigh_a_failure_with_other_drivers():
    searched = {"peak_kw": 455, "details": {"fitted_on": ODD_DAYS}}
    strategies = {"reference": 900, "time-of-use": searched, "staggered": 464}
    assert recommend(record(strategies)).name == "time-of-use"
    result = record(strategies, what_if={"cheapest slots": {"reference": 1300, "time-of-use": 1214, "staggered": 464}})
    assert said(result).startswith(
        "Recommended: staggered, the simplest that comes close to the lowest peak, for all 2"
    )


def test_a_searched_tariff_is_judged_on_days_that_it_was_not_fitted_to():
    overfitted = {"peak_kw": np.tile([80.0, 120.0], DAYS // 2), "details": {"fitted_on": ODD_DAYS}}
    text = said(record({"reference": 200, "time-of-use": overfitted, "staggered": 101}))
    assert text.startswith("Recommended: staggered") and "not fitted to: time-of-use." in text

    text = said(record({"reference": 200, "time-of-use": 99, "staggered": 101}))
    assert text.startswith("Recommended: staggered") and "that it was fitted to: time-of-use (99.0 kW)" in text
    text = said(record({"reference": 200, "time-of-use": 99}))
    assert text.startswith("Recommended: time-of-use") and "which favours it" in text


def test_with_a_limit_the_simplest_that_keeps_it_for_all_drivers_is_chosen():
    strategies = {"reference": 200, "flat": 149, "levelling": 120, "ofo": 90, "predictive": 100}
    assert said(record(strategies, 150)).startswith(
        "Recommended: flat, the simplest that keeps the limit of 150 kW on every day."
    )
    eager = {"reference": 300, "flat": 140, "levelling": 130, "predictive": 120}
    herd = {"reference": 300, "flat": 200, "levelling": 160, "predictive": 140}
    text = said(record(strategies, 150, {"eager": eager, "herd": herd}))
    assert text.startswith(
        "Recommended: predictive, the simplest that keeps the limit of 150 kW on every day, for all 3"
    )
    assert "for everybody the best is flat (over on no day), but it fails for drivers of the kind “herd”" in text
    assert "not tried with other kinds of drivers: ofo (over on no day)" in text


def test_a_single_list_that_is_set_aside_for_its_revenue_is_named():
    levelling = {"peak_kw": 140, "bill": 110.0, "lowest_price": 0.0}
    text = said(record({"reference": 200, "levelling": levelling, "staggered": 100}, 150))
    assert "for everybody and the same revenue, nothing is enough: the reference tariff comes closest" in text
    assert "could not be made the same within the price bounds: levelling (over on no day" in text


def test_where_the_reference_tariff_keeps_the_limit_the_simplest_for_a_lower_peak_is_named_too():
    strategies = {"reference": 200, "flat": 140, "levelling": {"peak_kw": 101, "bill": 110.0}, "staggered": 100}
    text = said(record(strategies, 250))
    assert text.startswith("Recommended: keep the reference tariff, which keeps the limit of 250 kW on every day.")
    assert (
        "For more room, levelling at the same revenue lowers the mean daily peak of days 31 to 90 from 200.0 kW "
        "to 101.0 kW." in text
    )
    assert "more room" not in said(record({"reference": 200, "flat": 210}, 250))


def test_among_equally_simple_tariffs_the_one_with_the_cheaper_energy_is_chosen():
    strategies = {"reference": 200, "a": 100, "b": {"peak_kw": 140, "spot_cost": 8.0}}
    assert recommend(record(strategies, 150, scenario={"tariffs": {"a": {}, "b": {}}})).name == "b"


@pytest.mark.parametrize(("days_over", "verdict"), [(3, "Recommended: levelling"), (4, "No tariff here is enough")])
def test_a_controller_may_pass_the_limit_on_one_day_in_twenty_once_it_has_learnt(days_over, verdict):
    peaks_kw = np.r_[np.full(30, 500.0), np.full(60 - days_over, 100.0), np.full(days_over, 160.0)]
    text = said(record({"reference": 200, "levelling": peaks_kw, "direct": 90}, 150))
    assert text.startswith(verdict) and "keeps the limit" not in text
    assert ("as direct shows" in text) == (days_over == 4)


def test_unmet_energy_is_shown_and_is_no_success():
    result = record({"reference": 200, "levelling": 100}, 150, {"limit": {"reference": 200, "levelling": (90, 12.0)}})
    text = said(result)
    assert text.startswith("No tariff here is enough for all drivers: levelling meets the rule")
    assert "12.0% of the energy unmet, against 0.0%" in text
    assert what_if_table(story_of(result))[1][1][1] == ["levelling", "0", "! 0", "12.0%"]

    text = said(record({"reference": 200, "levelling": {"peak_kw": 100, "unmet_kwh": 50.0}}, 150))
    assert text.startswith("No tariff here is enough") and "leaving cars uncharged or homes cold: levelling" in text


def test_an_equal_bill_is_claimed_only_if_it_holds_in_each_month():
    assert "an equal bill" in said(record({"reference": 200, "levelling": {"peak_kw": 100, "bill": 101.0}}))
    by_day = np.r_[np.full(31, 60.0), np.full(28, 100.0), np.full(31, 140.0)]
    result = record({"reference": 200, "levelling": {"peak_kw": 100, "bill": by_day}})
    assert "equal bill" not in said(result) and "months are off by -40.0% to +40.0%" in said(result)
    assert headline_table(story_of(result))[1][1][-1] == "~ +0.0%"


def test_a_few_days_count_with_the_month_beside_them_and_a_smaller_credit_is_a_higher_bill():
    def months(*sums):
        return {
            "by_month": {key: {"days": days, "bill": bill, "feeder_kwh": 1} for key, (days, bill) in enumerate(sums)}
        }

    now = months((2, 30), (28, 80), (31, -50))
    assert changes_by_month(now, months((2, 10), (28, 90), (31, -100))) == pytest.approx([0.1, 0.5])


def days_at(kw, days, *, first=False):
    peaks_kw = np.r_[np.full(DAYS - days, 100.0), np.full(days, kw)]
    return peaks_kw[::-1] if first else peaks_kw


def test_a_fixed_tariff_is_judged_on_the_first_days_too():
    text = said(record({"reference": days_at(170, 14, first=True), "levelling": 300}, 150))
    assert text.startswith("No tariff here is enough") and "on 14 days, by up to 13%" in text


@pytest.mark.parametrize(
    ("kw", "verdict", "is_enough"),
    [(180, {}, True), (181, {}, False), (181, {"highest": 1.5}, True), (151, {"share": 0}, False)],
)
def test_the_rule_bounds_the_height_and_an_overload_is_never_called_keeping_the_limit(kw, verdict, is_enough):
    text = said(record({"reference": 300, "flat": days_at(kw, 1)}, 150, scenario={"verdict": verdict}))
    assert text.startswith("Recommended: flat") == is_enough
    assert "keeps the limit" not in text


def test_the_closest_has_the_smallest_overloads_and_not_the_fewest():
    result = record(
        {"reference": 300, "flat": days_at(290, 6), "own": days_at(155, 20)}, 150, scenario={"tariffs": {"own": {}}}
    )
    assert "own comes closest" in said(result)


def test_a_controller_is_not_recommended_on_easy_days_after_hard_ones():
    strategies = {"reference": 200, "levelling": days_at(200, 25, first=True)}
    text = said(record(strategies, 150))
    assert text.startswith("Recommended: levelling, the simplest that from day 31 on never passes")
    assert "not judged on days 1 to 30, when it was learning and was over on 25 days" in text
    text = said(record(strategies, 150, harder=True))
    assert text.startswith("No tariff here is enough") and "days 1 to 30 are this run's hardest" in text
